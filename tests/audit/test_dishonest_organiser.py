"""An organiser who knows all the paper, against the rules themselves, with every seat tied.

Audits run in memory, through the functions that write a record's steps. Run this file to measure
the figures in `nbs/reference/trust.ipynb`.
"""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from parlaudit import Candidate, Claim, Election, FixedBet, Seat
from parlaudit.audit.entry.first_step import Setup, init_step
from parlaudit.audit.protocol.hand_counts import HandCount
from parlaudit.audit.protocol.replay import PROTOCOLS
from parlaudit.audit.protocol.seat_plans import SeatPlan
from parlaudit.audit.protocol.terms import Terms
from parlaudit.audit.reporting.reliance import reliance_of

SIZE, ASH, BAY = 400, (0,), (1,)
TIED = HandCount({ASH: SIZE // 2, BAY: SIZE // 2})
SLIP = HandCount({ASH: SIZE // 2 + 1, BAY: SIZE // 2 - 1})


def paper(ballot):
    return ASH if ballot <= SIZE // 2 else BAY


def terms_of(k, seeds, limit):
    """k seats, all reported 65 to 35, of which one is claimed."""
    candidates = (Candidate("Ash", "Oak", 260), Candidate("Bay", "Elm", 140))
    election = Election([Seat(f"Seat {n}", candidates) for n in range(k)])
    return Terms(init_step(Setup(election, Claim(("Oak",), 1, limit), seeds=seeds)))


class Organiser:
    """Follows the audit's own planner, and counts by hand all seats but the luckiest.

    She sees whatever the seeds so far show. With one seed that is every draw to come.
    """

    def __init__(self, terms, rng):
        self.audit, self.rng = PROTOCOLS[terms.seeds](terms), rng

    def open_seats(self):
        return [seat for seat, sample in enumerate(self.audit.samples) if sample.lost is None]

    def count(self, seats, count):
        if seats:
            self.audit.hand_count(dict.fromkeys(seats, count), f"Reason {self.rng.random()}")

    def plan(self):
        return self.audit.plan()

    def roll(self):
        if self.audit.seed_due:
            self.audit.set_seed(str(self.rng.randrange(10**19, 10**20)), forced=False)

    def foresee(self, seat, plan):
        """The highest evidence that `plan` would reach in `seat`, by the latest seed."""
        sample = self.audit.samples[seat]
        ballots = (sample.ballots + self.audit.new_units(sample, plan))[plan.first - 1 : plan.last]
        scores = np.array([[paper(ballot) == ASH] for ballot in ballots], dtype=float)
        return sample.sampled.path(scores, plan.bet).max()

    def before_the_draw(self):
        """Keep the seat that would do best if it were the only one left."""
        if len(seats := self.open_seats()) > 1:
            alone = self.audit.copy()
            alone.hand_count(dict.fromkeys(seats[1:], TIED), None)
            plan = replace(alone.plan()[seats[0]], cap=SIZE // 2)
            kept = max(seats, key=lambda seat: self.foresee(seat, plan))
            self.count([seat for seat in seats if seat != kept], TIED)

    def hand_in(self, seats):
        """Enter every row of these seats' sheets, needed or not."""
        for seat in seats:
            sample = self.audit.samples[seat]
            self.audit.enter(seat, {n: paper(b) for n, b in enumerate(sample.ballots, 1)}, None)

    def in_the_round(self):
        """Hold back the sheets of counted seats, for as long as that is allowed."""
        self.hand_in(self.open_seats())

    def close(self):
        audit = self.audit
        if not audit.may_close(audit.finished()):
            self.hand_in(range(len(audit.samples)))
        if audit.open:
            audit.close(audit.finished())

    def run(self, rounds=3):
        """Whether the claim is ever certified while every count on the record is true."""
        audit = self.audit
        for _ in range(rounds):
            if audit.plan_due("close"):
                audit.commit(self.plan())
            self.roll()
            self.before_the_draw()
            if audit.plan_due("draw"):
                audit.commit(self.plan())
            if not audit.plans or audit.refuted:
                break
            audit.start_round(audit.new_draws())
            self.in_the_round()
            if self.certified():
                break
            self.close()
            if self.certified() or audit.refuted:
                break
        return self.certified()

    def certified(self):
        return self.audit.state == "certified" and not any(x.won for x in self.audit.samples)


class Blind(Organiser):
    """Samples one seat boldly and leaves the rest alone, which uses nearly all of the limit."""

    def plan(self):
        goal, sample = self.audit.parliament.goal, self.audit.samples[0]
        return {0: SeatPlan(sample.sampled.draws + 1, 100, goal + 1e-9, FixedBet(0.5), False)}

    def before_the_draw(self):
        pass


class Forger(Blind):
    """Writes her own plans, and tries to get each seat that is going badly out of its round."""

    def plan(self):
        samples = self.audit.samples
        return {
            s: SeatPlan(samples[s].sampled.draws + 1, 12, math.inf, FixedBet(1), False)
            for s in self.open_seats()
        }

    def unlucky(self):
        """The seats that will lose evidence in this round, apart from the best of them all."""
        twin, changes = self.audit.copy(), {}
        for seat in self.open_seats():
            sample = twin.samples[seat]
            twin.enter(seat, {n: paper(b) for n, b in enumerate(sample.ballots, 1)}, None)
            changes[seat] = sample.progress.process.log_e - sample.sampled.log_e
        return [seat for seat in sorted(changes, key=changes.get)[:-1] if changes[seat] < 0]

    def in_the_round(self):
        self.count(self.unlucky(), TIED)
        self.hand_in(self.open_seats())


class Slipper(Forger):
    """Confirms the unlucky seats "by mistake", closes the round without them, and owns up."""

    def in_the_round(self):
        self.count(unlucky := self.unlucky(), SLIP)
        self.hand_in(self.open_seats())
        self.close()
        self.count(unlucky, TIED)


class Honest(Organiser):
    """Follows the planner, and counts nothing."""

    def before_the_draw(self):
        pass


class Hider(Honest):
    """Breaks the assumption that a ballot is called missing only if it is.

    In each seat she tries hiding 1, 3 or 8 of Ash's ballots from each of six places on the sheet.
    """

    def best_votes(self, sample):
        first = sample.plan.first
        true = {n: paper(b) for n, b in enumerate(sample.ballots[first - 1 :], first)}
        ours = [draw for draw, vote in true.items() if vote == ASH]
        starts = {len(ours) * part // 16 for part in (0, 1, 2, 4, 6, 8)}
        hidden = [[], *(ours[start : start + many] for start in starts for many in (1, 3, 8))]

        def evidence(votes):
            (twin := sample.copy()).enter(votes)
            return twin.progress.process.log_e

        return max((true | dict.fromkeys(draws) for draws in hidden), key=evidence)

    def hand_in(self, seats):
        for seat in seats:
            if (sample := self.audit.samples[seat]).plan:
                self.audit.enter(seat, self.best_votes(sample), None)


def gains_from_hiding(k, audits):
    """For each sampled seat, by how much its evidence after one round is higher for hiding."""
    terms, gains = terms_of(k, "each-round", 0.05), []
    for number in range(audits):
        honest, hider = (kind(terms, random.Random(number)) for kind in (Honest, Hider))
        for organiser in (honest, hider):
            organiser.run(rounds=1)
        pairs = zip(honest.audit.samples, hider.audit.samples, strict=True)
        gains += [
            math.exp(b.process.log_e) - math.exp(a.process.log_e) for a, b in pairs if a.votes
        ]
    return np.array(gains)


def certified(organiser, k, seeds, limit, audits):
    terms, rng = terms_of(k, seeds, limit), random.Random(k)
    return sum(organiser(terms, rng).run() for _ in range(audits))


def within(limit, times, audits):
    """False if a true rate of `limit` would give so many less than once in a thousand times."""
    return binom.sf(times - 1, audits, limit) > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "holds"), [("each-round", True), ("once", False)])
@pytest.mark.parametrize(("k", "audits"), [(3, 150), (11, 40)])
def test_only_a_seed_for_each_round_stops_her_choosing_the_luckiest_seat(k, audits, seeds, holds):
    assert within(0.2, certified(Organiser, k, seeds, 0.2, audits), audits) == holds


@pytest.mark.slow
@pytest.mark.parametrize("organiser", [Blind, Forger, Slipper])
@pytest.mark.parametrize(("k", "audits"), [(3, 150), (11, 40)])
def test_her_own_plans_counts_and_corrections_do_not_help(k, audits, organiser):
    assert within(0.2, certified(organiser, k, "each-round", 0.2, audits), audits)


@pytest.mark.parametrize("organiser", [Forger, Slipper])
def test_she_cannot_get_a_seat_out_of_a_bad_round(organiser):
    assert within(0.2, certified(organiser, 11, "each-round", 0.2, 10), 10)


def test_hiding_ballots_can_pay_and_is_stated_beside_the_verdict():
    gains = gains_from_hiding(3, 4)
    assert gains.min() >= 0 and gains.max() > 0
    (hider := Hider(terms_of(11, "each-round", 0.05), random.Random(0))).run(rounds=1)
    assert "were missing" in reliance_of(hider.audit).lines(0.05)[-1]


if __name__ == "__main__":
    for k, audits in [(3, 300), (11, 150)]:
        for organiser in (Organiser, Blind, Forger, Slipper, Honest, Hider):
            for seeds in PROTOCOLS if organiser is Organiser else ["each-round"]:
                times = certified(organiser, k, seeds, 0.05, audits)
                print(f"k = {k}, {organiser.__name__}, {seeds}: {times} of {audits}", flush=True)
    gains = gains_from_hiding(3, 200)
    print(f"Gain from hiding: {gains.mean():.3f} ± {gains.std() / len(gains) ** 0.5:.3f}")

"""Random tiny audits under every rule, against a plain count of the paper and against `verify`."""

import itertools
import random
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest
from desk import NAMES, SEED, write_rows

from parlaudit import Audit, Candidate, Claim, Election, ParlauditError, RankedSeat, Seat
from parlaudit.audit.protocol.hand_counts import members_lost
from parlaudit.audit.protocol.terms import SeatTerms
from parlaudit.election.approval_seats import ApprovalSeat
from parlaudit.election.supermajority_seats import SupermajoritySeat
from parlaudit.extensions.seat_models import seat_model
from parlaudit.formats.audit_files.typed_votes import Votes
from parlaudit.formats.tables.safe_text import csv_bytes
from parlaudit.method.seat_evidence import rounding_slack

SINGLE = [(), (0,), (1,), (2,)]
KINDS = {
    "plurality": SINGLE,
    "supermajority": SINGLE,
    "approval": [kind for n in range(4) for kind in itertools.combinations(range(3), n)],
    "ranked": [kind for n in range(4) for kind in itertools.permutations(range(3), n)],
}


def winners(rule, ballots, standing=(0, 1, 2)):
    """Whoever wins under some way of breaking ties. `None` is nobody."""
    if rule == "ranked":
        if len(standing) == 1:
            return set(standing)
        votes = Counter(next((p for p in ballot if p in standing), None) for ballot in ballots)
        last = [p for p in standing if votes[p] == min(votes[q] for q in standing)]
        return {w for p in last for w in winners(rule, ballots, set(standing) - {p})}
    votes = Counter(place for ballot in ballots for place in ballot)
    if rule == "supermajority":
        return {p for p in standing if votes[p] > Fraction(3, 5) * votes.total()} or {None}
    return {p for p in standing if votes[p] == max(votes[q] for q in standing)}


def reported_win(rng, rule, claim, name, size):
    """A seat that the claim's side won, and the ballots that it was counted from."""
    while True:
        weights = [1 + 3 * (kind[:1] == (0,)) for kind in KINDS[rule]]
        ballots = rng.choices(KINDS[rule], weights, k=size)
        marks, invalid = Counter(itertools.chain(*ballots)), ballots.count(())
        listed = [Candidate(*who, marks[place]) for place, who in enumerate(NAMES)]
        seat = {
            "plurality": Seat(name, listed, invalid),
            "supermajority": SupermajoritySeat(name, listed, invalid, share="3/5"),
            "approval": ApprovalSeat(name, listed, invalid, cast=size),
            "ranked": RankedSeat.from_ballots(name, NAMES, Counter(ballots)),
        }[rule]
        if seat.won_by(claim.side(seat)):
            return seat, ballots


def miscounted(rng, rule, ballots, rate):
    return [rng.choice([*KINDS[rule], None]) if rng.random() < rate else b for b in ballots]


@pytest.mark.parametrize("method", ["polling", "comparison"])
@pytest.mark.parametrize("rule", KINDS)
def test_a_seat_that_may_be_lost_has_a_false_assertion_and_fails_its_count(rule, method):
    rng, lost = random.Random(0), 0
    for _ in range(400):
        claim = Claim(rng.choice([("Oak",), ("Oak", "Fir")]), 1)
        seat, ballots = reported_win(rng, rule, claim, "Hill", rng.randint(1, 9))
        ballots += [()] * rng.randrange(3)
        records = [ballot if rng.random() < 0.9 else None for ballot in ballots]
        paper, side = miscounted(rng, rule, ballots, 0.3), claim.side(seat)
        found = [ballot for ballot in paper if ballot is not None]
        guesses = itertools.combinations_with_replacement(KINDS[rule], paper.count(None))
        if all(winners(rule, [*found, *guess]) <= side for guess in guesses):
            continue
        tally = Counter(r for r in records if r is not None) if method == "comparison" else None
        try:
            model = seat_model(seat, claim, method, size=len(paper), records=tally)
        except ParlauditError as error:
            assert "records of Hill do not show" in str(error)
            continue
        lost += 1
        total = model.score(paper, records).sum(axis=0).min()
        assert not model.contest.size or total <= len(paper) / 2 + rounding_slack(model.contest)
        terms = SeatTerms(model, side, len(paper), len(paper), None)
        assert members_lost(terms, Counter(found), paper.count(None))
    assert lost > 50


def hand_count(seat, paper):
    """The rows of a full count of `paper`."""
    spell = Votes(seat).text
    if not isinstance(seat, ApprovalSeat):
        return Counter(map(spell, paper))
    found = [ballot for ballot in paper if ballot is not None]
    marks = {spell((place,)): sum(place in ballot for ballot in found) for place in range(3)}
    return marks | {"ballots": len(found), "missing": paper.count(None)}


@pytest.mark.parametrize("number", range(12))
def test_an_honest_record_verifies_whatever_order_things_happen_in(tmp_path, number):
    rng = random.Random(number)
    claim = Claim(rng.choice([("Oak",), ("Oak", "Fir")]), rng.randint(2, 4), 0.1)
    seats, papers, manifest, records = {}, {}, [], []
    for rule in KINDS:
        seats[rule], ballots = reported_win(rng, rule, claim, rule, rng.randint(10, 40))
        listed = len(ballots) + rng.choice([-1, 0, 2])
        paper = miscounted(rng, rule, [*ballots, (), ()][:listed], rng.choice([0, 0.1, 0.6]))
        papers[rule] = paper + [None] * (len(ballots) - listed)
        manifest.append((rule, "Box", listed))
        if rng.random() < 0.5:
            records += [(rule, n, Votes(seats[rule]).text(b)) for n, b in enumerate(ballots, 1)]
    files = {"manifest": (["seat", "batch", "ballots"], manifest)}
    files |= {"records": (["seat", "ballot", "vote"], records)} if records else {}
    for name, table in files.items():
        (tmp_path / f"{name}.csv").write_bytes(csv_bytes(*table))
    strategy = rng.choice(["planned", "planned-fixed", "all-seats", "top-r", "tandem-filtered"])
    options = {name: tmp_path / f"{name}.csv" for name in files} | {"strategy": strategy}
    audit = Audit.init(tmp_path / "audit", Election(tuple(seats.values())), claim, **options)
    audit.seed(SEED)

    def hand_in(name):
        spell, rows = Votes(seats[name]).text, audit.ballots(name)
        rows = [
            {"seat": name, "draw": r.draw, "ballot": r.ballot, "vote": spell(ballot)}
            for r in rng.sample(rows, len(rows) - (len(rows) > 0 and rng.random() < 0.2))
            for ballot in miscounted(rng, name, [papers[name][r.ballot - 1]], 0.02)
        ]
        sheet = write_rows(tmp_path / "back.csv", rows)
        audit.record(sheet, reason="Read again", keep_open=rng.random() < 0.3)

    actions = {
        hand_in: 12,
        lambda name: audit.draw(every_seat=audit.status().state == "certified"): 4,
        lambda name: audit.close(): 2,
        lambda name: audit.count(name, hand_count(seats[name], papers[name])): 1,
    }
    for action in rng.choices(list(actions), list(actions.values()), k=50):
        with suppress(ParlauditError):
            action(rng.choice(list(KINDS)))
    verification = audit.verify()
    assert verification.status.as_json() == audit.status().as_json()
    assert verification.plans_match and len(verification.status.steps) > 2

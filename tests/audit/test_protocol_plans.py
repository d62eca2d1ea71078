"""Any plan that a record can hold is a fair game in a false seat, whatever kind of seat it is."""

import itertools
import math
import random
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np
import pytest
from desk import SEED, election_of

from parlaudit import Candidate, Claim, Election, ParlauditError, Seat
from parlaudit.audit.entry.first_step import Setup, init_step
from parlaudit.audit.protocol.each_round import SeedEachRound
from parlaudit.audit.protocol.one_seed import OneSeed
from parlaudit.audit.protocol.seat_plans import BETS, SeatPlan
from parlaudit.audit.protocol.terms import Terms
from parlaudit.audit.verification.plans import plan_difference
from parlaudit.election.districts import District
from parlaudit.election.station_seats import Stations, recounted

STANDING = (Candidate("Ash", "Oak", 5), Candidate("Bay", "Elm", 1))
HILL = Seat("Hill", STANDING)
TIED = [(0,), (0,), (0,), (1,), (1,), (1,)]
BOXES = Stations("ABCD", [[9, 1, 0], [6, 2, 1], [3, 2, 0], [2, 0, 0]])
KINDS = {  # the reported seat, its method, and paper on which it is only just false
    "polling": (HILL, None, TIED),
    "comparison": (HILL, "comparison", TIED),
    "stations": (recounted(HILL, BOXES), "stations", [(4, 6, 0), (5, 4, 0), (3, 2, 0), (1, 1, 0)]),
    "list": (District("Hill", STANDING, seats=2), None, [(0,)] * 4 + [(1,)] * 2),
}
NUMBERS = [0, 0.001, 0.3, 0.6, 0.999, 0.999, 2, 100, -1, 1e300, math.inf, math.nan]


def test_a_tie_goes_to_the_first_seat_and_only_planner_1_may_break_it_otherwise():
    election = election_of(Hill=(560, 440), Vale=(560, 440), Moor=(800, 200))
    audit = OneSeed(Terms(init_step(Setup(election, Claim(("Oak",), 2)))))
    due = audit.plan()
    assert list(due) == [1, 2]
    other_way, longer = {0: due[1], 2: due[2]}, {1: replace(due[1], cap=999), 2: due[2]}
    for stored, planners in [(due, [1, 2]), (other_way, [1]), (longer, []), ({2: due[2]}, [])]:
        assert [n for n in range(4) if not plan_difference(audit, stored, n)] == planners


def test_a_plan_resembles_another_only_up_to_rounding_in_its_targets():
    plan = SeatPlan(1, 9, 3.0, BETS["fixed"](1), False, (1.0, math.inf))
    assert plan.targets.tolist() == [2, -math.inf] and plan.to_json()["head_starts"] == [1, None]
    assert plan.resembles(replace(plan, target=3 + 1e-7))
    others = {"first": 2, "cap": 8, "target": 3.001, "bet": BETS["fixed"](2), "fixed": True}
    assert not any(plan.resembles(replace(plan, **{key: value})) for key, value in others.items())


def hostile_plan(rng, name):
    """A plan for two draws, as a forger might store it, that this version accepts."""
    while True:
        bet = {"name": name} | {field.name: rng.choice(NUMBERS) for field in fields(BETS[name])}
        stored = {"first": 1, "cap": 2, "target": rng.choice([None, None, 0.01, math.nan])}
        with suppress(ParlauditError):
            return SeatPlan.from_json(stored | {"bet": bet, "fixed": rng.random() < 0.5})


def pairs_with_chances(units):
    """Every way in which the first two draws can fall."""
    weights = units.boxes.tickets if units.noun == "station" else np.ones(units.size)
    for a, b in itertools.permutations(range(units.size), 2):
        yield (a + 1, b + 1), weights[a] / weights.sum() * weights[b] / (weights.sum() - weights[a])


def mean_evidence(audit, plan, paper):
    """The exact mean of the seat's evidence after a round under `plan`."""
    units, mean = audit.samples[0].units, 0
    for drawn, chance in pairs_with_chances(units):
        twin = audit.copy()
        twin.commit({0: plan})
        twin.set_seed(SEED, forced=False)
        twin.start_round({0: zip(drawn, units.records(audit.terms, drawn), strict=True)})
        twin.enter(0, {draw: paper[unit - 1] for draw, unit in enumerate(drawn, 1)}, None)
        mean += chance * math.exp(twin.samples[0].progress.process.log_e)
    return mean


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_no_stored_bet_raises_the_mean_evidence_of_a_false_seat(kind):
    seat, method, paper = KINDS[kind]
    options = {"method": method, "rehearsal": True, "seeds": "each-round"}
    setup = Setup(Election([seat]), Claim(("Oak",), seat.members), **options)
    audit, rng = SeedEachRound(Terms(init_step(setup))), random.Random(0)
    means = [mean_evidence(audit, hostile_plan(rng, name), paper) for name in [*BETS] * 2]
    assert all(mean <= 1 + 1e-9 for mean in means)
    bold = SeatPlan(1, 2, math.inf, BETS["fixed"](1), False)
    reported = BOXES.votes.tolist() if method == "stations" else [(0,)] * 5 + [(1,)]
    assert mean_evidence(audit, bold, list(map(tuple, reported))) > 1

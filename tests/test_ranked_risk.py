"""Theorem 1 for instant-runoff seats whose paper ballots end in a tie that decides the seat."""

from dataclasses import replace

import pytest

from parlaudit.election.claims import make_claim
from parlaudit.election.ranked_seats import Ahead, RankedSeat
from parlaudit.election.seats import Election
from parlaudit.extensions.runoff import runoff_rule
from parlaudit.extensions.runoff.assertions import Runoff
from parlaudit.method.betting import FixedBet
from parlaudit.simulation.checks.exact import check_exact
from parlaudit.simulation.checks.monte_carlo import check_monte_carlo
from parlaudit.simulation.replicates import simulate
from parlaudit.simulation.scenarios import Scenario, make_scenario

ASH, BAY, COVE = range(3)
PEOPLE = [("Ash", "Red"), ("Bay", "Blue"), ("Cove", "Green")]
METHODS = ["polling", "comparison"]

REPORTED = {(ASH,): 3, (BAY,): 2, (COVE, ASH): 1}
TIES = {
    "in the last round": {(ASH,): 2, (BAY,): 3, (COVE, ASH): 1},
    # Ash would still win the last round, but may go out first, and then Bay or Cove wins.
    "in the first round": {(ASH,): 2, (BAY,): 2, (COVE, ASH): 2},
}
SAFE = {(ASH,): 6}


def chamber(tallies, scale):
    scaled = ({ballot: count * scale for ballot, count in tally.items()} for tally in tallies)
    return Election([RankedSeat.from_ballots(f"s{n}", PEOPLE, t) for n, t in enumerate(scaled)])


def boundary(tie, method, false_seats, scale=1, risk_limit=0.5):
    """Red claims two seats and really won one: each of the others is tied."""
    reported = chamber([REPORTED] * false_seats + [SAFE], scale)
    true = chamber([TIES[tie]] * false_seats + [SAFE], scale)
    claim = make_claim(reported, "Red", 2, risk_limit)
    assert len(claim.seats_won(true)) == 1 and true.seats[0].lead({ASH}) == 0
    return make_scenario(reported, claim, true_results=true, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tie", TIES)
def test_every_ballot_order_keeps_the_risk_limit(tie, method):
    verdict = check_exact(scenario=boundary(tie, method, 1, risk_limit=0.7), bet=FixedBet(1.2))
    assert verdict, verdict
    assert verdict.table["risk"].max() > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tie", TIES)
def test_simulated_audits_keep_the_risk_limit(tie, method):
    """The bounds hold together with 99% confidence."""
    scenario = boundary(tie, method, 2, scale=20, risk_limit=0.25)
    verdict = check_monte_carlo(["planned", "greedy-0"], scenario=scenario, replicates=150)
    assert verdict, verdict
    assert verdict.table["risk"].max() > 0


@pytest.mark.parametrize("method", METHODS)
def test_checking_only_the_last_round_would_be_caught(method, monkeypatch):
    last_round = Runoff((Ahead(ASH, BAY, (ASH, BAY)),), tuple(name for name, _ in PEOPLE))
    monkeypatch.setattr(runoff_rule, "runoff_assertions", lambda *_: last_round)
    scenario = boundary("in the first round", method, 2, scale=20, risk_limit=0.25)
    assert simulate(scenario, "planned", replicates=10, jobs=1).runs["certified"].all()


@pytest.mark.parametrize("method", METHODS)
def test_a_seat_without_assertions_is_never_drawn_and_never_counted_as_won(method, monkeypatch):
    election, generate = chamber([REPORTED, SAFE, SAFE], 20), runoff_rule.runoff_assertions
    monkeypatch.setattr(
        runoff_rule,
        "runoff_assertions",
        lambda seat, side, method: (
            Runoff.checked(seat, side, None) if seat.name == "s0" else generate(seat, side, method)
        ),
    )
    scenario = make_scenario(election, make_claim(election, "Red", 2), method=method)
    assert any("s0" in note for note in scenario.notes)
    strategies = ["planned", "planned-fixed", "non-adaptive", "greedy-0", "filtered", "top-r"]
    audits = simulate(scenario, strategies, replicates=2, jobs=1)
    assert audits.runs["certified"].all()
    assert not audits.seats["draws"][audits.seats["seat"] == "s0"].any()

    every_seat = Scenario(replace(scenario.parliament, threshold=3))
    assert not simulate(every_seat, strategies, replicates=2, jobs=1).runs["certified"].any()

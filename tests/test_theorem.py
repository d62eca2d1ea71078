"""Theorem 1 for every kind of audit, with a wrong outcome at the boundary."""

from itertools import permutations

import numpy as np
import pytest

from parlaudit import (
    AuditState,
    Candidate,
    ComparisonBet,
    Contest,
    Election,
    FixedBet,
    MarginBet,
    Parliament,
    RankedSeat,
    Scenario,
    Seat,
    approval,
    check_exact,
    check_monte_carlo,
    make_scenario,
    plurality,
    simulate,
    supermajority,
)
from parlaudit.extensions.seat_models import make_parliament
from parlaudit.extensions.tandem import Tandem
from parlaudit.method.schemes import NonAdaptive
from parlaudit.simulation.checks.hardest_case import false_places, worst_case
from parlaudit.simulation.checks.invalid_procedures import PeekingBet, RunningMaxima

NAMES = [("Ash", "Oak"), ("Bay", "Elm"), ("Cole", "Fir")]
BORDA = [[(r.index(v) - r.index(0) + 2) / 4 for r in permutations(range(3))] for v in (1, 2)]


def seat(votes):
    return Seat("S", [Candidate(*name, n) for name, n in zip(NAMES, votes, strict=False)])


def only(seat, method):
    return make_parliament(Election([seat]), method=method).contests[0]


def kinds(scale):
    """Two seats of each kind, with `scale` times as many ballots as can be enumerated."""

    def times(*counts):
        return [scale * count for count in counts]

    marks = dict(zip([(0,), (0, 1), (1, 2)], times(3, 1, 1), strict=True))
    rankings = dict(zip([(0,), (1,), (2, 0)], times(3, 1, 1), strict=True))
    ranked = RankedSeat.from_ballots("S", NAMES, rankings)
    polled, compared = plurality(times(3, 1)), only(seat(times(4, 1, 1)), "comparison")
    return {
        "polling": (plurality(times(4, 1), invalid=scale), polled),
        "comparison": (compared, only(seat(times(3, 2)), "comparison")),
        "mixed": (compared, polled),
        "supermajority": (
            supermajority(times(5, 1), 2 / 3),
            supermajority(times(4, 1), 0.6, method="comparison"),
        ),
        "approval": (approval(marks, 3), approval(marks, 3, method="comparison")),
        "own matrix": (Contest(BORDA, times(0, 3, 0, 1, 0, 0)), Contest([[2, 0]], times(2, 2))),
        "ranked": (only(ranked, "polling"), only(ranked, "comparison")),
    }


def boundary(kind, scale, risk_limit):
    return worst_case(Parliament([*kinds(scale)[kind], plurality([5 * scale, 0])], 2, risk_limit))


@pytest.mark.slow
@pytest.mark.parametrize("kind", kinds(1))
def test_every_order(kind):
    strategies = ["planned", "planned-fixed", "tandem-planned", "greedy-filtered-0"]
    verdict = check_exact(strategies, scenario=boundary(kind, 1, 0.5))
    assert verdict, verdict
    assert verdict.table.risk.max() > 0.1, "too few certificates for the check to have teeth"


@pytest.mark.slow
@pytest.mark.parametrize("bet", [MarginBet(), MarginBet(-2, 0.5, 0), ComparisonBet(), FixedBet(9)])
def test_every_order_under_each_bet(bet):
    verdict = check_exact(bet=bet)
    assert verdict, verdict
    assert verdict.table.risk.max() > 0.1


@pytest.mark.parametrize("kind", kinds(1))
def test_a_peeking_bet_is_caught_in_every_kind(kind):
    assert not check_exact(NonAdaptive(batch=3), bet=PeekingBet(), scenario=boundary(kind, 1, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("kind", kinds(1))
def test_simulated_on_the_compiled_engine(kind):
    scenario = boundary(kind, 30, 0.25)
    assert false_places(scenario) == [0, 1]
    for contest, true in zip(scenario.parliament.contests[:2], scenario.truth, strict=False):
        assert contest.means_of(true).min() == pytest.approx(0.5, abs=1e-12)
    verdict = check_monte_carlo(["greedy-0", "filtered"], scenario=scenario, replicates=150)
    assert verdict, verdict
    assert verdict.table.risk.max() > 0.1
    verdict = check_monte_carlo("planned", scenario=scenario, replicates=50)
    assert verdict, verdict


@pytest.mark.slow
@pytest.mark.parametrize(("bet", "kind"), [(MarginBet(), "polling"), (ComparisonBet(), "mixed")])
def test_simulated_under_our_bets(bet, kind):
    verdict = check_monte_carlo("non-adaptive", bet=bet, scenario=boundary(kind, 30, 0.25))
    assert verdict, verdict
    assert verdict.table.risk.max() > 0.1


def test_a_comparison_tied_at_a_tiny_margin():
    election = Election([seat([1001, 999])])
    scenario = make_scenario(election, method="comparison", one_vote_rate=0.001)
    assert scenario.true_seats == 0
    verdict = check_monte_carlo("non-adaptive", scenario=scenario, replicates=300)
    assert verdict, verdict


def test_running_maxima_are_caught_in_a_comparison():
    scenario = boundary("comparison", 1, 0.5)
    assert check_exact("non-adaptive", scenario=scenario, procedure=AuditState)
    assert not check_exact("non-adaptive", scenario=scenario, procedure=RunningMaxima)


def test_what_a_tandem_audit_says_is_within_the_risk_limit():
    """One seat of three is true. Bounds are 3 standard errors above the limit."""
    scenario, replicates = boundary("mixed", 10, 0.25), 200
    scheme = Tandem(NonAdaptive(batch=5))
    result = simulate(scenario, scheme, bet=FixedBet(0.8), replicates=replicates)
    most = 0.25 + 3 * np.sqrt(0.25 * 0.75 / replicates)
    assert 0.05 < (result.runs.at_least > 1).mean() < most
    assert result.runs.certified.tolist() == (result.runs.at_least > 1).tolist()
    by_seat = (result.seats.log_e.to_numpy().reshape(replicates, 3) >= np.log(4)).mean(axis=0)
    assert 0.05 < by_seat[:2].min() <= by_seat[:2].max() < most and by_seat[2] == 1


def test_a_tandem_audit_certifies_the_majority_where_its_first_scheme_would():
    parliament = Parliament([plurality([ash, 2000 - ash]) for ash in range(1050, 1400, 50)], 4)
    truth = [[950, 1050], *(contest.counts for contest in parliament.contests[1:])]
    result = simulate(Scenario(parliament, truth), ["planned", "tandem-planned"], replicates=8)
    alone, tandem = (runs for _, runs in result.runs.groupby("strategy"))
    assert tandem.majority_ballots.tolist() == alone.ballots.tolist()
    assert (tandem.ballots > tandem.majority_ballots).all() and (tandem.seats_certified >= 6).all()
    seats = result.seats[result.seats.strategy == "tandem-planned"]
    assert ((seats.draws == 2000) | (seats.log_e >= np.log(20))).all()

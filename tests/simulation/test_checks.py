"""A check of Theorem 1 that had no chance of failing says so."""

import numpy as np
import pytest

import parlaudit as pa
from parlaudit.simulation.checks.invalid_procedures import RunningMaxima
from parlaudit.simulation.checks.monte_carlo import BestFirst

TINY = pa.Parliament([pa.plurality(votes) for votes in ([5, 1], [3, 1], [5, 0])], 2, 0.5)


def never_draws(state):
    return []


def true_seats_only(state):
    return [seat for seat, c in enumerate(state.parliament.contests) if c.margin > 0.7]


def one_round(state):
    return [] if state.rounds else state.weakest()


IDLE = [(never_draws, None), (true_seats_only, None), (pa.NonAdaptive(batch=30), pa.FixedBet(0))]


@pytest.mark.parametrize(("scheme", "bet"), IDLE)
def test_an_exact_check_with_nothing_staked(scheme, bet, caplog):
    verdict = pa.check_exact({"idle": scheme}, bet=bet, scenario=TINY)
    assert verdict.passed and not verdict.table.could_fail.any()
    assert repr(verdict).startswith("INCONCLUSIVE") and "no chance of failing" in caplog.text


@pytest.mark.parametrize(("scheme", "bet"), [*IDLE, (one_round, pa.FixedBet(0.1))])
def test_a_simulated_check_that_could_not_certify(scheme, bet):
    verdict = pa.check_monte_carlo({"idle": scheme}, bet=bet, replicates=30)
    row = verdict.table.iloc[0]
    assert row.high < row.risk_limit and not row.confirmed and not row.could_fail
    assert "idle: the check had no chance of failing" in verdict._repr_html_()


def test_a_timid_strategy_that_certifies_nothing_is_still_confirmed():
    verdict = pa.check_monte_carlo(pa.NonAdaptive(batch=10), bet=pa.FixedBet(0.04), replicates=30)
    assert verdict.table.risk[0] == 0 and verdict.table.confirmed[0]
    assert repr(verdict).startswith("PASSED")


def test_too_few_replicates_cannot_catch_even_a_broken_procedure():
    options = {"scenario": TINY, "procedure": RunningMaxima, "bet": pa.FixedBet(1)}
    verdict = pa.check_monte_carlo("non-adaptive", replicates=4, **options)
    assert verdict.passed and "too few replicates" in repr(verdict)


def test_the_luckiest_order_holds_each_ballot_once():
    rng = np.random.default_rng(1)
    for assertions in range(5):
        true = rng.integers(0, 4, 6)
        urn = BestFirst(pa.Contest(rng.random((assertions, 6)), true), true)
        first = urn.peek(5)
        urn.discard(len(first))
        assert np.bincount([*first, *urn.peek(99)], minlength=6).tolist() == true.tolist()

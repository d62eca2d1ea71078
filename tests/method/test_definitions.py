"""The arithmetic that the risk limit rests on, against its definitions written out afresh."""

import math

import numpy as np
import pytest

from parlaudit import (
    AuditState,
    Bet,
    Candidate,
    Contest,
    FixedBet,
    ParlauditError,
    Parliament,
    Posterior,
    Round,
    Seat,
    ShrinkageBet,
    plurality,
)
from parlaudit.method.assorters import Plurality
from parlaudit.method.majority import log_goal, log_parliament, risk_of
from parlaudit.method.seat_evidence import SeatProcess, all_reach, reaches, rounding_slack

LANDSLIDE = plurality([90, 10])


def alpha_wealth(scores, size, upper, d, eta0):
    """ALPHA's wealth after each of `scores`, one number at a time."""
    wealth, total = 1.0, 0.0
    for drawn, score in enumerate(scores):
        mu = (size / 2 - total) / (size - drawn)
        least = mu + (eta0 - 0.5) / 2 / math.sqrt(d + drawn)
        eta = max((d * eta0 + total) / (d + drawn), least)
        wealth *= (score * eta / mu + (upper - score) * (upper - eta) / (upper - mu)) / upper
        total += score
        yield wealth


@pytest.mark.parametrize("seed", range(6))
def test_the_wealth_is_alphas(seed):
    rng = np.random.default_rng(seed)
    upper, d, eta0 = rng.uniform(0.8, 2), rng.uniform(0.5, 40), rng.uniform(0.51, 0.7)
    scores = rng.choice([0, 0.5, upper], size=25, p=rng.dirichlet([4, 4, 4]))
    process = SeatProcess(Contest([[0, 0.5, upper]], [100, 100, 100], upper))
    found = np.exp(process.path(scores[:, None], ShrinkageBet(d, eta0))[1:, 0])
    assert np.allclose(found, list(alpha_wealth(scores, 300, upper, d, eta0)), rtol=1e-7)


def test_a_losing_gambler_still_stakes_a_little():
    found = SeatProcess(LANDSLIDE).path(np.zeros((9, 1)), ShrinkageBet(2, 0.6))[1:, 0]
    assert np.allclose(np.exp(found), list(alpha_wealth([0] * 9, 100, 1, 2, 0.6)))


def test_a_guess_never_passes_the_upper_bound():
    process = SeatProcess(LANDSLIDE)
    assert np.isfinite(process.path(np.zeros((1, 1)), ShrinkageBet(1, 5))).all()


class Spy(Bet):
    """A bet that remembers what it is shown."""

    def __init__(self):
        self.shown = []

    def __call__(self, past):
        self.shown.append((past.draws.item(), past.total.item(), past.squares.item()))
        return 1


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("extra", [1, 4])
def test_a_bet_sees_neither_its_ballot_nor_any_beyond_the_stop(fixed, plain, extra):
    process, spy = SeatProcess(plurality([80, 10], invalid=10)), Spy()
    bet = spy.__call__ if plain else spy
    process.observe(np.array([[0.5], [0.5]]), bet)
    used = process.observe(np.ones((1 + extra, 1)), bet, target=math.log(1.4), fixed=fixed)
    assert spy.shown == [(0, 0, 0), (1, 0.5, 0.25), (2, 1, 0.5)]
    assert used == process.draws - 2 == 1 + extra * fixed
    assert math.isclose(process.log_e, math.log(1.5))


def test_only_a_vectorised_bet_is_shown_many_rows():
    class Counting(Bet):
        vectorised, rows = True, ()

        def __call__(self, past):
            self.rows += (len(past.squares),)
            return 0

    SeatProcess(LANDSLIDE).observe(np.ones((5, 1)), bet := Counting(), target=1.0)
    assert bet.rows == (5,)


def test_a_target_is_met_exactly_and_an_infinite_one_never():
    assert reaches(1.0, 1.0) and all_reach(np.ones(2), 1.0)
    assert not reaches(np.inf, np.inf) and not all_reach(np.full(2, np.inf), np.inf)
    assert not all_reach(np.full(2, np.inf), np.array([1, np.inf]))


def test_slack_covers_rounding_and_leans_against_the_winner():
    contest = Contest([[0, 1], [0, 4]], [500_000, 500_000])
    assert rounding_slack(contest) == 1e12 * 4 * np.finfo(float).eps
    assert rounding_slack(plurality([10**9, 1])) == 0.1
    assert SeatProcess(contest).path(np.full((1, 2), 0.5), FixedBet(1))[1].max() < 0


def test_the_side_is_led_by_its_best_and_faces_everyone_else():
    seat = Seat("Hill", tuple(Candidate(str(n), "", n) for n in (5, 9, 7, 1)))
    race = Plurality.of(seat, {0, 1})
    assert (race.winner, race.rivals) == (1, (2, 3))
    assert race.score([(1,), (0,), (2,), ()]).tolist() == [[1, 1], [0.5] * 2, [0, 0.5], [0.5] * 2]


def test_a_contests_reported_figures():
    contest = Contest([[0, 0.75]], [1, 3])
    assert contest.upper == 1 and contest.means == 9 / 16 and contest.spreads == 7 / 64
    single = plurality([1, 0])
    assert single.means == 1 and single.spreads == 0.25


def test_the_parliament_is_the_least_of_all_products():
    log_e = np.array([3.0, -1.0, 2.0, 0.5])
    assert [log_parliament(log_e, r) for r in (1, 2, 3, 4)] == [4.5, 1.5, -0.5, -1.0]
    assert risk_of(-3) == risk_of(0) == 1 and math.isclose(risk_of(0.25), math.exp(-0.25))


def test_the_goal_itself_certifies():
    state = AuditState(Parliament([LANDSLIDE], 1))
    state.log_e[0] = np.nextafter(-math.log(0.05), 0)
    state.close_round()
    assert not state.certified and state.rounds == 1
    state.log_e[0] = -math.log(0.05)
    state.close_round()
    assert state.certified and state.rounds == 2


def test_a_claim_is_out_of_reach_once_k_seats_run_out_unproved():
    contests = [plurality([2, 2, 0]), plurality([3, 1, 0]), plurality([2, 2, 0])]
    state, plan, seen = AuditState(Parliament(contests, 2)), Round([4, 4, 4]), []
    for seat, contest in enumerate(contests):
        for row in np.repeat(contest.assorters.T, contest.counts, axis=0):
            seen.append(state.out_of_reach)
            state.observe(seat, row[None], plan)
    assert not any(seen) and state.out_of_reach
    assert state.failed.tolist() == [True, False, True]


def test_a_rounds_targets_head_starts_and_bets():
    state = AuditState(Parliament([plurality([60, 30, 10])] * 3, 2))
    bets, head = [FixedBet(stake) for stake in (0.1, 0.2, 0.3)], np.array([1.0, 2.0])
    plan = Round([5, 5, 5], [0, 1, 2], bets, head_starts={1: head, 2: head})
    assert state.trim(plan).caps.tolist() == [0, 0, 5]
    assert [state.has_met(seat, plan) for seat in range(3)] == [True, True, False]
    assert state.bet_for(2, plan) == bets[2]
    assert state.bet_for(2, Round([5, 5, 5])) == ShrinkageBet()


def test_a_seats_chance_follows_its_draws():
    state, posterior = AuditState(Parliament([LANDSLIDE], 1)), Posterior()
    before = state.chance(0, posterior)
    state.observe(0, np.zeros((9, 1)), Round([9]))
    assert state.chance(0, posterior) == posterior.chance(state.seats[0]) < before


def overdraw():
    process = SeatProcess(plurality([2, 1]))
    process.observe(np.ones((2, 1)), FixedBet(0))
    process.observe(np.ones((2, 1)), FixedBet(0))


@pytest.mark.parametrize(
    "make",
    [
        overdraw,
        lambda: plurality([]),
        lambda: plurality([[3, 2]]),
        lambda: plurality([2**40, 1]),
        lambda: Contest([[1, 0, 0]], [3, 2]),
        lambda: Contest([[0.5, 0]], [3, 2], upper=0.5),
        lambda: Contest([[1, 0]], [3, 2], upper=np.inf),
        lambda: Contest([[1, 0]], [3, 2], upper=[1, 1]),
        lambda: ShrinkageBet(d=0),
        lambda: ShrinkageBet(d=np.inf),
        lambda: ShrinkageBet(eta0=0.5),
        lambda: ShrinkageBet(eta0=np.inf),
        lambda: FixedBet(-1),
        lambda: FixedBet(np.inf),
        lambda: log_parliament(np.ones(2), 0),
        lambda: log_parliament(np.ones(2), 3),
        lambda: log_goal(0.05, 1, "sum"),
        lambda: Round([1, 1], [1.0]),
        lambda: Round([1, 1], bets=[FixedBet(0)]),
        lambda: AuditState(Parliament([LANDSLIDE], 1)).trim(Round([1, 1])),
    ],
)
def test_what_lies_outside_the_definitions_is_refused(make):
    with pytest.raises(ParlauditError):
        make()

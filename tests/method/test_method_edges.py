"""The edge cases and refusals of the method, which would clutter its lessons."""

import numpy as np
import pytest

from parlaudit import (
    AuditState,
    Contest,
    Filtered,
    FixedBet,
    Greedy,
    GreedyFiltered,
    NonAdaptive,
    ParlauditError,
    Parliament,
    Past,
    Posterior,
    Round,
    ShrinkageBet,
    TopR,
    plurality,
)
from parlaudit.method.betting import stakes
from parlaudit.method.majority import log_goal, log_parliament
from parlaudit.method.posterior import prior_shares
from parlaudit.method.schemes import FunctionScheme
from parlaudit.method.seat_evidence import SeatProcess

ALPHA = ShrinkageBet()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Contest([[1.5, 0]], [3, 2], upper=1), "between 0 and their upper bound"),
        (lambda: plurality([3, -2]), "negative"),
        (lambda: ShrinkageBet(eta0=0.4), "eta0 above"),
        (lambda: log_parliament(np.array([np.nan, 9.0, 9.0]), 2), "not a number"),
        (lambda: Parliament([plurality([60, 40])] * 5, threshold=6), "above the 5 seats won"),
        (lambda: Round([1, -1]), "none of them negative"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(ParlauditError, match=words):
        make()


def test_the_margin_is_the_lead_over_the_ballots():
    rng = np.random.default_rng(1)
    for _ in range(200):
        votes = rng.integers(1, 6, size=rng.integers(2, 6))
        contest = plurality(votes, invalid=int(rng.integers(4)))
        assert (contest.means > 0.5).all() == (votes[0] > votes[1:].max())
        assert np.isclose(contest.margin, (votes[0] - votes[1:].max()) / contest.size)


def test_stakes_are_cut_to_the_fair_range():
    zero = np.zeros((1, 1))
    start = Past(plurality([60, 40]), draws=zero, total=zero, squares=zero, mu=zero + 0.5)
    assert np.isclose(stakes(ALPHA, start), 0.04) and stakes(FixedBet(0.3), start) == 0.3
    assert 1.99 < stakes(lambda past: np.inf, start) < 2
    assert stakes(lambda past: -1, start) == stakes(lambda past: np.nan, start) == 0


def wealth(votes, order, bet=ALPHA):
    contest = plurality(votes)
    return np.exp(SeatProcess(contest).path(contest.assorters.T[order], bet).min(axis=1))


def test_when_a_seat_is_proved_or_lost():
    path = wealth([3, 2], [0, 1, 0, 1, 0], FixedBet(1))
    assert np.allclose(path, [1, 1.5, 0.9375, 1.40625, 1.0546875, np.inf])
    assert np.isfinite(wealth([2, 2], [0, 0, 1, 1])).all()
    assert np.isinf(wealth([3, 1], [0, 0, 0, 1])).tolist() == [0, 0, 0, 1, 1]
    assert np.isinf(wealth([3, 2], [0, 0, 0, 1, 1])).tolist() == [0, 0, 0, 0, 1, 1]
    lost = wealth([1, 5], [1, 1, 1, 0, 1, 1])
    assert lost[3] < 1 and (lost[3:] == lost[3]).all()


def test_rounding_proves_nothing():
    tied = Contest([[0.1, 0.9]], [500, 500])  # whose sum in floating point is above N/2
    process = SeatProcess(tied)
    process.observe(tied.assorters.T[[0] * 500 + [1] * 500], ALPHA)
    assert np.isclose(process.total[0], 500) and np.isfinite(process.log_e)


def test_bundles_and_targets():
    contest, rng = plurality([550, 400, 50], invalid=20), np.random.default_rng(2)
    scores = contest.assorters.T[rng.permutation(np.repeat(range(4), contest.counts))[:600]]
    whole, singly, aimed, paused = (SeatProcess(contest) for _ in range(4))
    whole.observe(scores, ALPHA)
    for row in scores:
        singly.observe(row[None], ALPHA)
    assert np.array_equal(whole.log_m, singly.log_m)
    evidence = SeatProcess(contest).path(scores, ALPHA).min(axis=1)
    used = aimed.observe(scores, ALPHA, target=1.0)
    assert evidence[:used].max() < 1.0 <= evidence[used] == aimed.log_e
    assert paused.observe(scores, ALPHA, target=1.0, fixed=True) == 600
    assert paused.log_e == aimed.log_e


def test_the_parliament_is_infinite_only_with_enough_proofs():
    assert log_parliament(np.array([-np.inf, np.inf, np.inf]), 2) == np.inf
    assert log_parliament(np.array([-np.inf, 9e99, np.inf]), 2) == -np.inf


def test_fishers_goals_are_the_papers():
    goals = np.exp([log_goal(0.05, k, "fisher") for k in (1, 2, 11)])
    assert np.allclose(goals, [20, 115, 2.3e7], rtol=0.02)


def test_the_claim_is_judged_when_a_round_closes():
    state = AuditState(Parliament([plurality([90, 10])] * 3, threshold=2), bet=FixedBet(1))
    plan = state.trim(Round([10, 10, 10], targets=np.log(5)))
    assert [state.observe(seat, np.ones((10, 1)), plan) for seat in plan.seats] == [4, 4, 4]
    assert not state.certified
    state.close_round()
    assert state.certified and state.risk < 0.05


def test_a_round_asks_only_for_ballots_that_exist():
    state = AuditState(Parliament([plurality([3, 1]), plurality([7])], threshold=2))
    assert state.trim(Round([9, 9])).caps.tolist() == [4, 0]
    assert state.log_e.tolist() == [0, np.inf]


def test_the_prior_gives_every_assertion_its_mean():
    shares = prior_shares(plurality([5, 3, 2, 1]), 0.51)
    assert np.allclose(shares, [1 - 3 * 0.98 / 4] + [0.98 / 4] * 3)
    with_invalid = plurality([5, 3, 2], invalid=1)
    assert np.allclose(with_invalid.assorters @ prior_shares(with_invalid, 0.51), 0.51)


@pytest.mark.parametrize(
    ("sample", "epsilon"),
    [([40, 60], 0), ([70, 50], 0.02), ([50, 62, 20], 0), ([90, 60, 70, 5], 0.01)],
)
def test_the_chance_is_within_a_hundredth_of_brute_force(sample, epsilon):
    seat = SeatProcess(plurality([10_000] * len(sample)))
    seat.observe(np.repeat(seat.contest.assorters.T, sample, axis=0), FixedBet(0))
    weights = 200 * prior_shares(seat.contest, 0.51) + sample
    drawn = np.random.default_rng(4).dirichlet(weights, size=200_000)
    brute = (drawn @ seat.contest.assorters.T > 0.5 + epsilon).mean(axis=0).min()
    assert abs(Posterior(epsilon=epsilon).chance(seat) - brute) < 0.01


def position(evidence):
    """Five seats, of which three are needed and the first looks lost."""
    state = AuditState(Parliament([plurality([600, 400])] * 5, threshold=3), bet=FixedBet(0))
    state.observe(0, np.repeat([[1.0], [0.0]], [120, 180], axis=0), Round([300, 0, 0, 0, 0]))
    state.log_e[:] = np.log(evidence)
    return state


def chosen(state, *schemes):
    return [scheme.plan(state).seats.tolist() for scheme in schemes]


def test_what_each_scheme_selects():
    schemes = NonAdaptive(), Greedy(), Greedy(1), Filtered(), GreedyFiltered(), TopR()
    wanted = [[0, 1, 2, 3, 4], [0, 1], [0, 1, 2], [1, 2], [1], [0, 1, 2]]
    assert chosen(position([0.3, 2, 3, 3.2, 8]), *schemes) == wanted
    two_weakest = FunctionScheme(lambda state: state.weakest()[:2])
    assert chosen(position([9, 3, 4, 1, 8]), two_weakest) == [[1, 3]]


def test_the_schemes_fall_back_and_never_stall():
    state = position([0.3, 3, 4, 5, 8])
    assert chosen(state, Greedy(), GreedyFiltered()) == [[0], [1]]
    state.remaining[[1, 2]] = 0  # nothing in view passes, so the filter is ignored
    assert chosen(state, Filtered(), GreedyFiltered()) == [[0], [0]]
    state.remaining[0] = 0
    assert chosen(state, Greedy(), Filtered(), GreedyFiltered()) == [[3]] * 3
    assert Greedy(batch=50).plan(state).caps.tolist() == [0, 0, 0, 50, 0]

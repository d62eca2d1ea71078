"""The compiled engine against the readable one, on the same ballots."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parlaudit.extensions.lists.list_bet import ListBet
from parlaudit.extensions.planning.reported_bets import ComparisonBet, MarginBet
from parlaudit.extensions.strategies import PAPER_STRATEGIES, as_scheme
from parlaudit.method.assorters import Contest, plurality
from parlaudit.method.betting import Bet, FixedBet, ShrinkageBet
from parlaudit.method.majority import Parliament
from parlaudit.method.posterior import Posterior
from parlaudit.method.rounds import Round
from parlaudit.method.schemes import AllSeats, Filtered, Greedy, GreedyFiltered, NonAdaptive, TopR
from parlaudit.simulation.engines.compiled import driver as compiled
from parlaudit.simulation.engines.compiled.driver import run_compiled
from parlaudit.simulation.engines.compiled.scheme_twins import PAUSE
from parlaudit.simulation.engines.engine_choice import replay, run_audit
from parlaudit.simulation.engines.readable import run_readable
from parlaudit.simulation.engines.urns import FixedUrn, RandomUrn, random_urns


def assert_same(parliament, strategy, urns, bet=None):
    """Both engines on the ballots that `urns()` gives, with and without a trajectory."""
    scheme = as_scheme(strategy)
    want = run_readable(parliament, scheme, urns(), bet, trajectory=True)
    for trajectory in (False, True):
        got = run_compiled(parliament, scheme, urns(), bet, trajectory, shortcut=False)
        assert (got.certified, got.rounds, got.draws) == (want.certified, want.rounds, want.draws)
        np.testing.assert_allclose(got.seat_log_e, want.seat_log_e, rtol=1e-9, atol=1e-7)
        assert got.risk == pytest.approx(want.risk, rel=1e-6)
    np.testing.assert_allclose(got.trajectory, want.trajectory, rtol=1e-9, atol=1e-7)
    return got


def make_seat(rng, most):
    """A contest of some kind with at most `most` ballots, and its true counts."""
    kind = rng.choice(["two", "many", "matrix", "two types", "comparison", "tie", "void", "empty"])
    size = int(rng.integers(1, most + 1))

    def counts(types, lead=1.0):
        shares = np.sort(rng.dirichlet(np.full(types, 4.0)))[::-1] * np.r_[lead, np.ones(types - 1)]
        return rng.multinomial(size, shares / shares.sum())

    if kind in ("two", "many"):
        contest = plurality(counts(2 if kind == "two" else rng.integers(3, 21), 1.3))
    elif kind in ("matrix", "two types"):
        types, upper = (
            2 if kind != "matrix" else rng.integers(1, 300),
            rng.uniform(0.9, 3, rng.integers(1, 12)),
        )
        scores = rng.random((len(upper), types)) * upper[:, None]
        contest = Contest(scores, counts(types), upper)
    elif kind == "comparison":
        upper = 2 / (2 - rng.uniform(0.001, 0.5))
        contest = Contest([[upper / 2, upper / 4, 0]], [size, 0, 0], upper, method="comparison")
        return contest, rng.multinomial(size, [0.97, 0.02, 0.01])
    elif kind == "tie":
        contest = plurality([size // 2 + 1, size // 2 + 1])
    elif kind == "void":
        contest = plurality([size]) if size % 2 else Contest(np.empty((0, 2)), [size, 1])
    else:
        contest = plurality([0, 0, 0])
    return contest, rng.permutation(contest.counts) if rng.random() < 0.25 else contest.counts


@st.composite
def audits(draw, most):
    """A parliament, and a function that gives fresh urns with the same ballots."""
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng(seed)
    seats = [make_seat(rng, most) for _ in range(rng.integers(1, 7))]
    contests, truth = zip(*seats, *seats[: rng.integers(3)], strict=True)  # repeats make ties
    limit, rule = rng.choice([0.3, 0.05, 1e-6]), rng.choice(["product", "fisher"])
    parliament = Parliament(contests, int(rng.integers(len(contests))) + 1, float(limit), str(rule))
    listed = rng.random(len(truth)) < 0.3

    def urns():
        pairs = zip(random_urns(truth, seed), listed, strict=True)
        return [FixedUrn(urn.peek(most + 2)) if fixed else urn for urn, fixed in pairs]

    return parliament, urns


twinned_bets = st.one_of(
    st.builds(ShrinkageBet, st.floats(0.5, 500), st.floats(0.501, 1.5)),
    st.builds(FixedBet, st.sampled_from([0, 0.13, 0.9, 1.97, 2, 50])),
    st.builds(MarginBet, st.floats(-3, 20), st.floats(0.1, 2), st.floats(0, 1)),
    st.builds(ListBet, st.floats(-3, 20), st.floats(0.1, 2), st.floats(0, 1)),
    st.builds(ComparisonBet, st.floats(-3, 20), st.floats(0.1, 2)),
)
posteriors = st.builds(
    Posterior, st.sampled_from([0.41, 0.51, 0.7]), st.floats(1, 300), st.sampled_from([0, 0.03])
)
taus, extra = st.sampled_from([0, 0.01, 0.2, 0.6, 0.97]), st.sampled_from([0, 1, 3, 10**30])


def schemes(batch):
    return st.one_of(
        *(st.builds(scheme, batch=batch) for scheme in (NonAdaptive, AllSeats, TopR)),
        st.builds(Greedy, extra, batch=batch),
        st.builds(Filtered, taus, posteriors, batch=batch),
        st.builds(GreedyFiltered, extra, taus, posteriors, batch=batch),
    )


@settings(max_examples=100)
@given(audits(40), schemes(st.sampled_from([1, 1, 2])), st.none() | twinned_bets)
def test_small_seats(audit, scheme, bet):
    assert_same(audit[0], scheme, audit[1], bet)


@settings(max_examples=70)
@given(audits(2500), schemes(st.sampled_from([47, 300, 10**9])), st.none() | twinned_bets)
def test_seats_of_many_blocks(audit, scheme, bet):
    assert_same(audit[0], scheme, audit[1], bet)


def own_bet(past):
    return 0.5 * (past.total + 1) / (past.draws + 2)


class Vectorised(Bet):
    """Couples a seat's assertions, leaves the fair range, and spoils what it is shown."""

    vectorised = True

    def __call__(self, past):
        closest = past.total.min(axis=1, keepdims=True, initial=np.inf)
        stake = (closest + past.squares + 3) / (past.draws + 2) - 0.8 + np.sqrt(past.mu - 0.3)
        past.mu[:] = past.total[:] = 0
        return stake


@settings(max_examples=40)
@given(audits(700), schemes(st.sampled_from([9, 300])))
def test_a_vectorised_bet_is_worked_out_ahead(audit, scheme):
    assert not compiled.obstacles(audit[0], scheme, Vectorised())
    assert_same(audit[0], scheme, audit[1], Vectorised())


@settings(max_examples=50)
@given(
    audits(900),
    st.lists(twinned_bets | st.sampled_from([own_bet, Vectorised()]), min_size=1, max_size=4),
)
def test_rounds_with_caps_targets_and_changing_bets(audit, bets):
    def scheme(state):
        rng, seats = np.random.default_rng(state.rounds), len(state.seats)
        targets = np.where(rng.random(seats) < 0.2, np.inf, rng.uniform(0, 3, seats) + state.rounds)
        chosen = [bets[place] for place in rng.integers(len(bets), size=seats)]
        ahead = {0: rng.choice([0, 0.7, 1000], len(state.seats[0].log_m))}
        caps, fixed = rng.integers(400, size=seats), rng.random() < 0.4
        return Round(caps, targets, chosen, fixed, ahead if rng.random() < 0.5 else None)

    assert_same(audit[0], scheme, audit[1])


@pytest.mark.parametrize("strategy", [*PAPER_STRATEGIES, "planned", "planned-fixed"])
def test_named_strategies(strategy):
    reported = [[520, 280], [400, 250, 150], [460, 340], [450, 250, 50, 50], [410, 390]] * 2
    truth = [np.array(votes) for votes in [*reported[:-1], [380, 420]]]
    parliament = Parliament([plurality(votes) for votes in reported], 7)
    outcome = assert_same(parliament, strategy, lambda: random_urns(truth, 2))
    assert outcome.certified == (strategy != "all-seats")


@pytest.mark.parametrize("bet", [None, FixedBet(1.9), FixedBet(50), ShrinkageBet(1, 0.99)])
@pytest.mark.parametrize("candidates", [2, 12])
def test_enormous_wealth_is_not_a_proof(bet, candidates):
    """A tied seat whose winner's ballots all come first gains over a thousand nats, then loses."""
    votes = [3000, 3000] + [0] * (candidates - 2)
    parliament = Parliament([plurality(votes), plurality([0, 0])], 2)
    urns = lambda: [FixedUrn(np.repeat([0, 1], 3000)), FixedUrn([])]  # noqa: E731
    outcome = assert_same(parliament, NonAdaptive(batch=100), urns, bet)
    assert np.isfinite(outcome.seat_log_e[0]) and not outcome.certified


def test_subclasses_keep_their_own_behaviour():
    @dataclass(frozen=True)
    class FirstOnly(Greedy):
        def select(self, state):
            return np.flatnonzero(state.remaining)[:1]

    class Timid(ShrinkageBet):
        def __call__(self, past):
            return super().__call__(past) / 2

    class Doubter(Posterior):
        def chance(self, seat):
            return float(seat.contest.counts[1] < 30)

    class Reversed(RandomUrn):
        def peek(self, count):
            return 1 - super().peek(count)

    truth = [np.array([70, 30]), np.array([80, 20]), np.array([75, 25])]
    parliament = Parliament([plurality(votes) for votes in truth], 2)
    assert_same(parliament, FirstOnly(), lambda: random_urns(truth, 1))
    assert_same(parliament, Greedy(), lambda: random_urns(truth, 1), Timid())
    assert_same(parliament, Filtered(posterior=Doubter()), lambda: random_urns(truth, 1))
    assert not assert_same(parliament, Greedy(), lambda: [Reversed(c, 1) for c in truth]).certified


@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_long_audits_pause_without_effect(strategy):
    """Kernels return every few million ballots, and far more often when keeping a trajectory."""
    truth = [np.array([400_000 + lead, 400_000, 9_000]) for lead in range(-1500, 2100, 300)]
    parliament = Parliament([plurality(votes) for votes in truth], 9)
    scheme = as_scheme(strategy)
    plain, kept = (
        run_compiled(parliament, scheme, random_urns(truth, 4), trajectory=keep) for keep in (0, 1)
    )
    assert plain == kept and plain.ballots > PAUSE
    assert kept.trajectory[-1, :2].tolist() == [plain.rounds, plain.ballots]


@pytest.mark.parametrize("false_seats", [0, 1])
@pytest.mark.parametrize("batch", [1, 700])
def test_all_seats_shortcut_changes_nothing_else(false_seats, batch):
    leads = [300, 1500, 6000, 12_000, 25_000, 60_000]
    parliament = Parliament([plurality([30_000 + lead, 30_000, 8_000]) for lead in leads], 3)
    truth = [contest.counts for contest in parliament.contests]
    truth[:false_seats] = [counts[[1, 0, 2]] for counts in truth[:false_seats]]
    for replicate in range(10):
        short, plain = (
            run_compiled(
                parliament, AllSeats(batch=batch), random_urns(truth, 1, replicate), shortcut=on
            )
            for on in (True, False)
        )
        assert (short.certified, short.rounds) == (not false_seats, plain.rounds)
        assert (short.draws, short.risk) == (plain.draws, plain.risk)
        aside = np.not_equal(short.seat_log_e, plain.seat_log_e)
        assert aside.any() and (np.array(short.seat_log_e)[aside] > 63).all()


def test_replay_takes_no_shortcut():
    votes = [np.array([40_000, 20_000]), np.array([30_150, 29_850])]
    orders = [urn.peek(60_000) for urn in random_urns(votes, 3)]
    parliament = Parliament([plurality(counts) for counts in votes], 2)
    plain = run_compiled(parliament, AllSeats(), random_urns(votes, 3), shortcut=False)
    assert replay(votes, orders, threshold=2, strategy="all-seats") == plain
    assert run_audit(parliament, AllSeats(), random_urns(votes, 3)) != plain

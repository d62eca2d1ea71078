"""The instant-runoff count, check and search, against brute force."""

import random
from collections import Counter
from itertools import combinations, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parlaudit.common.errors import ParlauditError
from parlaudit.election.ranked_seats import Ahead, RankedSeat
from parlaudit.extensions.runoff.assertion_search import ease, find_assertions
from parlaudit.extensions.runoff.assertions import Runoff, loophole


def seat_of(size, ballots):
    return RankedSeat.from_ballots("Harbour", [(f"c{i}", f"p{i}") for i in range(size)], ballots)


def tallies(size):
    ranking = st.lists(st.integers(0, size - 1), unique=True).map(tuple)
    return st.dictionaries(ranking, st.integers(1, 6), min_size=1, max_size=9)


@st.composite
def contests(draw):
    """A size, ballots few enough to tie often, and a side."""
    size = draw(st.integers(2, 5))
    return (
        size,
        draw(tallies(size)),
        draw(st.sets(st.integers(0, size - 1), min_size=1, max_size=2)),
    )


def favourite(ballot, standing):
    return next((place for place in ballot if place in standing), None)


def possible_orders(size, ballots):
    """The elimination orders that some way of breaking ties allows."""

    def is_last(standing):
        votes = Counter()
        for ballot, count in ballots.items():
            votes[favourite(ballot, standing)] += count
        return all(votes[standing[0]] <= votes[place] for place in standing)

    return [o for o in permutations(range(size)) if all(is_last(o[i:]) for i in range(size))]


def every_assertion(size):
    for winner, loser in permutations(range(size), 2):
        yield Ahead(winner, loser)
        for length in range(2, size + 1):
            sets = combinations(range(size), length)
            yield from (Ahead(winner, loser, s) for s in sets if winner in s and loser in s)


def score(assertion, ballot):
    winner, loser, standing = assertion
    if favourite(ballot, standing or ballot) == winner:
        return 1
    return 0 if favourite(ballot, standing or (winner, loser)) == loser else 0.5


def votes_on(assertion, ballots):
    return [sum(n for b, n in ballots.items() if score(assertion, b) == x) for x in (1, 0)]


def contradicts(assertion, order):
    winner, loser, standing = assertion
    later = order[order.index(winner) :]
    return loser in later if standing is None else set(later) == set(standing)


def losing_orders(size, side):
    return [order for order in permutations(range(size)) if order[-1] not in side]


@settings(max_examples=150)
@given(contests())
def test_the_count_follows_every_tie_break(contest):
    size, ballots, side = contest
    seat, winners = seat_of(size, ballots), {o[-1] for o in possible_orders(size, ballots)}
    assert seat.winner == (min(winners) if len(winners) == 1 else None)
    assert seat.won_by(side) == (winners <= side)
    if len(side) == size:
        assert seat.lead(side) is None
    else:
        assert (seat.lead(side) > 0, seat.lead(side) < 0) == (winners <= side, not winners & side)


def test_every_ranking_is_scored_as_defined():
    assertions = tuple(every_assertion(4))
    ballots = [b for length in range(5) for b in permutations(range(4), length)] + [(2, 2, 1, 2)]
    expected = [[score(assertion, ballot) for assertion in assertions] for ballot in ballots]
    assert Runoff(assertions, tuple("abcd")).score(ballots).tolist() == expected


@pytest.mark.parametrize("ballot", [(4,), (0, -1)])
def test_a_ranking_of_strangers_is_refused(ballot):
    with pytest.raises(ParlauditError, match="not a candidate"):
        Runoff((Ahead(0, 1),), tuple("abcd")).score([ballot])


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_the_check_agrees_with_listing_every_order(size):
    rng, pool, verdicts = random.Random(size), list(every_assertion(size)), Counter()
    for _ in range(400):
        side = set(rng.sample(range(size), rng.randint(1, size - 1)))
        among, always = rng.random() ** 2, rng.random() / 4
        chosen = [a for a in pool if rng.random() < (among if a.standing else always)]
        left = [o for o in losing_orders(size, side) if not any(contradicts(a, o) for a in chosen)]
        assert loophole(chosen, size, side) in (left or [None])
        verdicts[bool(left)] += 1
    assert min(verdicts[True], verdicts[False]) > 50


@settings(max_examples=120)
@given(contests(), st.sampled_from(["polling", "comparison"]))
def test_the_search_finds_the_easiest_set_exactly_when_the_side_won(contest, method):
    size, ballots, side = contest
    seat, orders = seat_of(size, ballots), losing_orders(size, side)
    found = find_assertions(seat, side, method)
    assert (found is not None) == seat.won_by(side)
    if found:
        eases = {a: ease(*votes_on(a, ballots), method) for a in every_assertion(size)}
        true = {a: rate for a, rate in eases.items() if rate}
        best = min(max(rate for a, rate in true.items() if contradicts(a, o)) for o in orders)
        assert all(any(contradicts(a, order) for a in found) for order in orders)
        assert min(eases[a] for a in found) == best


def test_assertions_that_hold_on_other_ballots_imply_the_win_there_too():
    rng, held, lost = random.Random(0), 0, 0
    rankings = [b for length in range(1, 5) for b in permutations(range(4), length)]
    for _ in range(80):
        reported = rng.choices(rng.sample(rankings, 7), k=15)
        seat = seat_of(4, Counter(reported))
        if seat.winner is None:
            continue
        found = find_assertions(seat, {seat.winner})
        for _ in range(15):
            paper = Counter(rng.choice(rankings) if rng.random() < 0.25 else b for b in reported)
            won = {order[-1] for order in possible_orders(4, paper)} == {seat.winner}
            holds = all(plus > minus for plus, minus in (votes_on(a, paper) for a in found))
            assert won or not holds
            held, lost = held + holds, lost + (not won)
    assert min(held, lost) > 100


def test_a_crowded_field_without_leaders_is_searched_from_the_first_round():
    size = 14
    seat = seat_of(size, {(place,): 1000 + 10 * place for place in range(size)})
    near = seat_of(size, {(p, (p + 5) % size, (p + 3) % size): 1000 + 37 * p for p in range(size)})
    for contest in (seat, near):
        found = find_assertions(contest, {contest.winner}, "comparison", steps=3_000)
        assert Runoff.checked(contest, {contest.winner}, found).found


def test_endless_ties_are_bounded_and_never_a_win():
    seat = seat_of(40, {(place,): 1 for place in range(40)})
    assert (seat.winner, seat.won_by({0}), seat.lead({0})) == (None, False, 0)
    assert find_assertions(seat, {0}, steps=2_000) is None


def test_many_candidates_without_votes_are_no_tie():
    seat = seat_of(30, {(7,): 50, (8, 7): 30, (9,): 70})
    assert (seat.winner, seat.lead({7})) == (7, 10)
    assert Runoff.checked(seat, {7}, find_assertions(seat, {7}, steps=2_000)).found


def test_a_check_that_does_not_end_is_refused_rather_than_passed():
    middle = [Ahead(s[0], s[1], s) for s in combinations(range(10), 5)]
    middle += [Ahead(place, s[0], s) for s in combinations(range(10), 5) for place in s[1:]]
    assert loophole(middle, 10, {0}) is None
    with pytest.raises(ParlauditError, match="too many"):
        loophole(middle, 10, {0}, most=50)

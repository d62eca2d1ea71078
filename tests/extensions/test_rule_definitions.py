"""Each rule's assertions and verdict against a plain count, on every very small election."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest

from parlaudit import (
    AuditState,
    Candidate,
    Claim,
    Election,
    ParlauditError,
    Parliament,
    RankedSeat,
    Seat,
    approval,
    make_claim,
    plurality,
    supermajority,
)
from parlaudit.election.ranked_seats import Ahead
from parlaudit.extensions.runoff.assertions import Runoff
from parlaudit.extensions.seat_models import make_parliament, seat_model
from parlaudit.extensions.tandem import Standing
from parlaudit.extensions.voting.rule_interface import with_voting

OAK = Claim(("Oak",), 1)
HILL = Seat("Hill", (Candidate("A", "Elm", 1), Candidate("B", "Oak", 3), Candidate("C", "Fir", 0)))
SINGLE = [(), (0,), (1,), (2,)]
SEVERAL = [marked for size in range(4) for marked in combinations(range(3), size)]


def ahead(papers):
    votes = Counter(place for paper in papers for place in paper)
    return votes[1] > max(votes[0], votes[2])


def above(share):
    return lambda papers: papers.count((1,)) > share * sum(map(bool, papers))


RULES = {
    "plurality": (SINGLE, ahead),
    "approval": (SEVERAL, ahead),
    "supermajority:1/2": (SINGLE, above(Fraction(1, 2))),
    "supermajority:2/3": (SINGLE, above(Fraction(2, 3))),
}


def holds(scores):
    return (scores.mean(axis=0) > 0.5 + 1e-12).all()


@pytest.mark.parametrize("voting", RULES)
@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_the_assertions_hold_exactly_when_the_seat_was_won(voting, method):
    kinds, won = RULES[voting]
    model = seat_model(with_voting(HILL, voting, 4), OAK, method)
    records = list(Counter(model.tally).elements())
    for papers in combinations_with_replacement(kinds, 4):
        scores = model.score(papers, records)
        model.contest.check(scores)
        assert holds(scores) == won(papers), papers
    every = [model.score([paper], [record]) for paper, record in product(kinds, kinds)]
    assert np.min(every) == 0 and np.allclose(np.max(every, axis=0), model.contest.upper)
    for record in kinds:
        worst = np.min([model.score([paper], [record]) for paper in kinds], axis=0)
        assert np.array_equal(model.score([None], [record]), worst)


@pytest.mark.parametrize("voting", RULES)
def test_a_count_confirms_only_what_no_missing_ballots_could_overturn(voting):
    kinds, won = RULES[voting]
    model = seat_model(with_voting(HILL, voting, 4), OAK)
    for found, missing in product(combinations_with_replacement(kinds, 4), range(3)):
        safe = all(won(found + rest) for rest in combinations_with_replacement(kinds, missing))
        count = {1}, Counter(found)
        assert model.rule.members_lost(*count, missing, model.assertions) == (not safe), found
        assert model.rule.members_lost(*count, 0, model.assertions, missing) == (not safe), found


def test_ballots_beyond_the_results_are_in_the_population():
    model = seat_model(replace(HILL, invalid=1), OAK, size=9)
    assert model.contest.size == 9 and model.tally[()] == 5
    assert seat_model(HILL, OAK, size=5).contest.size == 5
    assert seat_model(HILL, OAK, "comparison", records={(1,): 3}).contest.size == 4
    assert seat_model(HILL, OAK, "comparison", records={(1,): 6}).contest.size == 6
    for options in ({"size": 3}, {"size": 5, "records": {(1,): 6}}):
        with pytest.raises(ParlauditError, match="number of ballots"):
            seat_model(HILL, OAK, **options)


def test_what_cannot_be_audited_is_refused():
    with pytest.raises(ParlauditError, match="did not win"):
        seat_model(HILL, Claim(("Elm",), 1))
    with pytest.raises(ParlauditError, match="do not show"):
        seat_model(HILL, OAK, "comparison", records={(0,): 2, (1,): 2})
    compared = seat_model(HILL, OAK, "comparison")
    for records in (None, [(1,)] * 2):
        with pytest.raises(ParlauditError, match="records"):
            compared.score([(1,)], records)


@pytest.mark.parametrize("seats", range(1, 6))
def test_a_majority_is_more_than_half(seats):
    election = Election([replace(HILL, name=f"Hill {n}") for n in range(seats)])
    needed = make_claim(election).threshold
    assert 2 * (needed - 1) <= seats < 2 * needed
    assert make_claim(election).spare(election) == seats - needed


def test_the_standing_counts_seats_at_the_risk_limit_and_takes_nothing_back():
    state, goal = AuditState(Parliament([plurality([6, 4])] * 4, 3)), math.log(20)
    state.log_e[:] = [0, goal / 2, goal * 0.99, goal]
    first = Standing().after(state)
    assert first == Standing(frozenset({3}), 2)
    state.log_e[:] = 0
    assert first.after(state) == first and Standing().after(state) == Standing()
    state.log_e[3] = goal
    assert Standing().after(state) == Standing(frozenset({3}), 1)
    state.log_e[:] = goal
    assert first.after(state) == Standing(frozenset(range(4)), 4)


@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_exactly_the_share_scores_exactly_a_half(method):
    seat = Seat("Vale", (Candidate("A", "Oak", 6), Candidate("B", "Elm", 1)), invalid=1)
    model = seat_model(with_voting(seat, "supermajority:2/3", 8), OAK, method)
    papers, records = [(0,)] * 4 + [(1,)] * 2 + [()] * 2, list(Counter(model.tally).elements())
    assert np.isclose(model.score(papers, records).mean(), 0.5, rtol=1e-14)
    assert not model.rule.confirms({0}, Counter(papers), 0, model.assertions)
    assert model.rule.confirms({0}, Counter(records), 0, model.assertions)


@pytest.mark.parametrize("voting", ["plurality", "supermajority:1/2"])
def test_any_ally_may_win_the_count(voting):
    model = seat_model(with_voting(HILL, voting, 4), Claim(("Oak", "Fir"), 1))
    assert model.rule.confirms({1, 2}, {(0,): 1, (2,): 3}, 0, model.assertions)


def test_each_seat_has_its_method_and_the_claim_is_the_one_given():
    election = Election([replace(HILL, name=name) for name in "abc"])
    parliament = make_parliament(election, Claim(("Oak",), 3, 0.01), "comparison", polled=["B"])
    assert [c.method for c in parliament.contests] == ["comparison", "polling", "comparison"]
    assert (type(parliament), parliament.k, parliament.risk_limit) == (Parliament, 1, 0.01)
    with pytest.raises(ParlauditError, match="No seat has"):
        make_parliament(election, method="stations")


def test_contests_made_from_bare_counts():
    assert np.isclose(supermajority([6, 3], 2 / 3, invalid=4).means, 0.5)
    assert approval({(0, 1): 3, (1, 2): 1}, 3, (0, 1)).means.tolist() == [0.75, 0.875]
    for make in (
        lambda: supermajority([6, 3], 0),
        lambda: supermajority([6, 3], 1),
        lambda: supermajority([6], 0.5),
        lambda: approval({(0, 3): 1}, 3),
        lambda: approval({(0,): 1}, 3, ()),
    ):
        with pytest.raises(ParlauditError):
            make()


def test_runoff_assertions_must_hold_and_leave_no_loophole():
    seat = RankedSeat.from_ballots("Moor", HILL.candidates, {(1,): 3, (0,): 1, (2,): 1})
    enough = [Ahead(1, 0), Ahead(1, 2)]
    runoff = Runoff.checked(seat, {1}, enough)
    assert Runoff.from_json(runoff.to_json(), seat, {1}) == runoff
    with pytest.raises(ParlauditError, match="do not rule out"):
        Runoff.checked(seat, {1}, enough[:1])
    with pytest.raises(ParlauditError, match="is false"):
        Runoff.checked(seat, {1}, [*enough, Ahead(0, 2, (0, 2))])
    unknown = Runoff.checked(seat, {1}, None)
    assert unknown.contest(seat.tally()).size == 0 and len(unknown.labels) == 1
    assert unknown.score([(1,)]) == 0.5

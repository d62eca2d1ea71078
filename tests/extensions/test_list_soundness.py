"""The assertions for party lists against counts written afresh from the textbook rules."""

from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

import parlaudit as pa
from parlaudit.extensions.lists.list_assertions import Ladder, ladder
from parlaudit.extensions.lists.list_majority import ladder_evidence, log_cheapest_loss
from parlaudit.extensions.voting.rule_interface import rule_of
from parlaudit.method.majority import log_parliament

RULES = [
    *product(["dhondt", "sainte-lague", "hare"], [Fraction(0), Fraction(1, 5)]),
    ("winner-takes-all", Fraction(0)),
]


def district(votes, seats, formula="dhondt", threshold=Fraction(0), **more):
    lists = [pa.Candidate(f"P{place}", f"P{place}", own) for place, own in enumerate(votes)]
    return pa.District("D", lists, seats=seats, formula=formula, threshold=threshold, **more)


def by_divisors(votes, seats, step):
    """Seat by seat to the highest average, branching at every tie."""
    found = {(0,) * len(votes)}
    for _ in range(seats):
        before, found = found, set()
        for held in before:
            averages = [Fraction(v, step * n + 1) for v, n in zip(votes, held, strict=True)]
            for best in (p for p, average in enumerate(averages) if average == max(averages)):
                found.add(tuple(n + (p == best) for p, n in enumerate(held)))
    return found


def by_remainders(votes, seats):
    quotas = [Fraction(own * seats, sum(votes)) for own in votes]
    ways = list(combinations(range(len(votes)), seats - sum(map(int, quotas))))
    most = max(sum(quotas[p] % 1 for p in way) for way in ways)
    best = (way for way in ways if sum(quotas[p] % 1 for p in way) == most)
    return {tuple(int(quota) + (p in way) for p, quota in enumerate(quotas)) for way in best}


@cache
def outcomes(votes, seats, formula, threshold, barred=()):
    """Every way in which the seats could be awarded, ties broken in every way."""
    kept = tuple(
        own * (own >= threshold * sum(votes) and p not in barred) for p, own in enumerate(votes)
    )
    if not sum(kept):
        return {(0,) * len(votes)}
    if formula == "winner-takes-all":
        return {tuple(seats * n for n in held) for held in by_divisors(kept, 1, 1)}
    if formula == "hare":
        return by_remainders(kept, seats)
    return by_divisors(kept, seats, 1 if formula == "dhondt" else 2)


def fewest(side, *election):
    return min(sum(held[p] for p in side) for held in outcomes(*election))


@cache
def tallies(lists, total):
    return [v for v in product(range(total + 1), repeat=lists) if sum(v) == total]


def check_every_election(lists, total, sizes, sides, formula, threshold, every=1):
    """Each reported result against each truth, and how many rungs were found to hold."""
    truths, held = tallies(lists, total), 0
    for seats, side in product(sizes, sides):
        least = np.array([fewest(side, true, seats, formula, threshold) for true in truths])
        for votes, due in list(zip(truths, least, strict=True))[::every]:
            reported = district(votes, seats, formula, threshold)
            assert reported.members_won(side) == due, (votes, seats, side)
            if not due:
                continue
            steps = ladder(reported, side, "comparison" if sum(votes[:2]) % 2 else "polling")
            means = np.array(truths) @ steps.scores[:-1] / total
            on_the_bar = threshold * total in votes
            for loss, rung in enumerate(steps.rungs, 1):
                holds = (means[:, steps.losses == loss] > 0.5 + 1e-9).all(axis=1)
                assert (least[holds] >= rung.members).all(), (votes, seats, side, rung)
                assert holds[truths.index(votes)] or on_the_bar, (votes, seats, side, rung)
                held += holds.sum()
    return held


@pytest.mark.parametrize(("formula", "threshold"), RULES)
def test_assertions_imply_the_seats_among_three_lists(formula, threshold):
    assert check_every_election(3, 10, [1, 2, 5], [(0,), (0, 2)], formula, threshold) > 1000


@pytest.mark.parametrize(("formula", "threshold"), RULES)
@pytest.mark.parametrize(("lists", "total"), [(2, 11), (3, 6)])
def test_assertions_imply_the_seats_in_the_smallest_elections(lists, total, formula, threshold):
    threshold = threshold and Fraction(3, 10)
    assert check_every_election(lists, total, [4], [(0,)], formula, threshold) > 20


@pytest.mark.parametrize("formula", ["dhondt", "sainte-lague", "winner-takes-all"])
def test_the_margin_is_the_fewest_votes_whose_loss_costs_a_seat(formula):
    for votes in [(52, 31, 15), (31, 52, 15), (90, 7, 3), (40, 39, 38)]:
        if won := (reported := district(votes, 5, formula)).members_won({0}):
            fewer = (district((votes[0] - n, *votes[1:]), 5, formula) for n in range(votes[0]))
            assert reported.lead({0}) == next(
                n for n, own in enumerate(fewer) if own.members_won({0}) < won
            )


def test_the_margin_at_a_threshold_and_without_a_rival():
    assert district((31, 69), 9, threshold="30%").lead({0}) == 2
    assert district((25, 10, 66), 9, threshold="30%").lead({0, 1}) == -6
    assert district((35, 65), 2, threshold="30%", barred=(0,)).lead({0}) == -1
    assert district((9,), 3, threshold="3%").lead({0}) is None
    assert district((9, 1), 3, threshold="50%").members_won({0}) == 3
    assert district((9, 1), 3, threshold="50%").members_won({1}) == 0
    assert district((9, 8), 1).elected() == district((9,), 1).elected() == {0: 1}


@pytest.mark.parametrize(
    "rule", [{"formula": "droop"}, {"barred": (2,)}, {"threshold": Fraction(1, 3)}]
)
def test_a_district_that_cannot_be_counted_is_refused(rule):
    with pytest.raises(pa.ParlauditError):
        district((9, 1), 3, **rule)


@pytest.mark.slow
@pytest.mark.parametrize(("formula", "threshold"), RULES)
def test_assertions_imply_the_seats_among_four_lists(formula, threshold):
    sides = [(1,), (0, 3), (0, 1, 2)]
    assert check_every_election(4, 15, [3, 6], sides, formula, threshold, every=5) > 50_000


@pytest.mark.parametrize("formula", ["dhondt", "sainte-lague", "winner-takes-all"])
def test_barring_a_rival_never_costs_a_seat(formula):
    for votes in tallies(3, 11):
        reported = district(votes, 4, formula, barred=(2,))
        assert reported.members_won({0}) <= fewest((0,), votes, 4, formula, 0, (2,))
        assert reported.members_won({0, 2}) == reported.members_won({0})


@pytest.mark.parametrize(("formula", "threshold"), RULES)
def test_a_hand_count_claims_no_more_than_any_truth_behind_it(formula, threshold):
    rng, confirmed = np.random.default_rng(5), 0
    for _ in range(40):
        side, votes = [(0,), (0, 1)][rng.integers(2)], rng.integers(3, 40, 3).tolist()
        reported = district(votes, 6, formula, threshold)
        if not (won := reported.members_won(side)):
            continue
        rule, found = rule_of(reported), np.array(votes) + rng.integers(-2, 3, 3)
        count, steps = {(p,): int(n) for p, n in enumerate(found)}, ladder(reported, side)
        missing, suspect = rng.integers(0, 3).item(), rng.integers(0, 2).item()
        least = min(
            fewest(side, tuple((found + more[:3] - less[:3]).tolist()), 6, formula, threshold)
            for more, less in product(tallies(4, missing), tallies(4, suspect))
        )
        held = won - rule.members_lost(side, count, missing, steps, suspect)
        assert held <= least if missing or suspect else held == min(least, won)
        confirmed += held
    assert confirmed > 30


def test_an_unlisted_ballot_may_be_the_small_lists_own():
    reported = district([12, 100], 9)
    count, steps = reported.tally(), ladder(reported, (0,))
    assert district([11, 100], 9).members_won({0}) == 0
    assert rule_of(reported).members_lost({0}, count, 1, steps) == 0
    assert rule_of(reported).members_lost({0}, count, 0, steps, suspect=1) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"shares": (3, 2, 1)},
        {"shares": (2, 2, 0)},
        {"shares": (3, 3, -1)},
        {"shares": (3, 2)},
        {"below": (2,)},
        {"members": 2, "shares": (2, 2, 1)},
    ],
)
def test_a_stored_rung_that_implies_less_is_refused(change):
    steps = ladder(district([52, 31, 15], 5), (0,))
    with pytest.raises(pa.ParlauditError):
        Ladder(steps.district, steps.side, (steps.rungs[0]._replace(**change),))


def test_a_ladder_without_rungs_is_refused():
    with pytest.raises(pa.ParlauditError, match="do not imply"):
        Ladder(district([52, 31, 15], 5), (0,), ())


def test_the_knapsack_equals_a_search_of_every_loss():
    rng = np.random.default_rng(2)
    for _ in range(300):
        ladders = [rng.normal(0, 2, rng.integers(1, 4)) for _ in range(rng.integers(1, 5))]
        for rungs in ladders:
            rungs[rng.random(len(rungs)) < 0.15] = np.inf
            rungs[rng.random(len(rungs)) < 0.05] = -np.inf
        k = rng.integers(1, sum(map(len, ladders)) + 1)
        stories = (
            [rungs[n - 1] for rungs, n in zip(ladders, losses, strict=True) if n]
            for losses in product(*(range(len(rungs) + 1) for rungs in ladders))
            if sum(losses) == k
        )
        least = min(np.inf if np.inf in story else sum(story) for story in stories)
        assert log_cheapest_loss(ladders, k) == pytest.approx(least)


def test_the_knapsack_is_the_papers_statistic_on_single_seats():
    rng = np.random.default_rng(3)
    for threshold in range(1, 9):
        log_e = rng.normal(size=8)
        expected = log_parliament(log_e, threshold)
        assert log_cheapest_loss(list(log_e[:, None]), 9 - threshold) == pytest.approx(expected)


def test_evidence_that_is_not_a_number_certifies_nothing():
    with pytest.raises(pa.ParlauditError, match="not a number"):
        ladder_evidence(np.array([np.nan, 9.0]), np.array([1, 2]), 2)


@pytest.mark.parametrize("formula", ["dhondt", "sainte-lague", "hare", "winner-takes-all"])
@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_districts_of_one_seat_are_audited_exactly_as_single_seats(formula, method):
    votes = [(520, 400, 80), (600, 390, 10), (450, 430, 120), (700, 200, 100), (100, 800, 100)]
    lists = [district(own, 1).candidates for own in votes]
    runs = []
    for kind, rule in ((pa.Seat, {}), (pa.District, {"formula": formula})):
        election = pa.Election([kind(f"S{n}", own, 7, **rule) for n, own in enumerate(lists)])
        scenario = pa.make_scenario(election, method=method, false_seats=1)
        runs.append(pa.simulate(scenario, replicates=2, engine="readable").seats)
    assert runs[0].equals(runs[1])


def test_a_list_that_a_count_leaves_out_has_no_votes():
    reported = district([5, 3], 2)
    rule, steps = rule_of(reported), ladder(reported, (0,))
    assert rule.members_lost({0}, {(0,): 2}, 0, steps) == 0
    assert rule.members_lost({0}, {(0,): 4}, 2, steps) == 0


def test_missing_ballots_cost_only_the_seats_that_they_could():
    reported = district([520, 310, 150], 5)
    rule, steps = rule_of(reported), ladder(reported, (0,))
    assert [rule.members_lost({0}, reported.tally(), n, steps) for n in (1, 30)] == [0, 1]
    other_caps = {(0,): 520, (1,): 260, (2,): 200}
    assert rule.members_lost({0}, other_caps, 1, steps) == 0


def test_a_stored_rung_may_not_give_a_seat_to_an_ally_below_the_threshold():
    steps = ladder(district([60, 4, 36], 5, threshold="5%"), (0, 1))
    with pytest.raises(pa.ParlauditError, match="do not imply"):
        Ladder(steps.district, steps.side, (steps.rungs[0]._replace(shares=(2, 1, 2)),))


def test_hare_needs_every_list_on_its_side_of_the_threshold():
    labels = {
        formula: " ".join(ladder(district([60, 30, 10], 4, formula, "20%"), (0,)).labels)
        for formula in ("hare", "dhondt")
    }
    assert "P1 has more than 20%" in labels["hare"] and "P2 has less than 20%" in labels["hare"]
    assert "P1 has more" not in labels["dhondt"] and "P0 has more" in labels["dhondt"]
    assert district([8, 2], 4, threshold="20%").eligible == (0, 1)


def test_a_false_seat_is_lost_by_as_much_as_it_was_won():
    reported = district([70, 30], 2)
    assert rule_of(reported).false_paper({0}, reported.tally()) == {(0,): 63, (1,): 37}
    assert rule_of(reported).closeness({0}) == 70 / 130
    alone = district([90, 10], 2, threshold="20%")
    assert rule_of(alone).final_two({0}) == {0: 90, 1: 10}


def test_whole_quotas_and_thresholds_that_nobody_reaches():
    assert district([60, 25, 11, 4], 4, "hare").elected() == {0: 2, 1: 1, 2: 1}
    assert district([4, 3, 3], 2, threshold="50%").members_won({0}) == 0
    assert district([31, 69], 100, threshold="30%").lead({0}) == 1
    assert district([69, 31], 1, threshold="50%").lead({0}) == 20

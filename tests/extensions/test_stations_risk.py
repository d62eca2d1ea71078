"""The test on stations: fair in a false seat, whatever its boxes hold, and quick in a true one."""

import math
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest

import parlaudit as pa
from parlaudit.election.station_seats import Stations, recounted
from parlaudit.extensions.seat_models import make_parliament, seat_model
from parlaudit.extensions.stations.station_bet import StationBet
from parlaudit.extensions.stations.station_evidence import Boxes, Recounts, StationContest
from parlaudit.method.assorters import Plurality
from parlaudit.method.betting import FixedBet
from parlaudit.simulation.checks.exact import tiny_stations, weight
from parlaudit.simulation.checks.hardest_case import worst_case

RACE = Plurality(0, (1, 2), ("Ash", "Bay", "Cole"))
PEOPLE = tuple(
    pa.Candidate(name, party, 0)
    for name, party in zip(RACE.names, ("Oak", "Elm", "Fir"), strict=True)
)


def seat(name, votes, bounds=None):
    stations = Stations([str(n) for n in range(len(votes))], votes, bounds)
    return recounted(pa.Seat(name, PEOPLE), stations)


def random_seat(name, lead, stations, rng):
    shares = rng.dirichlet(30 * np.array([0.4 + lead / 2, 0.4 - lead / 2, 0.19, 0.01]), stations)
    return seat(name, rng.multinomial(rng.integers(20, 400, stations), shares))


def random_tiny_case(rng):
    """Four reported stations that Ash wins, their bounds, and boxes that hold anything at all."""
    while True:
        votes, found = rng.integers(0, 7, (4, 4)), rng.integers(0, 5, (4, 4))
        if votes[:, 0].sum() > votes[:, 1:3].sum(axis=0).max() and votes.any(axis=1).all():
            found = np.where(rng.random((4, 1)) < 0.4, votes, found * (rng.random((4, 1)) < 0.8))
            bounds = np.maximum(votes.sum(axis=1) + rng.integers(-2, 3, 4), 0)
            return Boxes(seat("Hill", votes, bounds).stations, RACE), found


def paths(boxes, found, bet):
    """The chance of each order of the stations, and the log wealth along it."""
    contest = StationContest(boxes, "Hill")
    for order in map(list, permutations(range(len(found)))):
        findings = boxes.findings(np.array(order), found[order])
        yield weight(tuple(order), boxes.tickets), Recounts.start(contest).path(findings, bet)


@pytest.mark.parametrize("bet", [StationBet(), FixedBet(1.9)])
def test_a_lost_race_is_fair_and_a_won_one_is_proved(bet):
    rng, lost = np.random.default_rng(1), 0
    for _ in range(40):
        boxes, found = random_tiny_case(rng)
        won = boxes.findings(np.arange(4), found)[:, 1:].sum(axis=0) > 0
        chances, logs = zip(*paths(boxes, found, bet), strict=True)
        assert np.isclose(sum(chances), 1)
        assert all(np.array_equal(path[-1] == np.inf, won) for path in logs)
        assert not (won & (found[:, :1].sum() <= found[:, 1:3].sum(axis=0))).any()
        if (found.sum(axis=1) <= boxes.bounds).all():  # the one assumption
            means = np.tensordot(chances, np.exp(np.array(logs)[:, :, ~won]), 1)
            assert (np.diff(means, axis=0) <= 1e-12).all()
            lost += (~won).sum()
    assert lost > 20


def test_a_box_beyond_its_bound_undoes_a_proof():
    boxes = Boxes(seat("Hill", [[90, 0, 0, 0], [5, 5, 0, 0]]).stations, RACE)
    findings = boxes.findings(np.arange(2), np.array([[90, 0, 0, 0], [5, 5, 200, 0]]))
    whole, singly = (Recounts.start(StationContest(boxes, "Hill")) for _ in range(2))
    whole.observe(findings, StationBet())
    singly.observe(findings[:1], StationBet())
    assert singly.log_e == np.inf
    singly.observe(findings[1:], StationBet())
    assert whole.log_e == singly.log_e <= 0


def test_a_station_cannot_be_scored_twice():
    contest = seat_model(seat("Hill", [[9, 1, 0, 0]] * 3), pa.Claim("Oak", 1), "stations").contest
    with pytest.raises(pa.ParlauditError, match="twice"):
        Recounts.start(contest).observe(contest.findings[[1, 1]], StationBet())


@pytest.mark.parametrize("opening", [0.02, 0.4, 0.95])
def test_calling_boxes_missing_gains_a_centre_nothing(opening):
    """The centre knows its list and what each box holds, and picks the best boxes to lose."""
    votes = np.array([[70, 20, 10, 0]] * 4)
    boxes, found = Boxes(seat("Hill", votes).stations, RACE), votes.copy()
    found[:2] = [[0, 90, 10, 0], [40, 50, 10, 0]]
    contest, bet, best = StationContest(boxes, "Hill"), StationBet(opening=opening), []
    for order in map(np.array, permutations(range(4), 3)):
        ends = []
        for kept in product((1, 0), repeat=3):
            process = Recounts.start(contest)
            process.observe(boxes.findings(order, found[order] * np.c_[list(kept)]), bet, 0.6)
            ends.append(np.exp(process.log_m[0]))
        best.append(max(ends))
    assert found[:, 0].sum() == found[:, 1].sum() and np.mean(best) <= 1 + 1e-9


@pytest.mark.parametrize("case", ["stations, thin", "stations, hidden"])
def test_other_strategies_pass_the_exact_check(case):
    strategies = ["planned-fixed", "greedy-filtered-3"]
    assert pa.check_exact(strategies, scenario=tiny_stations()[case])


def test_the_exact_check_notices_stations_drawn_with_equal_chances():
    scenario = tiny_stations()["stations, hidden"]
    for contest in scenario.parliament.contests:
        contest.tickets = np.ones_like(contest.tickets)
    assert not pa.check_exact("non-adaptive", scenario=scenario)


@pytest.mark.slow
@pytest.mark.parametrize("concentrated", [False, True])
def test_the_risk_by_simulation_with_a_polled_seat(concentrated):
    rng = np.random.default_rng(2)
    seats = [random_seat(f"Seat {n}", 0.2, 25, rng) for n in range(2)]
    polled = pa.Seat("Polled", (pa.Candidate("Ash", "Oak", 45), pa.Candidate("Bay", "Elm", 15)))
    election = pa.Election([*seats, polled])
    parliament = make_parliament(election, pa.Claim("Oak", 2, 0.25), "stations")
    assert [c.method for c in parliament.contests] == ["stations", "stations", "polling"]
    wrong = worst_case(parliament, concentrated)
    replicates = 120 if concentrated else 15  # a thin error leaves little to chance
    verdict = pa.check_monte_carlo(
        "planned", bet=StationBet(), scenario=wrong, replicates=replicates
    )
    assert verdict and (verdict.table.risk.max() > 0.1) == concentrated


@pytest.fixture(scope="module")
def chamber():
    rng = np.random.default_rng(3)
    leads = np.geomspace(0.05, 0.4, 9)
    return pa.Election([random_seat(f"Seat {n}", lead, 80, rng) for n, lead in enumerate(leads)])


@pytest.mark.parametrize("strategy", ["planned", "planned-fixed"])
def test_a_right_result_takes_one_round_near_the_floor(chamber, strategy):
    scenario = pa.make_scenario(chamber, method="stations")
    runs = pa.simulate(scenario, strategy, replicates=3).runs
    assert runs.certified.all() and (runs.rounds == 1).all()
    assert runs.stations.max() < 1.5 * pa.ballot_floor(scenario.parliament)
    assert (runs.ballots > 100 * runs.stations).all()


@pytest.mark.parametrize("concentrated", [False, True])
def test_false_seats_are_survived_and_a_false_majority_ends(chamber, concentrated):
    for false, stands in ((2, True), (5, False)):
        how = {"false_seats": false, "concentrated": concentrated}
        runs = pa.simulate(pa.make_scenario(chamber, method="stations", **how), replicates=2).runs
        assert (runs.certified == stands).all() and runs.rounds.max() <= 15


def test_a_missing_box_is_repaired(chamber):
    def without_the_largest(each):
        votes = each.stations.votes * (np.arange(80) != each.stations.bounds.argmax())[:, None]
        return seat(each.name, votes)

    true = pa.Election(list(map(without_the_largest, chamber.seats)))
    scenario = pa.make_scenario(chamber, method="stations", true_results=true)
    runs = pa.simulate(scenario, replicates=5).runs
    assert runs.certified.all() and runs.rounds.max() > 1 and runs.stations.mean() < 200


def test_an_alliance_has_no_race_between_allies():
    close = seat("Hill", [[50, 49, 10, 0]] * 30)
    election = pa.Election(
        [close, recounted(pa.Seat("Isle", PEOPLE[:1]), Stations(["1"], [[9, 0]]))]
    )
    scenario = pa.make_scenario(election, pa.Claim(("Oak", "Elm"), 2), method="stations")
    assert scenario.parliament.contests[0].boxes.margins.tolist() == [1200]
    runs = pa.simulate(scenario, replicates=1).runs
    assert runs.certified[0] and runs.stations[0] < 12


def test_results_without_stations_are_refused():
    election = pa.Election([pa.Seat("Hill", (pa.Candidate("Ash", "Oak", 6), PEOPLE[1]))])
    with pytest.raises(pa.ParlauditError, match="No seat has the results"):
        pa.make_scenario(election, method="stations")


def by_the_definition(stations, found, order, share):
    """The wealth against each rival after each box, in exact fractions and one race at a time."""
    votes, bounds, listed = (getattr(stations, n).tolist() for n in ("votes", "bounds", "listed"))
    margins = {j: sum(box[0] - box[j] for box in votes) for j in (1, 2)}
    scale = {j: Fraction(min(margins.values()), margin) for j, margin in margins.items()}
    held = [
        max(1, *(math.ceil((box[0] - box[j] + bound) * scale[j]) for j in margins))
        for box, bound in zip(votes, bounds, strict=True)
    ]
    for j, needed in margins.items():
        left, assured, wealth, path = sum(held), -sum(bounds), 1, [1]
        for b in order:
            papers, lead, reported = (
                sum(found[b]),
                found[b][0] - found[b][j],
                votes[b][0] - votes[b][j],
            )
            doubts = bounds[b] - papers + 2 * max(papers - listed[b], 0)
            lead = min(lead, -bounds[b]) if papers > bounds[b] else max(lead - doubts, -bounds[b])
            x = min(max(1 - (reported - lead) * scale[j] / held[b], 0), 2)
            mu = 1 - needed * scale[j] / left
            factor = 1 - share + share * x / mu if 0 < mu < 2 else 1
            if 0 < mu < 2 and lead <= -bounds[b] and lead < reported:
                factor = min(factor, Fraction(1, 20))
            needed, left, assured = (
                needed - reported + lead,
                left - held[b],
                assured + lead + bounds[b],
            )
            wealth = math.inf if assured > 0 else factor * (1 if wealth == math.inf else wealth)
            path.append(wealth)
        yield [float(each) for each in path]


def test_the_process_is_the_definition_whether_boxes_come_together_or_singly():
    rng, proofs_undone = np.random.default_rng(4), 0
    for _ in range(60):
        votes = rng.integers(0, 6, (5, 4)) + np.outer([30, 4, 1, 1, 1], [1, 0, 0, 0])
        votes[4] = [0, rng.integers(1, 4), 0, 0]
        changed = rng.integers(0, 4, (5, 4)) * rng.choice([0, 1, 1, 9], (5, 1))
        found = np.where(rng.random((5, 1)) < 0.6, votes, changed)
        stations = Stations(list("ABCDE"), votes, votes.sum(axis=1) + rng.integers(-1, 2, 5))
        contest, order = StationContest(Boxes(stations, RACE), "Hill"), rng.permutation(5)
        findings, singly = contest.boxes.findings(order, found[order]), Recounts.start(contest)
        due = np.array(list(by_the_definition(stations, found.tolist(), order, Fraction(3, 4)))).T
        assert np.allclose(np.exp(singly.path(findings, three_quarters)), due)
        for finding, wealth in zip(findings, due[1:], strict=True):
            singly.observe(finding[None], three_quarters)
            assert np.allclose(np.exp(singly.log_m), wealth)
        assert singly.ballots == stations.bounds.sum() == Recounts.ballots_in(contest)
        proofs_undone += (np.isinf(due[:-1]) & np.isfinite(due[1:])).sum()
    assert proofs_undone > 2


def three_quarters(past):
    return 0.75 / past.mu


def test_a_contest_is_scaled_so_that_a_tie_is_a_half():
    boxes = Boxes(seat("Hill", [[60, 40, 0, 0], [30, 10, 0, 60]]).stations, RACE)
    contest = StationContest(boxes, "Hill", others := np.array([[0, -20.0, 60]]))
    assert boxes.tickets.tolist() == [120, 120] and np.isclose(boxes.match, 0.6)
    assert contest.counts.tolist() == [1, 1, 0] and np.allclose(contest.upper, 1.2)
    assert np.allclose(contest.means_of(np.array([0, 1, 1])), [0.5, 0.6])
    assert np.allclose(contest.summary.assorters, [[0.6, 0.3, 0]] * 2)
    assert contest.summary.counts.tolist() == [2, 0, 0] and np.allclose(contest.summary.upper, 1.2)
    assert Recounts.vote_margin(contest) == 0.2 and Recounts.ease(7, 3) == 4 and Recounts.compares()
    process = Recounts.start(contest)
    assert np.allclose(process.needed, 40 / 240)
    process.observe(np.array([[1, 8.0, 30]]), StationBet())
    assert np.allclose(process.taints, [[0.1, 0]])
    assert np.allclose(process.needed, [28 / 120, 40 / 120])
    assert contest.findings[2:].tolist() == others.tolist()


def test_the_bet_is_shown_the_same_past_whether_boxes_come_together_or_singly():
    votes = np.array([[70, 20, 10, 0]] * 12)
    contest, found = StationContest(Boxes(seat("Hill", votes).stations, RACE), "Hill"), votes.copy()
    found[:3, :2] = [[60, 30], [72, 18], [65, 25]]
    findings, singly = contest.boxes.findings(np.arange(5), found[:5]), Recounts.start(contest)
    for finding, due in zip(findings, singly.path(findings, StationBet())[1:], strict=True):
        singly.observe(finding[None], StationBet())
        assert np.allclose(singly.log_m, due)


def test_a_missing_box_costs_nothing_only_if_nothing_is_staked_and_a_lead_of_one_is_proof():
    boxes = Boxes(seat("Hill", [[11, 0, 0, 0], [5, 5, 0, 0]]).stations, RACE)
    start, gone = Recounts.start(StationContest(boxes, "Hill")), np.array([[0, -11.0, -11]])
    ends = [start.path(gone, FixedBet(stake))[-1, 0] for stake in (0, 0.1)]
    assert np.allclose(np.exp(ends), [1, 0.05])
    assert (start.path(np.array([[0, 11.0, 11]]), FixedBet(0))[-1] == np.inf).all()

"""The theorem for districts, and audits of them in simulation."""

import numpy as np
import pytest

import parlaudit as pa
from parlaudit.experiments.running.experiment import stored
from parlaudit.extensions.lists.list_rule import recounted
from parlaudit.extensions.seat_models import make_parliament
from parlaudit.extensions.voting.rule_interface import rule_of
from parlaudit.method.rounds import AuditState
from parlaudit.method.seat_evidence import SeatProcess
from parlaudit.simulation.checks.hardest_case import hardest_losses, worst_case

FORMULAS = ["dhondt", "sainte-lague", "hare", "winner-takes-all"]


def district(name, votes, seats, **rule):
    lists = [pa.Candidate(f"P{place}", f"P{place}", int(own)) for place, own in enumerate(votes)]
    return pa.District(name, lists, seats=seats, **rule)


def chamber(*districts, **rule):
    return pa.Election([district(f"D{n}", *own, **rule) for n, own in enumerate(districts)])


def claimed(election, threshold, risk_limit=0.5, method="polling"):
    return make_parliament(election, pa.Claim(("P0",), threshold, risk_limit), method)


MIXED = chamber(((520, 310, 150), 5), ((330, 200, 70), 3), ((110, 70, 20), 1))


def test_a_mixed_chamber_counts_members_and_keeps_k_rungs():
    for parliament in (claimed(MIXED, 5), pa.make_scenario(MIXED).parliament):
        assert (parliament.members, parliament.k) == (6, 2)
        assert [losses.max() for losses in parliament.losses] == [2, 2, 1]
    assert [losses.max() for losses in claimed(MIXED, 6).losses] == [1, 1, 1]
    assert parliament.every_seat([0, 2]).threshold == 4


def test_losses_are_spread_from_the_closest_district_or_heaped_in_the_largest():
    losses = {
        (threshold, heaped): hardest_losses(claimed(MIXED, threshold), heaped)
        for threshold in (5, 3)
        for heaped in (False, True)
    }
    # The last rung that is kept answers for every greater loss, so the second case loses 3.
    assert list(losses.values()) == [[1, 1, 0], [3, 0, 0], [2, 1, 1], [3, 1, 0]]
    college = chamber(((55, 45), 4), ((60, 40), 3), formula="winner-takes-all")
    assert hardest_losses(claimed(college, 5), False) == [4, 0]


@pytest.mark.parametrize("heaped", [False, True])
@pytest.mark.parametrize(
    ("formula", "method"),
    [
        ("dhondt", "comparison"),
        ("sainte-lague", "polling"),
        ("hare", "polling"),
        ("winner-takes-all", "polling"),
    ],
)
def test_the_theorem_on_every_order_of_the_ballots(formula, method, heaped):
    election = chamber(((5, 1), 2), ((4, 0), 2), formula=formula)
    wrong = worst_case(claimed(election, 3, method=method), heaped)
    assert wrong.true_seats == 2
    assert pa.check_exact(scenario=wrong, bet=pa.FixedBet(1)).passed
    assert pa.check_exact("planned", scenario=wrong).passed


class CountsADistrictTwice(AuditState):
    """Takes each rung for a seat of its own."""

    @property
    def log_evidence(self):
        rungs = np.concatenate(self.parliament.ladders(self))
        return np.sort(rungs)[: self.parliament.k].sum()


def test_the_check_notices_two_values_from_one_district():
    election = chamber(((5, 1), 2), ((4, 0), 2), formula="winner-takes-all")
    wrong = worst_case(claimed(election, 3), concentrated=True)
    verdict = pa.check_exact(scenario=wrong, bet=pa.FixedBet(1), procedure=CountsADistrictTwice)
    assert any("times what the false seats have" in problem for problem in verdict.problems)


@pytest.mark.slow
@pytest.mark.parametrize("heaped", [False, True])
@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_the_risk_of_three_lost_members(method, heaped):
    """A valid audit fails this with a chance of at most 1%. The adversary shows its teeth."""
    election = chamber(*[((520 + n, 310, 130, 20), 5) for n in range(3)], threshold="3%")
    wrong = worst_case(claimed(election, 7, 0.25, method), heaped)
    verdict = pa.check_monte_carlo("planned", scenario=wrong, replicates=70)
    assert verdict.passed and verdict.table.risk.max() > 0.05


def test_an_assertion_rests_at_its_own_target_and_can_still_be_proved():
    contest, ash, bay, cole = pa.plurality([6, 2, 2]), [1.0, 1.0], [0.0, 0.5], [0.5, 0.0]
    process, targets = SeatProcess(contest), np.array([0.3, 9.0])
    process.observe(np.array([ash, bay, cole, cole]), pa.FixedBet(1), targets)
    assert process.log_m[0] == pytest.approx(np.log(1.5)) and process.log_m[1] < 0
    process.observe(np.array([ash] * 5 + [bay]), pa.FixedBet(1), targets)
    assert process.log_m.tolist() == [np.inf, np.inf]


def random_chamber(rng, formula):
    rule = {
        "formula": formula,
        "threshold": "0%" if formula[0] == "w" else rng.choice(["0%", "8%"]),
    }
    votes = [rng.multinomial(rng.integers(50, 900), [0.5, 0.27, 0.15, 0.08]) for _ in range(4)]
    return chamber(*((own, rng.integers(1, 7)) for own in votes), **rule)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_false_seat_is_really_lost(formula):
    rng = np.random.default_rng(4)
    for seat in (seat for _ in range(15) for seat in random_chamber(rng, formula).seats):
        for side in ({0}, {0, 2}):
            if won := seat.members_won(side):
                true = recounted(seat, rule_of(seat).false_paper(side, seat.tally()))
                assert true.members_won(side) < won and true.votes == seat.votes


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_audit_ends_and_both_engines_agree(formula):
    rng = np.random.default_rng(6)
    for trial in range(6):
        election = random_chamber(rng, formula)
        won = pa.Claim(("P0",), 1).members_won(election)
        claim = pa.Claim(("P0",), max(won - int(rng.integers(4)), 1), 0.01)
        method, strategy = ["polling", "comparison"][trial % 2], "planned" + "-fixed" * (trial > 3)
        scenario = pa.make_scenario(election, claim, false_seats=trial % 3, method=method)
        fast, slow = (
            pa.simulate(scenario, strategy, replicates=1, engine=engine).runs
            for engine in ("compiled", "readable")
        )
        assert fast.equals(slow) and fast.rounds[0] < 20
        assert fast.certified[0] == (scenario.true_seats >= claim.threshold)


def test_fishers_rule_is_refused():
    parliament = claimed(MIXED, 5)
    with pytest.raises(pa.ParlauditError, match="for single seats"):
        type(parliament)(parliament.contests, 5, rule="fisher", won=[3, 2, 1], losses=[])


@pytest.mark.parametrize(
    ("election", "ballots"),
    [("portugal-2022", 180_000), ("poland-2019", 240_000), ("spain-2011", 15_000)],
)
def test_the_stored_audits_meet_their_targets(election, ballots):
    table = stored("party-lists").table.set_index(["election", "case"]).loc[election]
    assert table.loc["The majority", "mean"] <= ballots
    assert (table["median_rounds"] <= 4).all() and (table["certified"] == 1).all()

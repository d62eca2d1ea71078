"""The planned strategies always end, keep their own rules, and beat the paper's schemes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import parlaudit as pa
from parlaudit.experiments.synthetic_parliaments import synthetic
from parlaudit.simulation.engines.engine_choice import run_audit
from parlaudit.simulation.engines.urns import random_urns

SCHEMES = [pa.Planned(), pa.Planned(1), pa.PlannedFixed(), pa.PlannedFixed(2)]
votes = st.one_of(st.integers(0, 6), st.integers(0, 3000))


@st.composite
def scenarios(draw):
    """Seats of any size, reported and true results unrelated; ties and empty seats included."""
    tallies = draw(st.lists(st.lists(votes, min_size=1, max_size=4), min_size=1, max_size=6))
    contests = [pa.plurality(sorted(tally, reverse=True)) for tally in tallies]
    truth = [draw(st.permutations(contest.counts.tolist())) for contest in contests]
    threshold = draw(st.integers(1, len(contests)))
    risk_limit = draw(st.sampled_from([1e-9, 0.05, 0.9]))
    return pa.Scenario(pa.Parliament(contests, threshold, risk_limit), truth)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=250)
@given(scenarios(), st.sampled_from(SCHEMES), st.integers(0, 99))
def test_an_audit_ends_certified_or_settled_by_full_counts(scenario, scheme, seed):
    parliament = scenario.parliament
    outcome = run_audit(parliament, scheme, random_urns(scenario.truth, seed))
    assert outcome.rounds <= 40
    if not outcome.certified:
        counted = np.array(outcome.draws) == [contest.size for contest in parliament.contests]
        assert (counted & np.isfinite(outcome.seat_log_e)).sum() >= parliament.k
        assert scenario.true_seats < parliament.threshold


@pytest.mark.parametrize("strategy", ["planned", "planned-fixed"])
def test_a_false_majority_is_settled_without_counting_everything(strategy):
    scenario = pa.make_scenario(pa.demo_election(), false_seats=30)
    contests = scenario.parliament.contests
    small = [pa.plurality(c.counts[:3] // 50, name=c.name) for c in contests]
    truth = [
        c.counts[[1, 0, 2]] if (true != full.counts).any() else c.counts
        for c, full, true in zip(small, contests, scenario.truth, strict=True)
    ]
    scenario = pa.Scenario(pa.Parliament(small, 272), truth)
    assert scenario.true_seats < 272
    runs = pa.simulate(scenario, strategy, replicates=3).runs
    assert not runs.certified.any() and runs.rounds.max() <= 15
    assert runs.ballots.max() < sum(c.size for c in small) / 4


def test_a_fixed_round_draws_exactly_its_list():
    scenario = synthetic(0.55)
    caps = pa.PlannedFixed().plan(pa.AuditState(scenario.parliament)).caps
    path = pa.simulate(scenario, "planned-fixed", replicates=3, trajectory=True).trajectory
    assert (path[path["round"] == 1].ballots == caps.sum()).all()


def test_more_rounds_mean_fewer_ballots():
    strategies = {"two": pa.PlannedFixed(2), "six": pa.PlannedFixed(6)}
    two, six = pa.simulate(synthetic(0.55), strategies, replicates=15).summary().itertuples()
    assert two.median_rounds < six.median_rounds and two.mean_ballots > 1.2 * six.mean_ballots


def test_planned_needs_far_fewer_ballots_than_the_paper():
    """The measured ratio is under 0.4, with a standard error near 0.04."""
    summary = pa.simulate(pa.demo_election(), ["planned", "greedy-3"], replicates=10).summary()
    assert summary.mean_ballots["planned"] < 0.6 * summary.mean_ballots["greedy-3"]
    assert summary.median_rounds["planned"] <= 3


def test_the_floor_for_india(shared):
    election = pa.india_2014(shared / "data/india-2014/eci-candidate-wise.csv")
    for method, floor in (("polling", 41_800), ("comparison", 2_000)):
        parliament = pa.make_scenario(election, method=method).parliament
        assert pa.ballot_floor(parliament) == pytest.approx(floor, rel=0.03)

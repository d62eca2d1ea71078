"""The standard scenarios, and the comparison of strategies over them."""

import numpy as np
import pytest

import parlaudit as pa
from parlaudit.simulation.checks.exact import tiny_districts, tiny_stations
from parlaudit.simulation.standard_scenarios import STANDARD, moved, standard_scenario

SEATS = [pa.plurality([300 + 20 * n, 200 - 20 * n, 10 * n]) for n in range(5)]
PARLIAMENT = pa.Parliament([*SEATS, pa.plurality([9])], 4)


def test_moved_ballots_give_the_margin_to_within_a_ballot():
    rng = np.random.default_rng(1)
    for _ in range(100):
        scores = [[rng.uniform(0.9, 2)] * 2 + [0.5, 0, 0]]
        contest = pa.Contest(scores, [5, 600, 50, 5, 300])
        true = moved(contest, margin := contest.margin + rng.uniform(-0.5, 0.3))
        assert true.min() >= 0 and true.sum() == contest.size and true[2] == 50
        assert 2 * contest.means_of(true)[0] - 1 == pytest.approx(margin, abs=2 / contest.size)


def test_the_audits_are_those_that_simulate_gives():
    options = {"replicates": 2, "seed": 5, "batch": 3}
    runs = pa.compare_strategies(PARLIAMENT, bet=pa.MarginBet(), against="greedy-1", **options).runs
    assert runs.scenario.unique().tolist() == list(STANDARD) and runs.certified.all()
    for run in runs.itertuples():
        truth = standard_scenario(PARLIAMENT, run.scenario, 5, run.replicate)
        bet = {"greedy-1": None, "greedy-1 with MarginBet": pa.MarginBet()}[run.strategy]
        alone = pa.simulate(truth, "greedy-1", bet=bet, **options).runs
        assert alone.ballots[run.replicate] == run.ballots


def test_giving_up_earns_no_ratio_and_names_stay_text():
    ideas = {"<b>$x^$": lambda state: [] if state.rounds else [0], "idle": lambda state: []}
    result = pa.compare_strategies(PARLIAMENT, ideas, against="greedy-1", replicates=2)
    table = result.summary().set_index("strategy")
    assert table.ratio[list(ideas)].isna().all() and (table.ratio["greedy-1"] == 1).all()
    assert result.summary("idle").ratio.isna().all() and "<b>" not in result._repr_html_()
    (figure := result.plot()).draw_without_rendering()
    assert {text.get_text() for text in figure.axes[1].texts} == {"0% certified"}


def test_no_seat_is_made_false_that_the_claim_cannot_spare():
    result = pa.compare_strategies(pa.Parliament(SEATS, 5), against="greedy-1", replicates=1)
    assert "false seats" not in set(result.runs.scenario) and result.runs.certified.all()
    assert result.summary().low.isna().all()


def test_districts_and_stations():
    districts, stations = (
        next(iter(f().values())).parliament for f in (tiny_districts, tiny_stations)
    )
    options = {"strategies": "planned-fixed", "against": "planned", "replicates": 1}
    assert len(pa.compare_strategies(districts, **options).runs) == 8
    assert len(pa.compare_strategies(stations, scenarios="right", **options).runs) == 2
    with pytest.raises(pa.ParlauditError, match="by stations has no scenario"):
        pa.compare_strategies(stations, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scenarios": ["wrong"]}, "no scenario"),
        ({"strategies": {"planned": "filtered"}}, "Two strategies are called planned"),
        ({"against": []}, "at least one"),
        ({"replicates": 0}, "at least 1"),
        ({"engine": "turbo"}, "compiled or readable"),
        ({"reported": pa.Scenario(PARLIAMENT)}, "an election or a parliament"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(pa.ParlauditError, match=cause):
        pa.compare_strategies(**{"reported": PARLIAMENT} | options)


@pytest.mark.slow
def test_other_processes_compile_a_researchers_functions_too():
    bet = pa.compiled_bet(lambda past: 0.3 * past.contest.upper)
    one, two = (
        pa.compare_strategies(PARLIAMENT, bet=bet, against="greedy-1", replicates=2, jobs=jobs).runs
        for jobs in (1, 2)
    )
    assert one.equals(two)

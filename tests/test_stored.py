"""The summaries that come with the package are what the code gives today."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from packaging.version import Version
from typer.testing import CliRunner

from parlaudit import ParlauditError, reproduce
from parlaudit.experiments.figures.india_data import describe_seats
from parlaudit.experiments.figures.paper_claims import compare
from parlaudit.experiments.reproduce import experiments
from parlaudit.experiments.running.experiment import (
    STORED,
    Experiment,
    Settings,
    run_cells,
    stored,
    summarise,
)
from parlaudit.ui.cli import app
from parlaudit.version import package_version

SYNTHETIC = ["scenarios", "scenario-1-grid", "fisher", "sensitivity"]
SYNTHETIC += [f"scenario-2-kappa-{kappa}" for kappa in (10, 30, 100)]
OWN_TABLES = ["schemes", "india-data", "seats", "claims"]
REAL = [name for name in experiments() if name not in SYNTHETIC + OWN_TABLES]
STALE = "run `parlaudit reproduce all --update-stored`"


@pytest.fixture(scope="module")
def real(shared):
    data = {
        "uk-2019": shared / "data/uk-2019/candidacies.csv",
        "nsw-2015": shared / "data/nsw-2015",
        "canada-2011-stations": shared / "data/canada-2011-stations/pollresults.zip",
    }
    data |= {name: shared / f"data/lists/{name}.csv" for name in experiments()["party-lists"].needs}
    return Settings(india_file=shared / "data/india-2014/eci-candidate-wise.csv", data=data)


def beside_stored(name, cells, replicates, seed):
    """A fresh table of `cells`, with the stored columns beside it as `..._stored`."""
    fresh = summarise(run_cells(cells, replicates, seed))
    labels = list(fresh.columns[: fresh.columns.get_loc("strategy") + 1])
    table = stored(name).table
    both = fresh.astype(table[labels].dtypes).merge(table, on=labels, suffixes=("", "_stored"))
    assert len(both) == len(fresh) > 0
    return both


def check_sample(name, settings):
    cells = experiments()[name].cells(settings)
    sample = [cells[n] for n in np.random.default_rng(1).choice(len(cells), 2, replace=False)]
    both = beside_stored(name, sample, 1, stored(name).record["seed"])
    assert both["replicate_0"].tolist() == both["replicate_0_stored"].tolist(), STALE


def test_every_experiment_is_stored_at_full_size_with_its_record():
    assert {file.stem for file in STORED.glob("*.csv")} == set(experiments())
    for name in experiments():
        record = stored(name).record
        assert (record["figure"], record["seed"]) == (name, 0)
        assert record["replicates"] == 100
        # A table outlives the release that made it for as long as its rows repeat exactly.
        assert Version(record["version"]) <= Version(package_version())
        assert record["hardware"] and (record["cpu_seconds"] > 0) == (record["audits"] > 0)


@pytest.mark.parametrize("name", SYNTHETIC)
def test_a_sample_of_synthetic_rows_repeats_exactly(name):
    check_sample(name, Settings())


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_a_sample_of_real_rows_repeats_exactly(name, real):
    check_sample(name, real)


def test_a_whole_cell_repeats_exactly_and_another_seed_agrees():
    cell = experiments()["scenarios"].cells(Settings())[5]
    cell = replace(cell, strategies=["non-adaptive", "greedy-filtered-3"])
    same = beside_stored("scenarios", [cell], 100, seed=0)
    for column in ("certified", "mean", "sd", "min", "q1", "median", "q3", "max"):
        assert same[column].tolist() == same[f"{column}_stored"].tolist(), STALE
    other = beside_stored("scenarios", [cell], 100, seed=1)
    assert (other["mean"] != other["mean_stored"]).all()
    assert (gaps(other, "_stored").abs() < 4).all()


def gaps(both, suffix):
    """The difference of two means, in standard errors."""
    variance = sum(both[f"sd{s}"] ** 2 / both[f"replicates{s}"] for s in ("", suffix))
    return (both["mean"] - both[f"mean{suffix}"]) / np.sqrt(variance)


@pytest.mark.parametrize("name, file", [("scenarios", "scenario-1"), ("india", "india-2014")])
def test_stored_means_match_an_independent_implementation(name, file, root):
    reference = pd.read_csv(root / f"tests/reference/{file}.csv").rename(
        columns={"p_target": "share"}
    )
    table = stored(name).table
    table = table[table["kappa"].isna()] if name == "scenarios" else table
    labels = [c for c in ("share", "false_seats", "strategy", "tau") if c in reference]
    both = reference.merge(table, on=labels, suffixes=("", "_ours"))
    assert len(both) == len(reference) and (gaps(both, "_ours").abs() < 4).all()


def test_the_india_data_and_the_work_in_each_seat(real):
    fresh = describe_seats(real.india)
    pd.testing.assert_frame_equal(fresh, stored("india-data").table, check_dtype=False)
    totals = stored("seats").table.drop(columns="closeness_rank").groupby("false_seats").sum()
    means = stored("india").table.query("tau != 0.1").set_index(["false_seats", "strategy"])["mean"]
    assert np.allclose(totals.stack(), means[totals.stack().index], rtol=1e-3)


def test_the_claims_follow_from_the_other_tables():
    fresh = compare(lambda experiment: stored(experiment.name).table)
    assert fresh.to_dict("records") == stored("claims").table.fillna("").to_dict("records"), STALE
    assert (fresh["note"] != "").tolist() == (fresh["verdict"] != "agrees").tolist()


def test_figures_come_from_the_stored_summaries_with_no_data_file(tmp_path):
    words = ["reproduce", "india", "claims", "--from-stored", "--format", "pdf", "--json"]
    run = CliRunner().invoke(app, [*words, "--out", str(tmp_path / "new folder")])
    assert run.exit_code == 0, run.exception
    assert json.loads(run.stdout)["figures"]["india"]["replicates"] == 100
    assert (tmp_path / "new folder/claims.pdf").read_bytes().startswith(b"%PDF")
    assert pd.read_csv(tmp_path / "new folder/india.csv").equals(stored("india").table)


def test_update_stored_writes_the_table_and_its_record(tmp_path, monkeypatch):
    monkeypatch.setattr("parlaudit.experiments.reproduce.STORED", tmp_path / "stored")
    words = ["reproduce", "schemes", "--update-stored", "--format", "svg", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert (tmp_path / "stored/schemes.csv").read_text() == (STORED / "schemes.csv").read_text()
    assert json.loads((tmp_path / "stored/schemes.json").read_text())["seed"] == 0


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"figures": "figure-9"}, 'no figure "figure-9"'),
        ({"figures": []}, "Choose from all"),
        ({"formats": "gif"}, "png, svg, pdf"),
        ({"replicates": 0}, "at least 1"),
        ({"seed": -1}, "at least 0"),
        ({"jobs": 0}, "at least 1"),
        ({"from_stored": True, "seed": 3}, "give neither"),
        ({"data": {"atlantis": "votes.csv"}}, 'No figure needs data called "atlantis"'),
        ({"out": __file__}, "is a file"),
        ({"figures": "india", "india": __file__}, "not the published India 2014 file"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(ParlauditError, match=cause):
        reproduce(**{"figures": "fisher"} | options)


def test_all_leaves_out_a_figure_until_its_data_is_given(tmp_path, monkeypatch):
    def table(study):
        return pd.read_csv(study.settings.file("moon"))

    moon = Experiment("moon", "", lambda settings: [], lambda table: Figure(), table, ("moon",))
    monkeypatch.setattr("parlaudit.experiments.reproduce.experiments", lambda: {"moon": moon})
    (tmp_path / "a=b.csv").write_text("votes\n7\n")

    def run(*words):
        return CliRunner().invoke(app, ["reproduce", *words, "--out", str(tmp_path)])

    assert "Left out moon, which needs --data moon=PATH" in run("all").stdout
    assert "give --data moon=PATH" in str(run("moon").exception)
    assert "NAME=PATH" in str(run("all", "--data", "moon").exception)
    assert not (tmp_path / "moon.csv").exists()
    assert run("all", "--data", f"moon={tmp_path / 'a=b.csv'}").exit_code == 0
    assert (tmp_path / "moon.csv").read_text() == "votes\n7\n"

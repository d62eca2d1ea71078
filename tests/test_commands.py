"""The demo, simulate and plan commands, and how the command line refuses."""

import json
import subprocess
import sys

import pandas as pd
import pytest


@pytest.fixture
def run(run, tmp_path):
    """The command line, in a folder that has some results."""
    lines = ["seat,candidate,party,votes"]
    for n, oak in enumerate([700, 650, 620, 600, 510, 500, 300]):
        name = "=SUM(A1) [b]$x$" if n == 0 else f"Seat {n}"
        lines += [f"{name},Ash,Oak,{oak}", f"{name},Bay,Elm,{1000 - oak}"]
    text = "\n".join(lines)
    (tmp_path / "results.csv").write_text(text)
    (tmp_path / "negative.csv").write_text(text.replace(",650", ",-650"))
    lost = text.replace("Ash,Oak,6", "Ash,Oak,1")
    (tmp_path / "true.csv").write_text(lost)
    return run


def test_simulate_prints_one_json_object(run):
    command = "simulate results.csv --strategy greedy-3 --strategy planned --replicates 4 --json"
    status, out, err = run(f"{command} --jobs 1")
    runs = json.loads(out)["runs"]
    assert status == 0 and "greedy-3" in err
    assert [(r["strategy"], r["replicate"]) for r in runs] == [
        (name, n) for name in ("greedy-3", "planned") for n in range(4)
    ]
    assert all(r["certified"] is True and r["ballots"] >= r["rounds"] > 0 for r in runs)
    assert run(f"{command} --jobs 2")[1] == out
    assert run(f"{command} --jobs 1 --seed 1")[1] != out


def test_simulate_does_not_certify_a_false_majority(run):
    status, out, _ = run(
        "simulate results.csv --true-results true.csv --replicates 5 --jobs 1 --json"
    )
    runs = json.loads(out)["runs"]
    assert status == 0 and {(r["strategy"], r["certified"]) for r in runs} == {("planned", False)}


def test_plan_gives_totals_rounds_and_seats(run, tmp_path):
    status, out, err = run(
        "plan results.csv --replicates 9 --jobs 1 --chart c.svg --table t.csv --json"
    )
    plan = json.loads(out)
    assert status == 0 and "=SUM(A1) [b]$x$" in err
    ours, every, _ = plan["totals"]
    assert 0 < ours["median"] <= ours["p90"] < every["median"]
    assert plan["rounds"][0]["reached"] == 1 and len(plan["seats"]) == 5
    assert "'=SUM(A1) [b]$x$" in pd.read_csv(tmp_path / "t.csv").seat.tolist()
    assert "<svg" in (tmp_path / "c.svg").read_text()


@pytest.mark.parametrize(
    "options", ["--strategy greedy-0", "--false-seats 3", "--method comparison"]
)
def test_plan_copes_with_other_audits(run, options):
    status, out, _ = run(f"plan results.csv --replicates 3 --jobs 1 --chart c.png {options} --json")
    assert status == 0 and json.loads(out)["totals"][0]["median"] > 0


def test_demo_saves_a_chart_and_says_it_is_synthetic(run, tmp_path):
    status, out, _ = run("demo --replicates 1")
    assert status == 0 and "synthetic" in out and "planned-fixed" in out
    assert (tmp_path / "parlaudit-demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate results.csv --risk-limit 1", "between 0 and 1"),
        ("simulate results.csv --risk-limit nan", "between 0 and 1"),
        ("simulate results.csv --threshold 6", "tied seat is not won: Seat 5"),
        ("plan results.csv --party Elm", "--threshold"),
        ("simulate results.csv --threshold 0", "at least 1"),
        ("simulate negative.csv", "row 4"),
        ("simulate absent.csv", "absent.csv"),
        ("simulate results.csv --strategy best", "no strategy"),
        ("simulate results.csv --replicates 0", "replicates"),
        ("simulate results.csv --seed -1", "seed"),
        ("simulate results.csv --jobs 0", "jobs"),
        ("simulate results.csv --false-seats 9", "false seats"),
        ("simulate results.csv --chart chart.doc", ".png"),
        ("plan results.csv --table results.csv", "new file"),
    ],
)
def test_bad_arguments_get_a_plain_message(run, command, message):
    status, out, err = run(f"{command} --json")
    assert (status, out) == (1, "") and message in err.rpartition("Error: ")[2]


def test_help_loads_no_heavy_library():
    script = "import sys, parlaudit.ui.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numba", "numpy", "pandas", "scipy", "matplotlib"} & set(loaded.stdout.split())

"""The benchmark from end to end on a small election. Nothing here depends on how long it takes."""

import json

import pytest
from typer.testing import CliRunner

from parlaudit.common.errors import ParlauditError
from parlaudit.election.seats import Election
from parlaudit.experiments.benchmarks.own_versions import ways
from parlaudit.experiments.benchmarks.speed import (
    REWRITTEN,
    SCALED,
    STORED_BENCHMARK,
    TIMED,
    load_plain_loop,
)
from parlaudit.extensions.strategies import PAPER_STRATEGIES
from parlaudit.formats import datasets
from parlaudit.ui.commands.benchmark import app


@pytest.mark.slow
def test_command_measures_every_strategy(monkeypatch, tmp_path):
    seats = [seat for seat in datasets.demo_election().seats if seat.ballots]
    widest = sorted(seats, key=lambda s: max(c.votes for c in s.candidates) / s.ballots)[-1:]
    monkeypatch.setattr(datasets, "demo_election", lambda: Election(tuple(widest), "One seat"))
    loop = tmp_path / "loop.py"
    loop.write_text("def run(votes, r, name, seed):\n    return True, 1, [sum(v) for v in votes]\n")
    options = ["--synthetic", "--seconds", "0.001", "--plain-loop", str(loop), "--json"]
    figures = json.loads(CliRunner().invoke(app, options, catch_exceptions=False).stdout)
    for measured in (figures, json.loads(STORED_BENCHMARK.read_text("utf-8"))):
        assert [row["strategy"] for row in measured["speed"]] == list(TIMED)
        assert [row["strategy"] for row in measured["speed"] if "plain" in row] == [
            *PAPER_STRATEGIES
        ]
        assert [row["strategy"] for row in measured["ways"]] == list(REWRITTEN)
        assert all(row.keys() == {"strategy", *ways(row["strategy"])} for row in measured["ways"])
        assert len(measured["scale"]) == 4 * len(SCALED)
        assert all(row["work"] >= row["ballots"] > 0 for row in measured["scale"])


@pytest.mark.parametrize("text", [None, "", "def run(): pass", "not python"])
def test_a_bad_plain_loop_is_refused(tmp_path, text):
    path = tmp_path / "loop.py"
    if text is not None:
        path.write_text(text)
    with pytest.raises(ParlauditError, match=r"loop\.py"):
        load_plain_loop(path)

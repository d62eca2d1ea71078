"""A short pass through every library that parlaudit needs, as a user would meet it.

`make test-minimums` runs this file with the oldest versions that settings.ini allows.
"""

import json
import subprocess
import sys

import openpyxl
import pytest

import parlaudit as pa

HEADER = ["seat", "candidate", "party", "votes"]
ROWS = [
    row
    for seat, votes in {"Hill": 800, "Vale": 750, "Île": 700, "Fen": 300}.items()
    for row in ([seat, "Ash", "Oak", votes], [seat, "Bay", "Elm", 1000 - votes])
]


@pytest.fixture
def results(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEADER, *ROWS]:
        book.active.append(row)
    book.save(path := tmp_path / "results.xlsx")
    return path


@pytest.mark.parametrize(
    "command, cause",
    [
        ("inspect", "missing argument"),
        ("audit seed folder", "missing argument"),
        ("simulate results.csv --method guess", "guess"),
        ("plan results.csv --no-such-flag", "no such option"),
    ],
)
def test_a_slip_on_the_command_line_gets_a_message(command, cause, tmp_path):
    start = [sys.executable, "-c", "from parlaudit.ui.cli import main; main()"]
    done = subprocess.run([*start, *command.split()], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert cause in done.stderr.lower()


@pytest.mark.parametrize("command", ["", "simulate", "audit init"])
def test_help_is_shown(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0 and "Usage" in out


@pytest.mark.parametrize("kept", [0.1, 0.5, 0.99])
def test_a_truncated_workbook_is_refused(results, kept):
    whole = results.read_bytes()
    results.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(pa.ParlauditError, match=r"results\.xlsx"):
        pa.read_results(results)


def test_a_legacy_code_page_gives_the_workbook_s_election(results):
    text = "\n".join(";".join(map(str, row)) for row in [HEADER, *ROWS])
    (csv := results.with_suffix(".csv")).write_bytes(text.encode("cp1252"))
    assert pa.read_results(csv).seats == pa.read_results(results).seats


def test_both_engines_simulate_the_same_audits(results, run):
    status, out, _ = run("simulate results.xlsx --replicates 2 --jobs 1 --chart chart.png --json")
    assert status == 0 and json.loads(out) and results.with_name("chart.png").stat().st_size
    compiled, readable = (
        pa.simulate(pa.read_results(results), ["planned", "filtered"], replicates=2, engine=engine)
        for engine in ("compiled", "readable")
    )
    assert compiled.runs.equals(readable.runs) and compiled.runs.certified.all()


def test_a_rehearsal_ends_in_a_verified_report(results, tmp_path):
    audit = pa.Audit.init(tmp_path / "audit", pa.read_results(results), rehearsal=True)
    audit.seed("31415926535897932384")
    while audit.status().state != "certified":
        audit.draw()
        audit.record(audit.rehearse())
    assert "Certified" in audit.report().read_text("utf-8")
    assert audit.verify().plans_match


def test_a_widget_is_drawn():
    assert "image/png" in pa.seat_widget()._repr_mimebundle_()

"""Hand counts, slips and forged records that release 0.1.0 got wrong, at the command line."""

import json
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from desk import SEED
from forgery import sealed, steps_of

CASES = Path(__file__).parent / "protocol_cases"


@pytest.fixture
def audit(run, tmp_path):
    """Runs `parlaudit audit … --json` among the cases, and gives its data with what it said."""
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)

    def audit(command, code=0):
        status, out, said = run(f"audit {command} --json")
        assert (status or 0) == code, said
        return json.loads(out or "{}") | {"said": said}

    return audit


@pytest.fixture(params=["once", "each-round"])
def drawn(audit, request):
    begun = audit(f"init A results.csv --manifest manifest.csv --seeds {request.param}")
    assert ("has one seed" in begun["said"]) == (request.param == "once")
    audit(f"seed A {SEED}")
    audit("draw A")
    return audit


def test_stuffed_ballots_do_not_confirm_a_seat(audit):
    audit("init A stuffed-results.csv --manifest stuffed-manifest.csv")
    audit(f"seed A {SEED}")
    counted = audit("count A stuffed-count.csv")
    assert counted["state"] == "not-certified" and "40 ballots more than listed" in counted["said"]


def test_three_ballots_too_many_are_recorded(drawn):
    assert drawn("count A count-three-over.csv")["certified_seats"] == ["Hill"]
    assert "Hill has 3 ballots more than listed" in drawn("verify A")["said"]


def test_swapped_rows_are_shown_first_and_can_be_corrected(drawn):
    assert "ends the audit" in drawn("count A count-swapped.csv --preview")["said"]
    assert drawn("status A")["state"] == "in-round"
    assert drawn("count A count-swapped.csv")["state"] == "not-certified"
    assert "--reason" in drawn("count A count-right.csv", 1)["said"]
    status = drawn("count A count-right.csv --reason Swapped")
    assert (status["state"], status["awaited"]) == ("in-round", ["Vale"])
    assert 'Hill was counted again ("Swapped")' in drawn("verify A")["said"]


def test_a_column_that_was_filled_down_can_be_corrected(drawn, audit):
    assert "Warning" in drawn("record A sheet-filled-down.csv")["said"]
    drawn("record A sheet-true.csv", 1)
    drawn("record A sheet-true.csv --reason Filled-down")
    corrected = drawn("status A")
    audit("init B results.csv --manifest manifest.csv")
    audit(f"seed B {SEED}")
    audit("draw B")
    assert corrected["seats"] == audit("record B sheet-true.csv")["seats"]
    assert drawn("verify A")["reliance"]["corrections"] > 10


@pytest.fixture
def records(audit, tmp_path):
    zipfile.ZipFile(CASES / "records.zip").extractall(tmp_path)
    return audit


@pytest.mark.parametrize(
    ("folder", "causes"),
    [
        ("fitted-plan", ["not that of planned"]),
        ("edited-report", ["report.html"]),
        ("impossible-count", ["count of S0", "count of S1"]),
    ],
)
def test_a_forged_record_fails_and_is_never_called_certified(records, folder, causes):
    found = records(f"verify {folder}", 1)
    assert found["verified"] is False and all(c in " ".join(found["faults"]) for c in causes)
    for said in (found, records(f"status {folder}"), records(f"report {folder}")):
        assert said["state"] != "certified" and "\nCertified" not in "\n" + said["said"]
    assert "Certified" not in Path(folder, "report.html").read_text("utf-8")


def test_a_record_that_does_not_replay_is_not_verified_either(records):
    next(Path("many-corrections").glob("record/*-votes-*/votes.csv")).write_text("")
    assert records("verify many-corrections", 1)["verified"] is False


def test_corrections_are_stated_beside_the_verdict(records):
    found = records("verify many-corrections")
    assert (
        found["verified"] and f"{found['reliance']['corrections']} votes changed" in found["said"]
    )


def test_a_plan_names_its_planner_and_one_that_we_lack_is_not_passed(records):
    assert records("verify honest-with-ties")["plans_match"]
    records("init T results.csv")
    records(f"seed T {SEED}")
    records("draw T")
    *_, draw = steps = steps_of(Path("T"))
    assert draw.data["planner"] == 2
    draw.data["planner"] = 99
    assert "planner 99" in records(f"verify {sealed(steps, Path('later'))}", 1)["faults"][0]


@pytest.mark.slow
@pytest.mark.parametrize("core", ["Nehalem", "Prescott"])
def test_ties_verify_with_the_arithmetic_of_an_older_processor(records, core):
    lines = [
        f"S{n},Ash,Oak,{v}\nS{n},Bay,Elm,{100 - v}\n" for n, v in enumerate([57, 76] * 3 + [57])
    ]
    Path("tied.csv").write_text("seat,candidate,party,votes\n" + "".join(lines))
    records("init T tied.csv --threshold 5")
    records(f"seed T {SEED}")
    records("draw T")
    script = "from parlaudit import Audit; Audit('honest-with-ties').verify(); Audit('T').verify()"
    older = {"OPENBLAS_CORETYPE": core} if platform.machine() in ("x86_64", "AMD64") else {}
    subprocess.run([sys.executable, "-c", script], env=os.environ | older, check=True)


def test_the_record_is_compared_with_official_files(audit):
    votes = [f"Hill,{n},{'Ash' if n <= 1500 else 'Bay'}\n" for n in range(1, 2401)]
    Path("records.csv").write_text("seat,ballot,vote\n" + "".join(votes))
    audit("init A results.csv --manifest manifest.csv --records records.csv --seeds each-round")
    assert "Not compared with official files: results" in audit("verify A")["said"]
    head, *rows = Path("results.csv").read_text().splitlines()
    Path("reordered.csv").write_text("\n".join([head, *rows[::-1]]))
    files = "--results reordered.csv --manifest manifest.csv --records records.csv"
    assert len(audit(f"verify A {files}")["checked"]) == 3
    for role, changes, cause in [
        ("results", {"Oak,1400": "Oak,1399"}, "Vale (votes"),
        ("results", {"Vale": "Dale"}, "not in the record: Dale"),
        ("manifest", {"Vale,Box 1": "Vale,Box 3"}, "manifest in Vale"),
        ("records", {",1,Ash": ",1,Bay", ",2400,Bay": ",2400,Ash"}, "records in Hill"),
    ]:
        text = Path(f"{role}.csv").read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        Path("other.csv").write_text(text)
        found = audit(f"verify A --{role} other.csv", 1)
        assert found["verified"] is False and cause in found["faults"][0]


def test_other_imprints_or_a_manifest_that_the_audit_lacks_are_faults(audit):
    votes = [f"Hill,{n},{'Ash' if n <= 1500 else 'Bay'},N{n}\n" for n in range(1, 2401)]
    Path("records.csv").write_text(text := "seat,ballot,vote,imprint\n" + "".join(votes))
    audit("init A results.csv --records records.csv --seeds each-round")
    assert audit("verify A --records records.csv")["verified"]
    Path("records.csv").write_text(text.replace(",N7\n", ",M7\n"))
    records, manifest = audit("verify A --records records.csv --manifest manifest.csv", 1)[
        "faults"
    ][::-1]
    assert "records in Hill" in records and "without a manifest" in manifest


def test_the_columns_that_the_organiser_chose_are_stated(audit):
    Path("two.csv").write_text("seat,batch,held,valid\nHill,Box,2500,2400\nVale,Box,2500,2400\n")
    audit("init A results.csv --manifest two.csv --manifest-column ballots=valid")
    assert not audit("verify A")["notes"]
    assert '"valid"' in audit("verify A --manifest two.csv")["notes"][0]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("report.json", '"at_least": 0', '"at_least": 2'),
        ("report.json", "Unfinished", "Certified"),
        ("report.json", '"reliance"', '"hidden"'),
        ("report.html", "Unfinished", "Certified"),
        ("report.html", "</html>", "</html><h1>Certified"),
    ],
)
def test_an_edited_report_fails_without_the_list_of_copies(audit, file, old, new):
    audit("init A results.csv")
    audit("report A")
    Path("A/copies.json").unlink()
    assert audit("verify A")["checked"] == ["report"]
    (path := Path("A", file)).write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert file in audit("verify A", 1)["faults"][0]

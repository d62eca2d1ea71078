"""Audits in format 1, which every later version must verify in full, and carry on if unfinished.

All are rehearsals on made-up results. `make.py` made them with release 0.1.0, and says what each
is. An archive has the audit's folder at several stages, and the sheets that were returned.

The finished records in `early.tar.xz` are older, and cannot be remade:

- polling: a short manifest, an uncontested seat, a correction, and a count that confirms nothing.
- ranked: candidates named by numbers, under one of the paper's strategies and its bet.
- voting: approval and supermajority seats, each polled and compared, and a count of approvals.
"""

import csv
import shutil

import pytest
from pinned import REPORTED, SEED, differences, standing, stored, unpacked

from parlaudit import Audit

EXPECTED = stored("audits/expected")
STAGES = [(name, stage) for name, audit in EXPECTED.items() for stage in audit["stages"]]
EARLY = {
    "polling": (
        "0da0e0bd61f0ae3d9b55cd02762b8c029233e23bd10db2221fac2de138801e68",
        (1, 97, 0.0429242, ["Hill", "=Île, Nord", "Moor", "Rock"], ["Port"]),
    ),
    "ranked": (
        "85882cb4083e9e965e38ed7bb5bbe62b05d618b868c24b1a9cfe27fecc12d89e",
        (4, 280, 0.0102383, ["Hill", "Vale"], []),
    ),
    "voting": (
        "d9731fb1c048cdbb7a39e652b8400f49af01a389e77f2d9fae1fd86c88c8a18e",
        (1, 115, 0.0499841, ["Hill", "Vale", "Moor", "Port"], ["Rock"]),
    ),
}


def verified_in_full(folder, *fingerprints):
    result = Audit(folder).verify(*fingerprints)
    assert result.plans_match and "in part" not in result.words(), result.notes
    return result.status


def draws(sheet):
    rows = csv.DictReader(sheet.read_text("utf-8-sig").splitlines())
    return [[row[key] for key in ("seat", "draw", "ballot", "batch", "position")] for row in rows]


@pytest.mark.parametrize("name", EARLY)
def test_an_early_audit_verifies_in_full(name, tmp_path):
    fingerprint, (rounds, ballots, risk, certified, flagged) = EARLY[name]
    status = verified_in_full(unpacked("audits/early", tmp_path, name) / name)
    assert (status.state, status.fingerprint) == ("certified", fingerprint)
    assert (status.round, status.ballots) == (rounds, ballots)
    assert (status.certified_seats, status.flagged) == (certified, flagged)
    assert status.risk == pytest.approx(risk, rel=1e-5)


@pytest.mark.parametrize("name, stage", STAGES)
def test_an_audit_verifies_in_full(name, stage, tmp_path):
    status = verified_in_full(unpacked(f"audits/{name}", tmp_path, stage) / stage)
    found = standing(status) | {"fingerprint": status.fingerprint}
    assert list(differences(EXPECTED[name]["stages"][stage], found)) == []


@pytest.mark.parametrize("name, stage", [each for each in STAGES if each[1] != "finished"])
def test_an_unfinished_audit_carries_on_to_the_same_end(name, stage, tmp_path):
    folder = unpacked(f"audits/{name}", tmp_path, (stage, "returned")) / stage
    stages = EXPECTED[name]["stages"]
    audit, closed = Audit(folder), len(stages[stage]["rounds"])
    if stage == "before-seed":
        audit.seed(SEED)
    for each in EXPECTED[name]["rounds"]:
        if each["round"] > closed:
            returned = tmp_path / each["sheet"]
            assert draws(audit.draw(each["every_seat"]).sheet) == draws(returned)
            audit.record(returned)
    end = {key: value for key, value in stages["finished"].items() if key != "fingerprint"}
    status = verified_in_full(folder, stages[stage]["fingerprint"])
    assert list(differences(end, standing(status))) == []


@pytest.mark.parametrize("name, stage", REPORTED)
def test_a_report_verifies(name, stage, tmp_path):
    folder = unpacked(f"audits/{name}", tmp_path, stage) / stage
    written = unpacked("audits/reports", tmp_path / "reports", f"{name}/{stage}")
    shutil.copytree(written / name / stage, folder, dirs_exist_ok=True)
    assert Audit(folder).verify().checked == ("report",)


def test_the_command_verifies_strictly(run, tmp_path):
    unpacked("audits/comparison", tmp_path, "finished")
    code, out, _ = run("audit verify finished --strict")
    assert not code and "Verified: " in out


def test_another_result_is_noticed():
    stages = EXPECTED["planned"]["stages"]
    end = stages["finished"]
    assert any(differences(end, stages["mid-round-1"]))
    assert any(differences(end, end | {"risk": end["risk"] * 1.0001}))
    assert not any(differences(end, end | {"added": 1}))

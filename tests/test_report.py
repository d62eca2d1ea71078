"""Reports of every kind of audit, and hostile names from the results file to the browser."""

import csv
import hashlib
import json

import pytest
from chromium import offline_page
from cryptorandom.cryptorandom import SHA256
from cryptorandom.sample import sample_by_index
from desk import SEED
from typer.testing import CliRunner

from parlaudit import Audit, Candidate, Claim, Election, RankedSeat, Seat
from parlaudit.formats.tables.safe_text import csv_bytes, from_cell
from parlaudit.ui.cli import app

CANDIDATES = (Candidate("Ash", "Oak", 70), Candidate("Bay", "Elm", 30))


def report(audit):
    page = audit.report()
    return json.loads(page.with_suffix(".json").read_bytes()), page.read_text("utf-8")


def drawn(folder, seats, claim=None, **options):
    audit = Audit.init(folder / "audit", Election(seats), claim, **options)
    audit.seed(SEED)
    audit.draw()
    return audit


def test_a_failed_claim_with_a_correction_and_a_hand_count(tmp_path):
    seats = [Seat("Hill", CANDIDATES), Seat("Alone", [Candidate("Fir", "Oak", 0)])]
    audit = drawn(tmp_path, seats, strategy="non-adaptive", batch=3)
    audit.enter("Hill", 1, "Ash")
    audit.enter("Hill", 1, "Bay", reason="misread")
    audit.enter("Hill", 2, "missing")
    data, page = report(audit)
    assert data["conclusion"]["headline"].startswith("Unfinished") and "Round 1 is open" in page
    assert data["corrections"] == [
        {"round": 1, "seat": "Hill", "draw": 1, "old": "Ash", "new": "Bay", "reason": "misread"}
    ]
    audit.enter("Hill", 3, "Bay")
    audit.count("Hill", {"Ash": 50, "Bay": 50})
    data, page = report(audit)
    hill, alone = data["seats"]
    assert data["state"] == "not-certified" and "Not certified" in page and "REHEARSAL" not in page
    assert hill["sample"] == {"Bay (#2)": 2, "missing": 1}
    assert hill["hand_count"] == {"Ash (#1)": 50, "Bay (#2)": 50}
    assert (hill["standing"], alone["standing"]) == ("not confirmed by a full count", "uncontested")
    assert data["at_least"] == 1 and "It had no manifest" in page and "misread" in page
    assert "which seats to count" in page


def test_a_comparison_with_a_gap_counts_what_differs_from_the_records(tmp_path):
    recorded = ["Ash"] * 65 + ["Bay"] * 30
    records, manifest = tmp_path / "records.csv", tmp_path / "manifest.csv"
    rows = (("Hill", ballot, vote) for ballot, vote in enumerate(recorded, 1))
    records.write_bytes(csv_bytes(["seat", "ballot", "vote"], rows))
    manifest.write_text("seat,batch,ballots\nHill,Box,95\n")
    options = {"records": records, "manifest": manifest, "strategy": "top-r", "batch": 100}
    audit = drawn(tmp_path, [Seat("Hill", CANDIDATES)], **options)
    papers = ["invalid", *recorded[1:], *["missing"] * 5]
    rows = (("Hill", r.draw, r.ballot, papers[r.ballot - 1]) for r in audit.ballots("Hill"))
    (tmp_path / "back.csv").write_bytes(csv_bytes(["seat", "draw", "ballot", "vote"], rows))
    audit.record(tmp_path / "back.csv")
    data, page = report(audit)
    (hill,) = data["seats"]
    assert hill["sample"] == {"Ash (#1)": 64, "Bay (#2)": 30, "missing": 5, "invalid": 1}
    assert (hill["gap"], hill["discrepancies"]) == (5, 6)
    for path in (records, manifest):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in page


def test_a_runoff_that_goes_on_to_every_seat(tmp_path):
    candidates = [("Ash", "Oak"), ("Bay", "Elm"), ("Fir", "Yew")]
    ballots = {(0,): 4000, (1, 2): 4200, (2, 0): 1800}
    seats = [RankedSeat.from_ballots(name, candidates, ballots) for name in "ABC"]
    audit = drawn(tmp_path, seats, Claim(("Oak",), 1), rehearsal=True)
    assert "first preference down" in (audit.draw().folder / "all-seats.html").read_text("utf-8")
    while len((status := audit.record(audit.rehearse())).certified_seats) < 3:
        audit.draw(every_seat=status.state == "certified")
    data, page = report(audit)
    assert data["at_least"] == 3 and "At least 3" in page and "REHEARSAL" in page
    for seat in data["seats"]:
        assert (seat["winner"], seat["standing"]) == ("Ash", "certified")
        assert sum(seat["sample"].values()) == seat["draws"] > 0


SEATS = ["=SUM(A1)", "'=SUM(A1)", "<script>alert(1)</script>", "../x", "CON", "{{ 7*7 }}", "$x^$"]
SEATS += ["3-4", "all-seats", 'a "b", c', "[/red]", "वाराणसी"]
WINNER, PARTY, BATCH = "@cmd|<img src=x onerror=alert(2)>", "<i>Oak", "=1+1</table>"


def run(*words):
    result = CliRunner().invoke(app, ["audit", *map(str, words), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The folder of a finished audit, whose seats returned their own sheets."""
    home = tmp_path_factory.mktemp("hostile")
    results, manifest, folder = home / "results.csv", home / "manifest.csv", home / "audit"
    standing = [(WINNER, PARTY, 900), ("missing", "Elm", 100)]
    rows = [(seat, *candidate) for seat in SEATS for candidate in standing]
    results.write_bytes(csv_bytes(["seat", "candidate", "party", "votes"], rows))
    manifest.write_bytes(csv_bytes(["seat", "batch", "ballots"], [(s, BATCH, 1000) for s in SEATS]))
    run("init", folder, results, "--manifest", manifest)
    run("seed", folder, SEED)
    run("draw", folder)
    returned = []
    for sheet in sorted(folder.glob("sheets/*/seats/*.csv")):
        header, *rows = rows_of(sheet)
        returned.append(tmp_path_factory.mktemp("centre") / sheet.name)
        returned[-1].write_bytes(csv_bytes(header, [[*row[:-1], WINNER] for row in rows]))
    assert run("record", folder, *returned)["state"] == "certified"
    run("report", folder)
    return folder


def test_hostile_names_survive_and_stay_in_their_folder(hostile):
    assert run("verify", hostile)["verified"]
    data = json.loads((hostile / "report.json").read_bytes())
    assert [seat["name"] for seat in data["seats"]] == SEATS
    assert all(seat["sample"] == {f"{WINNER} (#1)": seat["draws"]} for seat in data["seats"])
    assert len(list(hostile.parent.iterdir())) == 3
    assert len(list(hostile.glob("sheets/round-1/seats/*"))) == 2 * len(SEATS)


def test_no_file_of_the_audit_holds_a_formula(hostile):
    cells = {cell for path in hostile.rglob("*.csv") for row in rows_of(path) for cell in row}
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert {*SEATS, BATCH} <= set(map(from_cell, cells))


def test_hostile_names_draw_what_cryptorandom_draws(hostile):
    rows = rows_of(hostile / "sheets/round-1/all-seats.csv")[1:]
    spellings = {row[0] for row in rows}
    assert len(spellings) == len(SEATS)
    for seat in spellings:
        ballots = [int(row[2]) for row in rows if row[0] == seat]
        assert ballots == list(sample_by_index(1000, len(ballots), prng=SHA256(f"{SEED},{seat}")))


def test_a_browser_shows_hostile_names_as_text_and_fetches_nothing(hostile):
    pages = {"report.html": [], "sheets/round-1/all-seats.html": [BATCH]}
    requests = []
    with offline_page(hostile.as_uri()) as page:
        page.on("request", lambda request: requests.append(request.url))
        for name, more in pages.items():
            page.goto((hostile / name).as_uri())
            text = page.locator("body").text_content()
            assert all(shown in text for shown in (*SEATS, WINNER, PARTY, *more))
            assert page.locator("script, i, [onerror]").count() == 0
            assert all(image.evaluate("i => i.naturalWidth") for image in page.locator("img").all())
    assert requests == [(hostile / name).as_uri() for name in pages]

"""Manifests and sheets as they come from other people's software."""

import csv
import io
import random
from collections import Counter

import openpyxl
import pytest
from cryptorandom.cryptorandom import SHA256
from cryptorandom.sample import sample_by_index
from hypothesis import given, settings
from hypothesis import strategies as st

from parlaudit.audit.entry.returned_sheets import Issued, read_sheet
from parlaudit.audit.paper.sheets import Sheet, seat_csv, sheet_csv
from parlaudit.audit.protocol.sampler import seat_order
from parlaudit.common.errors import ParlauditError
from parlaudit.election.seats import Candidate, Election, Seat
from parlaudit.formats.audit_files.manifest_files import read_manifest
from parlaudit.formats.audit_files.manifests import IN_GAP, Batches, Manifest
from parlaudit.formats.tables.safe_text import as_cell, csv_bytes, file_stems

CANDIDATES = [Candidate("Zoë Ash", "Red", 600), Candidate("Bay, Jr", "Blue", 400)]
NORTH, SOUTH = Seat("North", CANDIDATES), Seat("South-East", CANDIDATES)
ELECTION = Election([NORTH, SOUTH])


@pytest.mark.parametrize(
    "name, batches, ballots, first",
    [
        ("dekalb_2022_primary_manifest.csv", 241, 45_743, "ED_AA"),
        ("windows1252-encoded.csv", 245, 106_629, "City of Ann Arbor, Ward 1, Precinct 1"),
        ("BoulderBallotManifest.csv", 1_960, 396_121, "Tabulator 101, Batch 1, Location 20"),
    ],
)
def test_published_manifests(shared, name, batches, ballots, first):
    manifest = read_manifest(shared / "data" / "manifests" / name, Election([NORTH]))
    assert len(manifest.batches(NORTH).names) == batches
    assert manifest.size(NORTH) == ballots
    assert manifest.locate(NORTH, [1]) == [(first, 1)]
    assert Manifest.from_csv(manifest.to_csv()) == manifest


MANIFESTS = {
    "plain": "seat,batch,ballots\nNorth,A,700\nNorth,B,310\nSouth-East,A,990\n",
    "interleaved": "seat,batch,ballots\nNorth,A,700\nsouth east,A,990\nNORTH,B,310\n",
    "county": "County,Batch,# of Ballot Cards\nNorth,A,700\nNorth,B,310\nSouth-East,A,990\n",
    "own titles": "Constituency,Bundle,Ballots\nNorth,A,700\nNorth,B,310\nSouth-East,A,990\n",
    "totals": 'seat,batch,ballots\nNorth,A,700\nNorth,B,310\nNorth,Total,"1,010"\n'
    "South-East,A,990\nSouth-East Total,,990\nGrand Total,,2000\nSource: the returning officer\n",
    "total first": "seat,batch,ballots\n,,2000\nNorth,A,700\nNorth,B,310.0\nSouth-East,A,990\n",
}


@pytest.mark.parametrize("text", MANIFESTS.values(), ids=MANIFESTS)
def test_layouts_of_one_file_agree(tmp_path, text):
    (path := tmp_path / "manifest.csv").write_text(text)
    manifest = read_manifest(path, ELECTION, ELECTION.seats)
    batches = {"North": Batches(["A", "B"], [700, 310]), "South-East": Batches(["A"], [990])}
    assert manifest == Manifest(batches)
    assert [manifest.gap(seat) for seat in ELECTION.seats] == [0, 10]
    (warning,) = manifest.warnings(ELECTION.seats)
    assert warning.startswith("South-East: the manifest lists 990 ballots, 10 fewer")


@pytest.mark.parametrize(
    "rows, cause",
    [
        ("North,A,-5", "row 2.*whole number"),
        ("North,A,", "row 2.*empty cell"),
        ("North,A,99999999999999", "row 2.*too many"),
        ("North,A,5\n,B,7", "row 3: the seat is empty"),
        ("North,A,5\nNorth,,7", "row 3: this row has no batch name"),
        ("", "lists no batches"),
    ],
)
def test_bad_manifests_are_refused(tmp_path, rows, cause):
    (path := tmp_path / "manifest.csv").write_text(f"seat,batch,ballots\n{rows}\n")
    with pytest.raises(ParlauditError, match=f"manifest.csv.*{cause}"):
        read_manifest(path, ELECTION)


def test_a_seat_in_two_files_is_refused(tmp_path):
    for name in ("north.csv", "North manifest.csv"):
        (tmp_path / name).write_text("Batch Name,Number of Ballots\nA,1000\n")
    with pytest.raises(ParlauditError, match="both list North"):
        read_manifest(tmp_path, ELECTION)


@pytest.mark.parametrize("rows", ["N,A", "N,A,x", "N,A,-1", "N,A,1\r\nS,A,1\r\nN,B,1", "\r\nN,A,1"])
def test_a_damaged_stored_manifest_is_refused(rows):
    with pytest.raises(ParlauditError, match="damaged"):
        Manifest.from_csv(f"seat,batch,ballots\r\n{rows}\r\n".encode())


@given(st.lists(st.integers(0, 9), min_size=1, max_size=9), st.integers(0, 60))
def test_every_ballot_has_a_place_of_its_own(counts, reported):
    seat, names = Seat("N", [Candidate("Ash", "Red", reported)]), list("abcdefghi"[: len(counts)])
    manifest = Manifest({"N": Batches(names, counts)})
    shelves = [*zip(names, counts, strict=True), (IN_GAP, max(reported - sum(counts), 0))]
    places = [(name, position + 1) for name, count in shelves for position in range(count)]
    assert manifest.locate(seat, range(1, manifest.size(seat) + 1)) == places


@given(st.dictionaries(st.text(), st.text(), max_size=4))
def test_any_names_survive_the_stored_manifest(batches):
    manifest = Manifest({seat: Batches([batch], [3]) for seat, batch in batches.items()})
    assert Manifest.from_csv(manifest.to_csv()) == manifest


@settings(max_examples=200)
@given(st.sets(st.text("aAß./\\: é\u0301\0", max_size=4) | st.sampled_from(["CON", "nul.x"])))
def test_file_stems_are_distinct_and_portable(names):
    stems = [stem.casefold() for stem in file_stems(names).values()]
    assert len(set(stems)) == len(names)
    assert all(stem not in ("", "con") and not set(stem) & set("./\\: \0") for stem in stems)


NAMES = ["=SUM(A1)", "'=SUM(A1)", "<script>", "../x", "CON", "con", "007", "3-4", "NA", 'a "b", c']
NAMES += ["Québec", "वाराणसी", "अमरावती", "Total", "seat", " padded ", "two\nlines"]
SHEETS = [
    Sheet(Seat(n, CANDIDATES), Manifest({}), 3, seat_order("8", n, 1000, 6)[2:]) for n in NAMES
]
VOTES = [(1,), None, (), (0,)]


def cells(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_a_sheet_alone_gives_an_observer_its_draws():
    header, *rows = cells(sheet_csv(SHEETS))
    assert header == ["seat", "draw", "ballot", "batch", "position", "vote"]
    assert [row for data in map(seat_csv, SHEETS) for row in cells(data)[1:]] == rows
    assert set(Counter(row[0] for row in rows).values()) == {4}
    for seat, draw, ballot, *_ in rows:
        assert sample_by_index(1000, int(draw), prng=SHA256(f"8,{seat}"))[-1] == int(ballot)


def as_workbook(path, header, rows):
    book = openpyxl.Workbook()
    for row in [["Centre 7"], [], header, *rows]:
        book.active.append([float(cell) if cell.isdecimal() else cell for cell in row])
    book.save(path)


def as_text(encoding, separator=","):
    def save(path, header, rows):
        with path.open("w", encoding=encoding, errors="replace", newline="") as file:
            csv.writer(file, delimiter=separator).writerows([header, *rows])

    return save


def without_apostrophes(path, header, rows):
    path.write_bytes(csv_bytes(header, [[row[0].removeprefix("'"), *row[1:]] for row in rows]))


def opened_as_windows_text(path, header, rows):
    rows = [[row[0].encode().decode("cp1252", "replace"), *row[1:]] for row in rows]
    path.write_bytes(csv_bytes(header, rows))


@pytest.mark.parametrize(
    "save",
    [
        as_text("utf-8"),
        as_text("utf-16", "\t"),
        as_text("cp1252", ";"),
        as_workbook,
        without_apostrophes,
        opened_as_windows_text,
    ],
)
def test_sheets_survive_a_spreadsheet(tmp_path, save):
    header, *rows = cells(sheet_csv(SHEETS, dict.fromkeys(NAMES, VOTES)))
    random.Random(0).shuffle(rows)
    save(path := tmp_path / "back", header, rows + rows[:5])
    found = {(entry.seat, entry.draw): entry.vote for entry in read_sheet(path, Issued(SHEETS))}
    assert found == {(name, draw): vote for name in NAMES for draw, vote in enumerate(VOTES, 3)}


def test_rows_without_a_vote_are_not_yet_drawn(tmp_path):
    (path := tmp_path / "part.csv").write_bytes(sheet_csv(SHEETS, {"CON": VOTES[:2]}))
    assert [entry[:3] for entry in read_sheet(path, Issued(SHEETS))] == [
        ("CON", 3, (1,)),
        ("CON", 4, None),
    ]


def test_spelling_is_fixed_for_old_records():
    fragile = ["=x", "+1", "@a", "\t=x", "''-", "1-2", "1:30 pm", "5%", "123456789012", "Sept 5"]
    sturdy = ["x=1", "'a", "12345678901", "1 North", "North 1", "May", "Ward 3-4", "TRUE"]
    assert [text for text in fragile + sturdy if as_cell(text) != text] == fragile

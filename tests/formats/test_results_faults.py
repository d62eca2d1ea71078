"""Files that were once read wrongly or refused with no way on, and others of their kinds."""

import re
import shlex
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt

from parlaudit import ParlauditError, make_claim
from parlaudit.formats.results.layouts import Layout, with_flags
from parlaudit.formats.results.reader import Reader

CASES = Path(__file__).parent / "results_cases"


def figures(path, flags=""):
    """Seats, the leading party and its seats, votes, its closest margin; and the warnings."""
    election, account = Reader(with_flags(Layout(), flags)).read(path)
    claim = make_claim(election)
    won = claim.seats_won(election)
    closest = min(seat.lead(claim.side(seat)) for seat in won)
    found = len(election.seats), claim.name, len(won), election.votes, closest
    return found, " ".join(account.warnings)


def refusal(path, flags=""):
    with pytest.raises(ParlauditError) as refused:
        figures(path, flags)
    return str(refused.value)


@pytest.fixture
def edited(tmp_path):
    """A case with some of its text replaced, or any other text, as a file."""

    def edited(source, *changes):
        text = source if "\n" in source else (CASES / source).read_text("utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "results.csv").write_text(text, "utf-8")
        return tmp_path / "results.csv"

    return edited


@pytest.mark.parametrize(
    ("name", "flags", "right", "warning"),
    [
        ("precincts-as-seats.csv", "", (3, "Elm", 2, 3955, 250), ""),
        ("two-chambers.csv", "--where assembly=National", (3, "Elm", 2, 31_600, 400), ""),
        ("party-column-dropped.csv", "", (3, "Movement for Change", 2, 45_600, 1000), ""),
        ("symbol-taken-for-party.csv", "", (3, "OAK", 2, 3000, 40), ""),
        ("advice-picks-list-vote.csv", "--where Stimme=1", (3, "Eiche", 2, 30_000, 400), ""),
        ("recount-lost.tsv", "", (3, "Oak", 2, 30_002, 4), ""),
        ("untitled-candidate-blocks.csv", "", (3, "CHE", 2, 30_000, 2200), ""),
        ("fractional-votes.csv", "", (3, "Oak", 2, 309_437, 1000), "rounded down"),
        ("postponed-seat.csv", "", (3, "Oak", 2, 20_000, 400), "No election was held in Vale"),
        ("write-in-runner-up.csv", "", (3, "Oak", 2, 25_912, 100), "lower bound"),
        ("cp1251-guessed-korean.csv", "", (4, "Oak", 3, 76_695, 100), 'doubt.*"Госа Датеро"'),
    ],
)
def test_read_right(name, flags, right, warning):
    found, warnings = figures(CASES / name, flags)
    assert found == right
    assert re.search(warning, warnings) if warning else not warnings


@pytest.mark.parametrize(
    ("name", "changes", "answers"),
    [
        ("advice-picks-list-vote.csv", [], ["Stimme=1", "Stimme=2"]),
        ("two-chambers.csv", [], ["assembly=National", "assembly=Provincial"]),
        ("two-chambers.csv", [("assembly", "Elin")], ["Elin=National", "Elin=Provincial"]),
        ("two-chambers.csv", [("National", "NA"), ("Provincial", "PA")], ["=NA", "=PA"]),
        ("precincts-as-seats.csv", [("office", "year")], ["seat=district", "seat=election_d"]),
        ("symbol-taken-for-party.csv", [("PARTIES", "PUOLUE")], ["party=PUOLUE", "party=SYMBOL"]),
        ("recount-lost.tsv", [("Type of results*", "Stage")], ["=validated", "certified"]),
    ],
)
def test_a_refusal_lists_the_answers_with_what_each_really_gives(edited, name, changes, answers):
    path = edited(name, *changes)
    offered = re.findall(
        r"(--(?:where|column) [^()]*) \(gives (\d+) seats?, ([\d,]+) votes", refusal(path)
    )
    assert all(any(answer in flags for flags, *_ in offered) for answer in answers)
    for flags, seats, votes in offered:
        found = figures(path, flags)[0]
        assert (found[0], f"{found[3]:,}") == (int(seats), votes)
        assert len(shlex.split(flags)) % 2 == 0


@pytest.mark.parametrize("flags", ["", "--same-name merge", "--same-name separate"])
def test_no_option_counts_copied_rows(flags):
    message = refusal(CASES / "duplicate-block.csv", flags)
    assert "rows 6, 7 are copies of 4, 5" in message and "--same-name" not in message


@pytest.mark.parametrize("choice", ["merge", "separate"])
def test_same_name_does_not_join_two_elections(edited, choice):
    rows = "2019,A,Ash,Oak,5\n2019,A,Bay,Elm,4\n2023,A,Ash,Oak,3\n2023,A,Bay,Elm,7\n"
    path = edited("Vuosi,seat,candidate,party,votes\n" + rows)
    assert "--where Vuosi=2019" in refusal(path, f"--same-name {choice}")


def test_stations_add_up_even_if_their_counts_are_alike(edited):
    rows = "".join(f"A,{n},Oak,120\nA,{n},Elm,80\n" for n in range(3))
    assert figures(edited("seat,station,party,votes\n" + rows)) == ((1, "Oak", 1, 600, 120), "")


def test_a_copied_row_of_one_station_is_refused(edited):
    rows = "A,1,Oak,5\nA,1,Elm,4\nA,2,Oak,9\nA,2,Elm,8\nA,1,Elm,4\n"
    assert "row 6: this repeats row 3" in refusal(edited("seat,precinct,party,votes\n" + rows))


def test_a_filter_that_drops_a_recount_is_questioned():
    assert (
        "overrules" in figures(CASES / "recount-lost.tsv", "--where 'Type of results=validated'")[1]
    )


@pytest.mark.parametrize("party", ["Oak", ""])
@pytest.mark.parametrize("cell", ["about 12000", "pending", "?", "12000?", "#VALUE!"])
def test_the_advice_for_a_bad_count_is_to_correct_it(edited, cell, party):
    message = refusal(edited(f"seat,name,party,votes\nA,Ash,{party},{cell}\nA,Bay,Elm,9000\n"))
    assert "row 2" in message and "Correct the cell" in message and "--exclude" not in message


def test_powers_of_ten_are_counts_only_if_they_show_every_digit(edited):
    assert figures(edited("seat,Oak,Elm,Fir\nA,1.2001E+04,9000,8000\n"))[0][3:] == (29_001, 3001)
    assert 'row 2, column "Oak"' in refusal(edited("seat,Oak,Elm,Fir\nA,1.2E+04,9000,8000\n"))


def test_an_error_cell_is_refused():
    assert 'row 2, column "Lab"' in refusal(CASES / "error-cell.xlsx")


@pytest.mark.parametrize("form", ["formula", "xls", "ods", "whole column"])
def test_no_broken_cell_of_a_workbook_is_read_as_no_votes(tmp_path, form):
    path, rows = tmp_path / "results", [["Seat", "Oak", "Elm", "Fir"], ["A", 5, 4], ["B", 2, 7, 1]]
    if form == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Results")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
        sheet.row(1).set_cell_error(3, "#REF!")
        book.save(path)
    elif form == "ods":
        cell = (
            '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'
        )
        cells = ["".join(cell.format("", value) for value in row) for row in rows]
        cells[1] += cell.format(' office:string-value="" calcext:value-type="error"', "#REF!")
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    else:
        rows[1].append("=B2+1")
        rows[2][3] = 1 if form == "formula" else "#N/A"
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    assert 'row 2, column "Fir"' in refusal(path)


def test_a_column_that_the_total_needs_is_a_party(edited):
    path = edited("seat,Free Voters,Elm,Fir,Total\nA,50,40,30,120\nB,90,40,3,133\n")
    assert figures(path) == ((2, "Free Voters", 2, 253, 10), "")


def test_offices_of_one_seat_each_are_questioned(edited):
    def table(*offices):
        rows = (f"{office},{n},Oak,5\n{office},{n},Elm,4\n" for n, office in enumerate(offices, 1))
        return edited("office,district,party,votes\n" + "".join(rows))

    assert "--where office=Senate" in figures(table("House", "Senate", "Governor"))[1]
    assert not figures(table("House 1", "House 2", "House 3"))[1]


@pytest.mark.parametrize("sizes", [(12, 8), (3, 3)])
def test_districts_with_more_members_than_lists_are_not_single_seats(edited, sizes):
    table = "district,seats,party,votes\nA,{0},Oak,5\nA,{0},Elm,4\nB,{1},Oak,5\nB,{1},Elm,3\n"
    assert "--voting" in refusal(edited(table.format(*sizes)))
    assert figures(edited(table.format(650, 650)))[0][0] == 2


def test_a_left_out_column_that_would_win_is_asked_about(edited):
    path = edited("party-column-dropped.csv", ("Movement for Change", "Change UK"))
    assert "--label 'Change UK=candidate' (gives 3 seats, 45,600 votes" in refusal(path)


@pytest.mark.parametrize(
    ("text", "flags", "warning"),
    [
        ("seat,party,votes,Kiosk\nA,Oak,50,1\nA,Elm,40,30\n", "", 'hold votes: "Kiosk"'),
        ("seat,Oak,Elm,Fir\nA,5,4,9\n", "--column votes=Oak --column votes=Elm", '"Fir" is not'),
        ("seat,Oak votes,Elm votes,Fir\nA,5,4,9\n", "", '"Fir" is not read'),
        ("seat,Oak,Elm,Fir\nA,5,4,many\nB,5,4,some\nC,5,3,9\n", "", '"Fir" is not read'),
        ("seat,Oak,Elm,\nA,5,4,\nB,5,4,\nC,5,3,9\n", "", "row 4 has a figure under no title"),
        ("seat,party,votes\nA,Oak,5\nA,Elm,4\nB,,\nC,Oak,5\nC,Elm,3\n", "", "not as seats: B"),
        ("seat,Freie Wähler,Elm,Fir\nA,9,4,3\n", "", '"Freie Wähler" is not read'),
        ("seat,Oak,Elm\nA,NaN,4\nB,9,4\nC,8,4\n", "", 'not to stand: "Oak" in row 2'),
        ("seat,SN,Elm,Fir\nA,9,4,3\nB,1,4,3\n", "", '"SN" is not read'),
        ("seat,Oak,Elm,Fir\nA,12k,4,3\nB,about 9,4,3\n", "", '"Oak" is not read'),
        ("seat,party,votes\nA,Union of Electors,9\nA,Elm,4\nA,Fir,3\n", "", "could be a name"),
        ("seat,party,votes\nA,Informal Union,9\nA,Elm,4\nA,Fir,3\n", "", "could be a name"),
        ("seat,party,n,Total votes\nA,Oak,5,6\nA,Elm,4,9\n", "--column votes=n", '"Total votes"'),
    ],
)
def test_nothing_that_could_be_votes_or_a_seat_is_dropped_in_silence(edited, text, flags, warning):
    assert warning in figures(edited(text), flags)[1]


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        ("Vale,Postponed,,,,", ""),
        ("Vale,,NA,NA,NA,", ""),
        ("Vale,Poll countermanded,Cob,Oak,,", ""),
        ("Vale,,Cob,Oak,,\nVale,,Dun,Elm,,", "--label Vale=unfilled"),
    ],
)
def test_a_seat_with_no_election_stays_in_the_chamber(edited, row, flags):
    path = edited("postponed-seat.csv", ("Vale,Postponed,NA,NA,NA,NA", row))
    election = Reader(with_flags(Layout(), flags)).read(path)[0]
    assert [seat.name for seat in election.seats if seat.unfilled] == ["Vale"]
    assert figures(path, flags)[0] == (3, "Oak", 2, 20_000, 400)


def wide(edited, parties, more=""):
    titles = ",".join(f"P{n}x{more and f',P{n}x %'}" for n in range(parties))
    rows = (
        f"S{s}," + ",".join(f"{(n * n + s) % 9973 + 1}{more}" for n in range(parties))
        for s in range(4)
    )
    return edited("\n".join([f"seat,{titles}", *rows]))


def steps(path):
    """How many functions are called in reading a file: a measure of time that does not vary."""
    calls = [0]
    sys.setprofile(lambda *_: calls.__setitem__(0, calls[0] + 1))
    try:
        Reader().read(path)
    except ParlauditError:
        pass
    finally:
        sys.setprofile(None)
    return calls[0]


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", ",0.5"])
def test_work_grows_in_proportion_to_the_columns(edited, more):
    steps(wide(edited, 400, more))  # fills the caches
    assert steps(wide(edited, 400, more)) < 4.4 * steps(wide(edited, 100, more))


def test_parties_numbered_into_the_thousands_are_not_years(edited):
    titles, votes = (",".join(form.format(n) for n in range(1, 2001)) for form in ("P{}", "{}"))
    assert figures(edited(f"seat,{titles}\nA,{votes}\n"))[0][:2] == (1, "P2000")


def test_too_many_rows_of_one_seat_are_refused_before_their_labels_are_read(edited):
    path = edited("seat,party,votes\n" + "".join(f"A,P{n},{n}\n" for n in range(6000)))
    assert "limit of 5,000 candidates in A" in refusal(path)
    assert steps(path) < 60 * 6000


def test_too_many_candidates_are_refused_before_the_titles_are_read(edited):
    path = wide(edited, 6000)
    assert "limit of 5,000 candidates" in refusal(path)
    assert steps(path) < 25 * 5 * 6000

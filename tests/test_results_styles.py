"""Any election, written in any style, reads back the same; and files beyond the limits do not."""

import csv
import io
import re
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from parlaudit import Candidate, ParlauditError, Seat, read_results
from parlaudit.formats.results.counting import seat_totals as places
from parlaudit.formats.tables import encodings as text
from parlaudit.formats.tables import table as tables

PEOPLE = ["Ash", "Bay, Jr.", "Zoë d'Été", 'Cob "Red" Dun', "Müller; Eve", "=Fay", "007", "$x_1$"]
PARTIES = ["Oak", "Elm (Left)", "Libéral", "NA", "Fir, Yew & Co", "Independent"]
PLACES = ["North", "St. Côme, Est", "12", "Port--Ouest", "Tottenham", "Nan"]
TITLES = {
    "seat": ["seat", " Constituency  Name ", "PC_NAME", "Riding", "Circonscription"],
    "candidate": ["candidate", "CANDIDATE NAME", "Name", "Candidate/Candidat"],
    "party": ["party", "PartyNm", "Political Party", "Partei"],
}


@st.composite
def elections(draw):
    seats = []
    for name in draw(st.lists(st.sampled_from(PLACES), min_size=1, max_size=4, unique=True)):
        size = draw(st.integers(2, 4))
        people, parties = draw(st.permutations(PEOPLE)), draw(st.permutations(PARTIES))
        votes = draw(
            st.lists(st.integers(0, 30_000_000), min_size=size, max_size=size, unique=True)
        )
        candidates = tuple(map(Candidate, people, parties, [2 * n + 1 for n in votes]))
        seats.append(
            Seat(name, candidates, 2 * draw(st.integers(0, 999)), 2 * draw(st.integers(0, 9999)))
        )
    return seats


def indian(number):
    return re.sub(r"(?<=\d)(?=(\d\d)*\d{3}$)", ",", str(number))


NUMBERS = [
    lambda n: n,
    float,
    "{:,}".format,
    indian,
    *(lambda n, gap=gap: f"{n:,}".replace(",", gap) for gap in " \xa0'"),
]


@st.composite
def grids(draw, seats):
    """The rows of a table of `seats`, in a drawn layout."""
    spell, totals = draw(st.sampled_from(NUMBERS)), draw(st.booleans())
    split = draw(
        st.sampled_from(
            [
                {"Votes": lambda n: n},
                {"Total votes": lambda n: n},
                {"EVM": lambda n: n - n // 9, "Postal votes": lambda n: n // 9},
                {"General": lambda n: n - n // 9, "Postal": lambda n: n // 9, "Total": lambda n: n},
            ]
        )
    )
    rows = []
    for seat in seats:
        lines = [(c.name, c.party, c.votes) for c in seat.candidates]
        lines += [("NOTA", "", seat.nota), ("Rejected ballots", "", seat.invalid)]
        lines += [("Total", "", seat.ballots)] * totals
        rows += [[seat.name, *who, *(spell(f(n)) for f in split.values())] for *who, n in lines]
        rows += [[""] * len(rows[0])] * draw(st.integers(0, 1))
    header = [draw(st.sampled_from(titles)) for titles in TITLES.values()] + list(split)
    order = draw(st.permutations(range(len(header))))
    return [[row[column] for column in order] for row in [header, *rows]]


def save(draw, rows, path):
    rows = [["General election, final"], []] * draw(st.integers(0, 1)) + rows
    rows += [[], ["Note: provisional; see page 2"]] * draw(st.integers(0, 1))
    form = draw(st.sampled_from(["text", "text", "xlsx", "xls"]))
    if form == "text":
        file = io.StringIO()
        style = {
            "delimiter": st.sampled_from(",;\t|"),
            "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
            "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
        csv.writer(file, **draw(st.fixed_dictionaries(style))).writerows(rows)
        encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
        path.write_bytes(file.getvalue().encode(draw(st.sampled_from(encodings))))
        return
    book = openpyxl.Workbook() if form == "xlsx" else xlwt.Workbook()
    sheet = book.active if form == "xlsx" else book.add_sheet("Results")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if form == "xls":
                sheet.write(r, c, value)
            else:
                sheet.cell(r + 1, c + 1, value).data_type = "s" if isinstance(value, str) else "n"
    book.save(path)


@settings(max_examples=120)
@given(elections(), st.data())
def test_any_style_reads_back_the_same(tmp_path_factory, seats, data):
    rows, path = data.draw(grids(seats)), tmp_path_factory.getbasetemp() / "styled"
    save(data.draw, rows, path)
    assert list(read_results(path).seats) == seats
    assert list(read_results(pd.DataFrame(rows[1:], columns=rows[0])).seats) == seats


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40)
@given(elections())
def test_wide_reads_the_same_votes(seats):
    rows = [
        {"Seat": seat.name, "Valid": seat.votes, **{c.party: c.votes for c in seat.candidates}}
        for seat in seats
    ]
    read = read_results(pd.DataFrame(rows).set_index("Seat")).seats
    assert [{c.party: c.votes for c in seat.candidates} for seat in read] == [
        {c.party: c.votes for c in seat.candidates} for seat in seats
    ]


def plain(seats):
    rows = (
        f"Seat {s},Name {s}-{c},Party {c},{s + c + 1}\n" for s in range(seats) for c in range(8)
    )
    return "seat,candidate,party,votes\n" + "".join(rows)


@pytest.mark.parametrize(
    "module, limit",
    [
        (text, "MAX_BYTES"),
        (tables, "MAX_ROWS"),
        (tables, "MAX_CELLS"),
        (places, "MAX_SEATS"),
        (places, "MAX_RESULT_ROWS"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit):
    path = tmp_path / "results.csv"
    path.write_text(plain(30))
    monkeypatch.setattr(module, limit, 20)
    with pytest.raises(ParlauditError, match="the limit of"):
        read_results(path)


@pytest.mark.slow
def test_memory_grows_in_proportion(tmp_path):
    def peak(seats):
        path = tmp_path / "results.csv"
        path.write_text(plain(seats))
        tracemalloc.start()
        read_results(path)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(400) < 13 * peak(40)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "results.xlsx")
    return tmp_path / "results.xlsx"


def test_the_worksheet_with_results_is_found_or_asked_for(tmp_path):
    def rows(votes):
        return [["seat", "party", "votes"], ["North", "Oak", votes], ["North", "Elm", 1]]

    assert read_results(workbook(tmp_path, About=[["Final results"]], Data=rows(5))).votes == 6
    path = workbook(tmp_path, Old=rows(5), New=rows(8))
    with pytest.raises(ParlauditError, match=r'"Old", "New".*--worksheet'):
        read_results(path)
    assert read_results(path, worksheet="new").votes == 9


def test_workbooks_that_expand_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("parlaudit.formats.tables.workbooks.MAX_BYTES", 10**6)
    path = workbook(tmp_path, Data=[["x" * 30_000]] * 40)
    with pytest.raises(ParlauditError, match="expands beyond"):
        read_results(path)
    path = workbook(tmp_path, Data=[["seat"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2 * 10**6)
    with pytest.raises(ParlauditError, match="expands beyond"):
        read_results(path)


def test_ods_is_read_unless_its_repeats_expand(tmp_path):
    def ods(copies):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        padding = '<table:table-cell table:number-columns-repeated="1000"/>'
        row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
        rows = [(1, "seat party votes"), (1, "North Oak 6"), (copies, "North Elm 4"), (10**6, "")]
        body = "".join(
            row.format(n, "".join(map(cell.format, r.split())) + padding) for n, r in rows
        )
        with zipfile.ZipFile(tmp_path / "results.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
        return tmp_path / "results.ods"

    assert read_results(ods(1)).votes == 10
    with pytest.raises(ParlauditError, match="expands beyond"):
        read_results(ods(10**8))

"""Results by polling station, as files, folders and zips."""

import json
import warnings
import zipfile
from functools import partial

import pandas as pd
import pytest

import parlaudit as pa
from parlaudit.election.station_seats import stations_of
from parlaudit.formats.stations import station_results
from parlaudit.formats.stations.pieces import tables_in

HEADER = "seat,station,candidate,party,votes\n"
HILL = "Hill,1,Ash,Oak,60\nHill,1,Bay,Elm,40\nHill,1,Rejected,,2\n"
HILL += "Hill,2,Ash,Oak,50\nHill,2,Bay,Elm,45\nHill,2,Rejected,,0\n"
VALE = "Québec,A,Cob,Oak,30\nQuébec,A,Dun,Elm,20\nQuébec,B,Dun,Elm,5\nQuébec,B,Cob,Oak,9\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "results.csv").write_text(text, encoding)
        with warnings.catch_warnings():
            warnings.simplefilter(options.pop("on_warning", "error"))
            return pa.read_results(tmp_path / "results.csv", method="stations", **options).seats

    return read


def test_a_file_a_folder_a_zip_and_a_workbook_agree(read, tmp_path):
    hill, vale = seats = read(HEADER + HILL + VALE)
    assert hill.stations.votes.tolist() == [[60, 40, 2], [50, 45, 0]] and hill.invalid == 2
    assert vale.stations.votes.tolist() == [[30, 20, 0], [9, 5, 0]]
    (folder := tmp_path / "by seat").mkdir()
    (folder / "1.csv").write_text(HEADER + HILL)
    (folder / "2.CSV").write_text(("Final\n" + HEADER + VALE).replace(",", ";"), "cp1252")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("__MACOSX/._1.csv", b"\0\5")
        for file in folder.iterdir():
            archive.write(file, f"inside/{file.name}")
    frame = pd.read_csv(tmp_path / "results.csv", keep_default_na=False)
    for source in (folder, tmp_path / "all.zip", frame):
        assert pa.read_results(source, method="stations").seats == seats


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_pieces_change_nothing_and_keep_the_rows_numbers(read, monkeypatch, encoding):
    text = HEADER + "".join(
        HILL.replace("Hill,", f'"Hill\n{n}",') + VALE.replace("c,", f"c {n},") for n in range(9)
    )
    whole = read(text, encoding)
    monkeypatch.setattr(station_results, "tables_in", partial(tables_in, size=200))
    assert read(text, encoding) == whole and len(whole) == 18
    for row, cause in (("Moor,1,Eve,Oak,x\n", "whole number"), ("Moor,1,Eve,Oak,1,200\n", "cells")):
        with pytest.raises(pa.ParlauditError, match=f"row 92.*{cause}"):
            read(text + row, encoding)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("seat,party,votes\nHill,Oak,5\n", "no column for the station"),
        (HEADER, "no rows"),
        (HEADER + HILL + HILL, "row 8: Ash has a second row at station 1 of Hill"),
        (HEADER + HILL + "Hill,2,Bay,Elm,3\n", "row 8: Bay has a second row"),
        (HEADER + HILL.replace("45", ""), "row 6: there is no count of votes for station 2"),
        (HEADER + HILL.replace("45", "-45"), "row 6.*whole number"),
        (HEADER + HILL.replace("45", "9" * 12), "row 6.*more than a seat can have"),
        (HEADER + HILL + ",3,Ash,Oak,7\n", "row 8: there is no seat"),
        (HEADER + HILL + "Hill,3,,,7\n", "row 8: there is no candidate"),
        (HEADER + HILL + "Hill,,Ash,Oak,7\n", "stations of Hill do not add up"),
        (HEADER[:-1] + ",ballots\nHill,1,Ash,Oak,6,9\nHill,1,Bay,Elm,2,8\n", "two figures"),
        (HEADER[:-1] + ",elected\nHill,1,Ash,Oak,6,N\nHill,1,Bay,Elm,2,Y\n", "Hill do not add up"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_row(read, text, cause):
    with pytest.raises(pa.ParlauditError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "rows, warning, polled",
    [
        ("Hill,Total,Ash,Oak,115\nHill,Total,Bay,Elm,85\n", "do not add up.* in Hill", True),
        ("Hill,2,Total,,99\n", "stated total at station 2 of Hill", False),
        ("Hill,3,Ash,Oak,9\n", "no row.* station 3 of Hill", False),
        ("Hill,1,Ash,Oak,3\nHill,2,Ash,Oak,4\n", "share a name", False),
    ],
)
def test_what_does_not_add_up_is_named(read, rows, warning, polled):
    with pytest.warns(UserWarning, match=warning):
        (hill,) = read(HEADER + HILL + rows, on_warning="always")
    assert (stations_of(hill) is None) == polled


@pytest.mark.parametrize(
    "name, votes", [("Total Fitness Centre", 300), ("Postal total", 30), ("Subtotal", 30)]
)
def test_a_part_of_a_seat_is_not_taken_for_its_result(read, name, votes):
    text = HEADER + HILL + f"Hill,{name},Ash,Oak,1\nHill,{name},Bay,Elm,{votes}\n"
    text += f"Hill,{name},Rejected,,0\n"
    with pytest.raises(pa.ParlauditError, match=f'row 8: .* do not add up to "{name}"'):
        read(text)
    assert read(text, labels={name: "candidate"})[0].stations.names == ("1", "2", name)
    assert read(text, labels={name: "skip"}) == read(HEADER + HILL)


def test_a_rival_is_not_silently_read_as_invalid_ballots(read):
    text = "seat,station,party,votes\nHill,1,Oak,10\nHill,1,Elm,3\nHill,1,Informal Union,30\n"
    with pytest.warns(UserWarning, match="not read so: Informal Union"):
        assert read(text, on_warning="always")[0].invalid == 30
    assert read(text, labels={"Informal Union": "candidate"})[0].winner == 2


def test_totals_void_stations_bounds_regions_and_filters(read):
    totals = "Hill,1,Total,,102\nHill,3,Ash,Oak,-\nHill,3,Bay,Elm,-\n"
    totals += "Hill,,Ash,Oak,110\nHill,,Bay,Elm,85\n"
    (hill,) = read(HEADER + HILL + totals + "Total,,Ash,Oak,110\nSource: the commission\n")
    assert hill.stations.bounds.tolist() == [102, 95, 0] and hill.votes == 195
    text = "year,state,seat,booth,party,votes,ballots issued\n" + "".join(
        f"{year},{state},Hill,1,{party},{votes},101\n"
        for year in (2019, 2024)
        for state in ("East", "West")
        for party, votes in (("Oak", 60), ("Elm", 40))
    )
    seats = read(text, where={"year": 2024})
    assert [(s.name, s.stations.bounds.tolist()) for s in seats] == [
        ("Hill (East)", [101]),
        ("Hill (West)", [101]),
    ]
    with pytest.raises(pa.ParlauditError, match=r"more than one election.*year=2019"):
        read(text.replace("2019,East", "2019,North").replace("2019,West", "2019,South"))
    assert read(text, exclude={"year": 2019}) == seats
    with pytest.raises(pa.ParlauditError, match='no row has "2023"'):
        read(text, where={"year": 2023})


def test_a_damaged_zip_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        archive.writestr("1.csv", HEADER + HILL)
    path.write_bytes(path.read_bytes().replace(b"Ash", b"Asp"))
    with pytest.raises(pa.ParlauditError, match="damaged"):
        pa.read_results(path, method="stations")


def test_the_commands_take_stations(run, tmp_path):
    (tmp_path / "results.csv").write_text(
        HEADER + HILL + VALE + "Moor,,Eve,Oak,70\nMoor,,Fay,Elm,30\n"
    )
    (tmp_path / "true.csv").write_text(
        HEADER + HILL.replace("60", "20") + VALE + "Moor,,Eve,Oak,70\nMoor,,Fay,Elm,30\n"
    )
    (tmp_path / "totals.csv").write_text(
        "seat,party,votes\nHill,Oak,111\nHill,Elm,85\nQuébec,Oak,39\nQuébec,Elm,25\nMoor,Oak,70\nMoor,Elm,30\n"
    )
    status, out, said = run("inspect results.csv --method stations --seat-totals totals.csv --json")
    assert (status, json.loads(out)["seats_won"]) == (0, 3) and "polled instead, in Hill" in said
    few = "results.csv --method stations --replicates 2 --jobs 1 --json"
    runs = json.loads(run(f"simulate {few} --true-results true.csv")[1])["runs"]
    assert all(each["certified"] and 0 < each["stations"] < each["ballots"] for each in runs)
    plan = json.loads(run(f"plan {few}")[1])
    assert plan["unit"] == "draws" and plan["totals"][0]["stations"] <= 4


@pytest.mark.slow
def test_canada_2011_as_published(shared):
    data = shared / "data"
    election = pa.read_results(
        data / "canada-2011-stations/pollresults.zip",
        method="stations",
        seat_totals=data / "canada-2011/ca_ge41_table_tableau12.csv",
    )
    assert (len(election.seats), election.votes) == (308, 14_723_980)
    assert sum(seat.invalid for seat in election.seats) == 99_428
    assert sum((seat.stations.bounds > 0).sum() for seat in election.seats) == 71_463
    scenario = pa.make_scenario(election, method="stations")
    assert round(pa.ballot_floor(scenario.parliament)) == 581
    runs = pa.simulate(scenario, replicates=3).runs
    assert runs.stations.mean() < 750 and (runs.rounds == 1).all()

"""Invented counts under the headers and habits of real publishers."""

import re

import pytest

from parlaudit import ParlauditError
from parlaudit.formats.results.layouts import Layout
from parlaudit.formats.results.reader import Reader

EXPECTED = [[1000, 800], [700, 900]]
PEOPLE = [
    ("North", 1, "Ash", "Oak", 1000, "Y"),
    ("North", 1, "Ward", "Elm", 800, "N"),
    ("South", 2, "Cob", "Oak", 700, "N"),
    ("South", 2, "Dun", "Elm", 900, "Y"),
]


def long(header, row):
    """A file with `row` filled in for each of `PEOPLE`."""
    fields = ("seat", "no", "name", "party", "votes", "won")
    people = (dict(zip(fields, person, strict=True)) for person in PEOPLE)
    lines = (row.format(**p, most=p["votes"] - 10, half=p["votes"] // 2) for p in people)
    return "\n".join([header, *lines, ""])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "results.csv"
        path.write_text(text, "utf-8")
        election, account = Reader(Layout(**options)).read(path)
        read.warnings = " ".join(account.warnings)
        return [[candidate.votes for candidate in seat.candidates] for seat in election.seats]

    return read


READ = {
    "India, a state assembly": long(
        "10 - Detailed Results\n,,,,,,VALID VOTES POLLED,,,,\n"
        "STATE/UT NAME,AC NO.,AC NAME,CANDIDATE NAME,AGE,PARTY,GENERAL,POSTAL,TOTAL,"
        "% VOTES POLLED,TOTAL ELECTORS",
        "Goa,{no},{seat},{name},40,{party},{most},10,{votes},50.1,3000",
    )
    + "TURNOUT,,,TOTAL:,,,1580,20,1600,53.3,\nGRAND TOTAL:,,,,,,3360,40,3400,,\nDisclaimer\n",
    "India, cells of several lines": long(
        'STATE,CONSTITUENCY,NAME,PARTY,ASSETS,"GENERAL\nVOTES","POSTAL\nVOTES","TOTAL\nVOTES"',
        'Goa,{seat},{name},{party},"Rs 1,84,77,888\n ~ 1 Crore+",{most},10,{votes}',
    ),
    "Canada, by poll": long(
        "Electoral District Number/Numéro de circonscription,"
        "Electoral District Name_English/Nom de circonscription_Anglais,"
        "Polling Station Number/Numéro du bureau de scrutin,"
        "Rejected Ballots for Polling Station/Bulletins rejetés du bureau,"
        "Candidate’s Family Name/Nom de famille du candidat,"
        "Political Affiliation Name_English/Appartenance politique_Anglais,"
        "Elected Candidate Indicator/Indicateur du candidat élu,"
        "Candidate Poll Votes Count/Votes du candidat pour le bureau",
        "{no},{seat},1,2,{name},{party},{won},{most}\n{no},{seat},2,1,{name},{party},{won},10",
    ),
    "US House": long(
        "year,state,state_po,office,district,stage,special,candidate,party,writein,mode,"
        "candidatevotes,version,fusion_ticket",
        "2018,OHIO,OH,US HOUSE,{no},GEN,FALSE,{name},{party},FALSE,TOTAL,{most},2023,TRUE\n"
        "2018,OHIO,OH,US HOUSE,{no},GEN,FALSE,{name},New {party},FALSE,TOTAL,10,2023,TRUE",
    )
    + "2018,OHIO,OH,US HOUSE,2,GEN,FALSE,EXHAUSTED BALLOTS,,FALSE,TOTAL,950,2023,FALSE\n",
    "votes with shares": long("Seat,Party,Votes", '{seat},{party},"{votes:,} (50.1%)"'),
    "voters by sex": "Seat,Oak,Elm,Male,Female\nA,1000,800,2500,2400\nB,700,900,2000,2100\n",
    "Kenya": long(
        "County Code,County Name,Const. Code,Constituency Name,Surname,Other Names,"
        "Political Party Name,Abbrv,Votes Garnered",
        '001,Coast,00{no},{seat},{name},Al,{party} Party,{party},"{votes:,}"',
    ),
    "Nigeria": long(
        "STATE,FEDERAL CONSTITUENCY,NAME OF CANDIDATE,PARTY,VOTES RECEIVED,REMARKS",
        "ABIA,{seat},{name},{party},{votes},{won}",
    ),
    "Malaysia": "STATE,PARLIAMENTARY CONSTITUENCY NAME,TOTAL BALLOTS ISSUED,BN,BN CANDIDATE AGE,"
    "BN VOTE,PH,PH VOTE,TOTAL VALID VOTES,TOTAL REJECTED VOTES,TOTAL UNRETURNED BALLOTS\n"
    "P,North,1820,A,50,1000,B,800,1800,15,5\nP,South,1612,A,51,700,B,900,1600,10,2\n",
    "UK, a party called PC": "Name,MP,Area,Electorate,CON,PC\nNorth,Ash,12,5000,1000,800\n"
    "South,Dun,7,5000,700,900\n",
    "Germany, three rows of header": "Nr;Gebiet;Gültige Stimmen;;;;Eiche;;;;Ulme;;;\n"
    f";{';Erststimmen;;Zweitstimmen;' * 3}\n;{';Endgültig;Vorperiode' * 6}\n"
    "1;Nord;1800;9;9;9;1000;5;5;5;800;4;4;4\n2;Süd;1600;9;9;9;700;5;5;5;900;4;4;4\n",
}


@pytest.mark.parametrize("publisher", READ)
def test_read_without_options(read, publisher):
    assert read(READ[publisher]) == EXPECTED
    assert not read.warnings


PLAIN = long("Constituency,Candidate,Party,Votes", "{seat},{name},{party},{votes}")
NORTH, SOUTH = "Ash,Oak,1000\nWard,Elm,800\n", "Cob,Oak,700\nDun,Elm,900\n"
TOP = "Candidate,Party,Votes\n"
WARNED = {
    "headings": (f"{TOP}North\n{NORTH}Total,,1800\nSouth\n{SOUTH}Grand total,,3400\n", "2 head"),
    "a table for each seat": (f"North\n{TOP}{NORTH}\nSouth\n{TOP}{SOUTH}", "North, South"),
    "named headings": (f"{TOP}Constituency,North\n{NORTH}Riding: South\n{SOUTH}", "North, South"),
    "a party with only list votes": (PLAIN + "South,,Fir,\n", "not to stand: row 6"),
    "seat means won": (
        long("Place,Candidate,Party,Votes,Seat", "{seat},{name},{party},{votes},{won}")
        .replace(",Y", ",1")
        .replace(",N", ",0")
        .replace("Place", "Area"),
        '"Area" is taken',
    ),
    "a party without a title": ("Seat,Oak,\nNorth,1000,800\nSouth,700,900.0\n", "ignore=#3"),
    "a candidate called Total": (PLAIN.replace("Ash,Oak", "Total,Yew"), "--label Total=total"),
    "seat spelt in two ways": (
        PLAIN.replace("North", "Ynys Môn").replace("South", "Ynys Mon"),
        "Ynys Môn and Ynys Mon",
    ),
    "by-election": (PLAIN.replace("South", "North (by-election)"), "one more seat"),
    "two dates": (
        long("Seat,Party,Votes,Held", "{seat},{party},{votes},04/07/202{no}"),
        "--where Held=04/07/2022",
    ),
    "party line without a name": (PLAIN.replace("Ward", ""), "Row 3 names no candidate"),
    "NOTA under another name": (PLAIN.replace("Dun,Elm", "Nil,NOTA"), "--label Nil=nota"),
    "total of party lines": (
        PLAIN.replace("Oak,1000", "Oak,900\nNorth,Ash,Fir,100\nNorth,Ash,Total,1000"),
        "added up for 1 candidate",
    ),
    "party lines in columns": (
        "Seat,Ash (Oak),Ash (Fir),Bay (Elm)\nNorth,900,100,800\nSouth,650,50,900\n",
        "added up for 2 candidates",
    ),
    "teams": (PLAIN.replace("Ash", "Ash | Bay").replace("Ward", "Eve | Fay"), "Teams.*North"),
}


@pytest.mark.parametrize("trap", WARNED)
def test_read_with_a_warning(read, trap):
    text, message = WARNED[trap]
    assert read(text) == EXPECTED
    assert re.search(message, read.warnings)


SETTLED = {
    "segments of a seat": (
        long(
            "PC Name,AC No,Candidate,Party,Votes",
            "{seat},{no}1,{name},{party},{most}\n{seat},{no}2,{name},{party},10",
        ),
        "row 3.*--column 'part=AC No'",
        {"columns": {"part": ["AC No"]}},
    ),
    "all stations": (
        long(
            "Seat,Booth,Candidate,Party,Votes",
            "{seat},1,{name},{party},{most}\n{seat},2,{name},{party},10\n"
            "{seat},Alla,{name},{party},{votes}",
        ),
        "row 4.*--exclude Booth=Alla",
        {"exclude": {"Booth": ["Alla"]}},
    ),
    "primary and general": (
        long(
            "District,Candidate,Party,Primary votes,General votes",
            "{seat},{name},{party},{half},{votes}",
        ),
        "--column 'votes=General votes'",
        {"columns": {"votes": ["General votes"]}},
    ),
    "words for a count": (
        PLAIN + "South,Elm hold,Elm hold,Swing\n",
        "row 6.*--exclude Votes=Swing",
        {"exclude": {"Votes": ["Swing"]}},
    ),
    "ballots of no known kind": (
        PLAIN + "South,Votes not counted,,950\n",
        "row 6.*--label 'Votes not counted=invalid'",
        {"labels": {"Votes not counted": "invalid"}},
    ),
    "the party that holds the seat": (
        long("Seat,Party,Candidate party,Votes", "{seat},P{no},{party},{votes}"),
        "winner's party.*--column party=",
        {"columns": {"party": ["Candidate party"]}},
    ),
    "thousands": (
        PLAIN.replace("Votes", "Votes ('000)"),
        "no column holds the votes",
        {"columns": {"votes": ["#4"]}},
    ),
    "first round": ("Législatives, 1er tour\n" + PLAIN, "first round", {"as_plurality": True}),
    "a stray column": (
        "Kenmerk,Seat,Oak,Elm,Total\n17,North,1000,800,1800\n5,South,700,900,1600\n",
        "row 2.*--column ignore=Kenmerk",
        {"columns": {"ignore": ["Kenmerk"]}},
    ),
}


@pytest.mark.parametrize("trap", SETTLED)
def test_refused_until_an_option_settles_it(read, trap):
    text, message, options = SETTLED[trap]
    with pytest.raises(ParlauditError, match=message):
        read(text)
    assert read(text, **options) == EXPECTED


def test_few_declared_winners_are_no_final_result(read):
    rows = (f"{s},Oak,9,{'élu' if s == 'A' else ''}\n{s},Elm,5,\n" for s in "ABC")
    with pytest.raises(ParlauditError, match='"Elu" marks no winner in 2 seats'):
        read("Circonscription,Nuance,Voix,Elu\n" + "".join(rows))


def test_regions_of_two_seats_are_set_aside(read):
    text = "Wahlkreis,Oak,Elm\nA,10,8\nB,7,9\nHills,17,17\nC,10,5\nD,2,9\nCoast,12,14\n"
    assert len(read(text + "Nation,29,31\n")) == 4
    assert "Hills, Coast, Nation" in read.warnings
    assert len(read(text.replace("12,14", "12,13"))) == 6
    assert "--label Hills=total" in read.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Seat,Oak,Elm\nA,55,45\nB,30,70\nC,51,48\n", "not percentages"),
        ("Seat,Oak,Elm,Bloc\nA,9,4,9\nB,3,7,3\nC,8,5,8\n", "Most seats are tied"),
        ("Kenmerk,Seat,Oak,Elm\n7,A,550,45\n9,B,30,70\n", "--column ignore=Kenmerk"),
        ("Seat,Ward code,Oak,Elm\nA,x,5,4\nA,y,3,7\n", "--column 'part=Ward code'"),
    ],
)
def test_doubtful_wide_files_are_questioned(read, text, message):
    read(text)
    assert message in read.warnings


@pytest.mark.parametrize("name", ["=SUM(A1)", "<script>", "../x", "*x", "#1", "Source: x"])
def test_odd_names_are_kept(read, name):
    rows = f"{name},{name},Oak,Unopposed\n"
    assert read(PLAIN.replace("South,Cob", rows + "South,Cob")) == [EXPECTED[0], [0], EXPECTED[1]]
    assert read(PLAIN.replace("North", name).replace("Cob", name)) == EXPECTED


@pytest.mark.parametrize("name", ["=SUM(A1)", "<script>", "../x"])
def test_odd_names_are_kept_in_a_wide_file(read, name):
    assert read(f"Seat,Oak,{name}\n{name},1000,800\nSouth,700,900\n") == EXPECTED


def test_postal_votes_listed_as_a_seat_are_questioned(read):
    read(PLAIN + "North postal,Ash,Oak,12\nNorth postal,Ward,Elm,8\n")
    assert "North and North postal" in read.warnings


def test_a_wrong_total_of_party_lines_is_refused(read):
    with pytest.raises(ParlauditError, match=r"row 7.*add up to 1,100"):
        read(PLAIN + "North,Ash,Fir,100\nNorth,Ash,Combined parties,1200\n")

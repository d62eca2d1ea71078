"""One small file for each trap. Most hold the same election, which must read the same."""

import warnings

import pytest

from parlaudit import ParlauditError, make_claim, read_results

EXPECTED = {"North": {"Oak": 1200, "Elm": 800}, "South": {"Oak": 450, "Elm": 2500}}
PLAIN = """seat,candidate,party,votes
North,Ash,Oak,1200
North,Bay,Elm,800
South,Cob,Oak,450
South,Dun,Elm,2500
"""
BODY = PLAIN.split("\n", 1)[1]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "results.csv"
        path.write_text(text, "utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            election = read_results(path, **options)
        read.warnings = " ".join(str(warning.message) for warning in caught)
        return election

    return read


def counts(election):
    return {s.name: {c.party: c.votes for c in s.candidates} for s in election.seats}


def with_column(title, *cells, text=PLAIN):
    return "".join(f"{a},{b}\n" for a, b in zip(text.splitlines(), (title, *cells), strict=True))


HEADERS = [
    "Constituency Name,Name of Candidate,Party Affiliation,No. of Votes Secured",
    "Electoral district name,Surname - Nom de famille,Political affiliation,Votes obtained - Votes",
    "Constituency name,Candidate family name,Main party name,Candidate vote count",
    "pc_name,cand_name,partyabbre,totvotpoll",
    "PC,NAME,PARTY,VOTES",
    "district,candidate,party_detailed,candidatevotes",
    "Riding,Candidate,Political affiliation,Valid votes",
    "Electorate,Candidate,Party,Total Votes",
    "Ward,Name,Party,Votes cast",
    "Libellé de la circonscription,Nom,Nuance,Voix",
    "Wahlkreis,Bewerber,Partei,Erststimmen",
    "Circunscripción,Candidato,Partido,Votos",
    "Okręg wyborczy,Kandydat,Partia,Liczba głosów",
    "Parlimen,Nama Calon,Parti,Jumlah Undi",
    "Округ,Кандидат,Партия,Голоса",
    "選挙区,候補者名,党派,得票数",
    "선거구명,후보자명,정당명,득표수",
    "निर्वाचन क्षेत्र,उम्मीदवार,दल,मत",
    "আসন,প্রার্থী,দল,ভোট",
    "Constituency No. & Name,Contestant,Alliance,Votes 2024",
    "ElectoralDistrictNameEnglish,NameOfCandidates,PoliticalInterestCode,TotalValidBallotsCast",
    "Gebietsname,Name,Gruppenname,Anzahl",
]
SAME = {f"header {header}": f"{header}\n{BODY}" for header in HEADERS} | {
    "titles and notes": "General election, final results\nSeats: 2,Votes: 4950\n\n"
    + PLAIN
    + "\n* Recounted\nSource: the commission, 5 May, 2024\nCounts are final, as of today\n",
    "header on each page": PLAIN.replace("South,Cob", "seat,candidate,party,votes\nSouth,Cob"),
    "separator declared": "sep=|\n" + PLAIN.replace(",", "|"),
    "dots": PLAIN.replace(",", ";").replace("1200", "1.200").replace("2500", "2.500"),
    "marked seat": PLAIN.replace("North,Bay", "north*,Bay"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "totals": PLAIN
    + "North,Total,,2000\nSouth Total,,,2950\n,Grand total,,4950\nTotal,,Oak,1650\n",
    "nation with only a total": PLAIN + "Whole country,Total,,4950\n",
    "totals by party": PLAIN + "Party totals,,Oak,1650\nParty totals,,Elm,3300\n",
    "statistics in a phrase": PLAIN + "North,Electors on the list,,5000\nNorth,Majority,Oak,400\n",
    "ditto": PLAIN.replace("North,Bay", "-do-,Bay").replace("South,Dun", "-do-,Dun"),
    "marked count": PLAIN.replace("800", "800*"),
    "ballots cast": with_column("Ballots cast", 2000, 2000, 2950, 2950),
    "list votes": with_column("Party votes", 5, 6, 7, 8),
    "portions and a serial": "S.N.,Seat,Party,EVM,Postal\n1,North,Oak,1100,100\n2,North,Elm,800,0\n"
    "1,South,Oak,400,50\n2,South,Elm,2000,500\n",
    "wide in portions": "Seat,Oak EVM,Oak postal,Elm EVM,Elm postal\nNorth,1100,100,800,0\n"
    "South,400,50,2000,500\n",
    "wide with two ballots": "Wahlkreis,Oak Erststimmen,Oak Zweitstimmen,Elm Erststimmen,"
    "Elm Zweitstimmen\nNorth,1200,5,800,6\nSouth,450,7,2500,8\n",
    "unlabelled totals": PLAIN + "North,,,2000\n,,,4950\n",
    "statistics": PLAIN + "North,Electorate,,5000\nNorth,Majority,,400\nNorth,Turnout,,40.0%\n",
    "merged cells": "State,Seat,Candidate,Party,Votes\nHills,North,Ash,Oak,1200\n,,Bay,Elm,800\n"
    ",,Total,,2000\n,South,Cob,Oak,450\n,,Dun,Elm,2500\n,,Total,,2950\n",
    "headings": "Seat,Candidate,Party,Votes\nNorth,,,\n,Ash,Oak,1200\n,Bay,Elm,800\n"
    "South,,,\n,Cob,Oak,450\n,Dun,Elm,2500\n",
    "two header rows": "Seat,Candidate,Party,Votes,,\n,,,EVM,Postal,Total\n"
    "North,Ash,Oak,1100,100,1200\n"
    "North,Bay,Elm,800,,800\nSouth,Cob,Oak,400,50,450\nSouth,Dun,Elm,2000,500,2500\n",
    "portions": "Seat,Party,Election Day,Absentee\nNorth,Oak,1100,100\nNorth,Elm,800,-\n"
    "South,Oak,400,50\nSouth,Elm,2000,500\n",
    "portion of unknown name": "Seat,Party,EVM,Postal,Kiosk,Total\nNorth,Oak,1100,90,10,1200\n"
    "North,Elm,800,0,0,800\nSouth,Oak,400,50,0,450\nSouth,Elm,2000,400,100,2500\n",
    "total without a state": with_column("State", *"AAAA") + "South,Total,,2950,\n",
    "seat totals": with_column("Total votes", 2000, 2000, 2950, 2950),
    "shares": with_column("Vote share", 60, 40, 15, 85),
    "last time": with_column("Previous votes", 5, 6, 7, 8),
    "home towns": with_column("Town", "Hill", "Dale", "Hill", "Port"),
    "winner flag": with_column("Status", "Won", "Lost", "Lost", "Won"),
    "party in brackets": "seat,candidate,votes\nNorth,Ash (Oak),1200\nNorth,Bay (Elm),800\n"
    "South,Cob (Oak),450\nSouth,Dun (Elm),2500\n",
    "by county and mode": "district,county,mode,candidate,party,votes\nNorth,A,mail,Ash,Oak,200\n"
    "North,A,day,Ash,Oak,300\nNorth,A,TOTAL,Ash,Oak,500\nNorth,B,TOTAL,Ash,Oak,700\n"
    "North,A,TOTAL,Bay,Elm,400\nNorth,B,TOTAL,Bay,Elm,400\nSouth,B,TOTAL,Cob,Oak,450\n"
    "South,B,TOTAL,Dun,Elm,2500\n",
    "side by side": "Seat,Candidate 1,Party 1,Votes 1,Candidate 2,Party 2,Votes 2\n"
    "North,Ash,Oak,1200,Bay,Elm,800\nSouth,Dun,Elm,2500,Cob,Oak,450\n",
    "wide": "No.,Seat,Electorate,Oak,Elm,Oak %,Total\n1,North,9000,1200,800,60,2000\n"
    "2,South,9000,450,2500,15,2950\n,Total,18000,1650,3300,33,4950\n",
    "wide with the winner": "Seat,Member,Party,Oak votes,Elm votes\nNorth,Ash,Oak,1200,800\n"
    "South,Dun,Elm,450,2500\n",
    "wide under two rows": ",Oak,,Elm,\nSeat,Votes,%,Votes,%\nNorth,1200,60,800,40\n"
    "South,450,15.3,2500,84.7\n",
    "wide with candidates": "Seat,Ash (Oak),Bay (Elm)\nNorth,1200,800\nSouth,450,2500\n",
    "wide by station": "Seat,Polling station,Oak,Elm\nNorth,1,1000,300\nNorth,2,200,500\n"
    "North,Total,1200,800\nSouth,1,450,2500\n",
}


@pytest.mark.parametrize("trap", SAME)
def test_reads_the_same(read, trap):
    assert counts(read(SAME[trap])) == EXPECTED
    assert not read.warnings


YEARS = with_column("Year", *[2024] * 4) + "North,Eve,Oak,5,2019\nNorth,Fay,Elm,7,2019\n"
SETTLED = {
    "years": (YEARS, "--where Year=2024", {"where": {"year": 2024}}),
    "years in another language": (
        YEARS.replace("Year", "Vuosi"),
        r'row 6.*"Vuosi"',
        {"exclude": {"Vuosi": 2019}},
    ),
    "unknown titles": (
        "Vaalipiiri,Ehdokas,Puolue,Äänet\n" + BODY,
        '"Äänet".*--column seat=',
        {"columns": {"seat": "vaalipiiri", "candidate": "#2", "party": "Puolue", "votes": "Äänet"}},
    ),
    "two counts": (
        with_column("Recount votes", 1, 2, 3, 4),
        "--column votes=votes",
        {"columns": {"votes": "votes"}},
    ),
    "wrong total": (PLAIN + "North,Total,,2300\n", "row 6.*2,000", {"labels": {"Total": "skip"}}),
    "special election": (
        with_column("Special", *["FALSE"] * 4) + "South,Eve,Fir,9000,TRUE\n",
        "row 6.*--exclude Special=TRUE",
        {"exclude": {"Special": "TRUE"}},
    ),
    "postponed": (PLAIN + "East,Eve,Oak,\nEast,Fay,Elm,\n", "row 6", {"exclude": {"seat": "East"}}),
    "winner disagrees": (
        with_column("Winner", "Bay", "Bay", "Dun", "Dun"),
        "most votes in 1 seat: North",
        {"as_plurality": True},
    ),
    "two members": (with_column("Elected", *"YYNY"), "several winners", {"as_plurality": True}),
    "first preferences": ("First preferences\n" + PLAIN, "--as-plurality", {"as_plurality": True}),
    "wide with a stray count": (
        "Seat,Oak,Elm,Roll,Valid\nNorth,1200,800,9000,2000\nSouth,450,2500,9000,2950\n",
        "row 2.*ignore",
        {"columns": {"ignore": "Roll"}},
    ),
}


@pytest.mark.parametrize("trap", SETTLED)
def test_refused_until_an_option_settles_it(read, trap):
    text, message, options = SETTLED[trap]
    with pytest.raises(ParlauditError, match=message):
        read(text)
    assert counts(read(text, **options)) == EXPECTED


REFUSED = {
    "empty": ("\n\n", "is empty"),
    "header only": ("seat,candidate,party,votes\n", "no rows"),
    "no header": (BODY, "no column names the seat"),
    "web page": ("<!DOCTYPE html><html></html>", "HTML"),
    "negative": (PLAIN.replace("800", "-800"), 'row 3, column "votes".*-800'),
    "fraction": (PLAIN.replace("800", "80.5"), "row 3"),
    "word": (PLAIN.replace("800", "8OO"), "row 3"),
    "formula error": (PLAIN.replace("800", "#N/A"), "row 3"),
    "no count": (PLAIN.replace("800", ""), "row 3.*Bay has no count"),
    "cut short": (PLAIN[: -len(",Elm,2500\n")], "row 5"),
    "no seat": (PLAIN.replace("North,Bay", ",Bay"), "row 3.*seat is missing"),
    "no state": (with_column("state", "", "A", "A", "A"), 'row 2, column "state"'),
    "unquoted comma": (PLAIN.replace("1200", "1,200"), "row 2 has 5 cells"),
    "one dot": (PLAIN.replace("1200", "1.200"), "row 2.*dot"),
    "row twice": (PLAIN + "South,Dun,Elm,2500\n", "row 6: this repeats row 5"),
    "file twice": (PLAIN + BODY, "row 6: North already has Oak"),
    "votes twice": (with_column("Votes", 1, 2, 3, 4), "could be in any"),
    "two seats of one name": (PLAIN + "North,Eve,Oak,5\nNorth,Fay,Elm,7\n", "different names"),
    "winners only": ("seat,party,votes\nA,Oak,5\nB,Oak,6\nC,Elm,7\n", "list of winners"),
    "top two": ("Seat,Winner,Winner votes,Runner-up,Runner-up votes\nA,Oak,6,Elm,4\n", "neither"),
    "nation as a seat": ("seat,Oak,Elm\nA,3,2\nB,3,2\nC,3,2\nNation,9,6\n", "sum of all other"),
    "wide with a bad party": ("seat,Oak,Elm,Fir\nA,5,3,1.200\n", 'row 2, column "Fir"'),
    "independents twice": (
        "seat,name,party,votes\nA,Ash,,1\nA,Bay,,2\nA,Ash,,3\nA,Bay,,4\n",
        "row 4",
    ),
    "wide with two years": ("seat,Oak 2019,Elm 2019,Oak 2024,Elm 2024\nA,1,2,3,4\n", "2019, 2024"),
    "by-election": (
        with_column("Date", *["May"] * 4) + "South,Eve,Oak,5,June\nSouth,Fay,Fir,7,June\n",
        "--where Date=June",
    ),
    "wide without a seat": ("seat,Oak,Elm\nA,5,3\n,6,2\nC,4,1\n", "row 3.*seat is missing"),
    "wide lump": ("seat,Oak,Elm,Others\nA,50,30,5\nB,50,20,30\n", "1 seat: B.*each candidate"),
    "long lump": (PLAIN + "North,Others,,900\n", "1 seat: North"),
    "wide with overlapping columns": ("seat,Oak,Oak postal,Elm\nA,5,2,4\n", "may overlap"),
    "several members": (
        "seat,seats,party,votes\nA,2,Oak,5\nA,2,Elm,4\nA,2,Fir,3\n",
        '"seats" is above 1 in A',
    ),
    "too many votes": (PLAIN.replace("800", "9" * 15), "beyond the limit"),
    "unknown spoilt": (
        "seat,candidate,party,votes\n"
        + "".join(f"{s},A{s},Oak,9\n{s},B{s},Elm,5\n{s},Hylätyt,,7\n" for s in "XYZ"),
        "stands in 3 seats",
    ),
}


@pytest.mark.parametrize("trap", REFUSED)
def test_refused(read, trap):
    text, message = REFUSED[trap]
    with pytest.raises(ParlauditError, match=message) as refusal:
        read(text)
    assert "results.csv" in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "North,NOTA,,5000\nNorth,Blank,,4\nNorth,Rejected ballots,-,6\n",
        PLAIN + "North,,None of the Above,5000\nNorth,Informal,Informal,10\n",
        with_column("Invalid votes", 10, 10, 0, 0, text=with_column("NOTA", 5000, "", "", "")),
        PLAIN + "North,NOTA,,5000\nNorth,Blank,,4\nNorth,Void,,6\nNorth,Total rejected,,10\n",
        "seat,Oak,Elm,NOTA,Blancs,Nuls\nNorth,1200,800,5000,4,6\nSouth,450,2500,0,0,0\n",
    ],
)
def test_ballots_that_cannot_win(read, text):
    election = read(text)
    assert counts(election) == EXPECTED
    assert [(seat.nota, seat.invalid) for seat in election.seats] == [(5000, 10), (0, 0)]
    assert read(text, nota_as_candidate=True).seats[0].votes == 7000


def test_people_with_awkward_names_are_candidates(read):
    rows = "North,Blank,Fir,1\nNorth,Nota Ram,NA,2\n"
    rows += "North,Eve,None of the Above,3\nNorth,Fay,Others,4\n"
    assert [c.votes for c in read(PLAIN + rows).seats[0].candidates] == [1200, 800, 1, 2, 3, 4]


def test_uncontested_seats_are_won_and_tied_seats_are_not(read):
    election = read(PLAIN + "East,Eve,Oak,Unopposed\nWest,Fay,Oak,5\nWest,Gus,Elm,5\n")
    assert [s.name for s in make_claim(election, "oak").seats_won(election)] == ["North", "East"]


def test_a_misspelt_seat_is_questioned(read):
    read(PLAIN + "Norht,Eve,Fir,5\n")
    assert 'belongs to "North"' in read.warnings


def test_missing_rows_are_noticed(read):
    read(with_column("Valid votes", 2100, 2100, 2950, 2950) + ",Total,,9000,\n")
    assert "missing: North" in read.warnings
    assert "Row 6" in read.warnings


def test_party_lines_of_one_candidate(read):
    fusion = PLAIN + "North,Bay,Fir,500\n"
    assert counts(read(fusion))["North"] == {"Oak": 1200, "Elm": 1300}
    assert "Bay in North" in read.warnings
    assert len(read(fusion, same_name="separate").seats[0].candidates) == 3
    assert len(read(with_column("Age", 1, 2, 3, 4, 5, text=fusion)).seats[0].candidates) == 3


def test_namesakes(read):
    assert len(read(PLAIN + "North,Bay,Elm,500\n").seats[0].candidates) == 3
    assert len(read(PLAIN + "North,Bay,Independent,500\n").seats[0].candidates) == 3
    chance = PLAIN + "South,Eve,Fir,9\nEast,Fay,Fir,9\nEast,Gus,Oak,5\nNorth,Bay,Fir,"
    assert len(read(chance + "50\n").seats[0].candidates) == 3
    assert "--same-name merge" in read.warnings
    with pytest.raises(ParlauditError, match="winner depends"):
        read(chance + "500\n")
    assert counts(read(chance + "500\n", same_name="merge"))["North"]["Elm"] == 1300


def test_a_small_lump_stays_in_the_population(read):
    north = read(PLAIN + "North,Write-ins,,30\n").seats[0]
    assert (north.votes, north.invalid, north.candidates[-1].party) == (2030, 0, "")


def test_rejected_ballots_from_a_second_file(read, tmp_path):
    second = tmp_path / "second.csv"
    second.write_text("Seat;Valid votes;Hylätyt\nsouth;2950;7\nNorth;1;3\nTotal;2951;10\n", "utf-8")
    election = read(PLAIN, rejected=second, columns={"invalid": "Hylätyt"})
    assert [seat.invalid for seat in election.seats] == [3, 7]
    assert "other vote totals in 1 seat (North)" in read.warnings
    second.write_text("Seat,Rejected\nNorth,3\nWest,4\n")
    with pytest.raises(ParlauditError, match=r"second\.csv, row 3: West"):
        read(PLAIN, rejected=second)


def test_write_ins_against_an_unopposed_candidate(read):
    east = read(PLAIN + "East,Eve,Oak,900\nEast,Write-in,,12\n").seats[2]
    assert east.lead({0}) == 888
    assert "lower bound" in read.warnings


def test_doubtful_rows_are_pointed_out(read):
    assert counts(read(PLAIN + "Counts are final, as of, today\n")) == EXPECTED
    assert "Row 6" in read.warnings
    read(with_column("Winner", "Ash", "Ash", "Eve", "Eve"))
    assert "none of the candidates in South" in read.warnings
    read(with_column("Negara", *"QQQQ") + "South,Eve,Fir,5,Z\nSouth,Fay,Yew,7,Z\n")
    assert "--column region=Negara" in read.warnings
    places = {"seat": "#1", "candidate": "#2", "party": "#3", "votes": "#4"}
    read(BODY, columns=places)
    assert "taken as a title or header" in read.warnings


def test_round_thousands_grouped_with_dots(read):
    assert read("Wahlkreis;Gültige;Oak;Elm;Fir\nNord;7.000;4.000;2.500;500\n").votes == 7000


@pytest.mark.parametrize("name", ["=SUM(A1)", "Total Valley", "Total", "Sum (ST)", "Note: A"])
@pytest.mark.parametrize("once", [False, True])
def test_a_seat_that_names_candidates_is_a_seat(read, name, once):
    text = PLAIN.replace("North,Bay", ",Bay").replace("South,Dun", ",Dun") if once else PLAIN
    assert counts(read(text.replace("South", name))) == {
        "North": EXPECTED["North"],
        name: EXPECTED["South"],
    }
    assert not read.warnings


@pytest.mark.parametrize("name", ["=SUM(A1)", "Total", "Void", "Nota", "Minor", "Others", "Voters"])
def test_a_row_with_a_party_of_its_own_is_a_candidate(read, name):
    assert counts(read(PLAIN.replace("Bay", name))) == EXPECTED
    assert not read.warnings


def test_a_candidate_with_half_of_every_seat_is_no_total(read):
    rows = (f"{n},A,Oak,{30 + n}\n{n},B,Elm,20\n{n},C,Fir,{50 + n}\n" for n in range(1, 6))
    election = read("seat,candidate,party,votes\n" + "".join(rows))
    assert len(make_claim(election, "Fir").seats_won(election)) == 5


WARNED = {
    "unknown word for total": (PLAIN + "North,Yht.,,2000\nSouth,Yht.,,2950\n", "read as a total"),
    "other": (PLAIN.replace("Bay", "Other"), "--label Other=lump"),
    "blank": (PLAIN + "North,Blank,,900\n", "--label Blank=candidate"),
    "unknown word for seat": (PLAIN.replace("seat", "Vaalipiiri"), '"Vaalipiiri" is taken'),
    "spacing": (PLAIN.replace("North,Bay", "Nor th,Bay"), "spaced differently"),
    "party that did not stand": (
        "seat,party,votes\nNorth,Oak,1200\nNorth,Elm,800\nNorth,Fir,\n"
        "South,Oak,450\nSouth,Elm,2500\n",
        "not to stand: row 4",
    ),
    "wide with a doubtful title": (
        "Seat,Oak,Elm,Change UK\nNorth,1200,800,5\nSouth,450,2500,9\n",
        "Change UK=candidate",
    ),
}


@pytest.mark.parametrize("trap", WARNED)
def test_read_with_a_warning(read, trap):
    text, message = WARNED[trap]
    assert counts(read(text)) == EXPECTED
    assert message in read.warnings


def test_one_independent_with_half_the_votes_is_questioned(read):
    assert len(read(PLAIN + "North,Eve,,2000\n").seats[0].candidates) == 3
    assert "--label Eve=total" in read.warnings


def test_seats_without_names_of_candidates_are_judged_by_their_sums(read):
    election = read("seat,Oak,Elm\nA,1,2\nTotal Valley,3,4\nC,6,5\nNation,10,11\n")
    assert [seat.name for seat in election.seats] == ["A", "Total Valley", "C"]
    assert "sum of other seats: Nation" in read.warnings


def test_numbered_seats_stay_apart(read):
    assert len(read(PLAIN.replace("North", "Ward 1 1").replace("South", "Ward 11")).seats) == 2


@pytest.mark.parametrize("votes", ["", "Returned unopposed"])
def test_an_uncontested_seat_in_the_last_row(read, votes):
    assert read(PLAIN + f"East,Eve,Fir,{votes}\n").seats[-1].name == "East"


def test_write_ins_and_unmarked_party_lines(read):
    text = with_column("writein,fusion", *["N,N"] * 4)
    text += "North,,,4,Y,N\nNorth,,,4,Y,N\nNorth,Bay,Fir,500,N,N\n"
    assert counts(read(text))["North"] == {"Oak": 1200, "Elm": 1300, "": 8}


def test_one_small_party_does_not_make_namesakes_one_person(read):
    rows = [f"{n},A{n},Oak,9\n{n},B{n},Elm,5\n{n},C{n},Fir,1\n" for n in range(9)]
    rows[:3] = [row.replace("C", "B") for row in rows[:3]]
    election = read("seat,candidate,party,votes\n" + "".join(rows) + "8,B8,Yew,1\n")
    assert sum(len(seat.candidates) for seat in election.seats) == 28


def test_a_column_of_places_is_checked(read):
    read(with_column("Rank", 1, 2, 2, 1, 2, 1, text=PLAIN + "East,Eve,Oak,5\nEast,Fay,Elm,4\n"))
    assert "most votes in East" in read.warnings

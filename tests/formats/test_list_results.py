"""Reading results by party list: plain tables, refusals and the published files."""

import csv
import json
from pathlib import Path

import pytest

import parlaudit as pa
from parlaudit.formats.list_workbooks import as_plain, known_workbooks

PLAIN = """district,seats,party,votes,elected
Riverside,5,Ash,5200,3
Riverside,5,Bay,3100,2
Riverside,5,Cedar,1500,0
Riverside,5,invalid,200,0
Harbour,3,Ash,3300,2
Harbour,3,Bay,2000,1
Harbour,3,Cedar,700,0
Hill,1,Ash,1100,1
Hill,1,Bay,700,0
"""


@pytest.fixture
def read(tmp_path):
    def read(text=PLAIN, voting="dhondt", **options):
        (tmp_path / "lists.csv").write_text(text, "utf-8")
        return pa.read_results(tmp_path / "lists.csv", voting=voting, **options)

    return read


def test_the_plain_columns(read):
    election = read(expect_seats=9)
    claim = pa.make_claim(election)
    assert (claim.parties, claim.threshold, claim.members_won(election)) == (("Ash",), 5, 6)
    assert [seat.invalid for seat in election.seats] == [200, 0, 0]


def test_order_case_and_other_titles_change_nothing(read):
    header, *rows = PLAIN.replace("Harbour,3,Bay", "HARBOUR. ,,Bay").splitlines()
    header = "Constituency,Number of seats,Party name,Votes,Elected"
    shuffled = ["Results 2030", "", header, *rows[:2], *rows[4:], *rows[2:4], "Total,9,Ash,9600,6"]
    assert read("\n".join(shuffled).replace(",", ";")).seats == read().seats


def test_columns_can_be_named(read):
    text = PLAIN.replace("district,seats,party,votes", "a,b,c,d")
    named = {"seat": "a", "members": "b", "party": "c", "votes": "d"}
    assert read(text, columns=named).seats == read().seats


def test_a_label_that_is_guessed_at_is_told(read):
    with pytest.warns(UserWarning, match='"Blank" is read as invalid'):
        assert read(PLAIN + "Hill,1,Blank,9,0\n").seats[2].invalid == 9
    election = read(PLAIN + "Hill,1,Blank,9,0\n", labels={"Blank": "candidate"})
    assert len(election.seats[2].candidates) == 3


@pytest.mark.parametrize(
    ("old", "new", "voting", "message"),
    [
        ("Riverside,5,Bay", "Riverside,4,Bay", "dhondt", 'row 3, column "seats": row 2 of'),
        ("Riverside,5,Ash", "Riverside,n/a,Ash", "dhondt", 'row 2, column "seats": expected'),
        ("Hill,1", "Hill,0", "dhondt", "row 9: a district cannot have 0 seats"),
        ("Hill,1", "Hill,5000", "dhondt", "row 9: Hill has 5,000 seats"),
        ("Cedar,700", "Bay,700", "dhondt", "row 8: this district and party are also in row 7"),
        ("3100", "-3100", "dhondt", 'row 3, column "votes": expected a whole number'),
        ("Hill,1,Bay", ",1,Bay", "dhondt", "row 10.*the district is not given"),
        ("Hill,1,Bay", "Hill,1,", "dhondt", "row 10.*the party is not given"),
        ("Hill,1,Bay", "Hill,1,Total", "dhondt", "row 10: this total is not the sum"),
        ("Cedar,700", "Others,700", "sainte-lague", "row 8: .* pooled could hide a seat"),
        ("seats,", "x,", "dhondt", "--column members=COLUMN"),
        ("5200,3", "5200,4", "dhondt", "Riverside .row 2: Ash has 4 of the 6 declared"),
        ("Hill,1,Bay,700,0", "Top-up,2,Ash,0,1\nTop-up,2,Bay,0,1", "dhondt", "levelling seats"),
        ("", "", "hare", "not those that hare gives in Riverside"),
        ("", "", "dhondt:3", "A threshold is a percentage"),
        ("", "", "dhondt:80%", "A threshold is a percentage"),
        ("", "", "dhondt:3%,4%", "twice"),
        ("", "", "winner-takes-all:3%", "The voting rule is"),
        ("", "", "hare:national-20%", "changes the quota"),
        ("", "", "hare:national-1%", "changes the quota"),
        ("", "", "STV", "single transferable vote"),
        ("", "", "levelling", "levelling seats depend on"),
    ],
)
def test_refusals_name_the_cause(read, old, new, voting, message):
    with pytest.raises(pa.ParlauditError, match=message):
        read(PLAIN.replace(old, new), voting)


def test_the_candidates_of_an_open_list_are_not_taken_for_lists(read):
    # As five lists, Oak's would win two seats. As two, Elm's does.
    rows = ["Oak,Ann,210", "Oak,Bo,210", "Elm,Cy,400", "Elm,Di,100", "Elm,Ed,100"]
    text = "district,seats,party,candidate,votes\n" + "".join(f"A,3,{row}\n" for row in rows)
    with pytest.raises(pa.ParlauditError, match="row 3: Oak is also in row 2"):
        read(text)
    alone = read(text.replace("Oak", "Independent").replace("Elm", ""))
    assert len(alone.seats[0].candidates) == 5


def test_several_seats_won_without_votes_are_warned_of(read):
    with pytest.warns(UserWarning, match="Bonus has one list and no votes, so its 5 seats"):
        assert read(PLAIN + "Bonus,5,Ash,0,5\n").members == 14


def test_a_tied_seat_may_be_declared_for_either_list_and_is_not_won(read):
    tied = "district,seats,party,votes,elected\nD,3,Ash,200,{}\nD,3,Bay,200,{}\nD,3,Elm,50,{}\n"
    for declared in ((2, 1, 0), (1, 2, 0)):
        assert read(tied.format(*declared)).seats[0].members_won({0}) == 1
    for declared in ((1, 1, 1), (3, 0, 0), (2, 2, 0)):
        with pytest.raises(pa.ParlauditError, match="not those that dhondt gives"):
            read(tied.format(*declared))


def test_a_majority_that_a_national_threshold_makes_is_refused(read):
    text = (
        "district,seats,party,votes,elected,national threshold\n"
        "A,3,Ash,450,2,\nA,3,Bay,300,1,\nA,3,Elm,250,0,\nB,2,Ash,3000,1,\nB,2,Bay,2900,1,\n"
    )
    election = read(text, "dhondt:national-5%")
    assert election.seats[0].barred == (2,)
    with pytest.raises(pa.ParlauditError, match="It has 3 only because a national threshold"):
        pa.make_scenario(election)
    with pytest.raises(pa.ParlauditError, match="not those that dhondt:national-5% gives"):
        read(text.replace("250,0,", "250,0,0%"), "dhondt:national-5%")


def test_a_district_may_have_its_own_rule(read):
    text = (
        "district,seats,party,votes,voting\nA,7,X,9,winner-takes-all\nA,7,Y,8,\nB,1,X,1,plurality"
    )
    seats = read(text + "\nB,1,Y,2,\nC,4,X,3,\nC,4,Y,1,\n", "sainte-lague:3%").seats
    assert [seat.voting for seat in seats] == ["winner-takes-all", "plurality", "sainte-lague:3%"]
    assert [seat.members_won({0}) for seat in seats] == [7, 0, 3]
    with pytest.raises(pa.ParlauditError, match="cannot have 7 seats under plurality"):
        read(text.replace("winner-takes-all", "plurality"))


def test_a_workbook_that_does_not_add_up_is_refused():
    titles = ["nome do território", "votos", "brancos", "nulos", "mandatos"]
    titles += ["A", "% votantes", "mandatos"]

    def sheets(whole, district):
        return {"_Global": [titles, whole.split(",")], "_Distrito": [titles, district.split(",")]}

    whole, layout = "Resultados Globais,10,1,1,2,8,,2", known_workbooks()[0]
    assert len(as_plain(layout, sheets(whole, "Norte,10,1,1,2,8,,2"), "f").rows) == 2
    with pytest.raises(pa.ParlauditError, match="row 2: the votes add up to 9"):
        as_plain(layout, sheets(whole, "Norte,10,1,1,2,7,,2"), "f")
    with pytest.raises(pa.ParlauditError, match="its districts have 1 seats"):
        as_plain(layout, sheets(whole, "Norte,10,1,1,1,8,,1"), "f")


def test_inspect_counts_members_and_saves_a_layout_that_reads_the_same(run):
    Path("lists.csv").write_text(PLAIN, "utf-8")
    status, out, _ = run("inspect lists.csv --voting dhondt:3% --json --save-layout lists.toml")
    data = json.loads(out)
    assert (status, data["seats"], data["seats_won"], data["threshold"]) == (0, 9, 6, 5)
    assert data["parties"] == {"Ash": 6, "Bay": 3}
    again = json.loads(run("inspect lists.csv --layout lists.toml --json")[1])
    assert again["closest"] == data["closest"]


@pytest.mark.parametrize(
    ("options", "message"),
    [("--strategy greedy-3", "is for single seats"), ("--method stations", "--method stations")],
)
def test_unsupported_pairings_get_a_plain_message(run, options, message):
    Path("lists.csv").write_text(PLAIN, "utf-8")
    status, _, err = run(f"simulate lists.csv --voting dhondt --jobs 1 {options}")
    assert status and message in err and "Traceback" not in err


@pytest.mark.parametrize(
    ("name", "voting", "seats"),
    [("portugal-2022", "dhondt", 120), ("spain-2011", "dhondt:3%", 186)],
)
def test_the_official_seats_in_every_district(shared, name, voting, seats):
    path = shared / "data" / "lists" / f"{name}.csv"
    election = pa.read_results(path, voting=voting)
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["elected"] != "0"]
    assert {(row["district"], row["party"]): int(row["elected"]) for row in rows} == {
        (seat.name, seat.candidates[place].party): members
        for seat in election.seats
        for place, members in seat.elected().items()
    }
    assert pa.make_claim(election).members_won(election) == seats


@pytest.mark.slow
def test_portugals_workbook_is_read_as_published(shared):
    published, plain = (
        pa.read_results(shared / "data" / "lists" / name, voting="dhondt")
        for name in ("AR_2022_Globais_REPEU.xlsx", "portugal-2022.csv")
    )
    assert published.seats == plain.seats


def test_polands_majority_stands_in_2019_and_is_refused_in_2015(shared):
    folder = shared / "data" / "lists"
    election = pa.read_results(folder / "poland-2019.csv", voting="dhondt")
    assert pa.make_claim(election).members_won(election) == 235
    with pytest.raises(pa.ParlauditError, match="only because a national threshold"):
        pa.make_scenario(pa.read_results(folder / "poland-2015.csv", voting="dhondt"))

"""Layout files: drafted, written by hand, shipped, and given with other options."""

import json

import pytest
import test_results_layouts as traps
import test_results_published as published
from hypothesis import given
from hypothesis import strategies as st

from parlaudit import Audit, ParlauditError, read_results
from parlaudit.formats.results.layouts import Expected, Layout, layout_text, parse_layout
from parlaudit.formats.results.reader import Reader
from parlaudit.formats.results.shipped_layouts import shipped, shipped_for

TABLES = traps.SAME | published.READ
TABLES |= {name: text for name, (text, _) in (traps.WARNED | published.WARNED).items()}
COLUMNS = '[columns]\nseat = "seat"\ncandidate = "candidate"\nparty = "party"\nvotes = "votes"\n'


@pytest.fixture
def read(tmp_path):
    def read(table, layout, **options):
        (tmp_path / "results.csv").write_text(table, "utf-8")
        (tmp_path / "layout.toml").write_text(layout, "utf-8")
        return read_results(tmp_path / "results.csv", layout=tmp_path / "layout.toml", **options)

    return read


@pytest.mark.parametrize("name", TABLES)
def test_a_drafted_layout_reads_the_same_election_without_guessing(name):
    source = ("results.csv", TABLES[name].encode())
    election, account = Reader().read(source)
    drafted = parse_layout(layout_text(Reader().draft(source, election, account)))
    assert not drafted.guess and drafted.expect == Expected(len(election.seats), confirmed=False)
    assert Reader(drafted).read(source)[0] == election


@given(st.text(), st.text(), st.text())
def test_any_text_survives_a_layout_file(title, value, remark):
    layout = Layout(name="a", columns={"seat": [title, "#2"]}, where={f"{title}.": [value]})
    assert parse_layout(layout_text(layout, [remark])) == layout


DESCRIBED = {
    "no header": (traps.BODY, 'header_row = 0\n[columns]\nseat="#1"\nparty="#3"\nvotes="#4"'),
    "a header that looks like a title": (
        "seat,party,votes,candidate\nq,r,s,t\n" + traps.BODY + "sum,of,all,4950\n",
        'header_row = 2\nskip_rows = 7\n[columns]\nseat="q"\nparty="s"\nvotes="t"',
    ),
    "a column for each seat": (
        "Puolue,North,South\nOak,1200,450\nElm,800,2500\n",
        'transpose = true\n[columns]\nseat = "Puolue"\nvotes = ["Oak", "Elm"]',
    ),
    "blocks under no titles": (
        "Alue,Puolue,Tulos\nNorth,Oak,1200,Elm,800\nSouth,Elm,2500,Oak,450\n",
        'repeat = ["Puolue", "Tulos"]\n[columns]\nseat="Alue"\nparty="Puolue"\nvotes="Tulos"',
    ),
    "stages, merged cells and decimal commas": (
        "Alue;Vaihe;Puolue;Tulos\nNorth;2;Oak;1.199,5\n;2;Elm;800,4\n;1;Oak;9\n;1;Elm;7\n"
        "South;1;Oak;450\n;1;Elm;2.500\n;1;Yht;2.951\n",
        'fill_down = "Alue"\nrounding = "nearest"\ndecimal = ","\n[stages]\nVaihe = [1, 2]\n'
        '[columns]\nseat="Alue"\nparty="Puolue"\nvotes="Tulos"\n[labels]\nYht = "total"',
    ),
    "a column for each party": (
        "Alue,Oak,Fir,Elm\nNorth,1200,,800\nSouth,450,,2500\n",
        'party_columns = ["Oak", "Fir", "Elm"]\n[columns]\nseat="#1"\nparty="Party"\nvotes="Votes"',
    ),
    "stages under two spellings, and a grand total": (
        "A,B,C,D\nNorth.,1,Oak,9\nNorth.,1,Elm,7\nNorth,2,Oak,1200\nNorth,2,Elm,800\n"
        "South,1,Oak,450\nSouth,1,Elm,2500\nTotal,,,4950\n",
        '[stages]\nB = [1, 2]\n[columns]\nseat="A"\nparty="C"\nvotes="D"\n[labels]\nTotal="total"',
    ),
    "titles that mislead": (
        "party,votes,seat,candidate\n" + traps.BODY,
        '[columns]\nseat = "party"\ncandidate = "votes"\nparty = "seat"\nvotes = "candidate"',
    ),
}


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_table_that_can_be_described_can_be_read(read, name):
    assert traps.counts(read(*DESCRIBED[name])) == traps.EXPECTED


@pytest.mark.parametrize(
    ("row", "label"),
    [("North,Total,,2000", "Total"), ("North,NOTA,,5", "NOTA"), ("East,NA,NA,NA", "East")],
)
def test_a_layout_is_not_helped_out_by_a_guess(read, row, label):
    with pytest.raises(ParlauditError, match=f'row 6: the layout does not say what "{label}" is'):
        read(traps.PLAIN + row, COLUMNS)


@pytest.mark.parametrize(
    "later",
    [
        "X,A,1,2,Elm,7\nX,A,2,2,Elm,4",
        "X,A,1,2,Oak,4\nX,A,1,2,Elm,7",
        "X,A,1,2,Oak,0\nX,A,1,2,Elm,0\nX,A,2,2,Oak,0\nX,A,2,2,Elm,0",
        "\n".join(f"Y,A,{p},{n},{who},5" for n in "12" for p in "12" for who in ("Oak", "Elm")),
    ],
    ids=["one candidate", "one station", "no votes yet", "another seat of the same name"],
)
def test_a_later_count_that_is_not_whole_replaces_nothing(read, later):
    first = (
        "S,seat,Part,Stage,party,votes\nX,A,1,1,Oak,9\nX,A,1,1,Elm,6\nX,A,2,1,Oak,8\nX,A,2,1,Elm,4"
    )
    layout = (
        COLUMNS.replace('candidate = "candidate"', 'part = "Part"') + "[stages]\nStage = [1, 2]"
    )
    with pytest.raises(
        ParlauditError, match='the count "2" of A cannot replace the one from row 2'
    ):
        read(f"{first}\n{later}\n", layout)


def test_a_filter_on_the_stages_is_questioned(read):
    table = (
        "n,seat,candidate,party,votes\n1,A,Ash,Oak,5\n1,A,Bay,Elm,6\n2,A,Ash,Oak,7\n2,A,Bay,Elm,6"
    )
    with pytest.warns(UserWarning, match="may leave out a later count"):
        assert read(table, COLUMNS + "[stages]\nn = [1, 2]", where={"n": 1}).votes == 11


WIDE = 'party_columns = ["Oak", "Elm"]\n[columns]\nseat = "A"\nparty = "Party"\nvotes = "Votes"\n'


@pytest.mark.parametrize(
    ("role", "options", "members"),
    [("members", {"voting": "dhondt"}, 5), ("station", {"method": "stations"}, 2)],
)
def test_lists_and_stations_take_a_layout_and_an_expected_size(read, role, options, members):
    table, layout = "A,B,Oak,Elm\nNorth,3,50,30\nSouth,2,20,35\n", f'{WIDE}{role} = "B"'
    election = read(table, layout, expect_seats=members, **options)
    assert (election.members, election.votes) == (members, 135)
    with pytest.raises(ParlauditError, match=f"Expected 3 seats, but results has {members}"):
        read(table, layout, expect_seats=3, **options)


def test_a_layout_does_not_switch_off_the_checks(read):
    with pytest.raises(ParlauditError, match="--where Year=2019"):
        read(traps.YEARS, COLUMNS)


def test_options_go_over_a_layout(read):
    layout = COLUMNS + "[where]\nYear = 2019\n[expect]\nseats = 1\n"
    assert read(traps.YEARS, layout).votes == 12
    assert read(traps.YEARS, layout, where={"year": 2024}, expect_seats=2).votes == 4950


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (COLUMNS + "[expect]\nseats = 3", "Expected 3 seats, but results has 2"),
        (COLUMNS + "[expect]\nvotes = 4951", "Expected 4,951 votes"),
        (COLUMNS + "[expect]\nwon = { Oak = 2 }", "Expected 2 seats for Oak, but results has 1"),
        (COLUMNS + "[expect]\nseat = 3", 'layout.toml: expect has no key "seat". Did you'),
        (COLUMNS + '[expect]\nseats = "2"', "expect.seats must be a whole number"),
        (COLUMNS + "[expect]\nseats = 0", "at least 1"),
        (COLUMNS + 'rounding = "up"', "Move it above every heading"),
        (COLUMNS + '[stages]\nparty = ["Oak"]', 'row 3.*"Elm" is not among the stages'),
        (COLUMNS + 'chair = "x"', "The role of a column must be one of"),
        (COLUMNS.replace('"votes"', '"Tulos"'), 'no column "Tulos"'),
        (COLUMNS.replace('votes = "votes"', ""), "must name the seat and the votes"),
        (COLUMNS.replace('party = "party"', ""), "no column names the party"),
        ('rounding = "even"', "rounding must be one of down, nearest, up"),
        ('repeat = ["Party", "Tulos"]\n' + COLUMNS, '"Tulos" 0 times'),
        ("header_row = 9", "row 9 is empty"),
        ("columns = 3", r"must be a heading, \[columns\]"),
        ("seat: x", "layout.toml is not a layout file in TOML.*line 1"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_cause(read, layout, message):
    with pytest.raises(ParlauditError, match=message):
        read(traps.PLAIN, layout)


def test_each_shipped_layout_is_found_by_its_own_titles():
    assert len(shipped()) > 10
    for layout in shipped():
        assert shipped_for([title.upper() for title in layout.match]) is layout
        assert len(layout.match) > 2 and layout.expect == Expected()
        assert parse_layout(layout_text(layout)) == layout


def test_inspect_drafts_a_layout_for_a_file_that_it_refuses(run, tmp_path):
    (tmp_path / "a.csv").write_text("Alue,Ehdokas,Puolue,Tulos\n" + traps.BODY)
    assert run("inspect a.csv --save-layout a.toml")[0] == 1
    draft = (tmp_path / "a.toml").read_text("utf-8")
    assert "Puolue" in draft
    named = '[columns]\nseat = "Alue"\nparty = "Puolue"\nvotes = "Tulos"\n'
    (tmp_path / "a.toml").write_text(edited := draft.replace("[columns]\n", named), "utf-8")
    status, out, _ = run(
        "inspect a.csv --layout a.toml --expect-seats 2 --save-layout a.toml --json"
    )
    assert (status, json.loads(out)["votes"]) == (0, 4950)
    assert (tmp_path / "a.toml.1.bak").read_text("utf-8") == edited
    final = parse_layout((tmp_path / "a.toml").read_text("utf-8"))
    assert (final.guess, final.expect) == (False, Expected(2, confirmed=True))
    assert run("inspect a.csv --layout a.toml --save-layout a.csv")[0] == 1
    assert (tmp_path / "a.csv").read_text().startswith("Alue")


@pytest.mark.parametrize("command", ["inspect", "plan", "simulate", "audit init A"])
@pytest.mark.parametrize("text", [traps.PLAIN, "seat,ranking\nA,Ash > Bay\nB,Cob\n"])
def test_every_command_refuses_a_chamber_of_another_size(run, tmp_path, command, text):
    (tmp_path / "a.csv").write_text(text)
    status, _, err = run(f"{command} a.csv --expect-seats 3")
    assert status == 1 and "Expected 3 seats" in err and not (tmp_path / "A").exists()


def begun(run, tmp_path, options):
    """What `audit init` prints of a file with two years, and the layout on its record."""
    rows = "Year,seat,party,Tulos\n2019,A,Oak,4\n2019,A,Elm,7\n2024,A,Oak,60\n2024,A,Elm,40\n"
    (tmp_path / "a.csv").write_text(rows)
    status, out, err = run(f"audit init A a.csv --rehearsal {options}")
    assert status == 0, err
    [kept] = (tmp_path / "A").glob("record/*-init-*/layout.toml")
    return " ".join((out + err).split()), kept


CHOSEN = "--where Year=2024 --column votes=Tulos"


@pytest.mark.parametrize("seeds", ["once", "each-round"])
def test_the_record_keeps_a_layout_that_reads_the_results_again(run, tmp_path, seeds):
    said, kept = begun(run, tmp_path, f"{CHOSEN} --seeds {seeds}")
    audit = Audit(tmp_path / "A")
    assert "Chamber: 1 seat, 100 votes, Oak 1." in said and not audit.terms.layout.guess
    assert read_results(tmp_path / "a.csv", layout=kept).votes == audit.election.votes == 100
    assert run(f"audit verify A --results a.csv --layout {kept.relative_to(tmp_path)}")[0] == 0
    assert run("audit verify A --results a.csv")[0] == 1  # the organiser's layout is not trusted
    kept.write_text(kept.read_text().replace("2024", "2019"))
    assert run("audit verify A")[0] == 1


@pytest.mark.parametrize(
    ("expect", "options", "warned"),
    [
        ("", "", True),
        ("", "--expect-seats 1", False),
        ("votes = 100", "", True),
        ("seats = 1", "", False),
        ("seats = 1\nconfirmed = false", "", True),
        ("seats = 1\nconfirmed = false", "--expect-seats 1", False),
    ],
)
def test_init_warns_unless_a_person_has_confirmed_the_size(run, tmp_path, expect, options, warned):
    (tmp_path / "a.toml").write_text(f"guess = true\n[expect]\n{expect}")
    said, _ = begun(run, tmp_path, f"{CHOSEN} --layout a.toml {options}")
    warning = "Nobody has confirmed that the chamber has 1 seat."
    assert (
        (warning in said) == (warning in " ".join(Audit(tmp_path / "A").terms.warnings)) == warned
    )


def test_a_rehearsal_reads_true_results_by_the_recorded_layout(run, tmp_path):
    begun(run, tmp_path, CHOSEN)
    run("audit seed A 31415926535897932384")
    run("audit draw A")
    assert run("audit rehearse A --true-results a.csv")[0] == 0


def test_an_audit_begun_in_python_is_held_to_its_layout(read, tmp_path):
    election = read("seat,candidate,party,votes\nA,Ash,Oak,6\nA,Bay,Elm,4\n", COLUMNS)
    (layout := tmp_path / "three.toml").write_text(COLUMNS + "[expect]\nseats = 3")
    with pytest.raises(ParlauditError, match="Expected 3 seats"):
        Audit.init(tmp_path / "A", election, layout=layout)
    assert Audit.init(tmp_path / "A", election).terms.layout is None

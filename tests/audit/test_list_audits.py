"""Real audits of districts with party lists, from the results file to the verified report."""

import itertools
import json
from pathlib import Path

import pytest

import parlaudit as pa

RESULTS = """district,seats,party,votes,voting
Riverside,5,Ash,5200,
Riverside,5,Bay,3100,
Riverside,5,Cedar,1500,
Riverside,5,Dock,150,
Riverside,5,invalid,50,
Harbour,3,Ash,3300,
Harbour,3,Bay,2000,
Harbour,3,Cedar,700,
Hill,1,Ash,1100,plurality
Hill,1,Bay,700,
"""
RIVERSIDE = {"Ash": 5200, "Bay": 3100, "Cedar": 1500, "Dock": 150, "invalid": 50}
ONE_LOST = RIVERSIDE | {"Ash": 4500, "Cedar": 2200, "Bay": 3100}


@pytest.fixture
def begin(tmp_path):
    def begin(voting="dhondt:3%", text=RESULTS, claim=None, **options):
        (file := tmp_path / "lists.csv").write_text(text, "utf-8")
        election = pa.read_results(file, voting=voting)
        return pa.Audit.init(tmp_path / "audit", election, claim, rehearsal=True, **options)

    return begin


def finish(audit, **paper):
    dice = map(str, itertools.count(31415926535897932384 + audit.status().round))
    while (status := audit.status()).state == "awaiting-seed":
        assert status.round < 10
        audit.seed(next(dice))
        audit.draw()
        audit.record(audit.rehearse(**paper))
        audit.close()
    assert audit.verify().status.state == status.state
    return status


def report(audit):
    page = audit.report()
    return page.read_text("utf-8"), json.loads(page.with_suffix(".json").read_bytes())


@pytest.mark.parametrize(
    ("voting", "method"),
    [
        ("dhondt:3%", "comparison"),
        ("sainte-lague", "polling"),
        ("hare:5%", "polling"),
        ("winner-takes-all", "comparison"),
    ],
)
def test_a_true_majority_is_certified_from_a_sample(begin, voting, method):
    status = finish(begin(voting, method=method))
    assert status.state == "certified" and status.terms.seeds == "each-round"
    assert status.at_least >= 5 and status.ballots < 6000


def test_the_commands_from_results_to_a_verified_report(run):
    Path("lists.csv").write_text(RESULTS, "utf-8")
    Path("boxes.csv").write_text(
        "district,batch,ballots\nRiverside,A,6000\nRiverside,B,4000\nHarbour,A,6000\nHill,A,1800\n"
    )
    files = "lists.csv --voting dhondt:3% --expect-seats 9 --manifest boxes.csv"
    out = run(f"audit init A {files} --rehearsal --json")[1]
    for seed in itertools.count(31415926535897932384):
        if json.loads(out)["state"] != "awaiting-seed":
            break
        for command in (f"seed A {seed}", "draw A", "rehearse A"):
            assert run(f"audit {command}")[0] == 0
        assert run(f"audit record A {max(Path('A').glob('sheets/*/rehearsed.csv'))}")[0] == 0
        out = run("audit close A --json")[1]
    assert json.loads(out)["state"] == "certified" and not json.loads(out)["warnings"]
    assert run("audit report A")[0] == 0
    page = Path("A/report.html").read_text("utf-8")
    assert "6 of 9" in page and "does not check that the claimant" in page and "3 of 5" in page
    official = "audit verify A --results lists.csv --manifest boxes.csv --voting"
    assert run(f"{official} dhondt:3%")[0] == 0
    assert "(voting rule)" in run(f"{official} sainte-lague:3%")[1]
    Path("lists.csv").write_text(RESULTS.replace("Riverside,5", "Riverside,6"), "utf-8")
    assert "Riverside (voting rule)" in run(f"{official} dhondt:3%")[1]


def test_barred_lists_match_official_results_in_another_order(begin, tmp_path):
    audit, (header, *rows) = begin("dhondt:national-5%"), RESULTS.splitlines()
    (file := tmp_path / "official.csv").write_text("\n".join([header, *rows[::-1]]), "utf-8")
    official = pa.read_results(file, voting="dhondt:national-5%")
    assert official.seats[-1].barred == (0,)
    assert audit.verify(results=official).checked == ("results",)


def test_the_record_keeps_only_the_rungs_that_the_claim_needs(begin):
    (file,) = begin().folder.glob("record/*-init-*/audited.json")
    riverside, _, hill = json.loads(file.read_bytes())["seats"]
    assert [rung["members"] for rung in riverside["rungs"]] == [3, 2] and "rungs" not in hill


@pytest.mark.slow
@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_a_false_majority_ends_in_full_counts(begin, method):
    small = RESULTS.replace("00,", "0,").replace(",150,\nRiverside,5,i", ",15,\nRiverside,5,i")
    status = finish(audit := begin(text=small, method=method), false_seats=2)
    assert status.state == "not-certified" and report(audit)[1]["members_lost"] == 2


def test_a_count_that_finds_one_seat_lost_still_confirms_the_others(begin):
    audit = begin()
    status = audit.count("Riverside", ONE_LOST)
    assert status.flagged == ["Riverside"] and status.state == "awaiting-seed"
    status = finish(audit, false_seats=1)
    assert (status.state, status.at_least) == ("certified", 5)
    page, data = report(audit)
    assert "confirms only 2 of the 3 seats" in page and data["seats"][0]["members_lost"] == 1


def test_two_seats_lost_in_one_district_end_the_audit(begin):
    status = begin().count("Riverside", RIVERSIDE | {"Ash": 2300, "Bay": 6000})
    assert status.state == "not-certified"


def test_a_count_applies_the_formula_where_the_assertions_fail(begin):
    audit = begin()
    rows = (f"Riverside,{p},{n}" for p, n in (RIVERSIDE | {"Bay": 2600, "Cedar": 2000}).items())
    (file := audit.folder.with_name("count.csv")).write_text(
        "\n".join(["district,party,votes", *rows])
    )
    status = audit.count_file(file)
    assert status.certified_seats == ["Riverside"] and "3 are certified" in status.words()
    assert audit.count("Harbour", {"Ash": 3300, "Bay": 2000, "Cedar": 700}).state == "certified"
    assert audit.verify().status.at_least == 5


def test_missing_ballots_count_against_the_last_seat_only(begin):
    audit = begin()
    audit.count("Riverside", RIVERSIDE | {"Ash": 5000, "missing": 200})
    assert report(audit)[1]["seats"][0]["members_lost"] == 1


def test_a_winner_that_takes_all_loses_all(begin):
    status = begin("winner-takes-all").count("Riverside", RIVERSIDE | {"Ash": 3100, "Bay": 5200})
    assert status.state == "not-certified"


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["planned-fixed", "all-seats", "tandem-planned"])
def test_the_other_strategies_that_suit_districts(begin, strategy):
    batch = 1500 if strategy == "all-seats" else None
    assert finish(begin(strategy=strategy, batch=batch)).state == "certified"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "greedy-3"}, "is for single seats"),
        ({"strategy": "tandem-filtered"}, "is for single seats"),
        ({"method": "stations"}, "stations"),
    ],
)
def test_an_unsupported_pairing_begins_nothing(begin, tmp_path, options, message):
    with pytest.raises(pa.ParlauditError, match=message):
        begin(**options)
    assert not (tmp_path / "audit").exists()

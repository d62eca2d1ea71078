"""Files of ranked ballots and of assertions: real ones, untidy ones and bad ones."""

import json
import re
from collections import Counter

import pytest

from parlaudit.audit.real_audit import Audit
from parlaudit.common.errors import ParlauditError
from parlaudit.election.claims import make_claim
from parlaudit.election.seats import Seat
from parlaudit.extensions.runoff.assertion_search import find_assertions, runoff_assertions
from parlaudit.extensions.seat_models import make_parliament
from parlaudit.formats.results.reader import read_results

COUNTED = "a, b, c\nRéd,Blue,Green\n-+-+-\n() : 1\n(a) : 3500\n(b,a) : 4200\n(c,a) : 1700\n"
RAIRE = "1\nContest,1,3,7,8,9,winner,8\n1,1,8,7\n1,2,8\n1,3,9,8\n1,4\n1,5,7\n1,6,7,9\n1,7,8\n"
TABLE = "ranking,party,count\nAsh > Bay,Red,35\nBay,Blue,42\nCôté > Ash,Green,17\ninvalid,,1\n"
FILES = {"Harbour.txt": COUNTED, "Harbour.raire": RAIRE, "Harbour.csv": TABLE}


def read(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return read_results(folder / name)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-16"),
        (str, "cp1252"),
        (lambda text: text.replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", ";"), "utf-8"),
        (lambda text: text.replace(",", " \t"), "utf-8"),
        (lambda text: text.replace("\n", ",,\n"), "utf-8"),
        (lambda text: "Ballots as counted\n" + text, "utf-8"),
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, name, change, encoding):
    assert read(tmp_path, name, change(FILES[name]), encoding) == read(tmp_path, name, FILES[name])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", COUNTED + "(a,b) : -3", "a.txt, row 8: expected the like of"),
        ("a.txt", COUNTED + "(a,b", "a.txt, row 8: expected the like of"),
        ("a.txt", COUNTED.replace(",Green", ""), "row 2: expected a party for each of 3"),
        ("a.txt", COUNTED.replace("b, c", "b, B"), 'row 1: "B" is listed twice'),
        ("a.txt", "(a) : 3", "must begin with its candidates"),
        ("a.raire", RAIRE + "2,8,7", 'row 10: "2,8,7" is not a ballot of a declared contest'),
        ("a.raire", RAIRE + "1,8,6", 'row 10: a has no candidate "6"'),
        ("a.raire", "2" + RAIRE[1:], "announces 2 contests but has 1"),
        ("a.raire", RAIRE.replace("1,3,7,8,9,", "1,2,7,8,9,"), '"9" follows the 2 candidates'),
        ("a.raire", "1\nContest,1,2,7,8\n1,1", "has no votes"),
        ("a.csv", TABLE + "Bay,Red,1", "row 6: Bay is in both Blue and Red"),
        ("a.csv", TABLE + "Bay > > Ash,,1", "row 6: a candidate has no name"),
        ("a.csv", TABLE + "Cote,,1", '"Cote" looks like "Côté"'),
        ("a.csv", TABLE.replace("count", "times"), 'no column "count"'),
        ("a.csv", "seat,ranking\nVale,Ash\nVale.,Bay", 'row 3: is the seat "Vale." meant'),
    ],
)
def test_a_bad_file_is_refused_with_its_row(tmp_path, name, text, message):
    with pytest.raises(ParlauditError, match=re.escape(message)):
        read(tmp_path, name, text)


def test_the_candidates_of_different_contests_are_not_one_party(tmp_path):
    text = "2\nContest,Vale,2,1,2\nContest,Ridge,2,1,2\nVale,1,1\nRidge,1,1,2\n"
    election = read(tmp_path, "both.raire", text)
    assert [seat.name for seat in election.seats] == ["Vale", "Ridge"]
    assert len(make_claim(election).seats_won(election)) == 1


def test_a_real_audit_refuses_assertions_that_leave_a_loophole(tmp_path):
    entry = {"winner": "a", "loser": "c", "assertion_type": "WINNER_ONLY"}
    path = tmp_path / "found.json"
    path.write_text(json.dumps({"audits": [{"contest": 1, "assertions": [entry]}]}))
    (tmp_path / "Harbour.txt").write_text(COUNTED, "utf-8")
    election = read_results(tmp_path / "Harbour.txt", assertions=[path])
    with pytest.raises(ParlauditError, match="do not rule out that b won"):
        Audit.init(tmp_path / "audit", election)


@pytest.fixture(scope="module")
def nsw(shared):
    return read_results(shared / "data" / "nsw-2015")


def test_new_south_wales_has_its_declared_result(nsw):
    claim = make_claim(nsw, ["Liberals", "NP"])
    won = claim.require(nsw)
    assert (len(nsw.seats), nsw.votes, claim.threshold) == (93, 4_402_696, 47)
    assert Counter(seat.candidates[seat.winner].party for seat in won) == {"LIB": 37, "NP": 17}
    assert min((seat.lead(claim.side(seat)), seat.name) for seat in won) == (378, "East Hills")


@pytest.mark.parametrize("method", ["polling", "comparison"])
def test_every_coalition_seat_has_a_compact_contest(nsw, method):
    contests = make_parliament(nsw, make_claim(nsw, ["LIB", "NP"]), method).contests
    assert len(contests) == 54
    assert all(c.size and c.margin > 0 and len(c.upper) <= 10 for c in contests)
    assert max(len(contest.counts) for contest in contests) < 500


def test_the_search_finds_what_raire_published_for_albury(shared):
    albury, east_hills = read_results(shared / "data" / "raire").seats
    side = {albury.winner}
    assert runoff_assertions(albury, side).assertions == albury.assertions
    assert set(find_assertions(albury, side, "comparison")) == set(albury.assertions)
    assert (east_hills.assertions, east_hills.lead({east_hills.winner})) == (None, 375)


def test_a_rehearsal_with_raires_ballots_records_and_assertions_verifies(shared, tmp_path):
    ballots = shared / "data" / "raire" / "albury.raire"
    election = read_results(ballots, assertions=[ballots.with_suffix(".json")])
    audit = Audit.init(
        tmp_path / "audit", election, method="comparison", records=ballots, rehearsal=True
    )
    audit.seed("12345678901234567890")
    audit.draw()
    assert audit.record(audit.rehearse()).state == "certified"
    assert Audit(tmp_path / "audit").verify()


def test_plurality_results_that_resemble_rankings_stay_plurality(tmp_path):
    rows = "seat,candidate,party,votes,ranking\nVale,Ash,Red,5,1\nVale,Bay,Blue,4,2\n"
    (seat,) = read(tmp_path, "results.csv", "(1): provisional\n" + rows).seats
    assert type(seat) is Seat and [c.name for c in seat.candidates] == ["Ash", "Bay"]


PROBLEM = {
    "metadata": {"candidates": ["Ash", "Bay", "Cove"]},
    "num_candidates": 3,
    "votes": [{"n": 35, "prefs": [0]}, {"n": 42, "prefs": [1, 0]}, {"n": 17, "prefs": [2, 0]}],
    "winner": 0,
    "audit": {"type": "OneOnMargin", "total_auditable_ballots": 95},
}


def test_the_input_of_raire_rs_reads_as_the_same_ballots(tmp_path):
    table = "ranking,count\nAsh,35\nBay > Ash,42\nCove > Ash,17\nspoilt,1\n"
    assert read(tmp_path, "Harbour.json", json.dumps(PROBLEM)) == read(
        tmp_path, "Harbour.csv", table
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"winner": 1}, "ballots elect Ash"),
        ({"num_candidates": 4}, "names 3 candidates"),
        ({"votes": [{"n": 5, "prefs": [-1]}]}, "-1 is missing, or is no candidate"),
        ({"votes": [{"n": -5, "prefs": [0]}]}, 'Each "n" must be a whole number'),
        ({"votes": [{"n": 5, "prefs": 0}]}, "not of the expected kinds"),
        ({"audit": {"total_auditable_ballots": 9}}, "at least 94"),
        ({"metadata": {}, "num_candidates": 10**12}, "over 200 candidates"),
    ],
)
def test_bad_input_of_raire_rs_is_refused(tmp_path, change, message):
    with pytest.raises(ParlauditError, match=rf"a\.json.*{message}"):
        read(tmp_path, "a.json", json.dumps(PROBLEM | change))


def test_the_ballots_and_assertions_of_the_master_branch_of_audit_irv_cp(tmp_path):
    (tmp_path / "County.txt").write_text(
        "44, 45, 13\n-+-+-\n(44,) : 35\n(45, 44) : 42\n(13, 44) : 17"
    )
    rows = [("45", ["13"], "false"), ("13", "", "false")]
    listed = [
        {"Winner": "44", "Loser": a, "Already-Eliminated": b, "Winner-Only": c} for a, b, c in rows
    ]
    (tmp_path / "out.json").write_text(json.dumps({"Expected Polls": "9", "Assertions": listed}))
    (seat,) = read_results(tmp_path).seats
    assert (seat.candidates[seat.winner].name, seat.ballots, len(seat.assertions)) == ("44", 94, 2)
    primary = {"audits": [{"contest": "1", "assertions": [{"assertion_type": "VIABLE"}]}]}
    (tmp_path / "out.json").write_text(json.dumps(primary))
    with pytest.raises(ParlauditError, match="VIABLE and NONVIABLE, for primaries, are not"):
        read_results(tmp_path)

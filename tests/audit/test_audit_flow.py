"""A real audit from init to its end: sheets, corrections, counts and going on seat by seat."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from desk import (
    NAMES,
    SEED,
    begin,
    contents,
    election_of,
    filled,
    finish,
    rows_of,
    stacked,
    write_rows,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from parlaudit.audit.protocol.sampler import seat_order
from parlaudit.audit.real_audit import Audit
from parlaudit.common.errors import ParlauditError
from parlaudit.election.ranked_seats import RankedSeat
from parlaudit.election.seats import Candidate, Election, Seat
from parlaudit.extensions.runoff import assertion_search as raire
from parlaudit.extensions.seat_models import make_parliament
from parlaudit.extensions.strategies import as_scheme
from parlaudit.simulation.engines.readable import run_readable
from parlaudit.simulation.engines.urns import FixedUrn
from parlaudit.ui.cli import app

VOTES = {"Hill": (620, 380), "Vale": (600, 400), "Moor": (580, 420), "Port": (560, 440)}
FOUR, PAPER = election_of(**VOTES), stacked(**VOTES)
STRATEGIES = (
    "planned planned-fixed non-adaptive greedy-1 filtered greedy-filtered-1 top-r all-seats"
)


@pytest.fixture
def audit(tmp_path):
    """Three of four seats are claimed, and round 1 is open."""
    audit = begin(tmp_path / "audit", FOUR, 3)
    audit.draw()
    return audit


@pytest.fixture
def sheet(tmp_path):
    """Writes rows to a new file."""
    numbers = iter(range(1000))
    return lambda rows: write_rows(tmp_path / f"sheet-{next(numbers)}.csv", rows)


def other(row):
    return row | {"vote": "Bay" if row["vote"] == "Ash" else "Ash"}


@pytest.mark.parametrize("strategy", STRATEGIES.split())
@pytest.mark.parametrize(
    "truth", [{}, {"Hill": (540, 460), "Port": (470, 530)}], ids=["true", "off"]
)
def test_a_live_audit_decides_as_a_simulation_of_the_same_ballots(tmp_path, strategy, truth):
    batch = None if strategy.startswith("planned") else 150
    true = VOTES | truth
    if strategy == "all-seats":
        true["Port"] = VOTES["Port"]
    audit = begin(tmp_path / "audit", FOUR, 3, strategy=strategy, batch=batch)
    status = finish(audit, stacked(**true), tmp_path)
    urns = [
        FixedUrn([int(ballot > ash) for ballot in seat_order(SEED, name, 1000, 1000)])
        for name, (ash, _) in true.items()
    ]
    simulated = run_readable(make_parliament(FOUR, audit.claim), as_scheme(strategy, batch), urns)
    assert (status.state == "certified", status.round) == (simulated.certified, simulated.rounds)
    assert [seat.draws for seat in status.seats] == simulated.draws
    assert [seat.log_evidence for seat in status.seats] == pytest.approx(simulated.seat_log_e)
    assert strategy == "all-seats" or status.risk == pytest.approx(simulated.risk)
    assert audit.verify().notes == ()


@pytest.mark.parametrize("strategy", ["tandem-greedy-1", "tandem-planned"])
def test_a_live_audit_goes_on_to_every_seat_as_a_simulation_does(tmp_path, strategy):
    batch = None if "planned" in strategy else 150
    audit = begin(tmp_path / "audit", FOUR, 2, strategy=strategy, batch=batch)
    status = finish(audit, PAPER, tmp_path)
    assert len(status.certified_seats) < 4 and "toward every seat" in status.words()
    while len(status.certified_seats) < 4:
        status = audit.record(write_rows(tmp_path / "back.csv", filled(audit.draw().sheet, PAPER)))
    urns = [
        FixedUrn([int(ballot > ash) for ballot in seat_order(SEED, name, 1000, 1000)])
        for name, (ash, _) in VOTES.items()
    ]
    simulated = run_readable(make_parliament(FOUR, audit.claim), as_scheme(strategy, batch), urns)
    assert [seat.draws for seat in status.seats] == simulated.draws
    assert audit.verify().plans_match


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_the_order_and_the_parts_in_which_votes_return_do_not_matter(tmp_path_factory, key, parts):
    scratch = tmp_path_factory.mktemp("parts")
    whole, split = (begin(scratch / name, FOUR, 3) for name in ("whole", "split"))
    rows = filled(whole.draw().sheet, PAPER)
    expected = whole.record(write_rows(scratch / "all.csv", rows))
    split.draw()
    random.Random(key).shuffle(rows)
    for part in range(parts):
        status = split.record(write_rows(scratch / "part.csv", rows[part::parts]))
    assert (status.seats, status.rounds, status.state) == (
        expected.seats,
        expected.rounds,
        expected.state,
    )


def test_steps_out_of_turn_are_refused(tmp_path, sheet):
    audit = Audit.init(tmp_path / "audit", FOUR)
    before = contents(audit.folder)
    for call, cause in [
        (audit.draw, "no seed"),
        (lambda: audit.record(sheet([])), "No round"),
        (lambda: audit.enter("Hill", 1, "Ash"), "not been issued"),
        (lambda: audit.count("Hill", {"Ash": 620, "Bay": 380}), "no seed"),
        (lambda: audit.seed(" "), "line of text"),
        (lambda: Audit.init(audit.folder, FOUR), "already holds"),
        (lambda: Audit(tmp_path), "no audit"),
    ]:
        with pytest.raises(ParlauditError, match=cause):
            call()
    assert contents(audit.folder) == before
    assert any("too few" in warning for warning in audit.seed("1234").warnings)
    with pytest.raises(ParlauditError, match="only once"):
        audit.seed(SEED)
    with pytest.raises(ParlauditError, match="after the claim is certified"):
        audit.draw(every_seat=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"batch": 10}, "takes no batch"),
        ({"strategy": "greedy-3", "batch": 0}, "at least 1"),
        ({"strategy": as_scheme("top-r")}, "by its name"),
        ({"method": "comparison"}, "needs cast vote records"),
        ({"manifest": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_a_refused_init_leaves_no_folder(tmp_path, options, cause):
    with pytest.raises(ParlauditError, match=cause):
        Audit.init(tmp_path / "audit", FOUR, **options)
    assert not (tmp_path / "audit").exists()


def test_drawing_again_restores_a_lost_sheet_and_spares_a_filled_one(audit):
    issue, before = audit.draw(), contents(audit.folder)
    issue.sheet.unlink()
    assert Audit(audit.folder).draw() == issue and contents(audit.folder) == before
    rows = filled(issue.sheet, PAPER)
    write_rows(issue.sheet, rows)
    assert rows_of(audit.draw().sheet) == rows
    audit.record(issue.sheet)
    assert "Only recorded votes count" in audit.verify().notes[0]


def test_a_refused_file_changes_nothing_and_a_repeated_one_is_harmless(audit, sheet):
    first, second, third = filled(audit.draw().sheet, PAPER)[:3]
    status, before = audit.record(sheet([first])), contents(audit.folder)
    for files, cause in [
        ([[second, third | {"vote": "Zed"}]], "row 3.*Zed"),
        ([[second, third | {"ballot": first["ballot"]}]], "row 3.*not drawn"),
        ([[second, other(first)]], "row 3.*on the record.*correction"),
        ([[second], [third, other(second)]], r"row 3.*here, but.*sheet-\d+\.csv"),
    ]:
        with pytest.raises(ParlauditError, match=rf"sheet-\d+\.csv.*{cause}"):
            audit.record(*map(sheet, files))
    assert audit.record(sheet([first]), sheet([first])) == status
    assert contents(audit.folder) == before


def test_a_folder_of_sheets_is_taken_but_not_a_row_that_points_elsewhere(audit, sheet, tmp_path):
    first, second, *_ = filled(audit.draw().sheet, PAPER)
    with pytest.raises(ParlauditError, match=f"row 2: .* position {first['position']} of"):
        audit.record(sheet([first | {"position": second["position"]}]))
    (inbox := tmp_path / "inbox").mkdir()
    write_rows(inbox / "one.csv", [first])
    write_rows(inbox / "two.csv", [second | {"position": ""}])
    assert audit.record(inbox).ballots == 2


def test_a_correction_stays_on_the_record_and_a_closed_round_never_changes(audit, sheet, tmp_path):
    rows = filled(audit.draw().sheet, PAPER)
    clean = begin(tmp_path / "clean", FOUR, 3)
    clean.draw()
    expected = clean.record(sheet(rows))

    audit.record(sheet([other(rows[0]), *rows[1:]]), keep_open=True)
    with pytest.raises(ParlauditError, match="reason"):
        audit.record(sheet(rows[:1]), reason="")
    assert audit.record(sheet(rows[:1]), reason="Misread", keep_open=True).state == "in-round"
    status = audit.close()
    assert (status.seats, status.rounds) == (expected.seats, expected.rounds)
    [correction] = Audit(audit.folder).verify().status.corrections
    assert (correction.seat, correction.draw, correction.reason) == (rows[0]["seat"], 1, "Misread")
    with pytest.raises(ParlauditError, match="closed round"):
        audit.record(sheet([other(rows[0])]), reason="Second thoughts")


def test_a_centre_learns_offline_exactly_where_it_may_stop(audit, sheet):
    rows = [row for row in filled(audit.draw().sheet, PAPER) if row["seat"] == "Hill"]
    before = contents(audit.folder)
    [whole] = audit.check(sheet(rows))
    stop = whole.draws
    assert whole.next_draw is None and 3 < stop < len(rows)
    assert audit.check(sheet(rows[:stop]))[0].next_draw is None
    assert audit.check(sheet(rows[: stop - 1]))[0].next_draw == stop
    assert audit.check(sheet(rows[:2] + rows[3:]))[0].next_draw == 3
    assert contents(audit.folder) == before and "Hill" in audit.status().awaited
    assert "Hill" not in audit.record(sheet(rows[:stop])).awaited
    with pytest.raises(ParlauditError, match="still awaits"):
        audit.close()


def test_votes_beyond_the_stop_never_shape_a_plan_and_are_not_fetched_twice(tmp_path, sheet):
    def vote(row):
        return "Bay" if row["seat"] == "Vale" and int(row["draw"]) % 2 else PAPER(row)

    plans, fetch = [], []
    for name in ("bare", "kind", "unkind"):
        audit = begin(tmp_path / name, FOUR, 3)
        rows = filled(audit.draw().sheet, vote)
        stops = {seat.name: seat.draws for seat in audit.check(sheet(rows))}
        extra = [row for row in rows if int(row["draw"]) > stops[row["seat"]]]
        assert audit.record(sheet([row for row in rows if row not in extra])).state == "ready"
        if name != "bare":
            audit.record(
                sheet([row | {"vote": "Ash" if name == "kind" else "Bay"} for row in extra])
            )
        second = rows_of(audit.draw().sheet)
        fetch.append({(row["seat"], row["draw"]) for row in second})
        steps = audit.status().steps
        plans.append(next(s.read("plan.json") for s in steps if s.data.get("round") == 2))
    assert plans[0] == plans[1] == plans[2]
    kept = {(row["seat"], row["draw"]) for row in extra}
    assert kept & fetch[0] and not kept & (fetch[1] | fetch[2])


def test_a_round_that_needs_no_paper_closes_itself(tmp_path):
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("seat,batch,ballots\nHill,Box,0\n")
    options = {"manifest": manifest, "strategy": "top-r", "batch": 4}
    audit = begin(tmp_path / "audit", election_of(Hill=(9, 1)), **options)
    assert audit.draw().ballots == 0
    assert (audit.verify().status.state, audit.status().round) == ("not-certified", 3)


def test_a_short_manifest_is_filled_with_missing_ballots(tmp_path, sheet):
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("seat,batch,ballots\nHill,A,40\nHill,B,40\nVale,A,120\n")
    options = {"manifest": manifest, "strategy": "non-adaptive", "batch": 120}
    audit = begin(tmp_path / "audit", election_of(Hill=(60, 40), Vale=(60, 40)), 2, **options)
    assert "20 fewer" in audit.status().warnings[0]
    assert [seat.size for seat in audit.status().seats] == [100, 120]
    rows = rows_of(audit.draw().sheet)
    gap = [row for row in rows if row["vote"] == "missing"]
    with pytest.raises(ParlauditError, match="stays missing"):
        audit.enter("Hill", int(gap[0]["draw"]), "Ash", reason="Found it")
    paper = stacked(Hill=(50, 30), Vale=(70, 50))
    status = audit.record(sheet([row | {"vote": paper(row)} for row in rows if row not in gap]))
    assert len(gap) == 20 and [seat.won for seat in status.seats] == [False, True]


@pytest.mark.parametrize("strategy", ["planned", "planned-fixed", "greedy-filtered-0", "all-seats"])
def test_a_false_majority_ends_uncertified_for_good(tmp_path, strategy):
    election = election_of(Hill=(130, 70), Vale=(120, 80), Moor=(110, 90))
    batch = None if "planned" in strategy else 50
    audit = begin(tmp_path / "audit", election, 2, strategy=strategy, batch=batch)
    status = finish(audit, stacked(Hill=(130, 70), Vale=(100, 100), Moor=(80, 120)), tmp_path)
    assert (status.state, status.risk, status.flagged) == ("not-certified", 1, ["Vale", "Moor"])
    for call in (audit.draw, lambda: audit.count("Hill", {"Ash": 130, "Bay": 70, "missing": 0})):
        with pytest.raises(ParlauditError, match="has ended"):
            call()
    assert audit.verify().status.state == "not-certified"


def test_k_lost_seats_end_a_huge_round_without_waiting_for_the_rest(tmp_path, sheet):
    audit = begin(tmp_path / "audit", FOUR, 3, strategy="non-adaptive", batch=10**9)
    rows = filled(audit.draw().sheet, stacked(**VOTES | {"Hill": (500, 500)}))
    assert audit.record(sheet(rows[:1000])).state == "in-round"
    status = audit.count("Vale", {"Ash": 400, "Bay": 600})
    assert (status.state, status.awaited) == ("not-certified", [])
    assert audit.record(sheet(rows[2000:])).state == audit.verify().status.state == "not-certified"


def test_a_count_that_loses_the_seat_does_not_excuse_its_sheet(tmp_path, sheet):
    audit = begin(tmp_path / "audit", FOUR, 3, strategy="non-adaptive", batch=100)
    rows = filled(audit.draw().sheet, stacked(**VOTES | {"Port": (200, 800)}))
    [unspared] = audit.check(sheet(rows[300:]))
    audit.record(sheet(rows[:300]))
    assert audit.count("Port", {"Ash": 200, "Bay": 800}).awaited == ["Port"]
    port = audit.record(sheet(rows)).seats[3]
    assert port.log_evidence == unspared.log_evidence < 0 and port.flagged
    status = finish(audit, PAPER, tmp_path)
    assert (status.state, status.seats[3], status.at_least) == ("certified", port, 3)


def test_counts_confirm_seats_at_once_but_only_beyond_the_missing_ballots(audit):
    status = audit.count("hill", {"Ash": 600, "Bay": 380})
    assert status.seats[0].log_evidence == math.inf and "Hill" not in status.awaited
    assert audit.count("Hill", {"1": 600, "2": 380, "missing": 20}) == status
    with pytest.raises(ParlauditError, match="counted already"):
        audit.count("Hill", {"Ash": 620, "Bay": 380})
    assert audit.count("Vale", {"Ash": 500, "Bay": 400, "missing": 100}).seats[1].won is False
    assert audit.count("Moor", {"Ash": 580, "Bay": 420}).state == "in-round"
    assert audit.count("Port", {"Ash": 560, "Bay": 440}).state == "certified"
    assert audit.verify().status.risk == 0


def test_full_counts_overrule_a_certificate(audit, tmp_path):
    assert finish(audit, PAPER, tmp_path).state == "certified"
    audit.report()
    assert audit.verify().notes == ()
    for seat in ("Hill", "Vale"):
        status = audit.count(seat, {"Ash": 400, "Bay": 600})
    assert status.state == "not-certified" and status.at_least <= 2
    assert "Hill" not in status.certified_seats
    with pytest.raises(ParlauditError, match="earlier step, when the audit was certified"):
        audit.verify()


def test_an_alliance_keeps_a_fully_drawn_seat_that_another_ally_won(tmp_path):
    election, options = election_of(Hill=(50, 30, 20)), {"strategy": "top-r", "batch": 100}
    for party, state in [(["Oak", "Fir"], "certified"), ("Oak", "not-certified")]:
        audit = begin(tmp_path / state, election, party=party, **options)
        assert finish(audit, stacked(Hill=(20, 30, 50)), tmp_path).state == state
        assert audit.verify().status.state == state


def test_uncontested_seats_need_no_ballots(tmp_path):
    audit = begin(tmp_path / "audit", election_of(Hill=(0,), Vale=(5,), Moor=(1, 9)))
    assert audit.verify().status.state == "certified"
    with pytest.raises(ParlauditError, match="not under audit"):
        audit.count("Moor", {"Ash": 9, "Bay": 1})


def test_a_certified_audit_flags_a_false_seat_and_goes_on_to_the_others(tmp_path, sheet):
    paper = stacked(**VOTES | {"Hill": (380, 620)})
    audit = begin(tmp_path / "audit", FOUR, 2, strategy="non-adaptive", batch=50)
    majority = finish(audit, paper, tmp_path)
    assert (majority.state, majority.flagged) == ("certified", ["Hill"])
    with pytest.raises(ParlauditError, match="every-seat"):
        audit.draw()
    status = audit.count("Hill", {"Ash": 380, "Bay": 620})
    while len(status.certified_seats) < 3:
        status = audit.record(sheet(filled(audit.draw(every_seat=True).sheet, paper)))
    assert status.state == "certified" and status.round > majority.round and status.at_least >= 2
    assert audit.verify().status.certified_seats == ["Vale", "Moor", "Port"]


def test_hostile_names_survive_the_round_trip(tmp_path):
    names = ["=SUM(A1)", "<script>x", "../x", 'Say "a, b"', "Two\r\nlines", "Île 1-2"]
    candidates = (Candidate("=Ash()", "Oak", 80), Candidate("<b>Bay", "Elm", 20))
    election = Election(tuple(Seat(name, candidates) for name in names), "<i>Poll")
    audit = begin(tmp_path / "audit", election, 6, rehearsal=True)
    while audit.status().state == "ready":
        audit.draw()
        audit.record(audit.rehearse())
    assert audit.verify().status.state == "certified" and Audit(audit.folder).election == election
    assert [path.name for path in tmp_path.iterdir()] == ["audit"]
    for name, data in contents(audit.folder).items():
        assert not name.endswith(".csv") or b"\n=" not in data
        assert not name.endswith(".html") or (b"<script>x" not in data and b"<b>Bay" not in data)


def test_comparison_and_polling_mix_and_only_the_paper_counts(tmp_path):
    records = tmp_path / "records.csv"
    rows = [(seat, n + 1) for seat in ("Hill", "Vale", "Moor") for n in range(1000)]
    lines = [f"{seat},{n},{PAPER({'seat': seat, 'ballot': n})}\n" for seat, n in rows]
    records.write_text("seat,ballot,vote\n" + "".join(lines))
    honest, wrong = (begin(tmp_path / name, FOUR, 4, records=records) for name in "ab")
    records.unlink()
    status = finish(honest, PAPER, tmp_path)
    assert [seat.method for seat in status.seats] == ["comparison"] * 3 + ["polling"]
    assert status.state == "certified" and max(seat.draws for seat in status.seats[:3]) < 60
    assert any("polled: Port" in warning for warning in status.warnings)
    status = finish(wrong, stacked(**VOTES | {"Vale": (500, 500)}), tmp_path)
    assert (status.state, status.flagged) == ("not-certified", ["Vale"])
    assert honest.verify().notes == wrong.verify().notes == ()


RANKINGS = {(0,): 300, (0, 2): 80, (1,): 400, (2, 0): 170, (2, 1): 30, (2,): 20}


@pytest.mark.parametrize(("false_seats", "state"), [(0, "certified"), (1, "not-certified")])
def test_ranked_seats_are_audited_under_their_stored_assertions(
    tmp_path, monkeypatch, false_seats, state
):
    election = Election((RankedSeat.from_ballots("Hill", NAMES, RANKINGS),))
    audit = begin(tmp_path / "audit", election, rehearsal=True)
    raire._runoff.cache_clear()
    monkeypatch.delattr(raire, "find_assertions")
    while audit.status().state == "ready":
        audit.draw()
        audit.record(audit.rehearse(false_seats=false_seats))
    assert audit.verify().status.state == state and audit.election == election


def test_a_ranked_seat_without_assertions_is_left_to_a_hand_count(tmp_path, monkeypatch):
    monkeypatch.setattr(raire, "find_assertions", lambda *given: None)
    seat = RankedSeat.from_ballots("Unsearched", NAMES, RANKINGS)
    audit = begin(tmp_path / "audit", Election((seat,)))
    assert any("no sufficient set" in warning for warning in audit.status().warnings)
    with pytest.raises(ParlauditError, match="by hand: Unsearched"):
        audit.draw()
    count = {">".join(str(place + 1) for place in order): n for order, n in RANKINGS.items()}
    assert audit.count("Unsearched", count | {"1": 290}).state == "certified"
    assert audit.verify().status.state == "certified"


def test_a_rehearsal_follows_true_results_and_is_marked_everywhere(tmp_path):
    election = election_of(Hill=(60, 40))
    audit = begin(tmp_path / "audit", election, strategy="top-r", batch=30, rehearsal=True)
    seen = []
    while audit.status().state == "ready":
        issue = audit.draw()
        sheet = audit.rehearse(true_results=replace(election_of(Hill=(45, 50)), name="True"))
        seen += [row["vote"] for row in rows_of(sheet)]
        audit.record(sheet)
    assert [seen.count(vote) for vote in ("Ash", "Bay", "missing")] == [45, 50, 5]
    pages = [*issue.folder.rglob("*.html"), audit.report()]
    texts = [page.read_text(encoding="utf-8") for page in pages] + [repr(audit.verify())]
    assert all("rehearsal" in text.lower() for text in [issue.folder.name, *texts])
    real = begin(tmp_path / "real", election, strategy="top-r", batch=100)
    real.draw()
    with pytest.raises(ParlauditError, match="from a rehearsal"):
        real.record(sheet)


def test_two_desks_see_each_others_entries(audit):
    second = Audit(audit.folder)
    audit.enter("Hill", 2, " ash ")
    second.enter("hill", np.int64(1), "2")
    assert [row.vote for row in audit.ballots("Hill")[:3]] == ["Bay", "Ash", ""]
    assert audit.status().seats == second.status().seats and audit.status().ballots == 2


def test_the_commands_follow_the_interface(tmp_path, sheet):
    def run(command, *words):
        result = CliRunner().invoke(app, ["audit", command, folder, *map(str, words), "--json"])
        assert result.exit_code == 0, result.exception
        assert Audit(folder).status().fingerprint in result.stderr
        return json.loads(result.stdout)

    folder, results, count = (
        str(tmp_path / "audit"),
        tmp_path / "results.csv",
        tmp_path / "count.csv",
    )
    lines = [f"{seat},Ash,Oak,{a}\n{seat},Bay,Elm,{b}\n" for seat, (a, b) in VOTES.items()]
    results.write_text("seat,candidate,party,votes\n" + "".join(lines))
    count.write_text("seat,candidate,votes\nPort,Ash,560\nPort,Bay,440\n")
    assert run("init", results, "--strategy", "greedy-3")["state"] == "awaiting-seed"
    assert run("seed", SEED)["state"] == "ready"
    assert run("count", count)["certified_seats"] == ["Port"]
    while (status := run("status", "--seats"))["state"] == "ready":
        drawn = run("draw")
        assert (drawn["round"], drawn["state"]) == (status["round"] + 1, "in-round")
        returned = sheet(filled(drawn["sheet"], PAPER))
        assert all(seat["may_stop"] for seat in run("check", returned)["seats"])
        assert run("record", returned, "--keep-open")["state"] == "in-round"
        run("close")
    assert status["state"] == "certified" and status["risk"] <= 0.05 and status["ballots"] > 0
    assert run("report")["html"].endswith("report.html")
    assert run("verify", "--fingerprint", status["fingerprint"])["verified"]

"""Each rule that the risk limit of a real audit rests on, and a record that breaks it."""

import itertools
import math
import os
import shutil
import sys
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

import pytest
from cryptorandom.cryptorandom import SHA256
from cryptorandom.sample import sample_by_index
from desk import SEED, election_of
from forgery import edited, resealed, sealed, steps_of

from parlaudit import ApprovalSeat, Audit, Claim, Election, FixedBet, ParlauditError, Round
from parlaudit.audit.protocol.hand_counts import HandCount, in_doubt, unexplained
from parlaudit.audit.protocol.replay import RecordReader
from parlaudit.audit.protocol.sampler import order
from parlaudit.audit.protocol.seat_plans import SeatPlan, bet_data
from parlaudit.audit.protocol.steps import count_step
from parlaudit.audit.storage import record as storage
from parlaudit.audit.verification.counts import count_faults
from parlaudit.election.districts import District
from parlaudit.extensions.planning.planner import Planned

WON, LOST = {"Ash": 60, "Bay": 40}, {"Ash": 40, "Bay": 60}
NAMES = {"W": "Ash", "L": "Bay", "M": "missing"}
LATER = "27182818284590452353"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Begins an audit of seats A, B, … of 60 to 40, where each draws `cap` at a stake of 1."""
    numbers = itertools.count()

    def start(seats="AB", threshold=1, cap=4, target=math.inf, limit=0.05, drawn=True, **options):
        def plan(self, state):
            return Round([cap] * len(state.seats), target, [FixedBet(1)] * len(state.seats))

        monkeypatch.setattr(Planned, "plan", plan)
        election = election_of(**dict.fromkeys(seats, (60, 40)))
        folder, claim = tmp_path / str(next(numbers)), Claim(("Oak",), threshold, limit)
        audit = Audit.init(folder, election, claim, **{"seeds": "each-round"} | options)
        if drawn:
            audit.seed(SEED)
            audit.draw()
        return audit

    return start


def hand_in(audit, **letters):
    for seat, text in letters.items():
        for row, letter in zip(audit.ballots(seat), text, strict=False):
            audit.enter(seat, row.draw, NAMES[letter], keep_open=True)
    return audit.status()


def closed(audit, **letters):
    hand_in(audit, **letters)
    return audit.close()


def logs(status):
    return [seat.log_evidence for seat in status.seats]


def refused(folder, cause):
    with pytest.raises(ParlauditError, match=cause):
        Audit(folder).verify()


# The order of commands.


def test_a_round_is_seed_draw_record_close(start):
    audit = start(drawn=False)
    assert audit.status().state == "awaiting-seed" and audit.status().steps[0].has("plan.json")
    with pytest.raises(ParlauditError, match="no seed"):
        audit.draw()
    assert audit.seed(SEED).state == "ready"
    for _ in range(2):
        with pytest.raises(ParlauditError, match="only once"):
            audit.seed(LATER)
        audit.draw()
    for seat, draw in itertools.product("AB", range(1, 5)):
        with pytest.raises(ParlauditError, match="still awaits"):
            audit.close()
        status = audit.enter(seat, draw, "Ash")
    assert (status.state, status.risk, status.awaited) == ("in-round", 1, [])
    assert audit.close(preview=True).state == "certified" != audit.status().state
    assert audit.close().state == audit.verify().status.state == "certified"
    with pytest.raises(ParlauditError, match="every-seat"):
        audit.seed(LATER)


@pytest.mark.parametrize("weak", ["1" * 19, "12345 67890 12345 67890", "٣" * 20, "x" * 20])
def test_a_weak_seed_must_be_forced_and_is_then_warned_of(start, weak):
    audit = start(drawn=False)
    with pytest.raises(ParlauditError, match="20 digits"):
        audit.seed(weak)
    assert any("seed has" in line for line in audit.seed(weak, force=True).warnings)
    assert weak in audit.verify().words()


def test_each_round_draws_afresh_from_the_ballots_not_yet_scored(start):
    audit = start("A", cap=6, target=0.3)
    first = [row.ballot for row in audit.ballots("A")]
    assert closed(audit, A="LLWWWW").ballots == 6
    audit = start("AB", 2, cap=6, target=0.9)
    assert [row.ballot for row in audit.ballots("A")] == first
    assert closed(audit, A="LLLLLL", B="WWWLLL").seats[1].draws == 3
    with pytest.raises(ParlauditError, match="seed of round 1"):
        audit.seed(SEED, force=True)
    audit.seed(LATER)
    audit.draw()
    pool = sorted(set(range(1, 101)) - set(first))
    places = sample_by_index(94, 6, prng=SHA256(f"{LATER},A"))
    assert [row[:2] for row in audit.ballots("A")] == [
        (draw, pool[place - 1]) for draw, place in enumerate(places, 7)
    ]


def test_votes_beyond_a_stop_are_not_kept_but_still_check_a_count(start, monkeypatch):
    audit = start("A", cap=60, target=0.3)
    hand_in(audit, A="W" + "L" * 41)
    monkeypatch.setattr(Planned, "plan", lambda self, state: Round([9], 9, [FixedBet(1)]))
    assert audit.close().ballots == 1
    audit.seed(LATER)
    audit.draw()
    assert [(row.draw, row.vote) for row in audit.ballots("A")] == [(n, "") for n in range(2, 11)]
    with pytest.raises(ParlauditError, match="41 such ballots"):
        audit.count("A", WON)


def test_a_closed_vote_never_changes_and_an_open_one_needs_a_reason(start):
    audit = start("A")
    hand_in(audit, A="WLWL")
    with pytest.raises(ParlauditError, match="reason"):
        audit.enter("A", 2, "Ash")
    corrected = audit.enter("A", 1, "Bay", reason="Misread")
    assert logs(corrected) == logs(hand_in(start("A"), A="LLWL"))
    audit.close()
    audit.seed(LATER)
    audit.draw()
    with pytest.raises(ParlauditError, match="closed round"):
        audit.enter("A", 4, "Ash", reason="Second thoughts")
    assert "1 vote changed, in A" in audit.verify().words()


def test_missing_ballots_are_counted_through_corrections_and_withdrawals(start):
    audit = start("A")
    assert hand_in(audit, A="MMW").reliance.missing == 2
    audit.enter("A", 1, "withdrawn", reason="Wrong box")
    for status in (audit.status(), Audit(audit.folder).status()):
        assert (status.reliance.missing, status.seats[0].next_draw) == (1, 1)
        assert [each.withdrawn for each in status.corrections] == [True]


def test_a_ballot_that_is_read_again_after_going_back_is_seen_once(start):
    protocol = RecordReader(start("A", cap=6, target=0.3).status().steps[0]).protocol
    (sample,), ash, bay = protocol.samples, (0,), (1,)
    protocol.set_seed(SEED, forced=False)
    protocol.start_round({0: [(ballot, None) for ballot in range(1, 7)]})
    protocol.enter(0, {1: ash, 2: bay, 3: ash, 6: bay}, None)
    protocol.close(protocol.finished())
    assert (sample.ballots, sample.votes, sample.seen()) == ([1], {1: ash}, {ash: 2, bay: 2})
    protocol.commit({0: SeatPlan(2, 2, math.inf, FixedBet(1), False)})
    protocol.set_seed(LATER, forced=False)
    protocol.start_round({0: [(6, None), (7, None)]})
    protocol.enter(0, {2: bay}, None)
    assert sample.seen() == {ash: 2, bay: 2}
    protocol.enter(0, {3: ash}, None)
    assert sample.seen() == {ash: 3, bay: 2} and protocol.sheets == {0: (2, 3)}


# Hand counts.


def test_a_count_changes_no_committed_plan_and_excuses_no_lost_seat(start):
    audit, uncounted = start(drawn=False), closed(start(), A="LLLL", B="WWWW")
    assert not audit.count("A", LOST).steps[-1].has("plan.json")
    audit.seed(SEED)
    audit.draw()
    assert hand_in(audit, B="WWWW").awaited == ["A"]
    assert logs(closed(audit, A="LLLL")) == logs(uncounted)


def test_a_lost_seat_gives_up_its_gains(start):
    audit = start()
    audit.count("A", LOST)
    status = closed(audit, A="WWWW", B="WWWW")
    assert logs(status)[0] == 0 and status.state == "awaiting-seed"


@pytest.mark.parametrize("seeds", ["each-round", "once"])
def test_a_slip_that_confirms_a_seat_is_no_way_out_of_its_round(start, seeds):
    honest = closed(start(cap=8, seeds=seeds), A="L" * 8, B="W" * 8)
    audit = start(cap=8, seeds=seeds)
    assert audit.count("A", WON).state == "certified"
    assert logs(closed(audit, B="W" * 8))[1] > math.log(20)
    with pytest.raises(ParlauditError, match="--reason"):
        audit.count("A", LOST)
    status = audit.count("A", LOST, reason="Rows swapped")
    assert (status.risk, status.at_least, status.certified_seats) == (1, 0, [])
    assert status.state != "certified" and status.awaited == ["A"]
    if status.state == "awaiting-seed":
        audit.seed(LATER)
    assert "\nA,8," in audit.draw().sheet.read_text()
    status = closed(audit, A="L" * 8)
    assert logs(status) == logs(honest) and status.state != "certified"
    assert "Rows swapped" in audit.verify().words()


def test_correcting_a_count_withdraws_the_certificate_that_rested_on_it(start):
    audit = start(seeds="once", drawn=False)
    audit.seed(SEED)
    assert audit.count("A", WON).state == "certified"
    audit.report()
    status = audit.count("A", LOST, reason="Rows swapped")
    assert (status.state, status.risk, status.at_least) == ("ready", 1, 0)
    refused(audit.folder, "when the audit was certified")


@pytest.mark.parametrize("seeds", ["each-round", "once"])
def test_a_slip_that_ends_the_audit_abandons_no_round(start, seeds):
    audit = start("ABC", 2, cap=8, seeds=seeds)
    hand_in(audit, A="W" * 8, B="W" * 8)
    audit.count("B", LOST)
    assert audit.count("C", LOST).state == audit.close().state == "not-certified"
    with pytest.raises(ParlauditError, match="has ended"):
        audit.count("A", WON, reason="Not a correction")
    status = audit.count("B", WON, reason="Rows swapped")
    assert (status.state, status.risk, status.awaited) == ("in-round", 1, ["C"])
    status = closed(audit, C="L" * 8)
    assert status.state != "certified" and len(status.rounds) == 1
    assert audit.verify().status.risk == status.risk


@pytest.mark.parametrize(
    ("listed", "count", "won"),
    [
        (81, WON, True),
        (80, WON, False),
        (100, {"Ash": 55, "Bay": 46}, True),
        (100, {"Ash": 55, "Bay": 50}, False),
        (100, {"Ash": 50, "Bay": 41}, None),
        (100, {"Ash": 50, "Bay": 40, "invalid": 1}, True),
        (100, {"Ash": 50, "Bay": 40, "missing": 10}, False),
        (90, {"Ash": 52, "Bay": 43, "missing": 5}, False),
        (90, {"Ash": 53, "Bay": 42, "missing": 5}, True),
    ],
)
def test_unlisted_and_missing_ballots_count_against_the_winner(start, tmp_path, listed, count, won):
    (manifest := tmp_path / "manifest.csv").write_text(f"seat,batch,ballots\nA,Box,{listed}\n")
    audit = start("A", drawn=False, manifest=manifest)
    if won is None:
        with pytest.raises(ParlauditError, match="Check the count"):
            audit.count("A", count)
    else:
        assert audit.count("A", count).seats[0].won is audit.verify().status.seats[0].won is won


def test_a_count_that_the_record_disproves_by_one_ballot_is_refused(start):
    audit = start("A", cap=20)
    hand_in(audit, A="WWWWL" * 4)
    with pytest.raises(ParlauditError, match='"Bay" 3, but 4'):
        audit.count("A", {"Ash": 97, "Bay": 3})
    assert audit.count("A", {"Ash": 96, "Bay": 3, "missing": 1}).state == "certified"


def test_an_unlikely_count_is_no_proof_until_it_is_repeated(start):
    audit = start("A", cap=24)
    hand_in(audit, A="L" * 22)
    for status in (audit.count("A", WON), audit.count("A", WON), audit.verify().status):
        assert (status.state, status.flagged, status.awaited) == ("in-round", ["A"], ["A"])
    audit.count("A", LOST, reason="Second count")
    assert audit.count("A", WON, reason="Third count").state == "in-round"
    assert audit.count("A", WON, reason="Fourth count").state == "certified"
    assert "not shown without them" in audit.verify().words()


def test_votes_that_follow_a_count_can_put_it_in_doubt(start):
    audit = start("A", cap=24)
    audit.count("A", WON)
    for draw in range(1, 23):
        status = audit.enter("A", draw, "Bay")
    assert (status.state, status.risk, status.certified_seats) == ("not-verified", 1, [])
    assert "Certified" not in status.words() + audit.report().read_text("utf-8")
    refused(audit.folder, "very unlikely")


def test_a_count_in_format_1_opens_but_is_held_to_the_manifest(start, tmp_path):
    (manifest := tmp_path / "manifest.csv").write_text("seat,batch,ballots\nA,Box,80\n")
    audit = start("A", drawn=False, seeds="once", manifest=manifest)
    audit.seed(SEED)
    audit.count("A", WON)
    *_, count = steps = steps_of(audit.folder)
    count.format, count.data = 1, {"outcome": {"state": "certified", "ballots": 0, "risk": 0.0}}
    folder = sealed(steps, tmp_path / "old")
    assert Audit(folder).status().state == "not-verified"
    refused(folder, "20 ballots that the manifest does not list")


# Forgeries.


@pytest.mark.parametrize("seeds", ["each-round", "once"])
def test_a_second_seed_does_not_replay(start, tmp_path, seeds):
    init, seed, draw = steps_of(start(seeds=seeds).folder)
    other = deepcopy(seed)
    other.data["seed"] = LATER
    for number, steps in enumerate([(init, other, seed, draw), (init, seed, draw, other)]):
        with pytest.raises(ParlauditError, match="only once"):
            Audit(sealed(steps, tmp_path / f"forged-{number}")).status()


@pytest.fixture
def two_rounds(start):
    audit = start(cap=3, target=0.3, threshold=2)
    closed(audit, A="WWW", B="LLL")
    audit.seed(LATER)
    audit.draw()
    closed(audit, B="WWL")
    return audit.folder


def nudged(by):
    return lambda match: f"{match[1]}{float(match[2]) + by:.9f}"


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("step.json", LATER, SEED, "seed of round 1"),
        ("step.json", LATER, "7", "20 digits"),
        ("step.json", LATER, LATER[::-1], "Draw 4 in B has the wrong ballot"),
        ("step.json", r'"risk": 1.0', '"risk": 0.999', "votes give"),
        ("step.json", r'"ballots": 4', '"ballots": 5', "votes give"),
        ("step.json", '"state": "awaiting-seed"', '"state": "certified"', "votes give"),
        ("step.json", '"round": 2', '"round": 3', "This is round 2"),
        ("plan.json", '"first": 4', '"first": 1', "cannot draw"),
        ("plan.json", '"cap": 3', '"cap": 101', "cannot draw"),
        ("plan.json", '"cap": 3', '"cap": 2', "no such draw"),
        ("draws.csv", r"B,3,.*\n", "", "wrong ballot"),
        ("draws.csv", r"B,3,", "B,9,", "out of order"),
        ("step.json", r'"reason": null', '"reason": null, "entries": [{"file": 1}]', "than text"),
        ("votes.csv", r"A,1,", "A,4,", "not been issued"),
        ("evidence.csv", r"(A,1,1,)(.*)", nudged(1e-5), "its votes give"),
        ("evidence.csv", r"A,1,1,", "A,1,2,", "did not stop"),
        ("evidence.csv", r"B,3,3,.*\n", "", "still awaited"),
    ],
)
def test_a_forgery_with_correct_hashes_fails(two_rounds, tmp_path, file, old, new, cause):
    refused(resealed(two_rounds, tmp_path / "forged", file, old, new), cause)


def test_steps_cannot_be_left_out_or_take_over_each_others_work(two_rounds, tmp_path):
    steps = steps_of(two_rounds)
    close = next(place for place, step in enumerate(steps) if step.kind == "close")
    replanned, self_closing, old = deepcopy(steps[2]), deepcopy(steps[close]), deepcopy(steps[1])
    replanned.files["plan.json"], old.format = steps[0].files["plan.json"], 1
    self_closing.kind, self_closing.data["reason"] = "votes", None
    self_closing.files["votes.csv"] = b"seat,draw,vote\n"
    for number, (forged, cause) in enumerate(
        [
            ([steps[0], steps[2]], "no seed"),
            ([*steps[:3], steps[2]], "still open"),
            ([*steps[: close + 1], steps[close + 2]], "no seed"),
            ([*steps[:2], replanned], "No plan can be committed"),
            ([*steps[:close], self_closing], "by a close step"),
            ([steps[0], old], "format 1"),
            (steps[1:], "begins with its terms"),
        ]
    ):
        with pytest.raises(ParlauditError, match=cause):
            Audit(sealed(forged, tmp_path / f"forged-{number}")).status()


def test_a_target_placed_where_the_evidence_lands_gives_no_choice_of_stop(start, tmp_path):
    audit = start("A", cap=2)
    closed(audit, A="WW")
    steps = steps_of(audit.folder)
    assert edited(steps[0], "plan.json", '"target": null', f'"target": {math.log(1.5) - 1e-9}')
    refused(sealed(steps, tmp_path / "forged"), "did not stop")


def test_evidence_just_short_of_the_limit_cannot_be_called_enough(start, tmp_path):
    reached = logs(closed(start("A"), A="WWWW"))[0]
    audit = start("A", limit=math.exp(-reached - 1e-5))
    assert closed(audit, A="WWWW").state == "awaiting-seed"
    forged = resealed(audit.folder, tmp_path / "x", "step.json", "awaiting-seed", "certified")
    refused(forged, "votes give")


def test_a_count_must_add_up_on_the_record_too(start, tmp_path):
    (audit := start(drawn=False)).count("A", WON)
    refused(resealed(audit.folder, tmp_path / "x", "count.csv", ",60", ",61"), "does not add up")


@pytest.mark.parametrize("seeds", ["each-round", "once"])
def test_a_plan_of_ones_own_is_valid_only_before_its_seed(start, monkeypatch, seeds):
    audit = start("A", cap=8, seeds=seeds)
    assert closed(audit, A="W" * 8).state == "certified"
    monkeypatch.undo()
    if seeds == "once":
        assert Audit(audit.folder).status().state == "not-verified"
        refused(audit.folder, "not that of planned")
    else:
        verification = Audit(audit.folder).verify()
        assert verification.status.state == "certified" and not verification.plans_match
        assert "Any plan" in verification.notes[0]
        with pytest.raises(ParlauditError, match="not that of planned"):
            audit.verify(strict=True)


def test_a_fingerprint_needs_16_characters(start):
    fingerprint = (audit := start(drawn=False)).status().fingerprint
    assert "step 1" in audit.verify(fingerprint[:16]).notes[0]
    with pytest.raises(ParlauditError, match="first 16"):
        audit.verify(fingerprint[:15])


def test_a_changed_copy_fails_unless_it_is_a_filled_or_a_spent_sheet(start):
    audit = start("A")
    issue = audit.draw()
    blank, page = issue.sheet.read_text("utf-8"), next(issue.folder.glob("*.html"))
    issue.sheet.write_text(blank.replace(",\n", ",Ash\n", 1), "utf-8")
    assert "Only recorded votes count" in audit.verify().notes[0]
    for changed in (blank + "\n", "No sheet at all"):
        issue.sheet.write_text(changed, "utf-8")
        refused(audit.folder, "has been changed")
    closed(audit, A="WLWL")
    assert audit.verify().notes
    audit.seed(LATER)
    audit.draw()
    assert audit.verify().notes
    page.write_text("Fetch other ballots")
    refused(audit.folder, "has been changed")


def test_status_does_not_certify_draws_that_the_seed_did_not_give(start, tmp_path):
    closed(audit := start("A", cap=8), A="W" * 8)
    forged = resealed(audit.folder, tmp_path / "forged", "step.json", SEED, LATER)
    assert Audit(forged).status().state == "not-verified"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(r"B,4,.*\n", "", "not those of its plan"), (r"\Z", "C,1,1,\n", "No such round")],
)
def test_draws_that_do_not_fit_the_plan_do_not_even_open(start, tmp_path, old, new, cause):
    (audit := start("ABC", drawn=False)).seed(SEED)
    audit.draw()
    init, *_, draw = steps = steps_of(audit.folder)
    assert edited(init, "plan.json", r'(?s),\s*\{\s*"seat": "C".*\}\s*\]', "]")
    draw.files["draws.csv"] = draw.files["draws.csv"].split(b"C,1,")[0]
    assert Audit(sealed(steps, tmp_path / "fitting")).status().awaited == ["A", "B"]
    assert edited(draw, "draws.csv", old, new)
    with pytest.raises(ParlauditError, match=cause):
        Audit(sealed(steps, tmp_path / "forged")).status()


def test_one_seed_has_no_close_step_no_count_before_it_and_no_recount_in_format_1(start, tmp_path):
    (audit := start(drawn=False, seeds="once")).seed(SEED)
    audit.count("A", LOST)
    init, seed, count = steps_of(audit.folder)
    old = replace(count, format=1)
    for number, (forged, cause) in enumerate(
        [
            ([init, seed, replace(count, kind="close")], "no close step"),
            ([init, count], "no seed yet"),
            ([init, seed, old, old], "counted already"),
        ]
    ):
        with pytest.raises(ParlauditError, match=cause):
            Audit(sealed(forged, tmp_path / f"forged-{number}")).status()


def test_status_can_check_a_seat_that_is_certified_before_the_claim_is(start, tmp_path):
    closed(audit := start(cap=8, threshold=2), A="W" * 8, B="L" * 8)
    assert audit.status(check=True).certified_seats == ["A"]
    status = Audit(resealed(audit.folder, tmp_path / "x", "step.json", SEED, LATER)).status(True)
    assert (status.certified_seats, status.at_least) == ([], 0) and "wrong" in status.faults[0]


def test_a_seat_that_was_drawn_in_full_takes_no_count_and_then_no_seed_is_due(start):
    election = election_of(Rock=(0,), Cut=(2, 1), Lost=(2, 1))
    audit = Audit.init(start(drawn=False).folder / "other", election, seeds="each-round")
    audit.seed(SEED)
    audit.draw()
    status = closed(audit, Cut="WWL", Lost="LLW")
    assert [seat.won for seat in status.seats] == [None, True, False] and not status.seed_due
    for seat, cause in [("Rock", "uncontested"), ("Lost", "takes no hand count")]:
        with pytest.raises(ParlauditError, match=cause):
            audit.count(seat, {"Ash": 3 * (seat == "Lost")}, reason="Counted again")
    with pytest.raises(ParlauditError, match="nothing left to draw"):
        audit.seed(LATER, every_seat=True)


def test_a_count_that_confirms_part_of_a_district_can_be_in_doubt_and_be_repeated(start):
    hill = District("Hill", election_of(Hill=(790, 210)).seats[0].candidates, seats=4)
    audit = Audit.init(
        start(drawn=False, cap=30).folder / "other", Election([hill]), Claim(("Oak",), 2)
    )
    audit.seed(SEED)
    audit.draw()
    hand_in(audit, Hill="L" * 25)
    count = {"Ash": 550, "Bay": 450}
    assert "no proof until repeated" in audit.count("Hill", count).reliance.count_notes[0]
    audit.count("Hill", count, reason="Counted again")
    assert closed(audit, Hill="L" * 30).state == audit.verify().status.state == "certified"


@pytest.mark.parametrize("missing", [0, 200])
def test_a_count_is_in_doubt_just_where_serflings_bound_says(tmp_path, missing):
    (terms,) = Audit.init(tmp_path, election_of(A=(1300, 600, 100))).terms.seats
    count = HandCount({(0,): 1300, (1,): 600 - missing, (2,): 100, None: missing})
    expected = (1300 + 100 / 2) / 2000  # of Ash against Bay, with missing ballots for Bay
    for won in range(500, 640):
        short = max(expected - (won + 50 / 2) / 1000, 0)
        bound = 2 * math.exp(-2 * 1000 * short**2 / (1 - 999 / 2000))
        assert in_doubt(terms, count, {(0,): won, (1,): 950 - won, (2,): 50}) == (bound < 0.001)


@pytest.mark.parametrize(
    ("bay", "extra", "holds"), [(3, 1, True), (3, 2, False), (48, 1, True), (49, 1, False)]
)
def test_a_count_survives_one_later_misreading_if_its_lead_does(start, bay, extra, holds):
    protocol = RecordReader(start("A", drawn=False).status().steps[0]).protocol
    protocol.hand_count({0: HandCount({(0,): 100 - bay, (1,): bay})}, None)
    (sample,) = protocol.samples
    for ballot, vote in enumerate([(1,)] * (bay + extra) + [(0,)] * (99 - bay - extra), 1):
        sample.issue(ballot, None)
        sample.enter({ballot: vote})
    assert any(count_faults(protocol)) != holds


def test_a_count_of_approvals_is_held_to_the_marks_on_the_record(tmp_path):
    seat = ApprovalSeat("A", election_of(A=(80, 30)).seats[0].candidates, cast=100)
    (terms,) = Audit.init(tmp_path, Election([seat])).terms.seats
    assert [HandCount({(0,): n, (1,): 3}).adds_up(terms) for n in (100, 101)] == [True, False]
    count = HandCount({(0,): 80, (1,): 3})
    assert [unexplained(terms, count, {(0, 1): n}) for n in (3, 5, 81)] == [0, 2, 78]


def test_with_one_seed_a_lost_seat_keeps_the_losses_that_wait_beyond_its_stop(start):
    audit = start(cap=6, target=0.3, seeds="once")
    assert logs(closed(audit, A="WLLLLL", B="LLLLLL"))[0] > 0
    assert logs(audit.count("A", LOST))[0] < -2


def test_an_empty_seat_or_sample_puts_no_count_in_doubt(start):
    (terms,) = start("A", drawn=False).terms.seats
    assert not in_doubt(terms, HandCount({(0,): 60, (1,): 40}), {None: 9})
    assert not in_doubt(terms, HandCount({None: 100}), {(1,): 9})


def test_a_reading_of_a_draw_that_was_not_issued_does_not_replay(start, tmp_path):
    (audit := start("A", double_entry=True)).enter("A", 1, "Ash", read_by="Team A")
    refused(resealed(audit.folder, tmp_path / "x", "readings.csv", "A,1,", "A,9,"), "not been")


def test_a_count_that_loses_the_seat_is_never_in_doubt(start):
    hand_in(audit := start(cap=30), A="L" * 28)
    assert audit.count("A", {"Ash": 50, "Bay": 50}).seats[0].won is False


def test_an_unlisted_ballot_stays_missing(start, tmp_path):
    (manifest := tmp_path / "manifest.csv").write_text("seat,batch,ballots\nA,Box,60\n")
    audit = start("A", cap=12, manifest=manifest)
    for row in audit.ballots("A")[::-1]:
        if row.ballot > 60:
            with pytest.raises(ParlauditError, match="stays missing"):
                audit.enter("A", row.draw, "Ash", reason="Found it")
        else:
            audit.enter("A", row.draw, "Bay")
            audit.enter("A", row.draw, "Ash", reason="Misread")
    assert 0 < len(audit.status().corrections) < 12


# Storage.


def test_entering_a_vote_neither_lists_the_record_nor_rescores_the_round(start, monkeypatch):
    audit = start("A", cap=30)
    hand_in(audit, A="WL" * 5)
    listed, visible = [], storage.visible
    monkeypatch.setattr(storage, "visible", lambda at: listed.append(at.name) or visible(at))
    staked, bet = [], FixedBet.__call__
    monkeypatch.setattr(FixedBet, "__call__", lambda *a: staked.append(len(a[1].mu)) or bet(*a))
    audit.enter("A", 11, "Ash")
    assert "record" not in listed and staked == [1]
    other = Audit(audit.folder)
    other.enter("A", 12, "Ash")
    assert audit.status().ballots == 12
    shutil.rmtree(audit.status().steps[-1].folder)
    with pytest.raises(ParlauditError, match="removed"):
        audit.status()


@pytest.mark.parametrize("supported", [True, False])
def test_macos_is_asked_to_flush_the_drive_too(tmp_path, monkeypatch, supported):
    calls = []

    def fcntl(handle, command):
        calls.append(command)
        if not supported:
            raise OSError

    monkeypatch.setattr(storage, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda handle: calls.append("plain"))
    storage.write_flushed(tmp_path / "file", b"data")
    assert calls == (["full"] if supported else ["full", "plain"])


# Records that would show an observer one thing, and score another.


def test_a_comparison_cannot_claim_a_margin_without_its_records(start, tmp_path):
    steps = steps_of(start("A", drawn=False).folder)
    assert edited(steps[0], "audited.json", '"polling"', '"comparison", "records": null')
    steps[0].files["tallies.csv"] = b"seat,source,vote,ballots\nA,records,1,100\n"
    refused(sealed(steps, tmp_path / "forged"), "has no records")


def test_an_empty_plan_fixes_no_round(start, monkeypatch):
    audit = start("A", cap=0, drawn=False)
    before = audit.status().fingerprint
    monkeypatch.setattr(Planned, "plan", lambda self, state: Round([4]))
    with audit._writing() as protocol:
        audit._append(lambda: count_step(protocol, {}, None))
    early, late, *_ = audit.verify(before, audit.seed(SEED).fingerprint).notes
    assert early.endswith("(init). It fixes no plan for round 1.")
    assert late.endswith("(seed). It fixes the plans up to round 1.")


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("votes.csv", "A,1,2", "A,1,2>1", "not a vote"),
        ("votes.csv", "A,1,2", "A,1,1\nA,01,2", "listed twice"),
        ("votes.csv", "vote\nA,1,2", "note,vote\nA,1,2,1", "malformed"),
        ("count.csv", "B,2,40", "B,2>1,40", "not a vote"),
        ("count.csv", "B,1,60", "B,1,30\nB,1,60", "lists 1 twice"),
    ],
)
def test_a_vote_has_one_row_and_one_meaning(start, tmp_path, file, old, new, cause):
    audit = start()
    hand_in(audit, A="L")
    audit.count("B", WON)
    refused(resealed(audit.folder, tmp_path / "forged", file, old, new), cause)


def test_a_later_count_does_not_pool_the_seats_of_a_round_cut_short(start):
    audit = start("ABC", 3, cap=9)
    hand_in(audit, A="W" * 9)
    audit.count("C", LOST)
    assert audit.close().at_least == 0
    assert audit.count("C", LOST, reason="Counted again").at_least == 0


def test_a_ballot_that_two_rounds_read_differently_is_stated(start, monkeypatch):
    audit = start("AB", 2, cap=100, target=0.3)
    monkeypatch.setattr(Planned, "plan", lambda self, state: Round([99, 0]))
    again = audit.ballots("A")[1].ballot
    closed(audit, A="WL", B="W")
    audit.seed(LATER)
    audit.draw()
    [draw] = [row.draw for row in audit.ballots("A") if row.ballot == again]
    audit.enter("A", draw, "Ash")
    assert f"Two rounds disagree about ballot {again} in A." in audit.verify().notes
    audit.enter("A", draw, "Bay", reason="Misread")
    assert "disagree" not in audit.verify().words()


def test_a_vote_is_the_one_that_its_reader_gave(start, tmp_path):
    audit = start("A")
    audit.enter("A", 1, "Ash", read_by="Table 1")
    steps = steps_of(audit.folder)
    steps[-1].files["readings.csv"] = b"seat,draw,vote,entry\nA,1,2,1\n"
    refused(sealed(steps, tmp_path / "forged"), "as it was read")


def test_the_lack_of_a_manifest_cannot_be_hidden(start, tmp_path):
    steps = steps_of(start(drawn=False).folder)
    steps[0].data["warnings"] = []
    assert "No manifest" in Audit(sealed(steps, tmp_path / "quiet")).verify().words()
    steps[0].files["manifest.csv"] = b"seat,batch,ballots\n"
    refused(sealed(steps, tmp_path / "empty"), "lists no seat")


def test_a_seat_cannot_be_made_smaller_than_its_results_or_its_records(start, tmp_path):
    audit = start("A", drawn=False, method="comparison", rehearsal=True)
    steps = steps_of(audit.folder)
    assert edited(steps[0], "audited.json", '"size": 100', '"size": 99')
    assert edited(steps[0], "tallies.csv", ",40", ",39")
    with pytest.raises(ParlauditError, match="The size of A"):
        Audit(sealed(steps, tmp_path / "smaller")).verify()


def test_what_has_been_seen_is_the_votes_of_the_very_ballots_drawn(start):
    audit = start("A")
    hand_in(audit, A="WLM")
    drawn = [row.ballot for row in audit.ballots("A")]
    assert audit._read().samples[0].read() == dict(zip(drawn, [(0,), (1,), None], strict=False))


def test_a_withdrawn_certificate_leaves_no_evidence_behind(start):
    audit = start("A", limit=0.9, drawn=False)
    assert audit.count("A", WON).state == "certified"
    conclusion = audit._read().conclusion
    conclusion.forget()
    assert not conclusion.state.certified and conclusion.risk == 1


def test_the_sampler_draws_from_none_to_all_and_no_more():
    assert order("key", 5, 0) == [] and sorted(order("key", 5, 5)) == [1, 2, 3, 4, 5]
    for count in (-1, 6):
        with pytest.raises(ParlauditError, match="Cannot draw"):
            order("key", 5, count)


def test_a_record_holds_no_bet_that_it_could_not_replay():
    class Peeking(FixedBet):
        pass

    for bet in (Peeking(1), FixedBet, lambda past: 1):
        with pytest.raises(ParlauditError, match="only these bets"):
            bet_data(bet)


def test_two_seats_cannot_share_their_draws(tmp_path):
    election = election_of(**{"A\nB": (60, 40), "A\r\nB": (60, 40)})
    with pytest.raises(ParlauditError, match="line break"):
        Audit.init(tmp_path, election)

"""The audit desk, driven through its controls, on both kinds of audit."""

import pytest

from parlaudit import Audit, Candidate, Election, Seat, read_results
from parlaudit.ui.widgets.desk_widget import DeskView

DICE = "31415926535897932384"


def begin(folder, **options):
    standing = Candidate("Ash", "Oak", 800), Candidate("Bay", "Elm", 200)
    return Audit.init(folder, Election([Seat(n, standing) for n in ("Hill", "Vale<b>")]), **options)


def offered(view):
    steps = view.steps.box
    shown = [child.description for child in steps.children if child.layout.display is None]
    return shown if steps.layout.display is None else []


def said(view):
    return view.panel.status.value


def on_record(audit):
    return [ballot.vote for ballot in audit.ballots("Hill") if ballot.vote]


def seed(view, dice=DICE):
    view.steps.rolls.value = dice
    view.steps.seeder.click()


def finish_round(view, vote):
    for name in view.seat.options:
        view.seat.value = name
        while view.next:
            assert not offered(view) and "Closing now" not in view.summary.value
            view.votes.area.value += f"{vote(view.next)}\n"
    assert offered(view) == ["Close the round"] and "Closing now would" in view.summary.value
    view.steps.closer.click()


@pytest.fixture(params=["once", "each-round"])
def desk(request, tmp_path):
    audit = begin(tmp_path, seeds=request.param)
    audit.seed(DICE)
    audit.draw()
    return DeskView(tmp_path), audit


@pytest.mark.parametrize("seeds", ["once", "each-round"])
def test_an_audit_of_several_rounds_runs_from_the_desk(seeds, tmp_path):
    audit = begin(tmp_path, seeds=seeds, strategy="non-adaptive", batch=10)
    view, rolled = DeskView(tmp_path), 0
    while audit.status().state != "certified":
        if "Set the seed" in offered(view):
            assert "Roll the dice" not in offered(view)
            seed(view, f"{DICE}{(rolled := rolled + 1)}")
        assert offered(view) == ["Draw the round"]
        view.steps.drawer.click()
        finish_round(view, lambda ballot: 1)
    status = audit.verify().status
    assert status.round > 1 and rolled == (1 if seeds == "once" else status.round)
    assert "is certified" in said(view) and not offered(view)
    assert "Vale<b>" not in view.summary.value


def test_a_district_of_lists_runs_from_the_desk(tmp_path):
    (path := tmp_path / "lists.csv").write_text(
        "district,seats,party,votes\nHill,3,Oak,700\nHill,3,Elm,300\n"
    )
    audit = Audit.init(tmp_path / "audit", read_results(path, voting="dhondt"))
    view, rolled = DeskView(audit.folder), 0
    while "Set the seed" in offered(view):
        seed(view, f"{DICE}{(rolled := rolled + 1)}")
        view.steps.drawer.click()
        finish_round(view, lambda ballot: "Oak")
    assert audit.verify().status.state == "certified"


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"method": "stations"}, "whole stations"), ({"double_entry": True}, "two readers")],
)
def test_votes_that_the_desk_cannot_take_are_sent_to_the_sheets(options, cause, tmp_path):
    lines = [f"Hill,Box {box},Ash,Oak,80\nHill,Box {box},Bay,Elm,20" for box in range(40)]
    (path := tmp_path / "stations.csv").write_text(
        "\n".join(["seat,station,candidate,party,votes", *lines])
    )
    election = read_results(path, method="stations")
    audit = Audit.init(tmp_path / "audit", election, rehearsal=True, seeds="each-round", **options)
    seed(view := DeskView(audit.folder))
    view.steps.drawer.click()
    assert cause in said(view) and "parlaudit audit record" in said(view)
    assert view.entry.layout.display == "none" and not offered(view)
    for reader in ("One", "Two"):
        audit.record(audit.rehearse(), read_by=reader)
    view.refresher.click()
    assert cause not in said(view) and offered(view) == ["Close the round"]


def test_too_few_dice_are_refused(tmp_path):
    audit = begin(tmp_path, seeds="each-round")
    seed(view := DeskView(tmp_path), "123")
    assert "pa-error" in said(view) and audit.status().state == "awaiting-seed"


def test_the_practice_audit_can_be_misread_and_goes_on_to_another_round():
    view = DeskView(None)
    finish_round(view, lambda ballot: 1 + ballot.draw % 2)
    assert "Roll the dice" in offered(view)
    for control in (view.steps.roller, view.steps.seeder, view.steps.drawer):
        control.click()
    status = view.audit.status()
    assert (status.round, status.rehearsal, status.terms.seeds) == (2, True, "each-round")
    assert "on the practice paper" in view.ballot.value


def test_the_desk_keeps_to_its_folder(tmp_path):
    view = DeskView(tmp_path)
    assert "There is no audit in" in said(view) and not offered(view)
    begin(tmp_path)
    view.refresher.click()
    assert "no ballots to enter" in said(view) and view.audit.folder == tmp_path

    def typed_in(widget):
        if hasattr(widget, "continuous_update"):
            yield widget.description
        for child in getattr(widget, "children", ()):
            yield from typed_in(child)

    fields = {
        "Dice, rolled in public",
        "Votes, a line each",
        "Correct draw",
        "Right vote",
        "Reason",
    }
    assert set(typed_in(view.panel.box)) == fields


def test_a_mistyped_vote_waits_and_a_slip_is_corrected(desk):
    view, audit = desk
    box, heading = view.votes.area, "Hill, from draw 1:\n"
    assert box.value == heading and "practice" not in view.ballot.value
    box.value = heading + "1\nbay\nAhs\n1\n"
    assert on_record(audit) == ["Ash", "Bay"] and "from draw 3 on" in said(view)
    box.value = heading + "1\nbay\nAsh\n1\n\n"
    assert on_record(audit) == ["Ash", "Bay", "Ash", "Ash"]

    view.slip.value, view.right.value = 2, "1"
    view.corrector.click()
    assert "Give a reason" in said(view)
    view.reason.value = "Misread the mark"
    view.corrector.click()
    assert on_record(audit) == ["Ash"] * 4
    assert audit.status().corrections[0].reason == "Misread the mark"


def test_another_desk_on_the_same_seat(desk):
    view, audit = desk
    box, heading = view.votes.area, view.votes.area.value
    audit.enter("Hill", 1, "Bay", keep_open=True)
    audit.enter("Hill", 2, "Ash", keep_open=True)
    box.value = heading + "1\n"
    assert "on the record" in said(view) and len(on_record(audit)) == 2
    box.value = heading + "2\n2\n"
    assert "Skip to draw 3" in said(view) and len(on_record(audit)) == 2

    steps = len(audit.status().steps)
    for name in view.seat.options:  # keystrokes that arrive late
        view.seat.value = name
        box.value = heading + "2\n2\n1\n"
        assert "not entered" in said(view) and len(audit.status().steps) == steps


def test_a_seat_that_may_stop_takes_no_more(desk):
    view, audit = desk
    while view.next:
        view.votes.area.value += "1\n"
    steps = len(audit.status().steps)
    view.votes.area.value += "1\n"
    assert "was not entered" in said(view) and len(audit.status().steps) == steps

"""The record under crashes, full disks, rival processes, tampering and other machines."""

import errno
import itertools
import json
import math
import multiprocessing
import os
import re
import shutil
import signal
import sys
from dataclasses import replace

import pytest
from desk import SEED, begin, contents, election_of, filled, stacked, write_rows
from forgery import resealed

from parlaudit.audit.real_audit import Audit
from parlaudit.audit.reporting import report
from parlaudit.audit.verification.verify import verify
from parlaudit.common.errors import ParlauditError
from parlaudit.election.ranked_seats import RankedSeat
from parlaudit.election.seats import Election
from parlaudit.extensions.planning.planner import Planned
from parlaudit.method import seat_evidence as process
from parlaudit.method.betting import FixedBet
from parlaudit.method.rounds import Round

VOTES = {"Hill": (70, 30), "Vale": (65, 35)}
TWO, PAPER = election_of(**VOTES), stacked(**VOTES)
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    return child


def exit_code(work):
    (child := in_child(work)).join()
    return child.exitcode


def fingerprint(folder):
    """The verified fingerprint of the audit in `folder`, or `None` if there is none yet."""
    try:
        return verify(folder).status.fingerprint
    except ParlauditError as error:
        assert "no audit" in str(error)
        return None


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """Each command of an audit, with the folder before it and after it."""
    scratch = tmp_path_factory.mktemp("stages")
    folder, sheet = scratch / "audit", scratch / "sheet.csv"
    commands = {
        "init": lambda at: Audit.init(at, TWO),
        "seed": lambda at: Audit(at).seed(SEED),
        "draw": lambda at: Audit(at).draw(),
        "enter": lambda at: Audit(at).enter("Hill", 1, "invalid"),
        "count": lambda at: Audit(at).count("Vale", {"Ash": 65, "Bay": 35}),
        "record": lambda at: Audit(at).record(sheet, reason="Misread"),
        "report": lambda at: Audit(at).report(),
    }
    folder.mkdir()
    stages = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "charts", lambda status, data: {})  # which are slow to draw
        for name, command in commands.items():
            before = shutil.copytree(folder, scratch / f"before-{name}")
            result = command(folder)
            if name == "draw":
                write_rows(sheet, filled(result.sheet, PAPER))
            stages[name] = command, before, shutil.copytree(folder, scratch / f"after-{name}")
        assert Audit(folder).status().state == "certified"
        yield stages


def at_write(number, fault):
    """Call `fault` at this process's write number `number`, be it an open, a flush or a rename."""
    writes, fsync = itertools.count(), os.fsync

    def hook(event, args):
        opens = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
        if (opens or event in ("os.mkdir", "os.rename", "flush")) and next(writes) == number:
            fault()

    def flush(handle):
        sys.audit("flush")
        fsync(handle)

    os.fsync = flush
    sys.addaudithook(hook)
    return writes


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def no_space():
    raise OSError(errno.ENOSPC, "No space left on device")


def check_recovery(folder, command, before, after):
    """The folder is as before or as after, every file is whole, and the command can be finished."""
    ends, whole = (fingerprint(before), fingerprint(after)), contents(after)
    now = fingerprint(folder)
    assert now in ends
    assert all(whole[n] == data for n, data in contents(folder).items() if n != "copies.json")
    if now == ends[0] or contents(folder) != whole:
        command(folder)
    assert contents(folder) == whole


@forks
@pytest.mark.slow
@pytest.mark.parametrize("fault", [kill, no_space])
@pytest.mark.parametrize("name", ["init", "seed", "draw", "count", "record", "report"])
def test_a_fault_at_any_write_loses_nothing_and_shows_nothing_half_done(
    stages, tmp_path, name, fault
):
    command, before, after = stages[name]
    for number in itertools.count():
        folder = shutil.copytree(before, tmp_path / str(number))

        def work(number=number, folder=folder):
            writes = at_write(number, fault)
            try:
                command(folder)
            except (ParlauditError, OSError):
                os._exit(3)
            os._exit(0 if next(writes) <= number else 4)

        code = exit_code(work)
        assert code in (0, 3, 4, -signal.SIGKILL)
        if code in (0, 4):
            assert contents(folder) == contents(after)
        check_recovery(folder, command, before, after)
        if code == 0:
            break
    assert number >= 6


@forks
@pytest.mark.parametrize(("name", "room"), [("init", 300), ("draw", 2500), ("record", 100)])
def test_a_file_that_the_disk_cuts_short_is_never_seen(stages, tmp_path, name, room):
    import resource

    command, before, after = stages[name]
    folder = shutil.copytree(before, tmp_path / "audit")

    def work():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with pytest.raises(ParlauditError, match="Could not write"):
            command(folder)

    assert exit_code(work) == 0
    check_recovery(folder, command, before, after)


def test_an_audit_forgets_a_vote_that_it_could_not_write(stages, tmp_path, monkeypatch):
    audit = Audit(shutil.copytree(stages["draw"][2], tmp_path / "audit"))
    with monkeypatch.context() as patch, pytest.raises(ParlauditError, match="unchanged"):
        patch.setattr(os, "fsync", lambda handle: no_space())
        audit.enter("Hill", 1, "Ash")
    assert audit.enter("Hill", 1, "Bay").seats == audit.verify().status.seats


@forks
def test_two_processes_record_at_once(tmp_path):
    folder = tmp_path / "audit"
    begin(folder, TWO, strategy="non-adaptive", batch=21).draw()
    start, won = multiprocessing.get_context("fork").Barrier(2), tmp_path / "won"

    def desk(seat, vote):
        audit = Audit(folder)
        start.wait()
        try:
            audit.enter("Hill", 21, vote)
            with won.open("a") as file:
                file.write(vote)
        except ParlauditError as refusal:
            assert "correction" in str(refusal)
        for draw in range(1, 21):
            audit.enter(seat, draw, vote)

    children = [in_child(lambda: desk("Hill", "Ash")), in_child(lambda: desk("Vale", "Bay"))]
    while any(child.is_alive() for child in children):
        assert Audit(folder).status().state == "in-round"
        children[0].join(0.05)
    assert [child.exitcode for child in children] == [0, 0]
    audit = Audit(folder)
    assert [row.vote for row in audit.ballots("Hill")] == ["Ash"] * 20 + [won.read_text()]
    assert [row.vote for row in audit.ballots("Vale")] == ["Bay"] * 20 + [""]
    assert len(audit.verify().status.steps) == 3 + 41


@pytest.fixture
def finished(stages, tmp_path):
    return shutil.copytree(stages["report"][2], tmp_path / "audit")


def test_verify_names_any_file_that_is_altered(finished):
    files = contents(finished)
    assert len(files) > 20
    for name, data in files.items():
        middle = len(data) // 2
        flipped = data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]
        for altered in (flipped, data + b"\n", data[:middle], b""):
            (finished / name).write_bytes(altered)
            cause = re.escape(name) if name != "copies.json" else "copies.json|has been changed"
            with pytest.raises(ParlauditError, match=cause):
                verify(finished)
        if name.startswith("record/"):
            (finished / name).unlink()
            with pytest.raises(ParlauditError, match=f"{name} is missing"):
                verify(finished)
        (finished / name).write_bytes(data)


def test_verify_notices_steps_and_files_that_come_or_go(finished):
    published, steps = fingerprint(finished), sorted((finished / "record").iterdir())
    (steps[2] / ".DS_Store").touch()
    (extra := steps[2] / "extra.csv").touch()
    with pytest.raises(ParlauditError, match="not part of"):
        verify(finished)
    extra.unlink()
    shutil.rmtree(steps[-1])
    with pytest.raises(ParlauditError, match="a step that the record does not have"):
        verify(finished)
    for name in ("report.json", "report.html"):
        (finished / name).unlink()
    assert verify(finished).status.state == "in-round"
    with pytest.raises(ParlauditError, match="missing from its end"):
        verify(finished, [published])
    shutil.rmtree(steps[1])
    with pytest.raises(ParlauditError, match="Step 2"):
        verify(finished)


def test_verify_refuses_a_report_that_contradicts_the_record(finished):
    (finished / "copies.json").unlink()
    data = json.loads((finished / "report.json").read_bytes())
    for text, cause in [(json.dumps(data | {"state": "ready"}), "says ready"), ("[]", "damaged")]:
        (finished / "report.json").write_text(text)
        with pytest.raises(ParlauditError, match=cause):
            verify(finished)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("step.json", SEED, SEED[::-1], "wrong ballot"),
        ("step.json", r'"risk_limit": 0.05', '"risk_limit": 0.0001', "votes give"),
        ("step.json", '"Misread"', "null", "only by a correction"),
        ("step.json", r'"certified", "ballots": \d+', '"certified", "ballots": 1', "votes give"),
        ("election.json", r'"votes": 70', '"votes": 20', "short of"),
        ("audited.json", r'"size": 100', '"size": 90', "size of Hill"),
        ("audited.json", r'"Hill"', '"Vale"', "not those reportedly won"),
        ("election.json", r'"number": 1', '"number": 7', "not numbered as on its sheets"),
        ("audited.json", r'"listed": 100', '"listed": 99', "follow from the manifest"),
        ("plan.json", r'"target": [\d.]+', '"target": 0.5', "did not stop"),
        ("plan.json", r'"name": "\w+"', '"name": "martingale"', "no bet called"),
        ("plan.json", r'"first": 1', '"first": 2', "cannot draw"),
        ("plan.json", r'"seats"', '"chairs"', "malformed"),
        ("draws.csv", r"Hill,3,\d+", "Hill,3,1", "wrong ballot"),
        ("votes.csv", r"(Hill,\d+),2", r"\1,1", "did not stop"),
        ("votes.csv", r"Hill,2,\d\n", "", "did not stop"),
        ("votes.csv", r"Hill,1,", "Hill,900,", "not been issued"),
        ("count.csv", r"1,65", "1,66", "does not add up"),
        ("evidence.csv", r"\d\.\d+", "9.0", "its votes give"),
        ("evidence.csv", r"Hill.*\n", "", "still awaited"),
    ],
)
def test_a_forgery_with_correct_hashes_does_not_verify(finished, tmp_path, file, old, new, cause):
    with pytest.raises(ParlauditError, match=cause):
        verify(resealed(finished, tmp_path / "forged", file, old, new))


def test_stored_assertions_and_records_are_checked_afresh(tmp_path):
    rankings = {(0,): 38, (1,): 40, (2, 0): 17, (2, 1): 5}
    seat = RankedSeat.from_ballots(
        "Hill", [("Ash", "Oak"), ("Bay", "Elm"), ("Cob", "Fir")], rankings
    )
    votes = [">".join(str(p + 1) for p in order) for order, n in rankings.items() for _ in range(n)]
    records = tmp_path / "hill.csv"
    records.write_text("ballot,vote\n" + "".join(f"{n},{v}\n" for n, v in enumerate(votes, 1)))
    audit = begin(tmp_path / "audit", Election((seat,)), records=records)
    audit.draw()
    forgeries = [
        ("audited.json", r'(?s)"assertions": \[\s*\{.*?\},', '"assertions": [', "do not rule out"),
        ("tallies.csv", "records,2,40", "records,2,41", "size of Hill"),
        ("tallies.csv", "records,2,40", "records,2,30", "not that of its records"),
        ("draws.csv", r"(Hill,\d+,\d+),1\n", r"\1,2\n", "wrong cast vote record"),
    ]
    for number, (*change, cause) in enumerate(forgeries):
        with pytest.raises(ParlauditError, match=cause):
            verify(resealed(audit.folder, tmp_path / str(number), *change))


def test_a_record_survives_windows_line_ends_and_another_place(finished, tmp_path):
    published = fingerprint(finished)
    for name, data in contents(finished).items():
        (finished / name).write_bytes(data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert verify(finished.rename(tmp_path / "elsewhere"), [published]).status.state == "certified"


@pytest.mark.parametrize("nudge", [-1e-8, 1e-8])
def test_evidence_exactly_on_a_target_or_the_limit_verifies_on_any_machine(
    tmp_path, monkeypatch, nudge
):
    election, stake = election_of(Hill=(70, 30)), FixedBet(1)
    probe = begin(tmp_path / "probe", election)
    monkeypatch.setattr(Planned, "plan", lambda self, state: Round([9], 99, [stake]))
    probe.draw()
    for draw in range(1, 6):
        exact = probe.enter("Hill", draw, "Ash").seats[0].log_evidence

    def shift(by):
        monkeypatch.setattr(process.SeatProcess, "path", lambda *args: path(*args) + by)

    path, audit = process.SeatProcess.path, tmp_path / "audit"
    claim = replace(probe.claim, risk_limit=math.exp(-exact))
    monkeypatch.setattr(Planned, "plan", lambda self, state: Round([5], exact, [stake]))
    shift(nudge)
    audit = Audit.init(audit, election, claim)
    audit.seed(SEED)
    audit.draw()
    for draw in range(1, 6):
        status = audit.enter("Hill", draw, "Ash")
    assert status.state == ("certified" if nudge > 0 else "ready")
    shift(-nudge)
    assert audit.verify().status.state == status.state

"""Make the listings and archives in this folder. Run it with commit 3ec34d8, release 0.1.0:

    mkdir ../released && git archive 3ec34d8 | tar -x -C ../released
    PYTHONPATH=../released python tests/released/make.py

Never remake them with a later version: they stand for what users of the release have on disk.
It leaves alone `audits/early.tar.xz`, whose records are older than the release.
"""

import csv
import hashlib
import io
import json
import re
import shutil
import tarfile
import tempfile
from pathlib import Path

import pinned
from pinned import HERE, PLURALITY, SEED

import parlaudit as pa

RELEASE = "eb291cd63332825375f1f804bab448a640eef1f7eb8b64f0d69ed3a04908e613"


def source_digest():
    files = sorted(Path(pa.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(f.read_text("utf-8") for f in files).encode()).hexdigest()


def save(name, data):
    """Write `data` as JSON, with its innermost dictionaries and lists of numbers on one line."""
    text = json.dumps(data, indent=1, ensure_ascii=False)
    innermost = r'\{\n[^{}\[\]]*\}|\[\n[^{}\[\]"]*\]'
    text = re.sub(innermost, lambda found: re.sub(r"\n *", " ", found[0]), text)
    (HERE / f"{name}.json").write_text(text + "\n", "utf-8")


def pack(folder, name):
    with tarfile.open(HERE / f"{name}.tar.xz", "w:xz") as archive:
        for file in sorted(path for path in folder.rglob("*") if path.is_file()):
            entry = tarfile.TarInfo(file.relative_to(folder).as_posix())
            entry.size = file.stat().st_size
            archive.addfile(entry, io.BytesIO(file.read_bytes()))


def scratch():
    return Path(tempfile.mkdtemp(dir=SCRATCH.name))


def written(name, text):
    (path := scratch() / name).write_text(text)
    return path


def manifest(election):
    rows = [
        f"{seat.name},Box {box},{count}"
        for seat in election.seats
        for box, count in enumerate((250, seat.ballots - 250), 1)
    ]
    return written("manifest.csv", "\n".join(["seat,batch,ballots", *rows]))


def records(election):
    """Records of all but two ballots in each seat, and none for Moor."""
    rows = ["seat,ballot,vote"]
    for seat in (seat for seat in election.seats if seat.name not in ("Moor", "Fen")):
        votes = [each.name for each in seat.candidates for _ in range(each.votes)]
        rows += [f"{seat.name},{number},{vote}" for number, vote in enumerate(votes[:-2], 1)]
    return written("records.csv", "\n".join(rows))


def audit(name, voting, paper, every_seat=False, **terms):
    """Rehearse an audit to its end, and archive its folder at each stage, and its filled sheets."""
    election, out, folder = pinned.election_of(voting, scratch()), scratch(), scratch() / "audit"
    terms = {key: value(election) if callable(value) else value for key, value in terms.items()}
    live, stages, rounds = pa.Audit.init(folder, election, rehearsal=True, **terms), {}, []

    def keep(stage):
        assert live.verify().plans_match
        shutil.copytree(folder, out / stage)
        stages[stage] = pinned.standing(status := live.status())
        stages[stage]["fingerprint"] = status.fingerprint

    def ended(status):
        onward = every_seat or terms.get("strategy", "").startswith("tandem-")
        if status.state == "certified" and onward:
            return all(seat.certified or seat.counted for seat in status.seats)
        return status.state in ("certified", "not-certified")

    keep("before-seed")
    status = live.seed(SEED)
    while not ended(status):
        if len(rounds) == 1:
            keep("between-rounds")
        onward = every_seat and status.state == "certified"
        live.draw(onward)
        sheet = out / f"returned-{len(rounds) + 1}.csv"
        shutil.copy(live.rehearse(**paper), sheet)
        awaited = live.status().awaited
        if len(awaited) > 1 and len(rounds) < 2:
            header, *rows = csv.reader(sheet.read_text("utf-8").splitlines())
            part = [header, *(row for row in rows if row[0] in awaited[: len(awaited) // 2])]
            status = live.record(written("part.csv", "\n".join(map(",".join, part))))
            assert status.open and 0 < len(status.awaited) < len(awaited)
            keep(f"mid-round-{len(rounds) + 1}")
        status = live.record(sheet)
        rounds.append({"round": status.round, "every_seat": onward, "sheet": sheet.name})
    if name == "planned":
        live.report()
    keep("finished")
    pack(out, f"audits/{name}")
    print(name, status.state, status.round, status.ballots, list(stages))
    return {"rounds": rounds, "stages": stages}


def audits():
    closer = {seat: votes - 22 for seat, votes in PLURALITY.items()}
    misread = pa.read_results(written("true.csv", pinned.plurality_results(closer)))
    one_false, two_false = {"false_seats": 1}, {"false_seats": 2}
    made = {
        "planned": ("plurality", {"true_results": misread}, {"manifest": manifest}),
        "planned-fixed": ("plurality", one_false, {"strategy": "planned-fixed"}),
        "greedy": ("plurality", {}, {"strategy": "greedy-3", "batch": 80}),
        "tandem": ("plurality", {}, {"strategy": "tandem-planned"}),
        "not-certified": ("plurality", two_false, {}),
        "comparison": (
            "plurality",
            {"true_results": misread},
            {"strategy": "planned-fixed", "records": records, "every_seat": True},
        ),
        "comparison-planned": ("plurality", one_false, {"method": "comparison"}),
        "ranked": ("ranked", one_false, {}),
        "ranked-comparison": ("ranked", one_false, {"method": "comparison"}),
        "approval": ("approval", one_false, {}),
        "supermajority": ("supermajority", one_false, {}),
    }
    return {name: audit(name, *case, **terms) for name, (*case, terms) in made.items()}


def reports():
    """Archive the reports of some stored audits, for the sentences that each has."""
    out = scratch()
    for name, stage in pinned.REPORTED:
        folder = pinned.unpacked(f"audits/{name}", scratch(), stage) / stage
        pa.Audit(folder).report()
        (out / name / stage).mkdir(parents=True)
        for file in folder.glob("report.*"):
            shutil.copy(file, out / name / stage)
    pack(out, "audits/reports")


if __name__ == "__main__":
    assert source_digest() == RELEASE, f"{pa.__file__} is not that of commit 3ec34d8."
    SCRATCH = tempfile.TemporaryDirectory()
    save("audits/expected", audits())
    reports()
    save("names", pinned.names())
    save("commands", pinned.commands())
    kinds = (*pinned.INPUTS, *pinned.WITHOUT_INPUT)
    save("keys", {kind: pinned.json_keys(kind, scratch()) for kind in kinds})
    save("simulated", {name: pinned.simulated(name, scratch()) for name in pinned.SCENARIOS})
    pa.reproduce("fisher", figures := scratch(), replicates=1, jobs=1)
    (figures / "fisher.png").unlink()
    pack(figures, "reproduced")
    SCRATCH.cleanup()

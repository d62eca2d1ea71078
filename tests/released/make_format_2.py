"""Make the audits in `format_2/`. They were made when format 2 and edition 2 were settled.

    python tests/released/make_format_2.py

Never remake one: they stand for what users have on disk. This adds only those that are absent.
Each archive has an audit `mid-round` and `finished`, both with their reports, the sheet that
completes the open round, and in `expected.json` where each of those leaves the audit.
"""

import csv
import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from make import pack
from pinned import HERE, SEED

import parlaudit as pa
from parlaudit.election.districts import District
from parlaudit.election.station_seats import Stations, recounted

NAMES = [("Ash", "Oak"), ("Bay", "Elm"), ("Cob", "Fir")]


def figures(status):
    """The conclusions of `status`, which no later version may change."""
    keys = ("state", "round", "ballots", "risk", "at_least", "certified_seats", "awaited", "rounds")
    data = json.loads(json.dumps(status.as_json()))
    seats = [[s["name"], s["draws"], s["log_evidence"], s["won"]] for s in data["seats"]]
    return {key: data[key] for key in keys} | {"seats": seats}


def standing_for(*votes):
    return tuple(pa.Candidate(*who, n) for who, n in zip(NAMES, votes, strict=False))


def plain(**seats):
    return [pa.Seat(name, standing_for(*votes)) for name, votes in seats.items()]


def table(name, header, rows):
    with open(name, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return name


def polling():
    """A short manifest, a seat that was lost, a forced seed, a correction, and recounts."""
    seats = plain(Hill=(440, 160), Vale=(400, 190, 10), Moor=(370, 230), Fen=(305, 295))
    seats += plain(**{"=Île, Nord": (420, 180), "Rock": (0,)})
    rows = [(seat.name, "Box 1", 594) for seat in seats[:5]]
    manifest = table("manifest.csv", ["seat", "batch", "ballots"], rows)

    def meddle(audit):
        audit.enter("Hill", 1, "missing")
        audit.enter("Hill", 2, "Bay", read_by="Team A")
        audit.enter("Hill", 2, "withdrawn", reason="Wrong box")
        audit.count("Fen", {"Ash": 295, "Bay": 305})
        audit.count("Fen", {"Ash": 309, "Bay": 293}, reason="Rows swapped")

    terms = {"manifest": manifest, "title": "General election", "date": "1 May"}
    return seats, 5, terms, {"meddle": meddle, "seed": "123 456", "false_seats": 2}


def comparison():
    """Records with imprints, ballot order, and double entry with a disagreement."""
    seats = plain(Hill=(200, 100), Vale=(180, 120), Moor=(190, 110))
    rows = [
        (seat.name, n, "Ash" if n <= seat.candidates[0].votes else "Bay", f"{seat.name[0]}{n}")
        for seat in seats[:2]
        for n in range(1, 301)
    ]
    records = table("records.csv", ["seat", "ballot", "vote", "imprint"], rows)
    order = [(seat.name, name) for seat in seats for name in ("Bay", "Ash")]

    def meddle(audit):
        audit.enter("Hill", 1, "Ash", read_by="Team A")
        audit.enter("Hill", 1, "invalid", read_by="Team B")
        audit.enter("Hill", 1, "invalid", reason="Looked again", read_by="Team C")

    terms = {"records": records, "double_entry": True, "strategy": "planned-fixed"}
    terms["ballot_order"] = table("order.csv", ["seat", "candidate"], order)
    return seats, 3, terms, {"meddle": meddle}


def other_rules():
    """A ranked, an approval and a supermajority seat, under one of the paper's strategies."""
    seats = [
        pa.RankedSeat.from_ballots("Hill", NAMES, {(0,): 250, (1,): 200, (2, 0): 130, (2, 1): 20}),
        pa.ApprovalSeat("Vale", standing_for(480, 300), cast=600),
        pa.SupermajoritySeat("Moor", standing_for(500, 100), share="2/3"),
    ]
    return seats, 3, {"strategy": "greedy-1", "batch": 60}, {}


def stations():
    """Two seats by stations, with a missing box, and one that is polled."""
    boxes = Stations([f"School {n}" for n in range(40)], [[30 + n % 7, 15, 1] for n in range(40)])
    seats = [recounted(seat, boxes) for seat in plain(Hill=(0, 0), Vale=(0, 0))]
    seats += plain(Moor=(450, 150))
    meddle = {"meddle": lambda audit: audit.enter("Hill", 1, "missing")}
    return seats, 3, {"method": "stations"}, meddle


def lists():
    """A district under each formula, and a hand count that confirms only some of its members."""
    formulas = {"Hill": "dhondt", "Vale": "sainte-lague", "Moor": "hare", "Port": "dhondt"}
    votes = standing_for(1260, 560, 180)
    seats = [District(n, votes, seats=5, formula=f, threshold="3%") for n, f in formulas.items()]
    seats.append(District("Rock", votes, seats=2, formula="winner-takes-all"))
    meddle = {"meddle": lambda audit: audit.count("Port", {"Ash": 950, "Bay": 870, "Cob": 180})}
    return seats, 12, {}, meddle


def not_certified():
    """A false majority, which sampling takes to full counts."""
    return plain(Hill=(70, 30), Vale=(62, 38), Moor=(60, 40)), 2, {}, {"false_seats": 2}


def one_seed():
    """Ties for planner 2, and a hand count in format 2 among steps in format 1."""
    seats = plain(Hill=(350, 250), Vale=(350, 250), Moor=(460, 140), Port=(460, 140), Fen=(31, 29))
    meddle = {"meddle": lambda audit: audit.count("Fen", {"Ash": 32, "Bay": 28})}
    return seats, 4, {"seeds": "once"}, meddle


def hand_in(audit, sheet):
    """Record `sheet`, twice if need be, and close the round."""
    for reader in ("Team A", "Team B")[: 1 + audit.terms.double_entry]:
        audit.record(sheet, read_by=reader, keep_open=True)
    return audit.close()


def make(case):
    seats, threshold, terms, run = case()
    election, claim = pa.Election(tuple(seats)), pa.Claim(("Oak",), threshold)
    terms = {"seeds": "each-round", "rehearsal": True} | terms
    audit, expected = pa.Audit.init("out/finished", election, claim, **terms), {}

    def keep(stage):
        audit.report()
        status = audit.verify().status
        expected[stage] = figures(status) | {"fingerprint": status.fingerprint}

    def rehearsed():
        """The rehearsal's sheet, less the first draw in Hill, which `meddle` may have entered."""
        sheet = audit.rehearse(false_seats=run.get("false_seats", 0))
        lines = sheet.read_text("utf-8").splitlines(keepends=True)
        entered = any(row.vote for row in audit.ballots("Hill")[:1]) and "meddle" in run
        kept = (line for line in lines if not (entered and line.startswith("Hill,1,")))
        Path("sheet.csv").write_text("".join(kept), "utf-8")
        return "sheet.csv"

    audit.seed(run.get("seed", SEED), force="seed" in run)
    audit.draw()
    run.get("meddle", id)(audit)
    keep("mid-round")
    shutil.copytree("out/finished", "out/mid-round")
    status = hand_in(audit, shutil.copy(rehearsed(), "out/returned.csv"))
    expected["returned"] = figures(status)
    while status.state in ("awaiting-seed", "ready"):
        if status.seed_due:
            audit.seed(str(int(SEED) + status.round))
        audit.draw()
        status = hand_in(audit, rehearsed())
    keep("finished")
    Path("out/expected.json").write_text(json.dumps(expected, indent=1), "utf-8")
    for stage in ("mid-round", "finished"):
        shutil.rmtree(f"out/{stage}/sheets")
        for hidden in Path("out", stage).glob(".*"):
            hidden.unlink()
    pack(Path("out"), f"format_2/{case.__name__}")
    print(case.__name__, status.state, status.round, status.ballots)


CASES = (polling, comparison, other_rules, stations, lists, not_certified, one_seed)

if __name__ == "__main__":
    for case in (
        case for case in CASES if not (HERE / f"format_2/{case.__name__}.tar.xz").exists()
    ):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            make(case)

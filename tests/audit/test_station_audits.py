"""Real audits by stations: their terms, their draws, their sheets and their reports."""

import csv
import json
import re
from dataclasses import replace
from itertools import count, permutations
from pathlib import Path

import numpy as np
import pytest
from cryptorandom.cryptorandom import SHA256

from parlaudit import Audit, Candidate, Claim, Election, ParlauditError, Seat
from parlaudit.audit.protocol.seat_plans import SeatPlan
from parlaudit.audit.protocol.seat_samples import SeatSample
from parlaudit.audit.protocol.terms import SeatTerms
from parlaudit.audit.stations.recount_report import box_caveats, recount_slips, recounts
from parlaudit.audit.stations.station_terms import (
    own_bounds,
    recounted_seats,
    station_differences,
    station_warnings,
    stored_stations,
)
from parlaudit.audit.stations.station_units import raffle
from parlaudit.audit.stations.tally_sheets import StationSheet, station_packets
from parlaudit.election.station_seats import Stations, recounted
from parlaudit.extensions.seat_models import seat_model
from parlaudit.extensions.stations.station_bet import StationBet
from parlaudit.formats.audit_files.manifests import Manifest
from parlaudit.simulation.checks.exact import weight

SEED, OAK = "31415926535897932384", Claim(("Oak",), 1)
PEOPLE = (Candidate("Yew", "Oak", 0), Candidate("Bay", "Elm", 0), Candidate("Zoë", "Fir", 0))
BOX = [617, 283, 91, 9]


def seat(name="Hill", votes=(BOX,) * 30, bounds=None, names=None, people=PEOPLE):
    names = names or [f"School {n + 1}" for n in range(len(votes))]
    return recounted(Seat(name, people), Stations(names, votes, bounds))


def begun(folder, *seats, claim=OAK, **options):
    """An audit by stations, with its first round drawn."""
    election = Election(seats or [seat()])
    audit = Audit.init(folder / "audit", election, claim, method="stations", **options)
    audit.seed(SEED)
    audit.draw()
    return audit


def ended(audit, **truth):
    """Rehearse `audit` from its open round to its end."""
    for seed in count(int(SEED) + 1):
        audit.record(audit.rehearse(**truth))
        if (status := audit.close()).state in ("certified", "not-certified"):
            return status
        if status.seed_due:
            audit.seed(str(seed))
        audit.draw()


def send(audit, rows, header="seat,station,candidate,votes", **options):
    (path := audit.folder.parent / "back.csv").write_text("\n".join([header, *rows]), "utf-8")
    return audit.record(path, **options)


def test_the_commands_from_init_to_verify_with_a_polled_seat(run, tmp_path):
    def results(name, *hill):
        lines = [("Yew", "Oak"), ("Bay", "Elm"), ("Rejected", "")]
        boxes = [("Hill", n, hill) for n in range(12)] + [("Dale", "", (700, 300, 0))]
        boxes += [(place, n, (80, 20 + n, 1)) for place in ("Vale", "Moor") for n in range(12)]
        rows = [(s, n, *line, v) for s, n, box in boxes for line, v in zip(lines, box, strict=True)]
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows([("seat", "station", "candidate", "party", "votes"), *rows])

    def audit(command):
        status, out, said = run(f"audit {command} --json")
        assert status == 0, said
        return json.loads(out)

    results("results.csv", 80, 20, 0), results("true.csv", 20, 80, 0)
    status = audit("init A results.csv --method stations --rehearsal")
    assert "no station results and are polled: Dale." in " ".join(status["warnings"])
    assert [s["method"] for s in status["seats"]] == ["stations", "polling", "stations", "stations"]
    while status["state"] == "awaiting-seed":
        audit(f"seed A {int(SEED) + status['round']}")
        issue = audit("draw A")
        rows = list(csv.DictReader(Path(issue["sheet"]).read_text("utf-8").splitlines()))
        assert list(rows[0]) == ["seat", "draw", "ballot", "batch", "position", "vote"]
        assert sum(not row["position"] for row in rows) == issue["stations_to_fetch"]
        audit("rehearse A --true-results true.csv")
        assert audit(f"record A A/sheets/rehearsal-round-{issue['round']}/rehearsed.csv")["open"]
        status = audit("close A")
    hill, dale, *others = status["seats"]
    assert status["state"] == "certified" and status["flagged"] == ["Hill"]
    assert status["stations"] == sum(each["draws"] for each in (hill, *others))
    assert hill["scored"] == 100 * hill["draws"] and dale["scored"] == dale["draws"] > 0
    assert status["ballots"] == status["rounds"][-1]["ballots"] > 100 * status["stations"]
    assert audit("verify A --results results.csv --strict")["checked"] == ["results"]
    text = (tmp_path / "results.csv").read_text()
    moved = text.replace("Vale,0,Bay,Elm,20", "Vale,0,Bay,Elm,21")
    (tmp_path / "moved.csv").write_text(moved.replace("Vale,1,Bay,Elm,21", "Vale,1,Bay,Elm,20"))
    status, _, said = run("audit verify A --results moved.csv")
    assert status and "Vale (stations' votes)" in said


@pytest.mark.parametrize(
    "options",
    [{}, {"seeds": "once"}, {"strategy": "planned-fixed"}, {"strategy": "greedy-filtered-3"}],
)
def test_a_right_seat_is_certified_and_a_false_one_is_not(tmp_path, options):
    for false, state in enumerate(("certified", "not-certified")):
        (folder := tmp_path / state).mkdir()
        audit = begun(folder, seat(votes=[BOX] * 16), rehearsal=True, **options)
        status = ended(audit, false_seats=false)
        assert status.state == audit.verify(strict=True).status.state == state
        assert status.steps[0].format == 2 and (status.stations == 16) == false
        assert status.terms.seeds == options.get("seeds", "each-round")
        assert status.terms.batch in (None, 4)


def test_the_draws_are_the_published_raffle_among_the_stations_not_scored(tmp_path):
    votes = [[0, 0, 0, 0]] + [[10 * n, 3 * n, n, 0] for n in range(1, 30)]
    audit = begun(tmp_path, seat("=Hill", votes), strategy="top-r", batch=5, rehearsal=True)
    tickets = {n + 1: 7 * n + 14 * n for n in range(1, 30)}  # the lead and the ballots
    for seed in (SEED, SEED[::-1]):
        if seed != SEED:
            audit.seed(seed), audit.draw()
        generator = SHA256(f"{seed},'=Hill")
        for row in audit.ballots("=Hill"):
            drum = [number for number, held in tickets.items() for _ in range(held)]
            assert row.ballot == drum[generator.randbelow_from_randbits(len(drum))]
            assert row.batch == f"School {row.ballot}" and tickets.pop(row.ballot)
        audit.record(audit.rehearse(false_seats=1))
        audit.close()
    assert len(tickets) == 19
    assert raffle("1", np.array([0, 1]), 0) == [] and raffle("1", np.array([0, 1]), 1) == [2]
    with pytest.raises(ParlauditError, match="2 stations of 1"):
        raffle("1", np.array([0, 1]), 2)


def sample_of(hill):
    size = int(hill.stations.bounds.sum())
    return SeatSample(
        SeatTerms(seat_model(hill, OAK, "stations"), frozenset({0}), size, size, None)
    )


@pytest.mark.parametrize(
    "found",
    [
        [(4, 4, 2, 0), (7, 7, 6, 0), (12, 12, 6, 0), (16, 16, 8, 0)],
        [(6, 2, 2, 0), (12, 6, 2, 0), (18, 9, 3, 0), (9, 28, 3, 0)],
        [(6, 2, 2, 0), (12, 6, 2, 0), None, (24, 4, 12, 0)],
    ],
)
def test_a_false_seat_cannot_expect_to_gain_in_a_real_audit(found):
    """Every order of four stations, scored as the record does and stopping at a target."""
    hill = seat(votes=[[6, 2, 2, 0], [12, 6, 2, 0], [18, 9, 3, 0], [24, 12, 4, 0]])
    mean = 0
    for order in permutations(range(4)):
        sample = sample_of(hill)
        sample.open(SeatPlan(1, 4, 0.5, StationBet(), False))
        for place in order:
            sample.issue(place + 1, None)
        sample.enter({draw: found[place] for draw, place in enumerate(order, 1)})
        end = sample.progress.process
        mean += weight(order, sample.units.boxes.tickets) * np.exp(end.log_m[0])
        assert sample.verdict(end) == (1 if end.draws == 4 else None)
    assert 0.1 < mean <= 1 + 1e-9


def test_packets_are_what_a_right_report_needs_and_then_reserves():
    sample = sample_of(seat(votes=[[55, 45, 0, 0]] * 40, bounds=[102] * 40))
    sheet = StationSheet(sample.seat, Manifest({}), 1, range(1, 21), units=sample.units)
    plan = SeatPlan(1, 20, 0.85, StationBet(), False)
    assert station_packets(sheet, sample.process, plan).ends == (9, 10, 12, 14, 16, 19, 20)
    assert station_packets(sheet, sample.process, replace(plan, target=0.01)).ends[:2] == (1, 2)
    assert station_packets(sheet, sample.process, replace(plan, fixed=True)).ends == (20,)
    assert sample.process.draws == 0


def test_nothing_sent_to_a_centre_has_a_reported_figure_or_puts_the_winner_first(tmp_path):
    hill = seat("<b>Hill", names=[f"=<i>{n}" for n in range(30)])
    folder = begun(tmp_path, hill).folder / "sheets/round-1"
    files = {
        path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in folder.rglob("*.*")
    }
    assert len(files) == 5 and "less work" not in files["all-seats.html"]
    assert files["all-seats.csv"].splitlines()[1].endswith(",,")
    figures = {"617", "283", "334", "1000", "1,000", "18510", "18,510", "30000", "30,000"}
    for name, text in files.items():
        assert not figures & set(re.findall(r"\w+(?:,000|,510)?", text)), name
        assert name == "all-seats.csv" or text.index("Bay") < text.index("Yew")
        assert ",=" not in text if name.endswith("csv") else "<i>" not in text


def test_the_issued_tally_sheet_comes_back_sorted_and_in_a_code_page(tmp_path):
    audit = begun(tmp_path, seat("Québec", names=[f"{n:03}" for n in range(29)] + ["3-4"]))
    text = (audit.folder / "sheets/round-1/seats/québec.csv").read_text("utf-8-sig")
    header, *rows = csv.reader(text.splitlines())
    figures = {"Yew": 617, "Bay": 283, "Zoë": 91, "invalid": 9, "total": 1000}
    filled = [
        [*row[:2], row[2].lstrip("0") or "0", *row[3:6], figures[row[4]], "A" * (row[3] == "1")]
        for row in sorted(rows, key=lambda row: row[4])
    ]
    with (path := tmp_path / "back.csv").open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([[*header, "Read by"], *filled])
    (checked,) = audit.check(path)
    status = audit.record(path)
    assert checked.next_draw is None and not status.awaited and not status.remarks
    assert {row.vote for row in audit.ballots("Québec")} == {"Bay=283; Yew=617; Zoë=91; invalid=9"}
    assert [each.source.read_by for each in status.deliveries] == ["A"]
    assert audit.record(path).fingerprint == status.fingerprint and not audit.review().slips
    assert audit.close().state == "certified"


def test_faulty_recounts_are_refused_with_their_rows(tmp_path):
    audit = begun(tmp_path)
    rows, before = audit.ballots("Hill"), audit.status().fingerprint
    box, number = rows[0].batch, rows[0].ballot
    other = next(name for name in seat().stations.names if name not in [r.batch for r in rows])
    right = [f"Hill,{box},{line}" for line in ("Yew,617", "Bay,283", "Zoë,91", "Blank,9")]
    plain, long = "seat,station,candidate,votes", "seat,draw,station,number,candidate,votes"
    usual = "seat,draw,ballot,batch,vote"
    for header, lines, cause in [
        (plain, right[1:], "row 2: There is no count for Yew"),
        (plain, [*right[:3], f"Hill,{box},Blank,"], "row 5: there is no count"),
        (plain, [*right[:3], f"Hill,{box},Blank,-9"], "row 5.*whole number"),
        (plain, [*right, f"Hill,{box},Total,many"], "row 6.*whole number"),
        (plain, [*right, right[0]], "given twice"),
        (plain, [*right, f"Hill,{box},Yaw,3"], 'row 6: "Yaw" is not'),
        (plain, [*right, f"Hill,{box},missing,3"], "worked out from the bound"),
        (plain, [*right, f"Hill,{box},Total,999"], "row 6: the total is 999"),
        (plain, [*right[1:], f"Hill,{box},Yew,missing"], "both figures and a word"),
        (plain, [*right[1:], f"Hill,{box},Yew,withdrawn"], "both figures and a word"),
        (plain, [f"Hill,{other},Yew,missing"], "row 2: .* was not drawn"),
        (plain, [f"Hull,{box},Yew,missing"], 'seat called "Hull"'),
        (long, [f"Hill,first,{box},,Yew,missing"], 'row 2, column "draw"'),
        (long, ["Hill,1,Town hall,,Yew,missing"], "is not draw 1"),
        (plain, ["Hill,,Yew,617"], "row 2: .* was not drawn"),
        (plain, [f"Hill,{other},Yew,1", f"Hill,{other},Bay,1"], "^back.csv, row 2"),
        (long, [f"Hill,2,{box},,Yew,missing"], "is not draw 2"),
        (long, [f"Hill,1,{box},1,Yew,617"], 'row 2: candidate 1 is Bay, not "Yew"'),
        (usual, [f"Hill,1,{number},{other},missing"], f'is the station "{box}"'),
        (usual, [f"Hill,1,{number},,Yew"], "not a count of ballots"),
        (usual, [f"Hill,1,{number},,1=1; 2=1; 3={10**9}"], "not a count of ballots"),
        (usual, [f"Hill,1,{number},,1=1; 2={5 * 10**7}; 3=0"], "too many"),
    ]:
        with pytest.raises(ParlauditError, match=cause):
            send(audit, lines, header)
    assert audit.status().fingerprint == before
    spoilt = f"HILL,{box.replace(' ', chr(160))},Spoilt,2"
    send(audit, [*right, spoilt, "Total,,,1002", f"Hill,{box},Total,", f"Hill,{other},Yew,"])
    assert audit.ballots("Hill")[0].vote.endswith("invalid=11")
    with pytest.raises(ParlauditError, match="only by a correction"):
        send(audit, right)
    assert send(audit, right, reason="Counted again").corrections[0].new == tuple(BOX)
    send(audit, [f"Hill,{box},Yew,withdrawn"], reason="Another box")
    assert audit.ballots("Hill")[0].vote == ""


def test_namesakes_awkward_names_and_two_readers(tmp_path):
    names = [("Yew", "Oak"), ("Yew", "Elm"), ("Total", "Fir"), ("A; B=1", "Box")]
    people = tuple(Candidate(*name, 0) for name in names)
    audit = begun(tmp_path, seat(votes=[[60, 20, 5, 3, 1]] * 30, people=people), double_entry=True)
    box = audit.ballots("Hill")[0].batch

    def read(by, *votes):
        lines = [
            f"Hill,{box},{who},{party},{n}" for (who, party), n in zip(names, votes, strict=True)
        ]
        send(audit, lines, "seat,station,candidate,party,votes", read_by=by)

    read("A", 60, 20, 5, 3), read("B", 20, 60, 5, 3)
    (dispute,) = audit.review().disagreements
    assert f"draw 1 ({box})" in dispute.words() and not audit.ballots("Hill")[0].vote
    audit.enter("Hill", 1, dispute.said[0][1], reason="Counted again")
    assert audit.status().resolutions[0].vote == (60, 20, 5, 3, 0)


def test_missing_and_overfull_boxes_count_against_the_winner_and_are_reported(tmp_path):
    audit = begun(tmp_path, seat(names=[f"<i>{n}" for n in range(30)]))
    found = ["617 283 91 9", "616 284 91 9", "616 283 91 9", "283 617 91 9", "618 283 91 9", None]
    evidence = []
    for draw, box in enumerate(found, 1):
        text = box and "Yew={}; Bay={}; Zoë={}; blank={}".format(*box.split())
        evidence.append(audit.enter("Hill", draw, text or "missing").seats[0].log_evidence)
    assert 0 < evidence[0] < evidence[2] and evidence[3] < evidence[2]
    over, missing, far = audit.review().slips
    assert "draw 5" in over and "1,001 ballots" in over and "draw 6" in missing
    assert far.endswith("Bay 617 for 283; Yew 283 for 617.")
    page = audit.report()
    data = json.loads(page.with_suffix(".json").read_bytes())
    assert [(each["outcome"], each["hidden"]) for each in data["recounts"]] == [
        ("as reported", 0), ("differs", 2), ("short", 2), ("differs", 668),
        ("over-full", 1334), ("missing", 1334),
    ]  # fmt: skip
    second = data["recounts"][1]
    assert (second["reported"]["Yew (#2)"], second["recounted"]["Yew (#2)"]) == (617, 616)
    assert second["bound"] == 1000 and data["recounts"][-1]["recounted"] is None
    assert all(each["scored"] for each in data["recounts"]) and data["stations"] == 6
    assert "<b>616</b> <small>(617)" in page.read_text("utf-8") and "<i>" not in page.read_text(
        "utf-8"
    )
    assert len((verified := audit.verify()).status.reliance.caveats) == 2
    assert "report" in verified.checked and not verified.status.reliance.missing
    page.write_text(page.read_text("utf-8").replace("<b>616</b>", "617"), "utf-8")
    with pytest.raises(ParlauditError, match=r"report\.html"):
        audit.verify()


@pytest.mark.parametrize("text", ["missing", "Yew=1001; Bay=0; Zoë=0"])
def test_a_doubtful_box_costs_the_boldest_stake(tmp_path, text):
    audit = begun(tmp_path)
    assert np.isclose(audit.enter("Hill", 1, text).seats[0].log_evidence, np.log(0.05))


def test_bounds_come_from_the_results_or_from_a_manifest(tmp_path):
    hill = seat(votes=[BOX] * 3, bounds=[1000, 1010, 995])
    vale = seat("Vale", [BOX] * 3)
    alone = seat("Isle", [[50, 0]], people=PEOPLE[:1])
    batches = "seat,station,ballots\nIsle,All,50\nVale,SCHOOL 2,1003\nVale,School 1,1000\n"
    (manifest := tmp_path / "boxes.csv").write_text(batches + "Vale,School 3,0\nVale,Jail,40\n")
    audit = begun(
        tmp_path, hill, vale, alone, claim=Claim(("Oak",), 3), manifest=manifest, rehearsal=True
    )
    bounds = [each.stations.listed.tolist() for each in audit.election.seats[:2]]
    assert bounds == [[1000, 1010, 995], [1000, 1003, 0, 40]]
    assert [each.method for each in audit.status().seats] == ["stations", "stations", "polling"]
    said = " ".join(audit.status().warnings)
    assert "at School 3 (Hill); School 3 (Vale)." in said and "none, at Jail (Vale)" in said
    assert {row.batch: row.vote for row in audit.ballots("Vale")}["School 3"] == "missing"
    status = ended(audit)
    assert status.state == "not-certified" and status.flagged == ["Vale"]
    assert audit.verify(results=Election([hill, vale, alone]), manifest=manifest)
    manifest.write_text(batches + "Vale,School 3,1000\n")
    with pytest.raises(ParlauditError, match="official manifest in Vale"):
        audit.verify(manifest=manifest)
    for rows, cause in [
        ("Vale,Third school,1000\n", 'no batch "School 3", and the results no station "Third'),
        ("Vale,school 1,1000\n", "differ only in case"),
        ("Hill,School 1,1000\nHill,School 2,1000\n", 'differ on .* "School 2" in Hill'),
    ]:
        manifest.write_text(batches + rows)
        with pytest.raises(ParlauditError, match=cause):
            Audit.init(
                tmp_path / "b", Election([hill, vale, alone]), method="stations", manifest=manifest
            )


def test_bounds_that_the_official_results_do_not_have_fail_verification(tmp_path):
    audit = begun(tmp_path, seat(bounds=[1000] * 30))
    assert audit.verify(results=Election([seat()]))
    with pytest.raises(ParlauditError, match="stations' bounds"):
        audit.verify(results=Election([seat(bounds=[1000] * 29 + [5000])]))
    turned = seat(votes=[[91, 283, 617, 9]] * 30, people=PEOPLE[::-1])
    assert not station_differences(audit.election.seats[0], turned)


def test_polling_a_seat_does_not_escape_its_official_bounds(tmp_path):
    hill, vale = seat(), seat("Vale", bounds=[1000] * 30)
    audit = begun(tmp_path, hill, Seat("Vale", vale.candidates, vale.invalid))
    assert audit.verify(results=Election([hill, vale]))
    with pytest.raises(ParlauditError, match="official bounds in Vale"):
        audit.verify(results=Election([hill, seat("Vale", bounds=[1000] * 29 + [50_000])]))


def test_a_full_count_adds_up_the_boxes_and_is_held_to_the_recounts(tmp_path):
    audit = begun(tmp_path, seat(votes=[BOX] * 3))
    audit.enter("Hill", 1, "Yew=0; Bay=1000; Zoë=0")
    with pytest.raises(ParlauditError, match="already on the record"):
        audit.count("Hill", {"Yew": 1851, "Bay": 849, "Zoë": 273, "invalid": 27})
    units = sample_of(seat(votes=[BOX] * 3, bounds=[1000, 1000, 990])).units
    boxes = [None, (600, 300, 90, 15), (600, 300, 90, 5)]
    ballots = {(0,): 1200, (1,): 600, (2,): 180, (): 20, None: 1000 + 5 + 10}
    assert units.count([1, 2, 3], boxes) == ballots


@pytest.mark.parametrize(("extra", "won"), [(500, True), (501, False)])
def test_a_full_count_cannot_hide_an_overfull_box(tmp_path, extra, won):
    count = {"Yew": 1851, "Bay": 849, "Zoë": 273, "invalid": 27}  # a lead of 1,002
    box = f"Yew={617 + extra}; Bay=283; Zoë=91; invalid=9"
    audit = begun(tmp_path / "before", seat(votes=[BOX] * 3))
    audit.enter("Hill", 1, box)
    assert audit.count("Hill", count).seats[0].won == won
    audit = begun(tmp_path / "after", seat(votes=[BOX] * 3))
    audit.count("Hill", count)
    assert audit.enter("Hill", 1, box).state == ("certified" if won else "not-verified")


def test_a_record_cannot_hold_what_is_no_station_or_no_recount(tmp_path):
    units = sample_of(seat(votes=[BOX, [0] * 4, BOX])).units
    assert units.size == 2 and units.is_listed(1) and units.is_listed(3)
    for number in (0, 2, 4):
        with pytest.raises(ParlauditError, match="no station number"):
            units.is_listed(number)
    for cell in ("1 2 3", "1 2 3 4 5", "1 2 3 -4", "invalid"):
        with pytest.raises(ParlauditError, match="not a recount"):
            units.from_cell(cell)
    with pytest.raises(ParlauditError, match="listed twice"):
        stored_stations([("A", "1", "1 0"), ("B", "1", "1 0"), ("A", "2", "1 0")])
    with pytest.raises(ParlauditError, match="No seat has the results"):
        Audit.init(tmp_path, Election([Seat("Hill", seat().candidates)]), method="stations")


def test_each_station_is_held_to_its_own_report_and_bound():
    votes = [[9, 1, 0, 0], [8, 0, 2, 1], [7, 3, 0, 0]]
    units = sample_of(seat(votes=votes, bounds=[10, 14, 0])).units
    assert [units.reported(n) for n in (1, 2, 3)] == list(map(tuple, votes))
    assert [units.expected(n) for n in (1, 2, 3)] == [(9, 1, 0, 0), (8, 0, 2, 4), None]
    assert units.count([2], [(8, 0, 2, 1)])[None] == 3 and units.from_cell("missing") is None
    assert all(units.draw(str(seed), [1, 3], 1) == [2] for seed in range(30))
    with pytest.raises(ParlauditError, match="no count for Zoë"):
        units.read("Yew=9; Bay=1")
    other = seat(votes=[[9, 0, 0, 0], [8, 1, 2, 1], [7, 3, 0, 0]])
    assert station_differences(units.seat, other) == ["stations' votes"]
    pair = seat(votes=[[9, 1, 0, 0], [8, 0, 2, 0]]), seat(votes=[[8, 1, 0, 0], [9, 0, 2, 0]])
    assert station_differences(*pair)


def test_only_what_is_amiss_is_warned_of_and_only_by_stations(tmp_path):
    hill = seat(votes=[BOX, [0] * 4, [0] * 4], bounds=[1000, 0, 1])
    vale, dale = seat("Vale", [BOX]), Seat("Dale", seat().candidates)
    election, none = Election([hill, vale, dale]), Manifest({})
    recounted = recounted_seats(election, OAK, "stations")
    assert list(station_warnings(election.seats, recounted, Manifest(own_bounds(recounted)))) == [
        "The manifest lists ballots where the results have none, at School 3 (Hill).",
        "These seats have no station results and are polled: Dale.",
        "These seats have no bounds but the ballots that they reported: Vale; Dale.",
    ]
    assert len(list(station_warnings(election.seats, recounted, none))) == 1
    assert not recounted_seats(election, OAK, None) and not recounted_seats(
        election, OAK, "polling"
    )
    assert not list(station_warnings(election.seats, {}, none))


def test_a_station_without_a_draw_number_must_be_named_recognisably(tmp_path):
    audit = begun(tmp_path, seat(votes=[BOX] * 2, names=["1-1", "1-2"]), strategy="top-r", batch=2)
    with pytest.raises(ParlauditError, match="was not drawn"):
        send(audit, ["Hill,01-Feb,Yew,missing"])
    send(audit, ["Hill,1-2,Yew,missing"])
    assert {row.batch: row.vote for row in audit.ballots("Hill")} == {"1-1": "", "1-2": "missing"}
    send(
        audit,
        ["Hill,1,01-Jan,Yew,missing", "Hill,2,02-Jan,Yew,missing"],
        "seat,draw,station,candidate,votes",
    )
    assert not audit.status().awaited


def test_a_recount_stands_beside_its_own_station():
    votes = [[60, 30, 10, 0], [120, 60, 20, 0], [90, 45, 15, 0], [30, 15, 5, 0], [6, 3, 1, 0]]
    sample = sample_of(seat(votes=votes))
    sample.open(SeatPlan(1, 5, np.inf, StationBet(), False))
    for unit in (2, 1, 3, 4, 5):
        sample.issue(unit, None)
    found = [(60, 120, 20, 0), (60, 0, 40, 0), (90, 45, 15, 0), (30, 15, 4, 0), (6, 3, 2, 0)]
    sample.enter(dict(enumerate(found, 1)))
    assert [(each.station, each.bound, each.outcome) for each in recounts(sample)] == [
        ("School 2", 200, "differs"), ("School 1", 100, "differs"),
        ("School 3", 150, "as reported"), ("School 4", 50, "short"), ("School 5", 10, "over-full"),
    ]  # fmt: skip
    _, far = recount_slips(sample)
    assert "draw 1" in far and far.endswith("has 1 more like it.")
    (caveat,) = box_caveats([sample])
    assert "over-full at 1 station" in caveat and "School 5 (Hill)" in caveat

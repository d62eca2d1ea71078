"""Supermajority and approval seats, from a results file to a verified audit."""

import itertools
import json
from collections import Counter
from fractions import Fraction

import pandas as pd
import pytest
from desk import NAMES, SEED, begin, rows_of, write_rows

from parlaudit import (
    ApprovalSeat,
    Audit,
    Candidate,
    Claim,
    Election,
    ParlauditError,
    SupermajoritySeat,
    check_exact,
    check_monte_carlo,
    make_scenario,
    read_results,
)
from parlaudit.formats.tables.safe_text import csv_bytes

APPROVALS = """\
seat,candidate,party,votes,ballots
Hill,Ash,Oak,700,1000
Hill,Bay,Elm,450,1000
Hill,Cob,Fir,300,1000
Vale,Dale,Oak,600,900
Vale,Esk,Elm,400,
Vale,invalid,,10,
Moor,Ford,Oak,410,500
Moor,Glen,Elm,390,500
"""
SHARES = """\
seat,candidate,party,votes
Hill,Ash,Oak,850
Hill,Bay,Elm,150
Vale,Dale,Oak,800
Vale,Esk,Elm,120
Vale,Fen,Fir,80
Moor,Ford,Oak,700
Moor,Glen,Elm,300
Isle,Holm,Oak,200
Isle,Ings,Elm,100
"""


def standing(*votes):
    return [Candidate(*who, n) for who, n in zip(NAMES, votes, strict=False)]


def read(tmp_path, text, **options):
    (path := tmp_path / "results.csv").write_text(text)
    return read_results(path, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("seat,candidate,party,votes,Ballots Cast\nH,Ash,Oak,7,10\nH,Bay,Elm,6,10\n", {}),
        ("seat,Oak,Elm,ballots\nH,7,6,10\n", {}),
        ("seat,Party 1,Votes 1,Party 2,Votes 2,ballots\nH,Oak,7,Elm,6,10\n", {}),
        ("seat,party,votes,Voters\nH,Oak,7,10\nH,Elm,6,\n", {"columns": {"ballots": "voters"}}),
        (
            "seat,precinct,party,votes,ballots\n"
            "H,1,Oak,4,5\nH,1,Elm,2,5\nH,2,Oak,3,5\nH,2,Elm,4,5\n",
            {},
        ),
    ],
)
def test_approvals_in_each_layout(tmp_path, text, options):
    [seat] = read(tmp_path, text, voting="Approval", **options).seats
    assert ([c.votes for c in seat.candidates], seat.ballots) == ([7, 6], 10)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SHARES, {}, "number of ballots must be given"),
        (APPROVALS.replace(",900", ","), {}, r'row 5, column "ballots": Vale has 0 ballots'),
        (APPROVALS.replace(",900", ",605"), {}, "605 ballots, too few for the 600"),
        (APPROVALS.replace("450,1000", "450,999"), {}, "row 3.*more than one figure"),
        (APPROVALS, {"voting": None, "columns": {"ballots": "ballots"}}, "only for --voting"),
        (SHARES, {"voting": "supermajority"}, "with its share"),
        (SHARES, {"voting": "supermajority:1/3"}, "at least 1/2"),
        ("ranking,count\nAsh > Bay,3\nBay,1\n", {}, "holds ranked ballots"),
    ],
)
def test_refusals(tmp_path, text, options, cause):
    with pytest.raises(ParlauditError, match=cause):
        read(tmp_path, text, **{"voting": "approval"} | options)


@pytest.mark.parametrize("method", ["polling", "comparison"])
@pytest.mark.parametrize(
    ("text", "voting"), [(APPROVALS, "approval"), (SHARES, "supermajority:2/3")], ids=["a", "s"]
)
def test_from_the_command_line(run, tmp_path, text, voting, method):
    def ask(command):
        status, out, err = run(f"{command} --json")
        assert status == 0, err
        return json.loads(out)

    (tmp_path / "votes.csv").write_text(text)
    results = f"votes.csv --voting {voting} --threshold 2"
    overview = ask(f"inspect {results}")
    assert (overview["seats_won"], overview["tied"]) == (3, [])
    assert overview["unfilled"] == ["Isle"] * (text == SHARES)
    few = f"{results} --method {method} --replicates 3 --jobs 1"
    assert ask(f"plan {few}")["totals"][0]["certified"] == 1
    assert all(audit["certified"] for audit in ask(f"simulate {few} --false-seats 1")["runs"])

    for folder, paper, end in [("a", "", "certified"), ("b", "--false-seats 3", "not-certified")]:
        ask(f"audit init {folder} {results} --method {method} --rehearsal --risk-limit 0.001")
        status = ask(f"audit seed {folder} {SEED}")
        while status["state"] == "ready":
            ask(f"audit draw {folder}")
            sheet = ask(f"audit rehearse {folder} {paper}")["sheet"]
            status = ask(f"audit record {folder} {sheet}")
        assert ask(f"audit verify {folder}")["state"] == end
    ask("audit report a")
    seats = json.loads((tmp_path / "a" / "report.json").read_text())["seats"]
    assert {(seat["voting"], seat["method"]) for seat in seats} == {(voting, method)}


# Each seat as reported, and its paper: a tie, which is not a win.
TIES = {
    "approval": (ApprovalSeat("S", standing(5, 0, 0), cast=5), {"1": 2, "1+2+3": 1, "2": 2}),
    "approval, third": (ApprovalSeat("S", standing(6, 2, 1), cast=6), {"1": 2, "1+2": 1, "3": 3}),
    "2/3": (SupermajoritySeat("S", standing(6, 0), share="2/3"), {"1": 4, "2": 2}),
    "3/5": (
        SupermajoritySeat("S", standing(5, 0, 0), invalid=1, share=0.6),
        {"1": 3, "3": 2, "invalid": 1},
    ),
}


def tied_scenario(tie, method, scale, risk_limit):
    seat, paper = TIES[tie]
    reported = [c.votes for c in seat.candidates]
    true = [sum(n for v, n in paper.items() if str(p + 1) in v) for p in range(len(reported))]

    def chamber(votes):
        scaled = {"candidates": standing(*(scale * n for n in votes))}
        scaled |= {
            key: scale * getattr(seat, key) for key in vars(seat).keys() & {"invalid", "cast"}
        }
        return Election([type(seat)(**vars(seat) | scaled)])

    claim = Claim(("Oak",), 1, risk_limit)
    scenario = make_scenario(chamber(reported), claim, true_results=chamber(true), method=method)
    [contest], [counts] = scenario.parliament.contests, scenario.truth
    assert contest.means_of(counts).min() == pytest.approx(0.5, abs=1e-12)
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize("method", ["polling", "comparison"])
@pytest.mark.parametrize("tie", TIES)
def test_theorem_1_in_every_order_and_on_the_compiled_engine(tie, method):
    """The simulated bounds hold together with 99% confidence."""
    verdict = check_exact(["planned", "non-adaptive"], scenario=tied_scenario(tie, method, 1, 0.6))
    assert verdict and verdict.table.risk.max() > 0, verdict
    scenario = tied_scenario(tie, method, 40, 0.25)
    verdict = check_monte_carlo(["planned", "greedy-0"], scenario=scenario, replicates=100)
    assert verdict and verdict.table.risk.max() > 0, verdict


@pytest.mark.slow
@pytest.mark.parametrize("method", ["polling", "comparison"])
@pytest.mark.parametrize("tie", ["approval", "2/3"])
def test_a_real_audit_certifies_few_enough_orders_of_a_tie(tmp_path, tie, method):
    """All records are alike, so every arrangement of the paper is as likely as any other."""
    seat, paper = TIES[tie]
    orders, ends = sorted(set(itertools.permutations(Counter(paper).elements()))), Counter()
    for number, order in enumerate(orders):
        options = {"method": method, "rehearsal": True}
        audit = Audit.init(
            tmp_path / str(number), Election([seat]), Claim("Oak", 1, 0.6), **options
        )
        status = audit.seed(SEED)
        while status.state == "ready":
            rows = [r | {"vote": order[int(r["ballot"]) - 1]} for r in rows_of(audit.draw().sheet)]
            status = audit.record(write_rows(tmp_path / "returned.csv", rows))
        ends[status.state] += 1
    assert 0 < ends["certified"] <= 0.6 * len(orders) and len(ends) == 2


@pytest.mark.parametrize("share", ["1/2", "3/5", "2/3", "7/10", "11/20", "5/7"])
@pytest.mark.parametrize("spare", [0, 1])
def test_exactly_the_share_is_not_proved_by_rounding(tmp_path, share, spare):
    won = int(420 * Fraction(share)) + spare
    election = Election([SupermajoritySeat("S", standing(400, 20), share=share)])
    audit = Audit.init(
        tmp_path / "a", election, Claim("Oak", 1, 1e-300), strategy="top-r", batch=420
    )
    audit.seed(SEED)
    rows = [r | {"vote": 1 + (int(r["ballot"]) > won)} for r in rows_of(audit.draw().sheet)]
    status = audit.record(write_rows(tmp_path / "returned.csv", rows))
    assert status.state == ("certified" if spare else "not-certified")


def test_hand_counts_follow_the_rule(tmp_path):
    seats = [ApprovalSeat(name, standing(70, 60), cast=100) for name in "AB"]
    seats += [SupermajoritySeat(name, standing(80, 10), 10, share="2/3") for name in "CD"]
    audit = begin(tmp_path / "a", Election(seats), threshold=2)
    with pytest.raises(ParlauditError, match='one row "ballots"'):
        audit.count("A", {"Ash": 55, "Bay": 45})
    with pytest.raises(ParlauditError, match='enter them as "missing"'):
        audit.count("A", {"Ash": 55, "Bay": 45, "ballots": 90})
    audit.count("A", {"Ash": 55, "Bay": 45, "ballots": 90, "missing": 10})
    audit.count("B", {"Ash": 85, "Bay": 75, "ballots": 91})
    audit.count("C", {"Ash": 60, "Bay": 30, "invalid": 10})
    audit.count("D", {"Ash": 61, "Bay": 29, "invalid": 9})
    status = audit.verify().status
    assert [seat.won for seat in status.seats] == [False, True, False, True]
    counted = json.loads(audit.report().with_suffix(".json").read_text())["seats"][1]["hand_count"]
    assert counted == {"Ash (#1)": 85, "Bay (#2)": 75, "missing": 9}


def test_a_rehearsal_keeps_the_overlap_that_the_records_show(tmp_path):
    def election(bay):
        return Election([ApprovalSeat("S", standing(70, bay), cast=100)])

    votes = ["2+1"] * 50 + ["Ash"] * 20 + [""] * 30
    records = tmp_path / "S.csv"
    records.write_bytes(csv_bytes(["ballot", "vote"], enumerate(votes, 1)))
    with pytest.raises(ParlauditError, match='"Bay" has 50 in the records and 49'):
        begin(tmp_path / "a", election(49), records=records)
    options = {"records": records, "rehearsal": True, "strategy": "top-r", "batch": 100}
    audit = begin(tmp_path / "a", election(50), **options)
    audit.draw()
    sheet = audit.rehearse(true_results=election(47))
    assert pd.read_csv(sheet).vote.value_counts().to_dict() == {"1+2": 47, "invalid": 30, "Ash": 23}
    audit.record(sheet)
    [seat] = json.loads(audit.report().with_suffix(".json").read_text())["seats"]
    assert seat["discrepancies"] == 3
    assert seat["sample"] == {"Ash (#1)": 70, "Bay (#2)": 47, "invalid": 30}


def test_only_a_rehearsal_makes_up_records(tmp_path):
    election = Election([ApprovalSeat("S", standing(7, 5), cast=10)])
    with pytest.raises(ParlauditError, match="needs cast vote records"):
        Audit.init(tmp_path / "a", election, method="comparison")
    huge = Election([ApprovalSeat("S", standing(7, 5), cast=10**8)])
    with pytest.raises(ParlauditError, match="makes up at most"):
        Audit.init(tmp_path / "a", huge, method="comparison", rehearsal=True)

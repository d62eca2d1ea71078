"""The nine ways to lose the risk limit, each tried on a real audit."""

import itertools
import json
import math
import sys

import pytest

from parlaudit import Audit, Candidate, Claim, Election, ParlauditError, Seat
from parlaudit.formats.tables.safe_text import csv_bytes

SEED = "31415926535897932384"
NAMES = {"W": "Ash", "L": "Bay", "I": "invalid", "M": "missing"}


@pytest.fixture
def start(tmp_path):
    """Begins an audit of seats A, B, … from their reported votes, and draws its first round."""
    numbers = itertools.count()

    def start(*votes, threshold=1, limit=0.05, seed=SEED, listed=None, **options):
        seats = [
            Seat(name, [Candidate("Ash", "Oak", won), Candidate("Bay", "Elm", lost)])
            for name, (won, lost) in zip("ABC", votes, strict=False)
        ]
        if listed:
            options["manifest"] = tmp_path / "manifest.csv"
            options["manifest"].write_text(f"seat,batch,ballots\nA,Box,{listed}\n")
        options.setdefault("strategy", "non-adaptive" if "batch" in options else "planned")
        folder, claim = tmp_path / str(next(numbers)), Claim(("Oak",), threshold, limit)
        audit = Audit.init(folder, Election(seats), claim, **options)
        audit.seed(seed)
        audit.draw()
        return audit

    return start


def hand_in(audit, sort=None, **letters):
    """Record each seat's votes, a letter for each draw. A space leaves that row blank."""
    rows = [
        (seat, row.draw, row.ballot, NAMES.get(letter, ""))
        for seat, text in letters.items()
        for row, letter in zip(audit.ballots(seat), text, strict=False)
    ]
    path = audit.folder.with_suffix(".csv")
    path.write_bytes(csv_bytes(["seat", "draw", "ballot", "vote"], sorted(rows, key=sort)))
    status = audit.record(path)  # which holds a round open if its votes look filled down
    return status if status.awaited else audit.close()


def logs(status):
    return [seat.log_evidence for seat in status.seats]


def plan(audit):
    return [step for step in audit.status().steps if step.kind == "draw"][-1].read("plan.json")


def test_1_only_current_values_multiply(start):
    audit = start((700, 300), (700, 300), batch=100)
    first = logs(hand_in(audit, A="WWL" * 34, B="WL" * 50))
    audit.draw()
    status = hand_in(audit, A="L" * 100, B="WWL" * 34)
    second = logs(status)
    assert sum(map(max, first, second)) > math.log(20) > max(sum(first), sum(second))
    assert status.state == "ready"
    assert status.risk == pytest.approx(math.exp(-max(sum(first), sum(second))))


def test_1_a_peak_inside_a_round_does_not_count(start):
    audit = start((700, 300), (700, 300), batch=100)
    midway = hand_in(audit, A="W" * 30, B="W" * 30)
    assert sum(logs(midway)) > math.log(20) and midway.risk == 1
    assert hand_in(audit, A="W" * 30 + "L" * 70, B="W" * 30 + "L" * 70).state == "ready"


@pytest.mark.parametrize("strategy", ["planned", "planned-fixed", "non-adaptive"])
def test_2_a_bet_is_fair_whichever_ballot_comes_next(start, strategy):
    audit = start((600, 400), strategy=strategy)
    before, issued = logs(hand_in(audit, A="WWLWW"))[0], plan(audit)
    won = logs(audit.enter("A", 6, "Ash"))[0]
    lost = logs(audit.enter("A", 6, "Bay", reason="the other outcome"))[0]
    chance = (500 - 4) / (1000 - 5)  # of Ash, if the seat is tied
    assert won > before
    assert chance * math.exp(won) + (1 - chance) * math.exp(lost) == pytest.approx(math.exp(before))
    assert audit.draw().round == 1 and plan(audit) == issued


def test_2_a_plan_sees_neither_the_seed_nor_votes_beyond_the_stop(start):
    plans = []
    for seed, beyond in [(SEED, ""), (SEED, "W" * 30), ("27182818284590452353", "L" * 30)]:
        audit = start((6000, 4000), (6000, 4000), threshold=2, seed=seed)
        first, size = plan(audit), len(audit.ballots("A"))
        stop = next(n for n in range(1, size) if "A" not in audit.enter("A", n, "Ash").awaited)
        hand_in(audit, A="W" * stop + beyond)
        assert hand_in(audit, B="WL" * size).seats[0].draws == stop
        audit.draw()
        plans.append((first, plan(audit)))
    assert plans[0] == plans[1] == plans[2]


def test_3_ballots_are_scored_in_draw_order(start):
    votes = "LW" * 40
    drawn = hand_in(start((700, 300)), A=votes)
    winners_first = hand_in(start((700, 300)), sort=lambda row: row[3], A=votes)
    assert winners_first.seats == drawn.seats and drawn.state != "certified"
    assert hand_in(start((700, 300)), A=sorted(votes, reverse=True)).state == "certified"


@pytest.mark.parametrize("strategy", ["planned-fixed", "non-adaptive"])
def test_4_a_good_prefix_does_not_end_a_round(start, strategy):
    audit = start((7000, 3000), strategy=strategy)
    status = hand_in(audit, A="W" * (len(audit.ballots("A")) - 1))
    assert logs(status)[0] >= math.log(20)
    assert (status.state, status.risk, status.awaited) == ("in-round", 1, ["A"])
    with pytest.raises(ParlauditError, match="still awaits A"):
        audit.close()
    assert audit.draw().round == 1


def test_4_a_seat_cannot_withhold_its_bad_rows(start):
    audit = start((700, 300))
    status = hand_in(audit, A="W " + "W" * 1000)
    assert (status.state, status.ballots, status.seats[0].next_draw) == ("in-round", 1, 2)
    assert hand_in(audit, A=" W").state == "certified"


@pytest.mark.parametrize("hand_counted", [False, True])
def test_5_a_seat_that_went_badly_stays_in_the_product(start, hand_counted):
    audit = start((700, 300), (700, 300), strategy="filtered", batch=100, limit=0.15)
    bad = logs(hand_in(audit, A="W" * 45 + "L" * 55, B="WL" * 50))[0]
    if hand_counted:
        audit.count("A", {"Ash": 300, "Bay": 700})
    audit.draw()
    status = hand_in(audit, A="L" * 100, B="WWL" * 34)
    assert logs(status)[0] <= bad < 0 and logs(status)[1] > -math.log(0.15)
    assert status.rounds[-1].log_evidence == pytest.approx(sum(logs(status)))
    assert status.state == "ready" and status.flagged == ["A"]


def test_6_a_missing_ballot_counts_for_the_loser(start):
    status = {x: hand_in(start((700, 300), batch=200), A=f"W{x}" * 100) for x in "MLI"}
    assert logs(status["M"]) == logs(status["L"])
    assert (status["M"].state, status["I"].state) == ("ready", "certified")


def test_6_the_manifest_bounds_the_ballots_that_the_tally_left_out(start):
    trusting = hand_in(start((6, 4), batch=14, limit=1e-6), A="WWWWWWLLLL")
    counted = hand_in(start((6, 4), batch=14, limit=1e-6, listed=14), A="WWWWWWLLLLLLLL")
    assert (trusting.state, counted.state) == ("certified", "not-certified")


def test_6_a_short_manifest_does_not_shrink_the_seat(start):
    audit = start((6, 4), batch=10, limit=1e-6, listed=8)
    rows = audit.ballots("A")
    assert [row.vote for row in rows] == ["missing" * (row.ballot > 8) for row in rows]
    with pytest.raises(ParlauditError, match="missing"):
        hand_in(audit, A="W" * 10)
    status = hand_in(audit, A=["WWWWWLLLMM"[row.ballot - 1] for row in rows])
    assert status.state == "not-certified"


def test_7_a_proved_seat_and_an_overflowing_one_do_not_rescue_a_third(start):
    audit = start((9, 1), (9_900, 100), (9_900, 100), threshold=3, batch=4_000)
    status = hand_in(audit, A="W" * 10, B="W" * 4_000, C="L" * 4_000)
    proved, huge, bad = logs(status)
    assert proved == math.inf > huge > math.log(sys.float_info.max) and -math.inf < bad < 0
    assert (status.state, status.risk, status.at_least) == ("ready", 1, 2)
    json.dumps(status.as_json(), allow_nan=False)


def compared(start, tmp_path, won, lost, **options):
    """A comparison audit of one seat, and the letter of each issued ballot's record."""
    rows = (("A", n + 1, "Ash" if n < won else "Bay") for n in range(won + lost))
    (records := tmp_path / "records.csv").write_bytes(csv_bytes(["seat", "ballot", "vote"], rows))
    audit = start((won, lost), records=records, **options)
    return audit, ["W" if row.ballot <= won else "L" for row in audit.ballots("A")]


@pytest.mark.parametrize("strategy", ["planned", "non-adaptive"])
def test_8_a_stake_stays_valid_at_a_tiny_margin(start, tmp_path, strategy):
    audit, records = compared(start, tmp_path, 2_501, 2_499, strategy=strategy)
    overstated = [draw for draw, record in enumerate(records) if record == "W"][:4]
    evidence = [0.0]
    for draw in overstated:
        papers = ["L" if place in overstated else records[place] for place in range(draw + 1)]
        evidence += logs(hand_in(audit, A=papers))
    assert all(map(math.isfinite, evidence)) and evidence[1] < 0
    assert max(evidence[1:]) < 0 and audit.status().risk == 1


def test_9_half_of_the_ballots_is_not_a_proof(start):
    audit = start((6, 4), batch=5, limit=1e-9)
    status = hand_in(audit, A="WWWWW")
    assert status.state == "ready" and logs(status)[0] < math.inf
    audit.draw()
    assert hand_in(audit, A="LLLLL").state == "not-certified"


@pytest.mark.parametrize("strategy", ["planned", "planned-fixed"])
def test_a_tied_seat_is_certified_in_few_enough_of_all_its_orders(start, strategy):
    orders, certified = sorted(set(itertools.permutations("WWWLLL"))), 0
    for order in orders:
        audit = start((5, 1), limit=0.3, strategy=strategy)
        while (status := hand_in(audit, A=order[audit.status().ballots :])).state == "ready":
            audit.draw()
        certified += status.state == "certified"
    assert 0 < certified / len(orders) <= 0.3

"""Choices that could be made after seeing ballots: by a bet, by a centre, or in a forged plan."""

import itertools
import math
from dataclasses import asdict

import numpy as np
import pytest
from desk import begin, election_of, filled, finish, stacked, write_rows

from parlaudit import Audit, ParlauditError, replay
from parlaudit.audit.protocol.sampler import seat_order
from parlaudit.audit.protocol.seat_plans import SeatPlan
from parlaudit.audit.protocol.shared_rules import AuditProtocol
from parlaudit.extensions.planning.reported_bets import ComparisonBet
from parlaudit.method.assorters import plurality
from parlaudit.method.betting import FixedBet, ShrinkageBet
from parlaudit.method.rounds import Round
from parlaudit.method.seat_evidence import SeatProcess

TIED = stacked(Hill=(500, 500), Vale=(500, 500))


@pytest.mark.slow
def test_a_bet_with_a_memory_never_learns_of_ballots_beyond_a_stop():
    def remembering():
        totals = {}

        def bet(past):
            draws = past.draws.item()
            totals[draws] = past.total.item()
            if draws + 1 in totals:
                return math.inf if totals[draws + 1] > totals[draws] else 0
            return 0.1

        return bet

    def stop_early_then_go_on(state):
        return Round([10], math.inf if state.rounds else 0.01)

    orders = [
        [int(place in rival) for place in range(10)]
        for rival in itertools.combinations(range(10), 5)
    ]
    options = {"threshold": 1, "strategy": stop_early_then_go_on, "risk_limit": 0.2}
    runs = [replay([[5, 5]], [order], bet=remembering(), **options) for order in orders]
    assert any(run.rounds == 2 for run in runs)
    assert np.mean([run.certified for run in runs]) <= 0.2


def test_a_bet_that_overwrites_its_past_cannot_stake_more_than_it_has():
    def careless(past):
        past.mu[:] /= 4
        return 1 / past.mu

    wealth = [
        math.exp(SeatProcess(plurality([5, 5])).path(np.array([[score]]), careless)[1, 0])
        for score in (0.0, 1.0)
    ]
    assert np.mean(wealth) == pytest.approx(1)


def test_a_round_that_is_cut_short_does_not_pool_the_seats_that_chose_to_report(tmp_path):
    election = election_of(**dict.fromkeys("ABCD", (700, 300)))
    audit = begin(tmp_path / "audit", election, 4, strategy="non-adaptive", batch=22)
    rows = [row for row in filled(audit.draw().sheet, lambda _: "Ash") if row["seat"] in "AB"]
    lucky = [s.log_evidence for s in audit.record(write_rows(tmp_path / "back.csv", rows)).seats]
    assert max(lucky) < math.log(20) < sum(lucky)
    status = audit.count("D", {"Ash": 500, "Bay": 500})
    assert (status.state, status.open, status.at_least) == ("not-certified", False, 0)
    assert audit.verify().status.at_least == 0


def forged(tmp_path, monkeypatch, strategy, plan):
    """An audit of two tied seats that was run under `plan`, which takes the protocol."""
    election = election_of(Hill=(700, 300), Vale=(700, 300))
    audit = begin(tmp_path / "audit", election, 1, strategy=strategy)
    with monkeypatch.context() as patch:
        patch.setattr(AuditProtocol, "plan", plan)
        finish(audit, TIED, tmp_path)
    return Audit(audit.folder)


def peeking(protocol):
    """Stake everything on Hill's next ballot if it is for Ash, and nothing otherwise."""
    first = protocol.samples[0].process.draws + 1
    stake = 2.0 * (seat_order(protocol.seed, "Hill", 1000, first)[-1] <= 500)
    return {0: SeatPlan(first, 1, math.inf, FixedBet(stake), False)}


@pytest.mark.parametrize("strategy", ["planned", "non-adaptive", "tandem-filtered"])
def test_a_plan_that_peeks_is_refused(tmp_path, monkeypatch, strategy):
    audit = forged(tmp_path, monkeypatch, strategy, peeking)
    assert audit.status().state == "not-verified" and "Certified" not in audit.status().words()
    with pytest.raises(ParlauditError, match=f"is not that of {strategy} in Hill"):
        audit.verify()


def test_a_seat_cannot_be_rested_under_a_strategy_that_draws_everywhere(tmp_path, monkeypatch):
    plan = AuditProtocol.plan
    audit = begin(tmp_path, election_of(Hill=(70, 30), Vale=(70, 30)), strategy="non-adaptive")
    with monkeypatch.context() as patch:
        patch.setattr(AuditProtocol, "plan", lambda protocol: {0: plan(protocol)[0]})
        audit.draw()
    with pytest.raises(ParlauditError, match="Vale has no draws"):
        audit.verify()


def test_the_bets_that_records_of_the_papers_strategies_are_held_to():
    assert asdict(ShrinkageBet()) == {"d": 200, "eta0": 0.51}
    assert asdict(ComparisonBet()) == {"trust": 2, "scale": 1, "doubt": 0.3}


def test_a_seat_with_ballots_but_no_rival_is_not_taken_as_won_in_silence(tmp_path):
    election = election_of(Hill=(70, 30), Cut=(40,), Rock=(0,))
    (warning,) = [w for w in begin(tmp_path, election).status().warnings if "no rival" in w]
    assert "Cut" in warning and "Rock" not in warning


def test_the_results_cannot_be_entered_as_their_own_hand_count(tmp_path):
    results = tmp_path / "results.csv"
    results.write_text("seat,candidate,party,votes\nHill,Ash,Oak,70\nHill,Bay,Elm,30\n")
    audit = begin(tmp_path / "audit", election_of(Hill=(70, 30)), sources=[results])
    with pytest.raises(ParlauditError, match="cannot confirm itself"):
        audit.count_file(results)
    assert audit.status().state == "ready"


@pytest.mark.parametrize(("paper", "flagged"), [((700, 300), []), ((300, 700), ["Hill"])])
def test_a_hand_count_does_not_hide_a_sample_that_contradicts_it(tmp_path, paper, flagged):
    audit = begin(tmp_path / "audit", election_of(Hill=(700, 300)), strategy="top-r", batch=60)
    audit.record(write_rows(tmp_path / "back.csv", filled(audit.draw().sheet, stacked(Hill=paper))))
    status = audit.count("Hill", {"Ash": 700, "Bay": 300})
    assert (status.state, status.flagged) == ("ready" if flagged else "certified", flagged)

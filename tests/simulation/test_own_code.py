"""Researchers' bets and schemes in the compiled engine, and what happens when it cannot run."""

import math
import re
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_engines import assert_same, audits, schemes

import parlaudit as pa
from parlaudit.extensions.strategies import as_scheme
from parlaudit.simulation import replicates
from parlaudit.simulation.checks.exact import tiny_districts, tiny_parliaments, tiny_stations
from parlaudit.simulation.engines import engine_choice
from parlaudit.simulation.engines.compiled import driver
from parlaudit.simulation.engines.compiled.flat_arrays import tables
from parlaudit.simulation.engines.compiled.kernels import kernel
from parlaudit.simulation.engines.engine_choice import run_audit, warn_if_slow
from parlaudit.simulation.engines.urns import random_urns

TRUTH = [np.array(votes) for votes in ([300, 200], [250, 150, 100], [350, 150], [240, 260])]
PARLIAMENT = pa.Parliament([pa.plurality(np.sort(votes)[::-1]) for votes in TRUTH], 2)


@pytest.fixture
def notes(caplog, monkeypatch):
    """What the user is told, as in a fresh process."""
    monkeypatch.setattr("parlaudit.common.notes.SAID", set())
    monkeypatch.setattr(engine_choice, "FAULTS", [])
    return caplog


def urns():
    return random_urns(TRUTH, 3)


def audit(strategy, bet=None, engine="compiled"):
    return run_audit(PARLIAMENT, as_scheme(strategy), urns(), bet, engine=engine)


def blend(first, total, draws, weight=20):
    return (weight * first + total) / (weight + draws)


@pa.compiled_bet
def every_figure(past):
    seat = past.contest
    if past.draws > 0.9 * seat.size:
        return math.inf if past.mu < 0.4 else math.nan
    gap = blend(seat.means, past.total, past.draws) - past.mu + seat.margin / 50
    return gap / (0.1 + blend(seat.spreads, past.squares, past.draws)) / seat.upper


@settings(max_examples=30)
@given(audits(300), schemes(st.sampled_from([7, 300])) | st.just("planned"))
def test_a_compiled_bet(case, scheme):
    assert not warn_if_slow(case[0], [as_scheme(scheme)], every_figure, "compiled")
    assert_same(case[0], scheme, case[1], every_figure)


@pa.compiled_scheme
def every_name(state):
    """A list with repeats, seats counted from the end, and seats that have run out."""
    parliament, order = state.parliament, state.weakest()
    chosen = [order[state.rounds % len(order)], order[parliament.k - 1] - len(order)]
    for seat in order:
        contest = parliament.contests[seat]
        early = state.draws[seat] < contest.size * parliament.risk_limit and contest.margin < 0.2
        if early or (state.remaining[seat] and state.log_e[seat] < 0.0137 * parliament.threshold):
            chosen.append(seat)
    return chosen[: 2 if state.log_evidence > parliament.goal / 3.1 else len(chosen)]


@pa.compiled_scheme
def short_of_the_goal(state):
    return state.log_e < state.parliament.goal


@settings(max_examples=30)
@given(audits(150), st.sampled_from([every_name, short_of_the_goal]), st.sampled_from([1, 40]))
def test_a_compiled_scheme(case, scheme, batch):
    assert driver.has_loop(scheme)
    assert_same(case[0], as_scheme(scheme, batch), case[1], pa.FixedBet(0.53))


@pytest.mark.parametrize("strategy", ["greedy-1", "top-r", "planned-fixed", short_of_the_goal])
def test_a_bet_with_a_memory_sees_each_ballot_only_as_it_is_drawn(strategy):
    def remembering(seen):
        def bet(past):
            seen.append((id(past.contest), past.draws.item(), past.total.tolist()))
            return 0.2 + len(seen) % 3 / 10

        return bet

    fast, slow = [], []
    outcome = audit(strategy, remembering(fast))
    assert outcome.draws == audit(strategy, remembering(slow), "readable").draws
    assert fast == slow and 0 < len(fast) <= outcome.ballots


def test_a_vectorised_bet_is_called_once_a_block():
    rows = []

    class Counting(pa.ShrinkageBet):
        def __call__(self, past):
            rows.append(len(past.draws))
            return super().__call__(past)

    outcome = audit("greedy-1", Counting())
    assert outcome.draws == audit("greedy-1").draws and len(rows) < outcome.ballots / 10


def test_a_vectorised_bet_that_reads_other_rows_is_not_worked_out_ahead():
    class OffByOne(pa.Bet):
        vectorised = True

        def __call__(self, past):
            return 0.1 + np.roll(past.total, -1, axis=0) - past.total

    assert "other rows" in driver.obstacles(PARLIAMENT, pa.Greedy(), OffByOne())[0]
    assert_same(PARLIAMENT, "greedy-1", urns, OffByOne())


@pytest.mark.parametrize("engine", ["compiled", "readable"])
@pytest.mark.parametrize("in_round", [False, True])
@pytest.mark.parametrize("marked", [False, True])
def test_a_bet_that_peeks_is_said_to_have_no_risk_limit(engine, in_round, marked, notes):
    class LastRow(pa.Bet):
        vectorised = marked

        def __call__(self, past):
            return np.where(past.total[-1] > past.draws[-1] / 2, 0.3, 0)

    def scheme(state):
        bets = [LastRow()] * len(state.draws) if in_round else None
        return pa.Round(np.full(len(state.draws), 20 * (state.rounds < 2)), bets=bets)

    pa.simulate(
        PARLIAMENT, scheme, bet=None if in_round else LastRow(), replicates=2, engine=engine
    )
    assert notes.text.count("no risk limit") == marked


def after_a_warm_up(past):
    coming = np.diff(past.total, axis=0, append=past.total[-1:])
    return np.where(past.draws < 10, 0.1, np.where(coming > past.mu, 0.5, 0))


def unless_behind(past):
    return np.where(past.total[-1] >= past.draws[-1] / 2, 0.3, 0)


class Marked(pa.Bet):
    vectorised = True

    def __init__(self, function):
        self.function = function

    def __call__(self, past):
        return self.function(past)


@pytest.mark.parametrize("function", [after_a_warm_up, unless_behind])
def test_a_bet_that_peeks_only_sometimes_is_caught_in_every_call(function, notes):
    parliament = pa.Parliament([pa.plurality([550, 450])] * 3, 3)
    for call in (1, 2):
        pa.simulate(parliament, "planned", bet=Marked(function), replicates=2)
        assert notes.text.count("no risk limit") == call


def test_a_bet_that_peeks_after_a_pilot_round_is_caught(notes):
    def scheme(state):
        bet = Marked(after_a_warm_up if state.rounds else lambda past: 0)
        return pa.Round(np.full(3, 50 * (state.rounds < 2)), bets=[bet] * 3)

    pa.simulate(pa.Parliament([pa.plurality([550, 450])] * 3, 3), scheme, replicates=1)
    assert "no risk limit" in notes.text


@pytest.mark.parametrize("engine", ["compiled", "readable"])
def test_a_bet_is_not_tried_in_a_seat_that_the_scheme_leaves_out(engine):
    votes = {"a": [70, 30], "b": [70, 30], "c": [40, 39, 21]}
    parliament = pa.Parliament([pa.plurality(v, name=name) for name, v in votes.items()], 2)
    bet = Marked(lambda past: {"a": 0.1, "b": 0.1}[past.contest.name])
    assert pa.simulate(parliament, "top-r", bet=bet, replicates=1, engine=engine).runs.certified[0]


def test_no_bet_of_ours_is_said_to_peek(notes, monkeypatch):
    monkeypatch.setattr("parlaudit.simulation.engines.readable.TRUSTED", ())
    cases = tiny_parliaments() | tiny_stations() | tiny_districts()
    for case in cases.values():
        pa.simulate(case, "planned", replicates=1)
    assert not notes.text


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("vectorised", [False, True])
def test_an_error_in_a_bet_reaches_its_author(error, vectorised):
    def bet(past):
        if past.draws.max() > 20:
            raise error
        return 0.1

    bet.vectorised = vectorised
    with pytest.raises(error):
        audit("greedy-1", bet)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_error_in_compiled_code_stops_the_audit():
    table = np.full(5, 0.1)
    with pytest.raises(pa.ParlauditError, match='engine="readable"'):
        audit("greedy-1", pa.compiled_bet(lambda past: table[int(past.draws)]))
    beyond = pa.compiled_scheme(lambda state: state.rounds)
    with pytest.raises(pa.ParlauditError, match='engine="readable"'):
        audit(beyond)
    with pytest.raises(IndexError):
        audit(beyond, engine="readable")


def test_a_changed_variable_is_compiled_again():
    stakes = np.array([0.1])
    bet = pa.compiled_bet(lambda past: stakes[0])
    for stakes[0] in (0.1, 0.3):
        assert audit("greedy-1", bet).draws == audit("greedy-1", pa.FixedBet(stakes[0])).draws


def test_what_cannot_be_compiled_still_runs_with_a_note(notes):
    seen = []

    @pa.compiled_bet
    def diarist(past):
        seen.append(past.draws)
        return 0.3

    @pa.compiled_scheme
    def meddler(state):
        order = state.weakest()
        order[0] = order[1]
        return order

    assert audit("greedy-1", diarist).draws == audit("greedy-1", pa.FixedBet(0.3)).draws and seen
    assert_same(PARLIAMENT, meddler, urns)
    for _ in range(2):
        pa.simulate(PARLIAMENT, meddler, bet=diarist, replicates=1, batch=50)
    for name, note in zip(("diarist", "meddler"), notes.messages, strict=True):
        assert re.search(rf"{name} runs in Python, because it could not be compiled \(.+\)", note)


def test_a_note_and_a_bar_are_for_slow_simulations_alone(notes, monkeypatch, capsys):
    monkeypatch.setattr(replicates, "PATIENCE", 0)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    pa.simulate(
        PARLIAMENT, ["planned", "greedy-1", short_of_the_goal], bet=every_figure, replicates=2
    )
    assert not notes.messages and not capsys.readouterr().err
    slow = pa.simulate(
        PARLIAMENT, lambda state: state.weakest(), bet=lambda past: 0.3, replicates=3
    )
    assert "each ballot" in notes.text and "each round" in notes.text
    assert re.findall(r"\] (\d+)%", capsys.readouterr().err) == ["33", "67", "100"]
    assert slow.runs.replicate.tolist() == [0, 1, 2]


@pytest.mark.parametrize("command", ["simulate", "plan"])
def test_the_command_line_chooses_the_engine(command, run, monkeypatch, tmp_path):
    (tmp_path / "r.csv").write_text("seat,candidate,party,votes\nHill,A,Oak,70\nHill,B,Elm,30\n")
    words = f"{command} r.csv --replicates 3 --jobs 1 --json --engine"
    status, compiled, _ = run(f"{words} compiled")
    monkeypatch.delattr(driver, "run_compiled")
    assert run(f"{words} readable")[:2] == (status, compiled) and status == 0
    assert run(f"{words} turbo")[0] == 2


@pytest.mark.parametrize("fault", ["import", "compile", "switched off"])
def test_without_the_compiled_engine_the_readable_one_carries_on(fault, monkeypatch, notes):
    if fault == "import":
        monkeypatch.setitem(sys.modules, driver.__name__, None)
    elif fault == "compile":
        monkeypatch.setattr(driver, "run_ranked", kernel(lambda a, b, c, d, e: sys.getsizeof(a)))
    else:
        monkeypatch.setattr(driver.config, "DISABLE_JIT", True)
    simulate = partial(pa.simulate, PARLIAMENT, "greedy-1", replicates=2, batch=20)
    assert simulate().seats.equals(simulate(engine="readable").seats)
    [note] = notes.messages
    assert "cannot run here" in note and "Carrying on with the readable engine" in note


def test_the_tables_grow_with_the_candidates_and_not_with_their_square():
    few, many = (tables((pa.plurality(range(count, 0, -1)),)) for count in (41, 401))
    assert sum(table.nbytes for table in many) < 11 * sum(table.nbytes for table in few)

"""The engines against the authors' R code on fixed orders, and an independent simulation."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from parlaudit import (
    Filtered,
    GreedyFiltered,
    Parliament,
    Scenario,
    india_2014,
    make_scenario,
    plurality,
    replay,
    simulate,
)

REFERENCE = Path(__file__).parent / "reference"
PAPER_STRATEGIES = (
    "non-adaptive",
    "greedy-0",
    "greedy-3",
    "filtered",
    "greedy-filtered-0",
    "greedy-filtered-3",
    "top-r",
    "all-seats",
)


@pytest.mark.parametrize("engine", ["readable", "compiled"])
@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_fixed_orders(strategy, engine):
    cases = json.loads((REFERENCE / "fixed-order-cases.json").read_text())["cases"]
    assert len(cases) == 7
    for case in cases:
        votes = [seat["true_votes"] for seat in case["seats"]]
        orders = [list(map(int, seat["draw_order"])) for seat in case["seats"]]
        got = replay(votes, orders, threshold=case["r"], strategy=strategy, engine=engine)
        want = case["expected"][strategy]
        assert (got.certified, got.rounds, got.draws) == (
            want["certified"],
            want["rounds"],
            want["draws"],
        ), case["name"]
        expected = [float(value) for value in want["seat_log_e"]]
        np.testing.assert_allclose(got.seat_log_e, expected, rtol=0, atol=1e-8)


# The references give the mean and standard deviation of 300 audits (Scenario 1) or 100 (India).
# Set PARLAUDIT_FULL=1 to run as many here; it takes about five minutes.
FULL = os.environ.get("PARLAUDIT_FULL") == "1"


def scheme_of(row):
    tau = getattr(row, "tau", 0.01)
    if row.strategy.startswith("greedy-filtered-"):
        return GreedyFiltered(int(row.strategy.rpartition("-")[2]), tau=tau)
    return Filtered(tau=tau) if row.strategy == "filtered" else row.strategy


def assert_means_agree(path, scenario_of, replicates):
    """Each row's mean is within four standard errors of the difference between two means."""
    distances = {}
    for row in pd.read_csv(path).itertuples():
        scheme, count = scheme_of(row), row.replicates if FULL else replicates
        runs = simulate(scenario_of(row), scheme, replicates=count, seed=row.Index).runs
        assert runs.certified.all(), row
        error = row.sd * np.sqrt(1 / count + 1 / row.replicates)
        distances[row] = (runs.ballots.mean() - row.mean) / error
    z = np.array(list(distances.values()))
    print(f"{len(z)} means: z from {z.min():.2f} to {z.max():.2f}, sd {z.std():.2f}")
    assert {row: z for row, z in distances.items() if abs(z) > 4} == {}


def test_scenario_1_means():
    def seats(votes, count):
        return [plurality([votes, 5000 - votes])] * count

    def scenario_of(row):
        """Sixty seats, of which 51 are claimed. The false ones are reported as the closest."""
        won = seats(round(5000 * row.p_target), 60 - row.false_seats)
        truth = [seat.counts for seat in seats(2400, row.false_seats) + won]
        return Scenario(Parliament(seats(2501, row.false_seats) + won, 51), truth)

    assert_means_agree(REFERENCE / "scenario-1.csv", scenario_of, replicates=25)


def test_india_means(shared):
    path = shared / "data/india-2014/eci-candidate-wise.csv"
    election = india_2014(path, nota_as_candidate=True)
    scenarios = {count: make_scenario(election, false_seats=count) for count in (0, 3, 5)}
    reference = REFERENCE / "india-2014.csv"
    assert_means_agree(reference, lambda row: scenarios[row.false_seats], replicates=6)

"""The engines against the authors' R code on fixed orders, and an independent simulation."""

import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from parlaudit.experiments.synthetic import synthetic
from parlaudit.formats.datasets import india_2014
from parlaudit.method.schemes import Filtered
from parlaudit.method.strategies import PAPER_STRATEGIES, as_scheme
from parlaudit.simulation.engines import replay
from parlaudit.simulation.replicates import simulate
from parlaudit.simulation.scenarios import make_scenario


@pytest.mark.parametrize("engine", ["readable", "compiled"])
@pytest.mark.parametrize("strategy", PAPER_STRATEGIES)
def test_fixed_orders(shared, strategy, engine):
    cases = json.loads((shared / "reference/fixed-order-cases.json").read_text())["cases"]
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


def assert_means_agree(path, scenario_of, replicates):
    """Each row's mean is within four standard errors of the difference between two means."""
    distances = {}
    for row in pd.read_csv(path).itertuples():
        scheme, count = as_scheme(row.strategy), row.replicates if FULL else replicates
        if isinstance(scheme, Filtered):
            scheme = replace(scheme, tau=getattr(row, "tau", 0.01))
        runs = simulate(scenario_of(row), scheme, replicates=count, seed=row.Index).runs
        assert runs.certified.all(), row
        error = row.sd * np.sqrt(1 / count + 1 / row.replicates)
        distances[row] = (runs.ballots.mean() - row.mean) / error
    z = np.array(list(distances.values()))
    print(f"{len(z)} means: z from {z.min():.2f} to {z.max():.2f}, sd {z.std():.2f}")
    assert {row: z for row, z in distances.items() if abs(z) > 4} == {}


def test_scenario_1_means(shared):
    def scenario_of(row):
        return synthetic(row.p_target, row.false_seats)

    assert_means_agree(shared / "reference/scenario-1.csv", scenario_of, replicates=25)


def test_india_means(shared):
    path = shared / "data/india-2014/eci-candidate-wise.csv"
    election = india_2014(path, nota_as_candidate=True)
    scenarios = {count: make_scenario(election, false_seats=count) for count in (0, 3, 5)}
    reference = shared / "reference/india-2014.csv"
    assert_means_agree(reference, lambda row: scenarios[row.false_seats], replicates=6)

"""Both engines against the outcomes of the authors' R code on fixed ballot orders."""

import json

import numpy as np
import pytest

from parlaudit.method.strategies import PAPER_STRATEGIES
from parlaudit.simulation.engines import replay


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

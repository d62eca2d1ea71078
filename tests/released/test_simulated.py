"""A seed gives the very ballots that it gave in release 0.1.0, under every built-in strategy."""

import pinned
import pytest


@pytest.mark.parametrize("name", pinned.SCENARIOS)
def test_a_seeded_simulation_draws_the_same_ballots(name, tmp_path):
    assert pinned.simulated(name, tmp_path) == pinned.stored("simulated")[name]

"""Finished audits in format 1, which every later version must verify. Never regenerate them.

All are rehearsals on made-up results.

- polling: a short manifest, an uncontested seat, a correction, and a count that confirms nothing.
- comparison: fixed rounds, a polled seat, missing records, errors, and rounds for every seat.
- ranked: candidates named by numbers, under one of the paper's strategies and its bet.
- voting: approval and supermajority seats, each polled and compared, and a count of approvals.
"""

import pytest

from parlaudit import Audit

FINISHED = {
    "polling": (
        "0da0e0bd61f0ae3d9b55cd02762b8c029233e23bd10db2221fac2de138801e68",
        (1, 97, 0.0429242, ["Hill", "=Île, Nord", "Moor", "Rock"], ["Port"]),
    ),
    "comparison": (
        "748aaa4dff04dc5ba9e1b8e486207e43e7b7cdceb1785fdb52fe775b2a3e89d8",
        (7, 179, 0.00227123, ["Hill", "Vale", "Moor"], []),
    ),
    "ranked": (
        "85882cb4083e9e965e38ed7bb5bbe62b05d618b868c24b1a9cfe27fecc12d89e",
        (4, 280, 0.0102383, ["Hill", "Vale"], []),
    ),
    "voting": (
        "d9731fb1c048cdbb7a39e652b8400f49af01a389e77f2d9fae1fd86c88c8a18e",
        (1, 115, 0.0499841, ["Hill", "Vale", "Moor", "Port"], ["Rock"]),
    ),
}


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_audit_still_verifies(root, name):
    fingerprint, (rounds, ballots, risk, certified, flagged) = FINISHED[name]
    status = Audit(root / "tests" / "audits" / name).verify().status
    assert (status.state, status.fingerprint) == ("certified", fingerprint)
    assert (status.round, status.ballots) == (rounds, ballots)
    assert (status.certified_seats, status.flagged) == (certified, flagged)
    assert status.risk == pytest.approx(risk, rel=1e-5)

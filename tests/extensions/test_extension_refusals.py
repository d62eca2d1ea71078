"""What the extensions refuse, and edge cases that would clutter their pages."""

from dataclasses import replace

import pytest

import parlaudit as pa
from parlaudit.election.ranked_seats import Ahead
from parlaudit.extensions.runoff.assertion_search import find_assertions, runoff_assertions
from parlaudit.extensions.runoff.assertions import Runoff
from parlaudit.extensions.seat_models import make_parliament, seat_model
from parlaudit.extensions.strategies import as_scheme
from parlaudit.extensions.voting.rule_interface import as_voting

RANKED = pa.RankedSeat.from_ballots(
    "Harbour",
    [("Ash", "Red"), ("Bay", "Blue"), ("Cove", "Green")],
    {(0,): 35, (1, 0): 42, (2, 0): 17, (2, 1): 3, (2,): 2, (): 1},
)
OUTLASTS, FINAL = Ahead(0, 2), Ahead(0, 1, (0, 1))
HARBOUR, HILL, VALE = (
    pa.Seat(name, (pa.Candidate("Ash", "Oak", ash), pa.Candidate("Bay", "Elm", 100 - ash)))
    for name, ash in {"Harbour": 60, "Hill": 55, "Vale": 30}.items()
)
ELECTION = pa.Election((HARBOUR, HILL, VALE))
CLAIM = pa.make_claim(ELECTION)

REFUSALS = {
    "between 0 and 1": lambda: pa.supermajority([70, 30], 66),
    "candidates from 0 to 1": lambda: pa.approval({(0, 2): 5}, candidates=2),
    "no strategy": lambda: as_scheme("greedy"),
    "Cove won, after the elimination of Ash, then Bay": lambda: Runoff.checked(
        RANKED, {0}, [FINAL]
    ),
    "35 votes for it and 45 against": lambda: Runoff.checked(RANKED, {0}, [OUTLASTS, Ahead(0, 1)]),
    "malformed": lambda: Runoff.from_json([{"winner": 0}], RANKED, {0}),
    "do not rule out": lambda: runoff_assertions(replace(RANKED, assertions=(FINAL,)), {0}),
    'do not show that "Ash beats Bay"': lambda: seat_model(
        HARBOUR, CLAIM, "comparison", records={(0,): 40, (1,): 40}
    ),
    "at least 100, not 90": lambda: seat_model(HARBOUR, CLAIM, size=90),
    "Oak did not win Vale": lambda: seat_model(VALE, CLAIM),
    'Did you mean "Harbour"': lambda: make_parliament(ELECTION, None, "comparison", ["Harbor"]),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_bad_input_is_refused(words):
    with pytest.raises(pa.ParlauditError, match=words):
        REFUSALS[words]()


@pytest.mark.parametrize("rule", ["supermajority", "approval:2", "borda", "instant-runoff"])
def test_a_rule_that_totals_cannot_be_counted_by_is_refused(rule):
    with pytest.raises(pa.ParlauditError, match="The voting rule is"):
        as_voting(rule)


def test_a_ranked_seat_without_assertions_is_never_sampled():
    assert find_assertions(RANKED, {0}, steps=1) is None
    unsampled = Runoff.checked(RANKED, {0}, None).contest(RANKED.tally())
    assert (unsampled.size, len(unsampled.upper)) == (0, 1)

"""In a notebook, results show as tables in which every name is plain text."""

import re

import pytest

from parlaudit import Audit, Candidate, Election, Seat, check_exact, plan, simulate

NAME = "<img src=x>$a$"
STANDING = (Candidate(NAME, NAME, 7000), Candidate("Bay", "Elm", 3000))
ELECTION = Election([Seat(f"{NAME} {n}", STANDING) for n in range(12)], NAME)
OURS = {"p", "br", "table", "thead", "tbody", "tr", "th", "td"}


@pytest.mark.parametrize(
    "make",
    [
        lambda: ELECTION,
        lambda: Audit.init("audit", ELECTION),
        lambda: simulate(ELECTION, {NAME: "planned"}, replicates=2),
        lambda: plan(ELECTION, replicates=2),
        lambda: check_exact({NAME: "non-adaptive"}),
    ],
    ids=["election", "audit", "simulation", "workload", "verdict"],
)
def test_names_stay_text(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    html = make()._repr_html_()
    assert "<td" in html and "&lt;img src=x&gt;$a$" in html
    assert set(re.findall(r"</?(\w+)", html)) <= OURS
    assert all("mathjax_ignore" in tag for tag in re.findall(r"<(?:p|table)\b[^>]*>", html))

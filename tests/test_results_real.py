"""Published files, against the answers that their publishers give."""

import json
import warnings

import pandas as pd
import pytest
from typer.testing import CliRunner

from parlaudit import ParlauditError, india_2014, make_claim, read_results
from parlaudit.formats.results.reader import Reader
from parlaudit.ui.commands.inspect import app

NDA = [
    "Bharatiya Janata Party", "Telugu Desam", "Janata Dal (United)", "Shiv Sena",
    "Lok Janshakti Party(Ram Vilas)", "Janasena Party", "Janata Dal (Secular)",
    "Rashtriya Lok Dal", "AJSU Party", "Apna Dal (Soneylal)", "Asom Gana Parishad",
    "Hindustani Awam Morcha (Secular)", "Nationalist Congress Party",
    "Sikkim Krantikari Morcha", "United People’s Party, Liberal",
]  # fmt: skip
ANSWERS = [
    ("india-2014/*", [], 543, 282, 547_801_604, 36, "Ladakh"),
    ("india-2019/*", ["bjp"], 543, 303, 607_650_051, 181, "Machhlishahr"),
    ("india-2024/*", [], 543, 240, 638_991_225, 1587, "Jajpur"),
    ("india-2024/*", NDA, 543, 293, 638_991_225, 48, "Mumbai North West"),
    ("uk-2017/*", [], 650, 317, 32_204_184, 31, "Southampton, Itchen"),
    ("uk-2019/cand*", ["Conservative"], 650, 365, 32_014_110, 105, "Bury North"),
    ("uk-2019/HoC*", [], 650, 365, 32_014_110, 105, "Bury North"),
    ("uk-2024/*candidate*", [], 650, 411, 28_809_340, 15, "Hendon"),
    ("uk-2024/*constituency*", ["Lab"], 650, 411, 28_809_340, 15, "Hendon"),
    ("canada-2011/*12.csv", ["Conservative"], 308, 166, 14_723_980, 18, "Nipissing"),
    ("canada-2021/*", [], 338, 160, 17_034_243, 12, "Châteauguay"),
    ("germany-2021/*", [], 299, 121, 46_362_013, 41, ""),
    ("france-2022/*", [], 572, 244, 20_747_500, 3, ""),
    ("delaware-2018/*", [], 41, 26, 338_169, 793, ""),
    ("nsw-2015", ["LIB", "NP"], 93, 54, 4_402_696, 378, "East Hills"),
    ("raire/East*", [], 1, 1, 47_462, 375, "East Hills"),
]


@pytest.fixture
def file(shared):
    return lambda pattern: next((shared / "data").glob(pattern))


@pytest.mark.slow
@pytest.mark.parametrize("pattern, parties, seats, won, votes, margin, closest", ANSWERS)
def test_inspect(file, pattern, parties, seats, won, votes, margin, closest):
    options = [f"--party={party}" for party in parties]
    options += ["--where=office=State Assembly"] * ("delaware" in pattern)
    run = CliRunner().invoke(app, [str(file(pattern)), "--json", *options], catch_exceptions=False)
    found = json.loads(run.stdout)
    assert [found[name] for name in ("seats", "seats_won", "votes", "closest_margin")] == [
        seats, won, votes, margin
    ]  # fmt: skip
    assert found["majority"] == (2 * won > seats)
    assert closest.lower() in found["closest"][0]["seat"].lower()
    cautioned = "constituency.csv" in file(pattern).name or pattern[:4] in ("germ", "fran", "dela")
    assert bool(found["warnings"]) == cautioned


@pytest.mark.slow
@pytest.mark.parametrize("year, long", [(2019, "cand*"), (2024, "*candidate*")])
def test_wide_and_long_files_agree_on_every_margin(file, year, long):
    def top_two(pattern):
        seats = read_results(file(f"uk-{year}/{pattern}")).seats
        return {s.name: [s.votes, *sorted(c.votes for c in s.candidates)[-2:]] for s in seats}

    with pytest.warns(UserWarning, match="Belfast West.*row for each candidate"):
        wide = top_two("*constituency*")
    assert wide == top_two(long)


def test_wide_file_without_its_declarations_is_refused(file):
    frame = pd.read_csv(file("uk-2024/*constituency*"))
    declared = ["Majority", "First party", "Second party", "Result", "Of which other winner"]
    with pytest.raises(ParlauditError, match=r"33 seats.*Ilford North.*row for each candidate"):
        read_results(frame.drop(columns=declared))


def test_canada_takes_rejected_ballots_from_table_11(file):
    with warnings.catch_warnings(action="error"):
        election = read_results(file("canada*/*12.csv"), rejected=file("canada*/*11.csv"))
    assert sum(seat.invalid for seat in election.seats) == 99_428
    assert election.seats[0].candidates[0].name == "Scott Andrews"
    assert len({c.party for seat in election.seats for c in seat.candidates}) == 20


def test_australian_first_preferences_are_refused(file):
    path = file("australia-2025/*")
    with pytest.raises(ParlauditError, match=r'first preferences.*"Elected".*--as-plurality'):
        read_results(path)
    with pytest.raises(ParlauditError, match="does not have the most votes in 6 seats"):
        read_results(pd.read_csv(path, skiprows=1))
    with pytest.warns(UserWarning, match="as asked"):
        election = read_results(path, as_plurality=True)
    assert (len(election.seats), len(make_claim(election, "ALP").seats_won(election))) == (150, 86)
    assert all(seat.invalid for seat in election.seats)


@pytest.mark.slow
def test_india_2014_with_and_without_nota(file):
    path = file("india-2014/*")
    usual, paper = india_2014(path), india_2014(path, nota_as_candidate=True)
    assert usual.seats == read_results(pd.read_csv(path)).seats
    assert [seat.ballots for seat in usual.seats] == [seat.votes for seat in paper.seats]
    assert {"Aurangabad (Bihar)", "Ladakh"} < {seat.name for seat in usual.seats}


@pytest.mark.parametrize("name", ["poland-2015", "poland-2019", "portugal-2022", "spain-2011"])
def test_party_lists_are_not_taken_for_single_seats(file, name):
    with pytest.raises(ParlauditError, match="party lists with --voting"):
        read_results(file(f"lists/{name}.csv"))


def test_imported_assertions(file):
    election = read_results(file("raire/albury.raire"), assertions=file("raire/albury.json"))
    assert election.seats[0].assertions


def test_initials_are_taken_aloud(file):
    run = CliRunner().invoke(app, [str(file("india-2014/*")), "--json", "--party=BJP"])
    found = json.loads(run.stdout)
    assert (found["party"], found["seats_won"]) == (["Bharatiya Janata Party"], 282)
    assert 'Warning: "BJP" is read as' in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern", ["germany*/*", "france*/*", "canada-2021/*", "canada*/*12.csv", "uk-2024/*ency*"]
)
def test_the_drafted_layout_needs_no_guess(file, pattern):
    election, account = Reader().read(file(pattern))
    assert not Reader().draft(file(pattern), election, account).guess


@pytest.mark.slow
def test_german_second_votes_are_read_only_with_a_warning(file):
    with pytest.warns(UserWarning) as caught:
        read_results(file("germany*/*"), where={"Stimme": 2})
    assert any('"Stimme" overrules' in str(warning.message) for warning in caught)

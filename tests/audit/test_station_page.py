"""The centre's page for stations in Chromium: its verdicts are the record's, and it keeps all."""

import json
import math

import numpy as np
import pytest
from chromium import offline_page
from playwright.sync_api import expect
from test_station_audits import BOX, begun, sample_of, seat

from parlaudit.audit.protocol.seat_plans import SeatPlan
from parlaudit.audit.stations.station_page import recount_rule
from parlaudit.audit.stations.tally_sheets import StationSheet
from parlaudit.extensions.stations.station_bet import StationBet
from parlaudit.formats.audit_files.manifests import Manifest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page():
    with offline_page("file://") as opened:
        errors = []
        opened.on("pageerror", lambda error: errors.append(error))
        opened.set_viewport_size({"width": 360, "height": 740})
        yield opened
    assert not errors


def random_box(rng, reported, noise):
    """`reported`, or with the chance `noise` a box that is missing, a little off or anything."""
    if rng.random() >= noise:
        return tuple(reported.tolist())
    off = [rng.integers(-3, 3, 4), rng.integers(-60, 50, 4), np.array([-9, 9, 0, 0]), None]
    change = off[rng.integers(4)]
    return change if change is None else tuple(np.maximum(reported + change, 0).tolist())


def random_round(rng):
    """The page's data for a first or a later round, its recounts, and the record's verdict."""
    size = int(rng.choice([6, 25]))
    votes = rng.multinomial(rng.integers(60, 300, size), [0.55, 0.22, 0.21, 0.02])
    bounds = votes.sum(axis=1) + rng.integers(-2, 3, size) * rng.integers(2)
    sample, noise = sample_of(seat(votes=votes, bounds=bounds)), rng.choice([0, 0.1, 0.5])
    order, before = rng.permutation(size), int(rng.choice([0, 3]))
    for place in order.tolist():
        sample.issue(place + 1, None)
    found = [random_box(rng, votes[place], noise) for place in order]
    sample.enter(dict(enumerate(found, 1)))
    bet = StationBet(rng.uniform(0.5, 0.95), rng.uniform(0, 0.95))
    if before:
        sample.open(SeatPlan(1, before, math.inf, bet, False))
        sample.finish(sample.progress.process)
    if (start := sample.process.log_e) == math.inf:
        return random_round(rng)
    sample.open(
        plan := SeatPlan(before + 1, size - before, start + rng.uniform(0.05, 4), bet, False)
    )
    drawn = sample.ballots[before:]
    sheet = StationSheet(sample.seat, Manifest({}), before + 1, drawn, units=sample.units)
    end = sample.progress.process
    verdict = {"verdict": "stop" if end.meets(plan.target) else "go", "draws": end.draws - before}
    return [recount_rule(sheet, sample.process, plan), found[before:]], verdict


def test_the_script_stops_at_the_same_box_as_the_record(page, tmp_path):
    page.goto((begun(tmp_path).draw().folder / "centres/hill.html").as_uri())
    rng = np.random.default_rng(1)
    sheets, expected = zip(*(random_round(rng) for _ in range(400)), strict=True)
    script = "text => JSON.parse(text).map(([rule, found]) => RecountRule.judge(rule, found))"
    assert page.evaluate(script, json.dumps(sheets)) == list(expected)
    assert len({tuple(each.values()) for each in expected}) > 20
    assert page.evaluate("RecountRule.judge(null, []).verdict") == "unsure"


def type_box(page, yew, bay, zoe, invalid, total=None):
    page.focus("#line-4")
    for figure in (total or yew + bay + zoe + invalid, bay, yew, zoe, invalid):
        page.keyboard.press("Control+a")
        page.keyboard.insert_text(str(figure))
        page.keyboard.press("Enter")


def saved(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_a_teller_recounts_blind_until_told_to_stop(page, tmp_path):
    audit = begun(tmp_path, seat(votes=[BOX] * 14, names=[f"=<i>{n}" for n in range(14)]))
    page.goto((audit.draw().folder / "centres/hill.html").as_uri())
    assert not {"617", "283", "1000"} & set(page.inner_text("body").split())
    page.fill("#by", "Team A")
    type_box(page, 560, 340, 91, 9, total=999)
    expect(page.locator("#echo")).to_contain_text("add up to 1000")
    page.reload()
    assert page.input_value("#line-1") == "560"
    type_box(page, 500, 400, 91, 9)
    verdicts = []
    while not any(verdicts):
        while page.is_visible("#box"):
            type_box(page, *BOX)
        page.keyboard.press("Enter")
        verdicts.append("may stop" in page.inner_text("#verdict"))
        assert verdicts[-1] == (audit.check(saved(page, tmp_path))[0].next_draw is None)
    assert len(verdicts) > 1 and page.evaluate("document.documentElement.scrollWidth") <= 360

    page.click("#list button >> nth=1")
    page.click("#missing")
    sheet, entered = saved(page, tmp_path), page.inner_text("#list")
    page.click("summary:has-text('More')")
    page.click("#another")
    expect(page.locator("#progress")).to_contain_text("0 of")
    page.set_input_files("#load", sheet)
    expect(page.locator("#notice")).to_contain_text("Carrying on")
    assert page.inner_text("#list") == entered

    deliveries = audit.record(saved(page, tmp_path)).deliveries
    votes = [row.vote for row in audit.ballots("Hill")]
    assert votes[:2] == ["Bay=400; Yew=500; Zoë=91; invalid=9", "missing"]
    assert "Changed from 283, 617, 91, 9 after a check." in [d.source.comment for d in deliveries]

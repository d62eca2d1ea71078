"""The widgets in Chromium, served by `parlaudit widgets`."""

import json
import os
import re
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from chromium import PATIENCE, offline_page
from playwright.sync_api import expect

from parlaudit import Audit, Candidate, Election, Seat

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the server is started."""
    return tmp_path_factory.mktemp("widgets")


@pytest.fixture(scope="module")
def address(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    program = [sys.executable, "-c", "from parlaudit.ui.cli import main; main()"]
    command = [*program, "widgets", "--audit", "my-audit", "--no-browser", "--port", str(port)]
    # Jupyter's default kernel is broken here, as if it belonged to another environment.
    decoy = folder / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "pass"], "display_name": "Other", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    env = os.environ | {"JUPYTER_PATH": str(folder / "jupyter")}
    with subprocess.Popen(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def page(address):
    with offline_page(address.partition("?")[0]) as page:
        page.goto(address, wait_until="commit")
        expect(page.get_by_text("The widgets are starting")).to_be_visible()
        expect(page.get_by_role("status")).to_contain_text("There is no audit in my-audit")
        expect(page.get_by_text("The widgets are starting")).to_be_hidden()
        yield page


class Widget:
    """The widget in the tab `title`, as its user sees it."""

    def __init__(self, page, title):
        page.locator(".pa-page > .lm-TabBar").get_by_text(title).click()
        self.page = page
        self.panel = page.locator(".pa-panel", has=page.locator("h2", has_text=title))
        self.status = self.panel.get_by_role("status")
        expect(self.status).to_be_visible()

    def field(self, label):
        return self.panel.locator(".pa-field", has=self.page.get_by_text(label, exact=True))

    def choose(self, label, option):
        self.field(label).locator("select").select_option(label=option.replace(" ", "\xa0"))

    def slide(self, label, value):
        readout = self.field(label).locator(".widget-readout")
        readout.fill(value)
        readout.press("Enter")

    def type(self, label, keys):
        self.field(label).locator("input").select_text()
        self.field(label).locator("input").press_sequentially(keys)

    def click(self, name):
        self.panel.get_by_role("button", name=name, exact=True).click()

    def tile(self, caption):
        ends = re.compile(f"{re.escape(caption)}$")
        return self.panel.locator(".pa-tiles div", has_text=ends).locator("b")

    def settle(self):
        expect(self.panel).not_to_have_class(re.compile("pa-busy"))
        self.page.wait_for_function("() => [...document.images].every(image => image.complete)")

    def picture(self):
        self.settle()
        return self.panel.locator(".pa-chart").first.screenshot()


def test_the_page_is_on_loopback_and_needs_its_token(page, address):
    assert urlsplit(address).hostname == "127.0.0.1"
    stranger = page.context.browser.new_context().request
    answer = stranger.get(address.partition("?")[0], max_redirects=0, timeout=PATIENCE)
    assert answer.status == 302 and "/login" in answer.headers["location"]


def test_one_seat(page):
    seat = Widget(page, "One seat")
    expect(seat.status).to_contain_text("Certified at ballot")
    won = seat.picture()

    seat.slide("True margin", "-0.1")
    expect(seat.status).to_contain_text("Oak did not win")
    assert seat.picture() != won

    seat.choose("Bet", "Fixed stake")
    seat.slide("Stake λ", "0.5")
    seat.slide("True margin", "0.3")
    expect(seat.tile("orders certified so far")).to_have_text("20 of 20")
    seat.click("Restart")
    expect(seat.tile("evidence")).to_have_text("1")
    seat.click("Step")
    expect(seat.tile("evidence")).to_have_text(re.compile(r"^(1\.25|0\.75)$"))
    expect(seat.panel.get_by_role("cell", name="1 + 0.500 × (")).to_be_visible()


def test_schemes(page):
    schemes = Widget(page, "Schemes")
    expect(schemes.status).to_contain_text("Certified after")
    schemes.choose("False seats", "A")
    expect(schemes.status).to_contain_text("Stalled")
    expect(schemes.field("Round").locator(".widget-readout")).to_have_text("200")
    stalled = schemes.picture()

    schemes.choose("Scheme", "filtered")
    expect(schemes.status).to_contain_text("Certified after")
    assert schemes.picture() != stalled

    schemes.click("Restart")
    expect(schemes.tile("ballots drawn")).to_have_text("0")
    schemes.click("Step")
    expect(schemes.status).to_contain_text("Round 1 drew 25 ballots in A, B, C.")
    schemes.slide("Round", "58")
    expect(schemes.status).to_contain_text("Round 58 drew")
    schemes.panel.locator(".widget-play button").first.click()
    expect(schemes.status).to_contain_text("Certified after")


def test_theorem(page):
    theorem = Widget(page, "Theorem 1")

    def shares():
        tiles = (theorem.tile(f"by the {kind} procedure") for kind in ("valid", "invalid"))
        return [float(tile.inner_text().rstrip("%")) for tile in tiles]

    expect(theorem.status).to_contain_text("best-ever evidence breaks the limit")
    valid, invalid = shares()
    assert 0 < valid < 7 and invalid > 20  # 7% is three standard errors above the limit
    before = theorem.picture()

    theorem.choose("Risk limit α", "25%")
    expect(theorem.tile("promised at most")).to_have_text("25%")
    assert valid < shares()[0] < 29 and theorem.picture() != before

    theorem.slide("Tied seats, k", "1")
    expect(theorem.status).to_contain_text("With one tied seat")
    assert shares()[0] == shares()[1]


def test_planner(page, folder):
    planner = Widget(page, "Planner")

    def upload(name, text):
        (folder / name).write_text(text, "utf-8")
        with page.expect_file_chooser() as chooser:
            planner.panel.locator(".widget-upload").click()
        chooser.value.set_files(folder / name)

    def planned_ballots():
        planner.click("Plan the audit")
        expect(planner.status).to_contain_text("Expect about")
        expect(planner.panel.locator(".pa-chart:visible")).to_have_count(3)
        return int(planner.tile("ballots, median").inner_text().replace(",", ""))

    expect(planner.status).to_contain_text("Oak Party won 282 of 543 seats")
    chamber = planner.picture()

    upload("bad.csv", "seat,candidate,party,votes\nHill,Ash,Oak,-5\nHill,Bay,Elm,40\n")
    expect(planner.status).to_contain_text("bad.csv, row 2")

    leads = {"Hill": 900, "Vale": 700, "Moor": 500, "Port": 400, "Fen": -300}
    lines = [f"{s},Ash,<b>Oak,{5000 + n}\n{s},Bay,Elm,{5000 - n}" for s, n in leads.items()]
    upload("good.csv", "\n".join(["seat,candidate,party,votes", *lines]))
    expect(planner.status).to_contain_text("<b>Oak won 4 of 5 seats")
    assert planner.picture() != chamber
    usual = planned_ballots()
    expect(planner.panel.get_by_role("cell", name="Hill")).to_be_visible()

    planner.choose("Risk limit α", "0.1%")
    expect(planner.tile("ballots, median")).to_be_hidden()
    assert planned_ballots() > usual

    planner.choose("Strategy", "greedy-0")
    expect(planner.tile("ballots, median")).to_be_hidden()
    planned_ballots()
    assert int(planner.tile("rounds, median").inner_text().replace(",", "")) > 100

    planner.choose("Party, or several with Ctrl-click", "Elm")
    expect(planner.status).to_contain_text("Elm won 1 of 5 seats, 2 short")


def test_desk(page, folder):
    standing = [("Ash", "Oak", 7400), ("Bay", "Elm", 1900), ("Cole", "Yew", 700)]
    seats = [Seat(name, [Candidate(*c) for c in standing]) for name in ("Hill", "Vale", "Moor")]
    boxes = [f"{seat.name},Box {box},500" for seat in seats for box in range(1, 21)]
    (folder / "manifest.csv").write_text("\n".join(["seat,batch,ballots", *boxes]))
    options = {"manifest": folder / "manifest.csv", "seeds": "each-round"}
    audit = Audit.init(folder / "my-audit", Election(seats), **options)

    def on_record():
        return [ballot.vote for ballot in Audit(audit.folder).ballots("Vale") if ballot.vote]

    desk = Widget(page, "Audit desk")
    desk.click("Refresh")
    desk.type("Dice, rolled in public", "31415926535897932384")
    desk.click("Set the seed")
    desk.click("Draw the round")
    expect(desk.status).to_contain_text("Hill must go on")
    desk.choose("Seat", "Vale")
    expect(desk.status).to_contain_text("Vale must go on: draw 1 is next")
    expect(desk.tile("number in the seat")).to_have_text(f"{audit.ballots('Vale')[0].ballot:,}")

    votes = desk.field("Votes, a line each").locator("textarea")
    expect(votes).to_have_value("Vale, from draw 1:\n")
    expect(votes).to_be_focused()
    page.keyboard.type("1\n2\nash\ninvalid\n3\n")  # faster than the desk can answer
    expect(desk.status).to_contain_text("draw 6 is next")
    assert on_record() == ["Ash", "Bay", "Ash", "invalid", "Cole"]

    page.keyboard.type("Dean\n")
    expect(desk.status).to_contain_text('"Dean" is not a vote in Vale')
    desk.type("Correct draw", "2")
    for keys in ("Ash", "Misread the mark", "\n"):
        page.keyboard.press("Tab")
        page.keyboard.type(keys)
    expect(desk.status).to_contain_text("Draw 2 is corrected")
    assert on_record() == ["Ash", "Ash", "Ash", "invalid", "Cole"]

    expect(votes).to_have_value(re.compile("3\n$"))
    expect(votes).to_be_focused()
    while "may stop" not in (before := desk.status.inner_text()):
        page.keyboard.type("1\n")
        expect(desk.status).not_to_have_text(before)
    status = audit.verify().status
    assert status.awaited == ["Hill", "Moor"] and status.ballots == len(on_record())
    assert [change.reason for change in status.corrections] == ["Misread the mark"]


def test_every_tab_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    for title in ("One seat", "Schemes", "Theorem 1", "Planner", "Audit desk"):
        widget = Widget(page, title)
        widget.settle()
        parts = ".lm-TabBar-tab, .pa-panel, .pa-field, .pa-charts, .pa-table, .jupyter-button"
        edges = "all => all.map(part => part.getBoundingClientRect().right)"
        assert max(page.locator(parts).evaluate_all(edges)) <= 390, title
        assert page.evaluate("document.documentElement.scrollWidth") == 390, title

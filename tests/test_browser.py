"""The widgets in Chromium, served by `parlaudit widgets`.

To retake the site's still pictures: `STILLS=nbs/guides/stills pytest tests/test_browser.py`.
"""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from chromium import PATIENCE, offline_page
from playwright.sync_api import expect


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the server is started."""
    return tmp_path_factory.mktemp("widgets")


@pytest.fixture(scope="module")
def address(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    program = [sys.executable, "-c", "from parlaudit.ui.cli import main; main()"]
    command = [*program, "widgets", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def page(address):
    with offline_page(address.partition("?")[0]) as page:
        page.goto(address)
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

    def still(self, name):
        if "STILLS" in os.environ:
            self.settle()
            self.page.mouse.move(0, 0)
            self.panel.screenshot(path=Path(os.environ["STILLS"], f"{name}.png"))


def test_the_page_is_on_loopback_and_needs_its_token(page, address):
    assert urlsplit(address).hostname == "127.0.0.1"
    stranger = page.context.browser.new_context().request
    answer = stranger.get(address.partition("?")[0], max_redirects=0, timeout=PATIENCE)
    assert answer.status == 302 and "/login" in answer.headers["location"]


def test_one_seat(page):
    seat = Widget(page, "One seat")
    expect(seat.status).to_contain_text("Confirmed at ballot")
    seat.still("seat")
    won = seat.picture()

    seat.slide("True margin", "-0.1")
    expect(seat.status).to_contain_text("Ash did not win")
    assert seat.picture() != won

    seat.choose("Bet", "Fixed stake")
    seat.slide("Stake λ", "0.5")
    seat.slide("True margin", "0.3")
    expect(seat.tile("orders confirmed so far")).to_have_text("20 of 20")
    seat.click("Restart")
    expect(seat.tile("evidence")).to_have_text("1")
    seat.click("Step")
    expect(seat.tile("evidence")).to_have_text(re.compile(r"^(1\.25|0\.75)$"))


def test_schemes(page):
    schemes = Widget(page, "Schemes")
    expect(schemes.status).to_contain_text("Certified after")
    schemes.choose("False seats", "A")
    expect(schemes.status).to_contain_text("Stalled")
    stalled = schemes.picture()

    schemes.choose("Strategy", "filtered")
    expect(schemes.status).to_contain_text("Certified after")
    assert schemes.picture() != stalled
    schemes.still("schemes")

    schemes.click("Restart")
    expect(schemes.tile("ballots drawn")).to_have_text("0")
    schemes.click("Step")
    expect(schemes.status).to_contain_text("Round 1 drew 25 ballots in A, B, C.")
    schemes.panel.locator(".widget-play button").first.click()
    expect(schemes.status).to_contain_text("Certified after")

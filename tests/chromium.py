"""A headless browser for the tests, which can reach only what it is sent to."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 240_000  # milliseconds: a busy machine may have to compile the engine first
expect.set_options(timeout=PATIENCE)


@contextmanager
def offline_page(home, scale=1):
    """A page that fails the test if it asks for any address outside `home`."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs Chromium on the PATH")
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, timeout=PATIENCE)
        page = browser.new_page(viewport={"width": 1040, "height": 1400}, device_scale_factor=scale)
        page.set_default_timeout(PATIENCE)
        page.route(lambda url: not url.startswith(home), refuse)
        yield page
        browser.close()
    assert not outside, "the page must work without the internet"

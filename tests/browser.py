"""A real Chromium, and the console of a live trial in it."""

import re
import shutil
from contextlib import contextmanager

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if path is None:
        pytest.skip("no Chromium is installed")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=["--disable-gpu", *_QUIET])
        yield browser
        browser.close()


def opened(browser, url, **options):
    """A page whose errors, and requests to anywhere else, gather in its `complaints`."""
    page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}} | options)
    page.complaints = []
    page.on("pageerror", lambda error: page.complaints.append(error))
    page.on("console", lambda line: line.type == "error" and page.complaints.append(line.text))
    home = (url.rpartition("/")[0], "data:")
    page.on("request", lambda r: r.url.startswith(home) or page.complaints.append(r.url))
    page.goto(url)
    return page


def console_url(live):
    live.wait(lambda: "Console: " in live.output)
    return re.search(r"Console: (\S+)", live.output)[1]

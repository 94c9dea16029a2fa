"""Pages in Chromium, on the screen and on paper."""

import shutil
from contextlib import contextmanager

from helpers import require_programs, run
from playwright.sync_api import sync_playwright


@contextmanager
def chromium():
    require_programs("chromium", "pdftotext")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextmanager
def opened(browser, path, **settings):
    """A page in a profile of its own, with no network. A script's error fails the test."""
    with browser.new_context(offline=True, **settings) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        yield page
        assert not errors


def printed(page, path):
    """The words of the page on A4 paper, in the order in which they are drawn."""
    page.pdf(path=path, format="A4")
    return " ".join(run("pdftotext", "-raw", path, "-").stdout.split())

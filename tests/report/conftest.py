import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.fail("These tests need Chromium on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def open_report(browser, tmp_path_factory):
    """Opens a copy that is away from its release. The page lists its `faults` and its `fetched` addresses."""

    def opened(release, width=1100, height=900, **device):
        alone = shutil.copy(release / "report.html", tmp_path_factory.mktemp("alone"))
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **device)
        page.set_default_timeout(120_000)
        page.faults, page.fetched, address = [], [], f"file://{alone}"
        page.on("console", lambda message: message.type in ("error", "warning") and page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.on("dialog", lambda dialog: (page.faults.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda one: one.url.startswith((address, "data:", "blob:")) or page.fetched.append(one.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        return page

    return opened

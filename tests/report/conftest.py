"""A headless Chromium with no network and no WebGL, and the plans that several tests show."""

import shutil

import pytest

import lspc
from tests.grids import EXAMPLES, GARVER


@pytest.fixture(scope="session")
def garver_plan():
    return lspc.solve(lspc.read_grid(GARVER))


@pytest.fixture(scope="session")
def windcoast():
    return lspc.read_grid(EXAMPLES / "windcoast")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-3d-apis"])


@pytest.fixture
def opened(browser, tmp_path):
    """``opened(thing)`` is the page of its report. Any error, dialog or fetch fails the test."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 720})
    context.set_default_timeout(120_000)
    path = tmp_path / "report.html"
    trouble = []

    def open_report(thing, width=1280):
        lspc.write_report(thing, path)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 720})
        page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url != path.as_uri() and trouble.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield open_report
    context.close()
    assert trouble == []

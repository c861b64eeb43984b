"""Chromium, offline, and the runs that the report's tests share."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import kit
import simulator
from simulator.results import read_run


def give_up(reason):
    (pytest.fail if os.environ.get("DIHEDGE_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        give_up("the report's browser tests need Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a file, and fails the test on any console message, script error, dialog or request for more."""
    page, faults = browser.new_page(offline=True), []
    page.set_default_timeout(20_000)
    for event in ("console", "pageerror"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def opened(path, width=1280):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert faults == []


@pytest.fixture
def axe():
    script = Path(sys.prefix, "node_modules", "axe-core", "axe.min.js")
    if not script.exists():
        give_up("needs axe-core, which scripts/dev.py installs where there is npm")
    return script.read_text("utf-8")


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """A function from a name to that run's tables, made once."""
    folder, short = tmp_path_factory.mktemp("runs"), {"market.end": "1m"}
    options = {"kind": "forward_rate_option", "maturity": "3m", "end": "5d", "strike": ["25d", "50d", "65d", "75d"]}
    scenarios = {
        "demo": ("demo", {"market.paths": 1100} | short),
        "book": ("treasury", {"market.paths": 40, "output.ledger_lanes": "worst:3"} | short),
        "sweep": ("rebalancing_band", {"market.paths": 64} | short),
        "copom": ("copom", {"market.end": "2026-09-21"}),
        "many": (
            kit.scenario(
                kit.HULL_WHITE,
                [options | {"id": name, "fixing": fixing} for name, fixing in (("near", "1m"), ("far", "2m"))],
                ["swaption", "correlation"],
            ),
            {},
        ),
    }

    def run(name, language="en"):
        if not (folder / name).exists():
            scenario, settings = scenarios[name]
            simulator.run(scenario, set=settings | {"output.report": False}).save(folder / name)
        tables = read_run(folder / name)
        tables.info["scenario"]["output"]["language"] = language
        return tables

    return run

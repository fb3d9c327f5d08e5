import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from marginbook import Ledger
from tests.conftest import DEMO_DATA
from tests.desk import Desk
from tests.web.story import tell
from tests.web.visitor import Demo, Html, client_of

BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser"  # the first is the quickest
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH.")
    assert path, "CI installs Chromium, and never skips these tests."
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    with Ledger(path, user="demo") as ledger:
        ledger.import_files(DEMO_DATA / "input")
        ledger.clear()
        before_correction = ledger.status().position
        ledger.import_files(DEMO_DATA / "correction", amend=True, reason="a corrected price")
        ledger.clear()
        yield Demo(ledger, path, before_correction)


@pytest.fixture(scope="session")
def client(demo):
    with client_of(demo.ledger) as client:
        yield client


@pytest.fixture(scope="session")
def story(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    demo.ledger.export(folder / "demo.jsonl")
    with Ledger(folder / "story.db", user="officer") as ledger:
        ledger.restore(folder / "demo.jsonl")
        yield tell(Desk(ledger, folder))


@pytest.fixture(scope="session")
def visit(story):
    """A page of the story's ledger."""
    with client_of(story.ledger) as client:
        yield lambda address, status=200, **query: Html(
            client.get(address, params=query or None), status
        )

"""Runs the manual's commands and the README's example."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from marginbook import Ledger

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
WITH_COMMANDS = [page for page in PAGES if "$ marginbook " in page.read_text("utf-8")]


def blocks(page, language):
    return re.findall(rf"^```{language} ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture(scope="module")
def after_the_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo = [sys.executable, "-m", "marginbook", "demo", "--ledger", "marginbook.db"]
    subprocess.run(demo, cwd=folder, capture_output=True, check=True)
    return folder


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_commands_print_what_the_page_shows(command, tmp_path, after_the_demo, page):
    if "`marginbook demo`" in page.read_text("utf-8"):
        shutil.copytree(after_the_demo, tmp_path, dirs_exist_ok=True)
    for file, text in blocks(page, "csv") + blocks(page, "toml"):
        if "." in file:
            (tmp_path / file).write_text(text, encoding="utf-8")
    calls = "".join(text for _, text in blocks(page, "console")).split("$ marginbook ")[1:]
    assert calls
    for call in calls:
        line, *shown = call.splitlines()
        status = re.search(r"# exits (\d)", line)
        done = command(*shlex.split(line, comments=True), status=int(status[1]) if status else 0)
        assert [words for words in shown if words not in done.stdout + done.stderr] == [], done


def test_the_readmes_example_prints_what_its_comments_say(tmp_path):
    ((_, code),) = blocks(ROOT / "README.md", "python")
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == re.findall(r"print\(.*\)  # (.*)", code), done.stderr


def test_every_report_is_in_the_manual():
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert [name for name in Ledger.REPORTS if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]

"""Runs the manual's commands and the README's example, each page after `marginbook demo`."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from marginbook import Ledger

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language} ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", ["audit.md", "commands.md"])
def test_the_commands_print_what_the_page_shows(command, demo, tmp_path, name):
    page = ROOT / "docs" / name
    for file, text in blocks(page, "csv"):
        (tmp_path / file).write_text(text)
    calls = "".join(text for _, text in blocks(page, "console")).split("$ marginbook ")[1:]
    assert calls
    for call in calls:
        line, *shown = call.splitlines()
        done = command(*shlex.split(line, comments=True), status=int("# exits 1" in line))
        assert [words for words in shown if words not in done.stdout] == []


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
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

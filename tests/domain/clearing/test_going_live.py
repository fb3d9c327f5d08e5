"""A ledger that starts from another's closing reports."""

import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

from marginbook import Ledger
from marginbook.cli import app
from tests.conftest import DEMO_DATA

PAGE = Path(__file__).parents[3] / "docs" / "book.md"


def test_the_pages_commands_give_the_same_positions_and_balances(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MARGINBOOK_LEDGER", raising=False)
    shutil.copytree(DEMO_DATA, "marginbook-demo")
    (block,) = re.findall(r"```console\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    for call in block.split("$ marginbook ")[1:]:
        line, *shown = call.splitlines()
        done = CliRunner().invoke(app, shlex.split(line))
        assert done.exit_code == 0, done.output
        assert all(words in done.stdout for words in shown)
    with Ledger("new.db") as new:
        day = new.status().cleared_through
        assert list(new.report("positions")) == list(demo.report("positions", end=day))
        for account in ("ALFA", "BETA", "GAMMA"):
            ours, theirs = (
                [
                    row
                    for row in ledger.report("balances", account=account, end=day)
                    if row["balance"]
                ]
                for ledger in (new, demo)
            )
            assert ours == theirs

"""A ledger that starts from another's closing reports, or that the release began."""

import re
import shlex
import shutil
from pathlib import Path

from click.testing import CliRunner

from marginbook import Cash, Ledger
from marginbook.cli import app
from tests.conftest import DEMO_DATA
from tests.promises.releases import RELEASES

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


def test_cash_whose_source_the_release_left_out_is_not_booked_twice(tmp_path):
    (tmp_path / "old.db").write_bytes(RELEASES[0].unpacked("sqlite.db.xz"))
    with Ledger(tmp_path / "old.db") as ledger:
        row = next(iter(ledger.report("cash")))
        cells = {
            name: row[name] for name in ("transfer_id", "date", "account", "currency", "amount")
        }
        summary = ledger.record([Cash(**cells, source="BANK-1")])
        assert (summary.new, summary.duplicate) == (0, 1)

"""Runs the guide to production as it is written, on a server of the tests' own."""

import datetime as dt
import os
import re
import shlex
import subprocess

import pytest
import sqlalchemy as sa

from marginbook import Cash, Ledger, StorageError, UsageError
from tests.conftest import DEMO_DATA
from tests.storage.access import ROOT, Direct

GUIDE = (ROOT / "docs" / "guides" / "production.md").read_text("utf-8")
OWNER, WRITER, READER = (f"postgresql://books_{r}@/books" for r in ("owner", "writer", "reader"))


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.M | re.S)


@pytest.fixture
def run(postgres, command, monkeypatch):
    """Runs a block's lines. All of them reach only the tests' server, by its socket."""
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGHOST", sa.make_url(postgres.get_uri()).query["host"])
    monkeypatch.setenv("PGUSER", "postgres")

    def run_lines(block, given=None):
        for line in block.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program == "marginbook":
                command(*arguments)
            else:
                tool = [postgres.bin_path / program, *arguments]
                done = subprocess.run(tool, input=given, capture_output=True, text=True)
                assert done.returncode == 0, done.stderr

    return run_lines


def test_roles_backups_and_a_follower_after_a_restore(run, tmp_path):
    (roles,), (init, backup, drill, dump) = blocks("sql"), blocks("sh")
    run("psql --no-psqlrc --set ON_ERROR_STOP=1", roles)
    run(init)
    with Ledger(WRITER) as writer, Ledger(READER) as reader, Ledger(OWNER) as owner:
        writer.import_files(DEMO_DATA / "input")
        writer.clear()
        early = reader.postings_after(0).cursor
        for block in (backup, drill, dump):
            run(block)

        owner.rebuild()  # the other roles keep their rights on what it makes anew
        writer.import_files(DEMO_DATA / "correction", amend=True, reason="a corrected price")
        writer.clear()
        late = reader.postings_after(early).cursor
        writer.undo("last", "it was right")
        writer.reopen(dt.date(2025, 3, 17), "too early")
        writer.clear()
        assert reader.verify()

        day = dt.date(2025, 4, 1)
        cash = Cash(transfer_id="late", date=day, account="ALFA", currency="RUB", amount=1)
        for refused in (writer.rebuild, lambda: reader.record([cash])):
            with pytest.raises(StorageError):
                refused()
    with Direct(WRITER) as direct, pytest.raises(sa.exc.ProgrammingError, match="permission"):
        direct.run("DELETE FROM marginbook_snapshots")

    with Ledger(tmp_path / "restored.db") as restored:
        restored.restore(tmp_path / "books.jsonl")
        assert not restored.postings_after(early)
        with pytest.raises(UsageError):
            restored.postings_after(late)

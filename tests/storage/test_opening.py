"""Locations that hold no ledger, or not one that this release may touch."""

import sqlite3
import traceback
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from sqlalchemy.orm import Session

from marginbook import (
    InputError,
    Ledger,
    LedgerFormatError,
    LedgerNotFoundError,
    MarginbookError,
    StorageError,
    UsageError,
)
from tests.storage.access import Direct, python
from tests.storage.story import trade

FROZEN = Path(__file__).with_name("frozen") / "format-1.jsonl"
SECRET = "hunter" + "Two"  # in pieces, since a traceback quotes source lines


def assert_every_call_is_refused(location, match):
    calls = Ledger.status, Ledger.clear, Ledger.verify, Ledger.rebuild
    for call in (*calls, lambda it: it.record_trade(trade()), lambda it: it.restore(FROZEN)):
        with Ledger(location) as ledger, pytest.raises(LedgerFormatError, match=match):
            call(ledger)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_newer_format_is_refused_untouched(told, direct, tmp_path):
    direct.run("UPDATE marginbook_format SET version = 4")

    def contents():
        rows = {table: direct.run(f"SELECT * FROM {table}") for table in direct.tables()}
        direct.engine.dispose()
        return rows, files_in(tmp_path)

    before = contents()
    assert_every_call_is_refused(told, "version is 4.*newer release")
    assert contents() == before


@pytest.mark.parametrize("kind", ["text", "one byte", "DELETE", "WAL"])
def test_a_file_that_is_no_ledger_is_refused_untouched(tmp_path, kind):
    path = tmp_path / "other.db"
    if kind.isupper():
        with closing(sqlite3.connect(path)) as other:
            other.executescript(f"PRAGMA journal_mode = {kind}; CREATE TABLE recipes (name)")
    else:
        path.write_text("date,price\n" * 100 if kind == "text" else "\n")
    before = files_in(tmp_path)
    assert_every_call_is_refused(path, "not a ledger")
    assert files_in(tmp_path) == before


def test_an_empty_file_is_no_ledger_until_a_write(tmp_path):
    path = tmp_path / "empty.db"
    path.touch()
    with Ledger(path) as ledger:
        with pytest.raises(LedgerNotFoundError):
            ledger.status()
        assert files_in(tmp_path) == {"empty.db": b""}
        assert ledger.record_trade(trade())
    with Direct(path) as direct:
        assert direct.run("PRAGMA journal_mode") == [("wal",)]


def test_only_a_recorded_fact_creates_a_ledger(location, tmp_path):
    with Ledger(location) as ledger:
        with pytest.raises(InputError):
            ledger.record([trade(), trade("N2", quantity=-1)])
        assert ledger.record([trade()], dry_run=True).new == 1
        for call in (ledger.status, ledger.clear, ledger.verify, ledger.rebuild):
            with pytest.raises(LedgerNotFoundError):
                call()
    assert files_in(tmp_path) == {}
    with Direct(location) as direct:
        assert direct.tables() == []


def test_a_missing_folder_and_a_left_over_log_are_named(tmp_path):
    (tmp_path / "gone.db-wal").write_bytes(b"old")
    for name, problem in (("none/ledger.db", "cannot create it"), ("gone.db", "gone.db-wal")):
        with Ledger(tmp_path / name) as ledger, pytest.raises(StorageError, match=problem):
            ledger.record_trade(trade())
    assert files_in(tmp_path) == {"gone.db-wal": b"old"}


def test_a_ledger_removed_while_open_takes_no_more_writes(told_on_sqlite):
    with Ledger(told_on_sqlite) as ledger:
        ledger.record_trade(trade())
        Path(told_on_sqlite).unlink()
        with pytest.raises(LedgerNotFoundError):
            ledger.record_trade(trade("N2"))


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://clerk:{secret}@/books?host={folder}",
        "postgresql://clerk@/books?host={folder}&password={secret}",
        "postgresql://clerk@/books?host={folder}&sslpassword={secret}",
        "postgresql://clerk:a@{secret}@/books?host={folder}",
        "postgresql://clerk:{secret}@/books?host={folder}&nonsense=1",
        "postgresql://clerk:{secret}@/books?host={folder}&port=x",
        "postgresql:/clerk:{secret}@/books?host={folder}",
        "postgresql//clerk:{secret}@/books?host={folder}",
        "mysql://clerk:{secret}@/books?unix_socket={folder}",
        "host={folder} password={secret}",
        "host={folder} password = {secret}",
    ],
)
def test_a_password_is_never_shown(form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = []

    def use():
        with Ledger(form.format(secret=SECRET, folder=tmp_path)) as ledger:
            shown.append(repr(ledger))
            ledger.status()

    with pytest.raises(MarginbookError) as refusal:
        use()
    error = refusal.value
    shown += [repr(error), repr(vars(error)), *traceback.format_exception(error)]
    assert SECRET not in "".join(shown)


def test_the_command_hides_a_password_that_reached_the_server(postgres):
    url = sa.make_url(postgres.get_uri()).set(password=SECRET, database="absent")
    done = python("-m", "marginbook", "status", "--ledger", url.render_as_string(False))
    assert done.returncode == 2
    assert '"absent" does not exist' in " ".join(done.stderr.split())
    assert SECRET not in done.stdout + done.stderr


def test_a_link_leads_to_the_ledger(tmp_path):
    link, target = tmp_path / "link.db", tmp_path / "target.db"
    link.symlink_to(target)
    with Ledger(link) as ledger:
        ledger.record_trade(trade())
    assert (link.is_symlink(), target.is_file()) == (True, True)


def test_a_session_needs_one_engine():
    with pytest.raises(UsageError, match="bound"):
        Ledger(Session())


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_must_hold_unicode(postgres, encoding):
    name = f"in_{encoding.lower()}"
    with Direct(postgres.get_uri(), isolation_level="AUTOCOMMIT") as server:
        server.run(f"CREATE DATABASE {name} TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'")
    with Ledger(postgres.get_uri(name)) as ledger, pytest.raises(StorageError, match="UTF8"):
        ledger.record_trade(trade())

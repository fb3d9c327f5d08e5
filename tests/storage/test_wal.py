"""SQLite's automatic checkpoint can lose commits up to 3.51.2, so ours holds the write lock."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from marginbook import Ledger
from marginbook.infrastructure import engines, wal
from tests.storage.access import Direct
from tests.storage.story import COCOA, trade


@pytest.mark.parametrize(
    ("version", "has_it"),
    {
        (3, 40, 1): True,
        (3, 44, 5): True,
        (3, 44, 6): False,
        (3, 45, 0): True,
        (3, 50, 7): False,
        (3, 51, 2): True,
        (3, 51, 3): False,
    }.items(),
)
def test_which_versions_have_the_bug(version, has_it):
    assert wal.has_reset_bug(version) == has_it


@pytest.fixture
def affected(monkeypatch):
    monkeypatch.setattr(wal, "HAS_RESET_BUG", True)
    monkeypatch.setattr(wal, "LONGEST_LOG", 2**18)
    monkeypatch.setattr(wal, "SECONDS_BETWEEN_SIZE_CHECKS", 0)


def can_write(path):
    with closing(sqlite3.connect(path, timeout=0)) as rival:
        try:
            rival.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return False
        return True


@pytest.mark.parametrize("is_hosts", [False, True])
def test_nobody_can_write_during_a_checkpoint(affected, told_on_sqlite, monkeypatch, is_hosts):
    connect, rivals = wal.sqlite_connection, []

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(
            lambda sql: "wal_checkpoint" in sql and rivals.append(can_write(told_on_sqlite))
        )
        return connection

    monkeypatch.setattr(wal, "sqlite_connection", traced)
    with (
        Direct(told_on_sqlite) as host,
        Ledger(host.engine if is_hosts else told_on_sqlite) as ledger,
    ):
        for number in range(60):
            ledger.record_trade(trade(f"N{number}"))
            assert Path(f"{told_on_sqlite}-wal").stat().st_size < 2 * wal.LONGEST_LOG
        assert can_write(told_on_sqlite)
        assert ledger.position("ALFA", COCOA) == 40 + 60 * 3
    assert set(rivals) == {False}
    assert 2 < len(rivals) < 30


def test_sqlite_makes_none_on_the_ledgers_own_connection(affected, told_on_sqlite, monkeypatch):
    connect = engines.sqlite_connection

    def eager(*arguments):
        connection = connect(*arguments)
        connection.execute("PRAGMA wal_autocheckpoint = 1")  # after every commit
        return connection

    monkeypatch.setattr(engines, "sqlite_connection", eager)
    before = Path(told_on_sqlite).stat().st_mtime_ns
    with Ledger(told_on_sqlite) as ledger:
        assert ledger.record_trade(trade())
        assert Path(told_on_sqlite).stat().st_mtime_ns == before


def test_sqlite_makes_none_of_its_own_and_a_host_keeps_its_settings(affected, told_on_sqlite):
    before = Path(told_on_sqlite).stat().st_mtime_ns
    with Direct(told_on_sqlite) as host:
        host.run("PRAGMA wal_autocheckpoint = 1")  # after every commit
        Ledger(host.engine).record_trade(trade())
        assert Path(told_on_sqlite).stat().st_mtime_ns == before
        assert host.run("PRAGMA wal_autocheckpoint") == [(1,)]
        assert host.run("PRAGMA journal_size_limit") == [(-1,)]


class OfAnotherBuild:
    """Stands for a connection of pysqlite3 or the like, whose locks Python's own would not see."""

    def __init__(self, path):
        vars(self)["own"] = sqlite3.connect(path)

    def __getattr__(self, name):
        return getattr(self.own, name)

    def __setattr__(self, name, value):
        setattr(self.own, name, value)


def test_another_build_of_sqlite_is_left_to_itself(affected, told_on_sqlite, monkeypatch):
    monkeypatch.setattr(wal, "sqlite_connection", lambda *_, **__: pytest.fail("It connected."))
    with Direct(told_on_sqlite, creator=lambda: OfAnotherBuild(told_on_sqlite)) as host:
        for number in range(20):
            assert Ledger(host.engine).record_trade(trade(f"N{number}"))
        assert Path(f"{told_on_sqlite}-wal").stat().st_size > wal.LONGEST_LOG

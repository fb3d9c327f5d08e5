"""A transaction on SQLite."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from marginbook.infrastructure import wal
from marginbook.infrastructure.opened_file import OpenedFile
from marginbook.infrastructure.schema import FORMAT
from marginbook.infrastructure.transactions import (
    BACK_TO_SAVEPOINT,
    RELEASE,
    SAVEPOINT,
    Transaction,
    has_ledger,
)

# Python handles no signal while SQLite waits, so a long wait is made of short ones.
_MILLISECONDS_A_WAIT = 200


class SqliteTransaction(Transaction):
    @property
    def _is_pythons_sqlite(self) -> bool:
        """A host may bring another build. The two would not see each other's locks."""
        return isinstance(self._driver, sqlite3.Connection) or self.connection.dialect.is_async

    def _run(self, statement: str) -> Any:
        if not isinstance(self._driver, sqlite3.Connection):
            return super()._run(statement)
        # A write runs several of these, and the pool's wrapper would double the cost of each.
        row = self._driver.execute(statement).fetchone()
        return row[0] if row else None

    def _autocommits(self) -> bool:
        mode = getattr(self._driver, "autocommit", None)  # from Python 3.12
        return mode if isinstance(mode, bool) else self._driver.isolation_level is None

    def _is_begun(self) -> bool:
        return bool(self._driver.in_transaction)

    def _start(self) -> None:
        if self._write:
            self._lock()
        elif not self._is_begun():
            self._run("BEGIN")

    @contextmanager
    def _within_hosts(self) -> Iterator[None]:
        if not self._write:  # a failed read harms no transaction here
            yield
            return
        self._lock()
        self._run(SAVEPOINT)
        with self._on_failure(*BACK_TO_SAVEPOINT):
            yield
            self._run(RELEASE)

    def _lock(self) -> None:
        if not self._is_begun():
            self._begin_in_turn()
            return
        with self._pragma("busy_timeout", self._milliseconds, before=self._busy_timeout()):
            if has_ledger(self.connection):
                self._run(f"DELETE FROM {FORMAT.name} WHERE 0")  # any write takes the lock

    def _begin_in_turn(self) -> None:
        deadline = time.monotonic() + self._milliseconds / 1000
        longest = _MILLISECONDS_A_WAIT if self._is_pythons_sqlite else self._milliseconds
        wait = min(self._milliseconds, longest)
        with self._pragma("busy_timeout", wait, before=self._busy_timeout()):
            while not self._is_begun():
                try:
                    self._run("BEGIN IMMEDIATE")
                except sqlite3.OperationalError as error:
                    is_busy = error.sqlite_errorname.startswith("SQLITE_BUSY")
                    if not is_busy or time.monotonic() >= deadline:
                        raise

    def _busy_timeout(self) -> int:
        return self._milliseconds  # as the ledger opened the connection

    def _is_surely_refused(self, error: BaseException) -> bool:
        # If the log was written whole and only its sync failed, a recovery may yet find it there.
        name: str = getattr(error, "sqlite_errorname", "")
        return name == "SQLITE_IOERR_WRITE" or not name.startswith("SQLITE_IOERR")

    @contextmanager
    def _pragma(self, name: str, value: int, before: int) -> Iterator[None]:
        self._run(f"PRAGMA {name} = {value}")
        try:
            yield
        finally:
            if not self.connection.invalidated:  # as an interruption leaves it
                self._run(f"PRAGMA {name} = {before}")


class HostSqliteTransaction(SqliteTransaction):
    """A transaction on a host's connection. Each setting that it changes is put back."""

    def begin_for_host(self) -> None:
        """The driver puts off BEGIN, and the release of a savepoint with none around it commits."""
        if not (self._autocommits() or self._is_begun()):
            self._start()

    def _busy_timeout(self) -> int:
        return int(self._run("PRAGMA busy_timeout"))

    def _commit(self, through_sqlalchemy: Callable[[], None] = lambda: None) -> None:
        is_at_risk = self._write and wal.HAS_RESET_BUG and self._is_pythons_sqlite
        file = OpenedFile.of(self.connection) if is_at_risk else None
        # The bug takes two connections.
        if file is None or self._run("PRAGMA locking_mode") == "exclusive":
            super()._commit(through_sqlalchemy)
            return
        autocheckpoint = self._run("PRAGMA wal_autocheckpoint")
        size_limit = self._run("PRAGMA journal_size_limit")
        with (
            self._pragma("wal_autocheckpoint", 0, before=autocheckpoint),
            self._pragma("journal_size_limit", wal.LONGEST_LOG, before=size_limit),
        ):
            super()._commit(through_sqlalchemy)
        # A host that has turned checkpoints off makes its own.
        if autocheckpoint and wal.is_long(file.path) and not file.is_replaced():
            wal.checkpoint(file.path)

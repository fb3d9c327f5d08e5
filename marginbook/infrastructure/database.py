"""Where a ledger is kept, and whose transaction a call runs in."""

from __future__ import annotations

import os
import re
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import sqlalchemy as sa

from marginbook.domain.basics.errors import (
    DamagedLedgerError,
    LedgerBusyError,
    LedgerFormatError,
    MarginbookError,
    StorageError,
    UsageError,
    shown,
)
from marginbook.infrastructure import engines
from marginbook.infrastructure.forks import ForkGuard
from marginbook.infrastructure.opened_file import OpenedFile
from marginbook.infrastructure.transactions import (
    PostgresTransaction,
    SqliteTransaction,
    driver_rows,
)

if TYPE_CHECKING:
    from sqlalchemy.orm import Session, scoped_session

Host: TypeAlias = "sa.Connection | Session | scoped_session[Session]"
Location: TypeAlias = "str | os.PathLike[str] | sa.Engine | Host"

_DRIVERS = ("pysqlite", "aiosqlite", "psycopg")
_LOCK_NOT_AVAILABLE = "55P03"
# A write from an old snapshot: a serialization failure, a deadlock, or an event number taken.
_OVERTAKEN = ("40001", "40P01", "23505")
_REPEAT = "another writer has come since this transaction began. Roll it back, and repeat it."
# A corrupt page, or a table or column that is gone.
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_ERROR", "XX001", "42P01", "42703")
_LOG_AHEAD = "PRAGMA journal_mode = WAL"
_LONGEST_WAIT = 2_000_000  # both databases count it in 32 bits of milliseconds
_RUN_SYNC = "Make the Ledger inside `await session.run_sync(...)`, from the session that it passes."


class Database:
    def __init__(self, location: Location, timeout: float) -> None:
        check_seconds("timeout", timeout)
        self.timeout = timeout
        self.holds_ledger = False  # one of the present format has been seen here
        # Nobody else reads a draft, so it needs no write-ahead log until it is whole.
        self.is_draft = False
        self._file: OpenedFile | None = None  # what `path` named when it was connected to
        self._frozen = False
        self._forks = ForkGuard()
        self.path: Path | None = None  # set for a SQLite file that is the ledger's alone
        self.host: Host | None = None
        self._owned = isinstance(location, str | os.PathLike)
        if isinstance(location, sa.Engine):
            self.engine = location
        elif isinstance(location, str | os.PathLike):
            self.engine = self._own_engine(os.fsdecode(location))
        else:
            self.host, self.engine = location, _engine_of(location)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        if self.engine.driver not in _DRIVERS:
            raise UsageError(f"{self.name}: use SQLite, or PostgreSQL through psycopg 3.")
        self._check_schema(location if isinstance(location, sa.Connection) else self.engine)

    @cached_property
    def name(self) -> str:
        url = self.engine.url
        bare = url.set(drivername=url.get_backend_name(), query={})
        return str(self.path or bare.render_as_string(hide_password=True))

    @property
    def allows_parallel_reads(self) -> bool:
        return self._owned

    def owns(self, file: Path) -> bool:
        """Whether it is the ledger's file, or one that SQLite keeps beside it."""
        own = (Path(f"{self.path}{suffix}") for suffix in ("", "-wal", "-shm"))
        return self.path is not None and file.resolve() in own

    def close(self) -> None:
        if self._owned:
            # A forked child must leave its parent's connections open.
            self.engine.dispose(close=not self._forks.is_inherited)
            self._file, self.holds_ledger = None, False

    def find_file(self) -> bool:
        """Whether there is a file to open. Another than the open one is connected to anew."""
        opened = self._file
        if self.path is None or (opened and not opened.is_replaced()):
            return True
        if not self.path.exists():
            return False
        if opened:
            if opened.has_left_its_log():
                raise opened.refusal(self.name)
            self.close()
        return True

    def check_process(self) -> None:
        self._forks.check()

    def sleep(self, seconds: float) -> None:
        """In an async host, other tasks run meanwhile."""
        if self.engine.dialect.is_async:
            import asyncio

            sa.util.await_only(asyncio.sleep(seconds))
        else:
            time.sleep(seconds)

    @contextmanager
    def transaction(self, write: bool, create: bool = False) -> Iterator[sa.Connection]:
        """A writer holds the ledger's one lock. A host's transaction is left for it to commit."""
        kind = SqliteTransaction if self.is_sqlite else PostgresTransaction
        try:
            if (host := self.host) is not None:
                connection = self._connection_of(host, write)
                self._check_schema(connection)
                self._opened_by(connection)
                with kind(connection, write, self.timeout).joined():
                    yield connection
                return
            with self.engine.connect() as connection:
                self._check_schema(connection)
                opened = self._opened_by(connection)
                if create and self.path:
                    _set_up_if_new(connection, log_ahead=not self.is_draft)
                with kind(connection, write, self.timeout).alone():
                    yield connection
                if self.is_draft:
                    driver_rows(connection, _LOG_AHEAD)
                if write and opened and opened.is_replaced():  # meanwhile: the commit went with it
                    raise opened.refusal(self.name)
        except sa.exc.MissingGreenlet:
            raise UsageError(f"This engine is async. {_RUN_SYNC}", argument="location") from None
        except (sa.exc.SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error) as error:
            # Not chained: a driver's own error may quote the URL.
            raise self._translated(getattr(error, "orig", None) or error) from None
        finally:
            if self._frozen:  # such a connection never sees what the file's owner adds
                self._frozen, self._file = False, None
                self.engine.dispose()

    def _connection_of(self, host: Host, write: bool) -> sa.Connection:
        if isinstance(host, sa.Connection):
            return host
        session = host() if callable(host) else host
        if self.is_sqlite and session.in_nested_transaction():
            # A session says SAVEPOINT only when it is first asked for the connection.
            outermost = session.get_transaction()
            assert outermost
            connection = outermost.connection(None)
            SqliteTransaction(connection, write, self.timeout).begin_for_host()
        return session.connection()

    def _opened_by(self, connection: sa.Connection) -> OpenedFile | None:
        """A host's connections are not the ledger's to close, so a replaced file is refused."""
        if self.path or not self.is_sqlite:
            return self._file
        if (opened := OpenedFile.of(connection)) and opened.is_replaced():
            raise opened.refusal(self.name)
        return opened

    def _check_schema(self, bind: sa.Connection | sa.Engine) -> None:
        """Such a map would move the ledger's tables, but not its views, guards and lock."""
        if (bind.get_execution_options().get("schema_translate_map") or {}).get(None):
            raise UsageError(
                "A ledger does not follow a schema_translate_map. Give it a connection with none "
                "for the default schema, and choose its schema by the search_path.",
                argument="location",
            )

    def _translated(self, error: BaseException) -> MarginbookError:
        code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
        if code == "SQLITE_BUSY_SNAPSHOT":
            return LedgerBusyError(self.name, _REPEAT)
        if code in _OVERTAKEN and self.host is not None:
            return StorageError(self.name, _REPEAT)
        if code.startswith("SQLITE_BUSY") or code == _LOCK_NOT_AVAILABLE:
            return self.busy()
        if code == "SQLITE_NOTADB":
            return self._not_a_ledger()
        if code.startswith("SQLITE_READONLY"):
            return StorageError(self.name, "the file or its folder is read-only.")
        problem = " ".join(str(error).split())
        for secret in (self.engine.url.password, self.engine.url.query.get("password")):
            if isinstance(secret, str) and secret:
                problem = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", problem)
        if code.startswith(_DAMAGE) or problem.startswith("Could not decode to UTF-8"):
            return DamagedLedgerError(self.name, f"it is not as it was written ({problem})")
        return StorageError(
            self.name, f"the database failed ({problem}). Mend that, and run it again."
        )

    def _not_a_ledger(self) -> LedgerFormatError:
        return LedgerFormatError(self.name, "this file is not a ledger. It was left untouched.")

    def busy(self) -> LedgerBusyError:
        problem = f"another writer kept the ledger for more than {self.timeout:g} s. Try again."
        return LedgerBusyError(self.name, problem)

    def _own_engine(self, location: str) -> sa.Engine:
        place = engines.path_or_url(location)
        if isinstance(place, sa.URL):
            return engines.postgres_engine(place)
        self.path = place
        return sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, max_overflow=-1
        )

    def _connect(self) -> sqlite3.Connection:
        assert self.path
        if self.path.is_file() and self.path.stat().st_size == 1:
            raise self._not_a_ledger()  # SQLite takes it for empty, and would write over it
        mode = engines.sqlite_mode(self.path)
        self._frozen |= "immutable" in mode
        opened = self._file or OpenedFile(self.path)
        if opened.is_replaced():
            raise opened.refusal(self.name)
        connection = engines.sqlite_connection(self.path, mode, self.timeout)
        opened.note_companions()
        self._file = opened
        return connection


def check_seconds(argument: str, seconds: float) -> None:
    if not (isinstance(seconds, int | float) and 0 <= seconds <= _LONGEST_WAIT):
        message = f"A {argument} is from 0 to {_LONGEST_WAIT:,} seconds, not {shown(seconds)}."
        raise UsageError(message, argument=argument)


def _engine_of(host: Host) -> sa.Engine:
    if isinstance(host, sa.Connection):
        return host.engine
    orm = sys.modules.get("sqlalchemy.orm")  # slow to load, and whoever has a session has it
    if orm and isinstance(host, orm.Session | orm.scoped_session):
        try:
            return cast("sa.Engine", host.get_bind().engine)
        except sa.exc.UnboundExecutionError:
            raise UsageError("The session is not bound to one engine. Pass a connection.") from None
    message = "A ledger's location is a path, a URL, an engine, a connection or a session."
    if type(host).__module__.startswith("sqlalchemy.ext.asyncio"):
        message = f"A ledger's calls are not awaited. {_RUN_SYNC}"
    raise UsageError(message, argument="location")


def _set_up_if_new(connection: sa.Connection, log_ahead: bool) -> None:
    if not driver_rows(connection, "PRAGMA page_count")[0][0]:
        # Batches of trades are stored and read in half the time that they take in 4 KiB pages.
        driver_rows(connection, "PRAGMA page_size = 16384")
        if log_ahead:
            driver_rows(connection, _LOG_AHEAD)

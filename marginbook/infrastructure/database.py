"""Where a ledger is kept, and whose transaction a call runs in."""

from __future__ import annotations

import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import sqlalchemy as sa

from marginbook.domain.basics.errors import (
    LedgerBusyError,
    LedgerNotFoundError,
    UsageError,
    shown,
)
from marginbook.infrastructure import database_errors, engines, wal
from marginbook.infrastructure.files import is_beside_database
from marginbook.infrastructure.forks import ForkGuard
from marginbook.infrastructure.open_databases import COMPANIONS
from marginbook.infrastructure.opened_file import OpenedFile
from marginbook.infrastructure.postgres_transaction import NoSchemaError, PostgresTransaction
from marginbook.infrastructure.sqlite_transaction import HostSqliteTransaction, SqliteTransaction
from marginbook.infrastructure.transactions import Transaction, driver_rows

if TYPE_CHECKING:
    from sqlalchemy.orm import Session, scoped_session

Host: TypeAlias = "sa.Connection | Session | scoped_session[Session]"
Location: TypeAlias = "str | os.PathLike[str] | sa.Engine | Host"

_DRIVERS = ("pysqlite", "aiosqlite", "psycopg")
_LOG_AHEAD = "PRAGMA journal_mode = WAL"
_LONGEST_WAIT = 2_000_000  # both databases count it in 32 bits of milliseconds
_RUN_SYNC = "Make the Ledger inside `await session.run_sync(...)`, from the session that it passes."


class Database:
    def __init__(self, location: Location, timeout: float, schema: str | None = None) -> None:
        check_seconds("timeout", timeout)
        self.schema = schema
        self.timeout = timeout
        self.holds_ledger = False  # one of the present format has been seen here
        # Nobody else reads a draft, so it needs no write-ahead log until it is whole.
        self.is_draft = False
        self._file: OpenedFile | None = None  # what `path` named when it was connected to
        self._frozen = False
        self._wal = wal.WalCheckpointer()
        self.forks = ForkGuard()
        self.path: Path | None = None  # set for a SQLite file that is the ledger's alone
        self._hosts_path: Path | None = None  # of a host's SQLite file, once it has been met
        self.host: Host | None = None
        self.is_owned = isinstance(location, str | os.PathLike)  # its engine is no host's
        if isinstance(location, sa.Engine):
            self.engine = location
        elif isinstance(location, str | os.PathLike):
            self.engine = self._own_engine(os.fsdecode(location))
        else:
            self.host, self.engine = location, _engine_of(location)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        if self.engine.driver not in _DRIVERS:
            raise UsageError(f"{self.name}: use SQLite, or PostgreSQL through psycopg 3.")
        if schema is not None:
            _check_schema_name(schema, self.is_sqlite)
        _check_translation(location if isinstance(location, sa.Connection) else self.engine)

    @cached_property
    def name(self) -> str:
        url = self.engine.url
        bare = url.set(drivername=url.get_backend_name(), query={})
        name = str(self.path or bare.render_as_string(hide_password=True))
        return f"{name} (schema {self.schema})" if self.schema else name

    def owns(self, file: Path) -> bool:
        """Whether it is the ledger's file, or one that SQLite keeps beside it."""
        path = self.path or self._hosts_path
        for part in (Path(f"{path}{suffix}") for suffix in ("", *COMPANIONS)) if path else ():
            with suppress(OSError):
                if os.path.realpath(file) == str(part) or file.samefile(part):
                    return True
        return False

    def close(self) -> None:
        if self.is_owned:
            # A forked child must leave its parent's connections open.
            self.engine.dispose(close=not self.forks.is_inherited)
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

    def sleep(self, seconds: float) -> None:
        """In an async host, other tasks run meanwhile."""
        if self.engine.dialect.is_async:
            import asyncio

            sa.util.await_only(asyncio.sleep(seconds))
        else:
            time.sleep(seconds)

    @contextmanager
    def transaction(self, write: bool, create: bool = False) -> Iterator[Transaction]:
        """A writer holds the ledger's one lock. A host's transaction is left for it to commit."""
        began, under_way = time.monotonic(), None
        try:
            with self._begun(write, create) as under_way:
                yield under_way
        except NoSchemaError:
            problem = (
                "there is no such schema, or this role may not use it. Check its name, which keeps "
                "its case. CREATE SCHEMA makes a new one."
            )
            raise LedgerNotFoundError(self.name, problem) from None
        except sa.exc.MissingGreenlet:
            raise UsageError(f"This engine is async. {_RUN_SYNC}", argument="location") from None
        except (sa.exc.SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error) as error:
            failure = database_errors.Failure(
                getattr(error, "orig", None) or error,
                self.name,
                self.engine.url,
                file=self.path or self._hosts_path,
                is_hosts=self.host is not None,
            )
            if self.path and failure.code.startswith("SQLITE_IOERR_SHM"):
                wal.remove_if_unused(self.path)
            # Not chained: a driver's own error may quote the URL.
            if under_way and under_way.may_be_committed:
                raise failure.of_unknown_outcome() from None
            if not under_way and failure.is_busy and time.monotonic() - began >= self.timeout:
                raise self.busy() from None
            raise failure.translated() from None
        finally:
            if self._frozen:  # such a connection never sees what the file's owner adds
                self._frozen, self._file = False, None
                self.engine.dispose()

    @contextmanager
    def _begun(self, write: bool, create: bool) -> Iterator[Transaction]:
        if self.host is not None:
            connection = self._connection_of(self.host, write)
            _check_translation(connection)
            self._opened_by(connection)
            with (transaction := self._on(connection, write)).joined():
                yield transaction
            return
        with self.engine.connect() as connection:
            _check_translation(connection)
            opened = self._opened_by(connection)
            if create and self.path:
                _set_up_if_new(connection, log_ahead=not self.is_draft)
            with (transaction := self._on(connection, write)).alone():
                yield transaction
            if self.is_draft:
                transaction.may_be_committed = False  # a draft that fails now is thrown away
                driver_rows(connection, _LOG_AHEAD)
            if write and opened and opened.is_replaced():  # meanwhile: the commit went with it
                raise opened.refusal(self.name)
            if write and self.path:
                self._wal.checkpoint_if_due(self.path)

    def _on(self, connection: sa.Connection, write: bool) -> Transaction:
        if self.is_sqlite:
            kind = SqliteTransaction if self.is_owned else HostSqliteTransaction
            return kind(connection, write, self.timeout)
        return PostgresTransaction(connection, write, self.timeout, self.schema)

    def _connection_of(self, host: Host, write: bool) -> sa.Connection:
        if isinstance(host, sa.Connection):
            return host
        session = host() if callable(host) else host
        if self.is_sqlite and session.in_nested_transaction():
            # A session says SAVEPOINT only when it is first asked for the connection.
            outermost = session.get_transaction()
            assert outermost
            connection = outermost.connection(None)
            HostSqliteTransaction(connection, write, self.timeout).begin_for_host()
        return session.connection()

    def _opened_by(self, connection: sa.Connection) -> OpenedFile | None:
        """A host's connections are not the ledger's to close, so a replaced file is refused."""
        if self.path or not self.is_sqlite:
            return self._file
        if (opened := OpenedFile.of(connection)) and opened.is_replaced():
            raise opened.refusal(self.name)
        self._hosts_path = opened.path if opened else None
        return opened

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
        # SQLite takes a file of one byte for empty, and would write over it.
        if (self.path.is_file() and self.path.stat().st_size == 1) or is_beside_database(self.path):
            raise database_errors.not_a_ledger(self.name)
        mode = engines.sqlite_mode(self.path)
        self._frozen |= "immutable" in mode
        opened = self._file or OpenedFile(self.path)
        if opened.is_replaced():
            raise opened.refusal(self.name)
        connection = engines.sqlite_connection(self.path, mode, self.timeout)
        self._wal.set_up(connection)
        opened.note_companions()
        self._file = opened
        return connection


def check_seconds(argument: str, seconds: float) -> None:
    if not (isinstance(seconds, int | float) and 0 <= seconds <= _LONGEST_WAIT):
        message = f"A {argument} is from 0 to {_LONGEST_WAIT:,} seconds, not {shown(seconds)}."
        raise UsageError(message, argument=argument)


def _check_schema_name(schema: object, is_sqlite: bool) -> None:
    if not (isinstance(schema, str) and schema and schema.isprintable()):
        raise UsageError(f"A schema's name cannot be {shown(schema)}.", argument="schema")
    if is_sqlite:
        message = "Only PostgreSQL has schemas, and this ledger is on SQLite. Leave the schema out."
        raise UsageError(message, argument="schema")


def _check_translation(bind: sa.Connection | sa.Engine) -> None:
    """Such a map would move the ledger's tables, but not its views, guards and lock."""
    if (bind.get_execution_options().get("schema_translate_map") or {}).get(None):
        raise UsageError(
            "A ledger does not follow a schema_translate_map. Give it a connection with none for "
            "the default schema, and choose its schema by schema= or the search_path.",
            argument="location",
        )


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

"""Where a ledger is kept, and how a transaction on it begins and ends."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy.orm import Session, scoped_session

from marginbook.domain.basics.errors import (
    DamagedLedgerError,
    LedgerBusyError,
    LedgerFormatError,
    MarginbookError,
    StorageError,
    UsageError,
)
from marginbook.infrastructure.schema import FORMAT

Location: TypeAlias = (
    str | os.PathLike[str] | sa.Engine | sa.Connection | Session | scoped_session[Session]
)

# Keyed by the schema that holds the ledger, which need not be the first of a writer's search path.
_POSTGRES_LOCK = sa.text(
    "SELECT pg_advisory_xact_lock(hashtext('marginbook'), hashtext(coalesce(("
    "SELECT nspname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace "
    f"WHERE pg_class.oid = to_regclass('{FORMAT.name}')), current_schema())))"
)
_POSTGRES_LOCK_TIMEOUT = sa.text(
    "SELECT current_setting('lock_timeout'), set_config('lock_timeout', :timeout, true), "
    "CASE current_setting('synchronous_commit') "
    "WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"
)
_LOCK_NOT_AVAILABLE = "55P03"
# A corrupt page, or a table or column that is gone.
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_ERROR", "XX001", "42P01", "42703")
_LONGEST_TIMEOUT = 2_000_000  # both databases count it in 32 bits of milliseconds
# A mistyped URL, or libpq's other notation. Taken for a path, it would be shown in messages.
_HOLDS_A_PASSWORD = re.compile(r"password\s*=|[^:]{2}:.*@")


class Database:
    def __init__(self, location: Location, timeout: float) -> None:
        if not (isinstance(timeout, int | float) and 0 <= timeout <= _LONGEST_TIMEOUT):
            message = f"A timeout is from 0 to {_LONGEST_TIMEOUT:,} seconds, not {timeout!r}."
            raise UsageError(message, argument="timeout")
        self.timeout = timeout
        self._frozen = False
        self.path: Path | None = None  # set for a SQLite file that is the ledger's alone
        self.host: sa.Connection | Session | scoped_session[Session] | None = None
        self._owned = isinstance(location, str | os.PathLike)
        if isinstance(location, sa.Engine):
            self.engine = location
        elif isinstance(location, sa.Connection):
            self.host, self.engine = location, location.engine
        elif isinstance(location, Session | scoped_session):
            self.host, self.engine = location, _engine_of(location)
        elif isinstance(location, str | os.PathLike):
            self.engine = self._own_engine(os.fspath(location))
        else:
            raise UsageError("A ledger's location is a path, a URL, an engine or a session.")
        url = self.engine.url
        shown = url.set(drivername=url.get_backend_name(), query={})
        self.name = str(self.path or shown.render_as_string(hide_password=True))
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if self.engine.driver not in ("pysqlite", "psycopg"):
            raise UsageError(f"{self.name}: use SQLite, or PostgreSQL through psycopg 3.")

    @property
    def allows_parallel_reads(self) -> bool:
        return self._owned

    def owns(self, file: Path) -> bool:
        """Whether it is the ledger's file, or one that SQLite keeps beside it."""
        own = (Path(f"{self.path}{suffix}") for suffix in ("", "-wal", "-shm"))
        return self.path is not None and file.resolve() in own

    def close(self) -> None:
        if self._owned:
            self.engine.dispose()

    @contextmanager
    def transaction(self, write: bool, create: bool = False) -> Iterator[sa.Connection]:
        """A writer holds the ledger's one lock. A host's transaction is left for it to commit."""
        try:
            if self.host is not None:
                host = self.host
                connection = host if isinstance(host, sa.Connection) else host.connection()
                if not write:
                    yield connection
                    return
                self._lock(connection)
                with connection.begin_nested():
                    yield connection
                return
            with self.engine.connect() as connection:
                if not self.is_sqlite:
                    level = "READ COMMITTED" if write else "REPEATABLE READ"
                    connection.execution_options(isolation_level=level)
                elif create and self.path:
                    _log_ahead_if_new(_driver(connection))
                with connection.begin():
                    if write:
                        self._lock(connection)
                    elif self.is_sqlite and not _driver(connection).in_transaction:
                        _driver(connection).execute("BEGIN")
                    yield connection
        except (sa.exc.SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error) as error:
            # Not chained: a driver's own error may quote the URL.
            raise self._translated(getattr(error, "orig", None) or error) from None
        finally:
            if self._frozen:  # such a connection never sees what the file's owner adds
                self._frozen = False
                self.engine.dispose()

    def _lock(self, connection: sa.Connection) -> None:
        milliseconds = max(1, round(self.timeout * 1000))
        if not self.is_sqlite:
            before = connection.scalar(_POSTGRES_LOCK_TIMEOUT, {"timeout": f"{milliseconds}ms"})
            if self.host is None:
                connection.execute(_POSTGRES_LOCK)
                return
            with connection.begin_nested():  # so that a timeout spares the host's transaction
                connection.execute(_POSTGRES_LOCK)
            connection.execute(_POSTGRES_LOCK_TIMEOUT, {"timeout": before})
        elif self._owned:
            _driver(connection).execute("BEGIN IMMEDIATE")
        else:
            _lock_hosts_sqlite(connection, milliseconds)

    def _translated(self, error: BaseException) -> MarginbookError:
        code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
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
        if "://" in location:
            url = _parsed(location)
            if url.get_backend_name() != "sqlite":
                return _postgres_engine(url)
            location = url.database or ""
        if location in ("", ":memory:"):
            raise UsageError("A ledger needs a file. For one in memory, pass an engine.")
        if _HOLDS_A_PASSWORD.search(location):
            raise UsageError("Give a server as a URL: postgresql://user:password@host/database.")
        # SQLite's own files are beside a link's target.
        self.path = Path(os.path.realpath(location))
        return sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, max_overflow=-1
        )

    def _connect(self) -> sqlite3.Connection:
        assert self.path
        if self.path.is_file() and self.path.stat().st_size == 1:
            raise self._not_a_ledger()  # SQLite takes it for empty, and would write over it
        writable = all(os.access(path, os.W_OK) for path in (self.path, self.path.parent))
        # SQLite cannot open a write-ahead-logged file in a read-only folder, unless told that
        # nothing will change it.
        frozen = not writable and not Path(f"{self.path}-wal").exists()
        self._frozen |= frozen
        mode = "rw" if writable else "ro&immutable=1" if frozen else "ro"
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?mode={mode}",
            uri=True,
            timeout=self.timeout,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA cache_size = -65536")
        except sqlite3.Error:
            connection.close()
            raise
        return connection


def _driver(connection: sa.Connection) -> Any:
    return connection.connection.driver_connection


def _engine_of(session: Session | scoped_session[Session]) -> sa.Engine:
    try:
        return session.get_bind().engine
    except sa.exc.UnboundExecutionError:
        raise UsageError("The session is not bound to one engine. Pass a connection.") from None


def _log_ahead_if_new(connection: sqlite3.Connection) -> None:
    if not connection.execute("PRAGMA page_count").fetchone()[0]:
        connection.execute("PRAGMA journal_mode = WAL")


def _lock_hosts_sqlite(connection: sa.Connection, milliseconds: int) -> None:
    before = connection.exec_driver_sql("PRAGMA busy_timeout").scalar()
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")
    try:
        if not _driver(connection).in_transaction:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        elif sa.inspect(connection).has_table(FORMAT.name):
            connection.execute(FORMAT.delete().where(sa.false()))  # any write takes the lock
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {before}")


def _parsed(location: str) -> sa.URL:
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # An unescaped @ would put the rest of a password into the host, and so into messages.
    if url is None or (url.password and "@" in f"{url.host}{url.database}"):
        raise UsageError(
            "The ledger's URL cannot be read. Write postgresql://user:password@host/database, "
            "with %40 for an @ in the password."
        )
    return url


def _postgres_engine(url: sa.URL) -> sa.Engine:
    if url.drivername not in ("postgres", "postgresql", "postgresql+psycopg"):
        raise UsageError(f"{url.drivername}:// is not supported. Use a path or postgresql://.")
    query = {"connect_timeout": "10", "client_encoding": "utf8", **url.query}
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg", query=query),
            max_overflow=-1,
            pool_pre_ping=True,
        )
    except sa.exc.ArgumentError:
        raise UsageError("The host or port in the ledger's URL cannot be read.") from None
    except ImportError:
        raise UsageError("PostgreSQL needs marginbook's `postgres` extra. Install it.") from None

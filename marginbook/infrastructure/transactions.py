"""How a transaction begins, takes the ledger's one write lock, and ends, on each database."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import sqlalchemy as sa

from marginbook.infrastructure.schema import FORMAT

_SAVEPOINT = "SAVEPOINT marginbook"
_RELEASE = f"RELEASE {_SAVEPOINT}"


class Transaction(ABC):
    def __init__(self, connection: sa.Connection, write: bool, timeout: float) -> None:
        self._connection = connection
        self._driver: Any = connection.connection.driver_connection
        self._write = write
        self._milliseconds = max(1, round(timeout * 1000))

    @contextmanager
    def alone(self) -> Iterator[None]:
        """On a connection that nobody else has."""
        # A driver in autocommit may ignore SQLAlchemy's own commit and rollback.
        with self._settings(), self._ending("COMMIT", "ROLLBACK"), self._connection.begin():
            self._start()
            yield

    @contextmanager
    def joined(self) -> Iterator[None]:
        """In the host's transaction. In AUTOCOMMIT it has none, and would never commit ours."""
        if not self._connection.in_transaction():
            self._connection.begin()  # a host's listener may say BEGIN now
        with self._settings():
            if self._autocommits() and not self._is_begun():
                with self._ending("COMMIT", "ROLLBACK"):
                    self._start()
                    yield
            elif self._write:
                self._lock(in_hosts=True)
                self._run(_SAVEPOINT)
                with self._ending(_RELEASE, f"ROLLBACK TO {_SAVEPOINT}", _RELEASE):
                    yield
            else:
                yield

    def _start(self) -> None:
        self._begin()
        if self._write:
            self._lock(in_hosts=False)

    @contextmanager
    def _ending(self, keep: str, *undo: str) -> Iterator[None]:
        try:
            yield
            if self._is_begun():
                self._run(keep)
        except BaseException:
            with suppress(Exception):  # the connection may be lost, and the first error says so
                for statement in undo if self._is_begun() else ():
                    self._run(statement)
            raise

    def _run(self, statement: str) -> Any:
        """Its first value, if it gives any."""
        rows = driver_rows(self._connection, statement)
        return rows[0][0] if rows else None

    def _settings(self) -> AbstractContextManager[None]:
        return nullcontext()

    @abstractmethod
    def _autocommits(self) -> bool: ...

    @abstractmethod
    def _is_begun(self) -> bool: ...

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _lock(self, in_hosts: bool) -> None: ...


class SqliteTransaction(Transaction):
    def begin_for_host(self) -> None:
        """The driver puts off BEGIN, and the release of a savepoint with none around it commits."""
        if not (self._autocommits() or self._is_begun()):
            self._start()

    def _autocommits(self) -> bool:
        mode = getattr(self._driver, "autocommit", None)  # from Python 3.12
        return mode if isinstance(mode, bool) else self._driver.isolation_level is None

    def _is_begun(self) -> bool:
        return bool(self._driver.in_transaction)

    def _begin(self) -> None:
        if not self._write and not self._is_begun():
            self._run("BEGIN")

    def _lock(self, in_hosts: bool) -> None:
        before = self._run("PRAGMA busy_timeout")
        if before != self._milliseconds:
            self._run(f"PRAGMA busy_timeout = {self._milliseconds}")
        try:
            if not self._is_begun():
                self._run("BEGIN IMMEDIATE")
            elif has_ledger(self._connection):
                self._run(f"DELETE FROM {FORMAT.name} WHERE 0")  # any write takes the lock
        finally:
            if before != self._milliseconds:
                self._run(f"PRAGMA busy_timeout = {before}")


# Keyed by the schema that holds the ledger, which need not be the first of a writer's search path.
_POSTGRES_KEY = (
    "hashtext('marginbook'), hashtext(coalesce((pg_identify_object_as_address("
    f"'pg_class'::regclass, to_regclass('{FORMAT.name}'), 0)).object_names[1], current_schema()))"
)
_VISIBLE = "pg_table_is_visible(oid)"
_SYNCED = (
    "CASE current_setting('synchronous_commit') "
    "WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"
)


class PostgresTransaction(Transaction):
    @contextmanager
    def _settings(self) -> Iterator[None]:
        # Behind a pooler, the next transaction may get a server that has prepared nothing.
        before, self._driver.prepare_threshold = self._driver.prepare_threshold, None
        try:
            yield
        finally:
            self._driver.prepare_threshold = before

    def _autocommits(self) -> bool:
        return bool(self._driver.autocommit)

    def _is_begun(self) -> bool:
        return bool(self._driver.info.transaction_status)

    def _begin(self) -> None:
        level = "READ COMMITTED" if self._write else "REPEATABLE READ"
        self._run(
            f"{'BEGIN' if self._autocommits() else 'SET TRANSACTION'} ISOLATION LEVEL {level}"
        )

    def _lock(self, in_hosts: bool) -> None:
        timeout = _lock_timeout(f"{self._milliseconds}ms")
        at_once = f"SELECT pg_try_advisory_xact_lock({_POSTGRES_KEY}), {_SYNCED}"
        if self._run(at_once if in_hosts else f"{at_once}, {timeout}"):
            return
        in_turn = f"SELECT pg_advisory_xact_lock({_POSTGRES_KEY})"
        if not in_hosts:
            self._run(in_turn)
            return
        before = self._run(f"SELECT current_setting('lock_timeout'), {timeout}")
        try:
            with self._connection.begin_nested():  # so that a timeout spares the host's transaction
                self._run(in_turn)
        finally:
            self._run(f"SELECT {_lock_timeout(before)}")


def _lock_timeout(value: str) -> str:
    return f"set_config('lock_timeout', '{value}', true)"


def has_ledger(connection: sa.Connection) -> bool:
    if connection.dialect.name == "sqlite":
        query = f"SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = '{FORMAT.name}'"
    else:
        # Not to_regclass, whose cache can miss what was committed while we waited for the lock.
        query = f"SELECT 1 FROM pg_class WHERE relname = '{FORMAT.name}' AND {_VISIBLE}"
    return bool(driver_rows(connection, query))


def driver_rows(connection: sa.Connection, statement: str) -> Sequence[Any]:
    """For what every transaction runs: SQLAlchemy would take longer than the database does."""
    cursor = connection.connection.cursor()
    try:
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else ()
    finally:
        cursor.close()

"""How a transaction begins, takes the ledger's one write lock, and ends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import sqlalchemy as sa

from marginbook.domain.basics.errors import Fault
from marginbook.infrastructure.schema import FORMAT

SAVEPOINT = "SAVEPOINT marginbook"
RELEASE = f"RELEASE {SAVEPOINT}"
BACK_TO_SAVEPOINT = f"ROLLBACK TO {SAVEPOINT}", RELEASE


class Transaction(ABC):
    schema: str | None = None  # the one that it works in, on a database that has schemas
    schema_warning: Fault | None = None  # if that may not be the one that the caller means

    def __init__(self, connection: sa.Connection, write: bool, timeout: float) -> None:
        self.connection = connection
        # From when a commit is asked for, unless the database answers that it has not made it.
        self.may_be_committed = False
        self._driver: Any = connection.connection.driver_connection
        self._write = write
        self._milliseconds = max(1, round(timeout * 1000))

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Run a transaction on a connection that nobody else has."""
        with self._settings(), self._on_failure("ROLLBACK"), self.connection.begin() as begun:
            self._start()
            yield
            self._commit(begun.commit)

    @contextmanager
    def joined(self) -> Iterator[None]:
        """Join the host's transaction. In AUTOCOMMIT it has none, and would never commit ours."""
        if not self.connection.in_transaction():
            self.connection.begin()  # a host's listener may say BEGIN now
        with self._settings():
            if self._autocommits() and not self._is_begun():
                with self._on_failure("ROLLBACK"):
                    self._start()
                    yield
                    self._commit()
            else:
                with self._within_hosts():
                    yield

    def _commit(self, through_sqlalchemy: Callable[[], None] = lambda: None) -> None:
        self.may_be_committed = self._write
        try:
            through_sqlalchemy()
            if self._is_begun():  # a driver in autocommit may ignore SQLAlchemy's own commit
                self._run("COMMIT")
        except Exception as error:
            if self._is_surely_refused(getattr(error, "orig", error)):
                self.may_be_committed = False
            raise

    @contextmanager
    def _on_failure(self, *undo: str) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with suppress(Exception):  # the connection may be lost, and the first error says so
                for statement in undo if self._is_begun() else ():
                    self._run(statement)
            raise

    def _run(self, statement: str) -> Any:
        """Run the statement, and return its first value if it gives any."""
        rows = driver_rows(self.connection, statement)
        return rows[0][0] if rows else None

    def _settings(self) -> AbstractContextManager[None]:
        return nullcontext()

    @abstractmethod
    def _autocommits(self) -> bool: ...

    @abstractmethod
    def _is_begun(self) -> bool: ...

    @abstractmethod
    def _start(self) -> None:
        """Begin, and take the lock if it is to write."""

    @abstractmethod
    def _within_hosts(self) -> AbstractContextManager[None]:
        """A failure must undo our own work alone, and leave the host's transaction usable."""

    @abstractmethod
    def _is_surely_refused(self, error: BaseException) -> bool:
        """Whether a commit that failed so has left nothing behind."""


def has_ledger(connection: sa.Connection) -> bool:
    if connection.dialect.name == "sqlite":
        query = f"SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = '{FORMAT.name}'"
    else:
        # Not to_regclass, whose cache can miss what was committed while we waited for the lock.
        query = (
            f"SELECT 1 FROM pg_class WHERE relname = '{FORMAT.name}' AND pg_table_is_visible(oid)"
        )
    return bool(driver_rows(connection, query))


def driver_rows(connection: sa.Connection, statement: str, *values: Any) -> Sequence[Any]:
    """Run a frequent statement. SQLAlchemy would take longer than the database does."""
    cursor = connection.connection.cursor()
    try:
        cursor.execute(statement, *values)
        return cursor.fetchall() if cursor.description else ()
    finally:
        cursor.close()

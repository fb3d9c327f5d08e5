"""Opening a ledger for one transaction, and creating it with its first."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import sqlalchemy as sa

from marginbook.domain.basics.errors import LedgerFormatError, LedgerNotFoundError, StorageError
from marginbook.domain.basics.money import exact
from marginbook.infrastructure.database import Database
from marginbook.infrastructure.files import draft_of, publish_new
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import (
    EVENTS,
    FORMAT,
    FORMAT_VERSION,
    READABLE_VERSIONS,
    create_event_store,
    migrate,
)

T = TypeVar("T")


class Store:
    def __init__(self, database: Database, create_projections: Callable[[sa.Connection], None]):
        self.database = database
        self._create_projections = create_projections
        self._writer: Journal | None = None
        self._turn = threading.Lock()
        self._is_open = False  # a ledger of the present format has been seen here

    @contextmanager
    def read(self) -> Iterator[Journal]:
        self._require_file()
        with exact(), self.database.transaction(write=False) as connection:
            journal = Journal()
            journal.format_version = self._open(connection, create=False)
            journal.attach(connection)
            yield journal

    def write(self, work: Callable[[Journal], T], *, create: bool = False) -> T:
        """Do the work whole or not at all. With `create`, it may be tried twice."""
        path = self.database.path
        if create and path and not self._is_open and not path.exists():
            # A new file appears only with its first commit, so a refusal leaves nothing behind.
            with self._draft_of(path) as draft:
                drafted = Store(Database(draft, self.database.timeout), self._create_projections)
                drafted.database.name = self.database.name
                try:
                    result = drafted.write(work, create=True)
                finally:
                    drafted.database.close()
                if publish_new(draft, path):
                    return result
        self._require_file()
        if not self._turn.acquire(timeout=self.database.timeout):
            raise self.database.busy()
        try:
            creating = create and not self._is_open
            with exact(), self.database.transaction(write=True, create=creating) as connection:
                if self._open(connection, create) < FORMAT_VERSION:
                    migrate(connection)
                # A journal that fails to catch up is not kept.
                journal, self._writer = self._writer or Journal(), None
                journal.attach(connection)
                self._writer = journal
                return work(journal)
        finally:
            self._turn.release()

    @contextmanager
    def _draft_of(self, path: Path) -> Iterator[Path]:
        if Path(f"{path}-wal").exists() and not path.exists():
            problem = f"{path.name}-wal is left from a ledger that is gone. Remove it first."
            raise StorageError(self.database.name, problem)
        try:
            with draft_of(path, "-wal", "-shm") as draft:
                yield draft
        except OSError as error:
            raise StorageError(
                self.database.name, f"cannot create it ({error.strerror})."
            ) from error

    def _require_file(self) -> None:
        path = self.database.path
        # Also once it is open: SQLite would go on committing to a file that has been removed.
        if path and not path.exists():
            raise self._not_found()

    def _open(self, connection: sa.Connection, create: bool) -> int:
        """The ledger's format version."""
        # A host may have rolled back the transaction that made the tables.
        if self._is_open and self.database.host is None:
            return FORMAT_VERSION
        tables = sa.inspect(connection).get_table_names()
        if FORMAT.name in tables:
            version = self._version(connection.scalars(sa.select(FORMAT.c.version)).all())
            self._is_open = version == FORMAT_VERSION
            return version
        if EVENTS.name in tables or (tables and self.database.path):
            raise LedgerFormatError(
                self.database.name, "this is not a ledger. It was left untouched."
            )
        if not create:
            raise self._not_found()
        self._check_encoding(connection)
        create_event_store(connection)
        self._create_projections(connection)
        return FORMAT_VERSION

    def _check_encoding(self, connection: sa.Connection) -> None:
        """Another could not hold every name, and would sort them in another order."""
        query = "PRAGMA encoding" if self.database.is_sqlite else "SHOW server_encoding"
        if (encoding := connection.exec_driver_sql(query).scalar()) not in ("UTF-8", "UTF8"):
            problem = f"its encoding is {encoding}. A ledger needs a database in UTF8."
            raise StorageError(self.database.name, problem)

    def _version(self, rows: Sequence[int]) -> int:
        if len(rows) == 1 and rows[0] in READABLE_VERSIONS:
            return rows[0]
        found = ", ".join(map(str, rows)) or "missing"
        raise LedgerFormatError(
            self.database.name,
            f"its format version is {found}, and this release reads up to {FORMAT_VERSION}. "
            "It was left untouched. Open it with a newer release of marginbook.",
        )

    def _not_found(self) -> LedgerNotFoundError:
        problem = (
            "there is no ledger here. Check the location; import, restore and demo create one."
        )
        return LedgerNotFoundError(self.database.name, problem)

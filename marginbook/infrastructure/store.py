"""Opening a ledger for one transaction, and creating it with its first."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import sqlalchemy as sa

from marginbook.domain.basics.errors import (
    CommitUnknownError,
    DamagedLedgerError,
    LedgerFormatError,
    LedgerNotFoundError,
    StorageError,
)
from marginbook.domain.basics.money import exact
from marginbook.infrastructure.database import Database
from marginbook.infrastructure.files import draft_of, is_beside_database, publish_new
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.legacy.schema import READABLE_VERSIONS, migrate
from marginbook.infrastructure.open_databases import COMPANIONS
from marginbook.infrastructure.recorder import read_ends
from marginbook.infrastructure.schema import EVENTS, FORMAT, FORMAT_VERSION, create_event_store
from marginbook.infrastructure.transaction_log import LOGGER, LoggedTransaction
from marginbook.infrastructure.transactions import Transaction, driver_rows, has_ledger
from marginbook.infrastructure.warm import WARM

T = TypeVar("T")


_VERSIONS = f"SELECT version FROM {FORMAT.name}"


class Store:
    def __init__(
        self, database: Database, create_projections: Callable[[sa.Connection], None]
    ) -> None:
        self.database = database
        self._place = database.path or database.engine.url
        self._create_projections = create_projections
        self._turn = threading.Lock()
        self._logged: set[str] = set()

    @contextmanager
    def read(self, *, warm: bool = False) -> Iterator[Journal]:
        """A `warm` journal trusts what this process has read before. An audit must not."""
        self.database.forks.check()
        self._require_file()
        with (
            LoggedTransaction(self.database, write=False) as log,
            exact(),
            self.database.transaction(write=False) as transaction,
        ):
            version = self._open(transaction.connection, create=False)
            with self._journal(transaction, version, warm, log) as journal:
                self._log_once(journal.warnings)
                yield journal

    def write(self, work: Callable[[Journal], T], *, create: bool = False) -> T:
        """Do the work whole or not at all. With `create`, it may be tried twice."""
        self.database.forks.check()
        path = self.database.path
        if create and path and not self.database.holds_ledger and not path.exists():
            # A new file appears only with its first commit, so a refusal leaves nothing behind.
            with self._draft_of(path) as draft:
                database = Database(draft, self.database.timeout)
                database.name, database.is_draft = self.database.name, True
                drafted = Store(database, self._create_projections)
                drafted._place = self._place  # its journal is kept under the published name
                try:
                    result = drafted.write(work, create=True)
                finally:
                    drafted.database.close()
                if publish_new(draft, path):
                    return result
        self._require_file()
        creating = create and not self.database.holds_ledger
        try:
            with (
                LoggedTransaction(self.database, write=True) as log,
                self._threads_turn(),
                exact(),
                self.database.transaction(write=True, create=creating) as transaction,
            ):
                log.has_lock(transaction)
                self._bring_up_to_date(transaction.connection, create)
                with self._journal(transaction, FORMAT_VERSION, True, log) as journal:
                    self._log_once(journal.warnings)
                    before = journal.recorder.head
                    result, head = work(journal), journal.recorder.head
                    if head != before:
                        self._log_once(journal.notices)
        except CommitUnknownError as error:
            if head == before:  # it added no event to look for
                raise
            proof = f"It was, if `status --known-at {head.event_number}` gives the head {head.hash}"
            raise CommitUnknownError(
                error.location, error.cause, f"{proof}. {error.remedy}"
            ) from None
        return result

    def _bring_up_to_date(self, connection: sa.Connection, create: bool) -> None:
        if (version := self._open(connection, create)) < FORMAT_VERSION:
            self._create_projections(connection)
            migrate(connection, version)

    @contextmanager
    def _journal(
        self, transaction: Transaction, version: int, warm: bool, log: LoggedTransaction
    ) -> Iterator[Journal]:
        first_hash, head = read_ends(transaction.connection)
        # By place too, so that what was read from a damaged copy never answers for its original.
        ledger = (self._place, transaction.schema, first_hash)
        is_first_write, warm = warm and first_hash is None, warm and first_hash is not None
        journal = WARM.take(ledger) if warm else Journal()
        journal.format_version, journal.schema_warning = version, transaction.schema_warning
        journal.attach(transaction.connection, head)
        try:
            yield journal
            # A new ledger has a first hash only now, and the next call can use what this one read.
            if is_first_write and (first_hash := read_ends(transaction.connection)[0]):
                ledger, warm = (*ledger[:-1], first_hash), True
        except BaseException as error:
            if isinstance(error, DamagedLedgerError):  # it may be mended under the same head
                WARM.forget(ledger)
                warm = False
            warm &= isinstance(error, Exception)  # an interruption can come between any two lines
            raise
        finally:
            log.measure(journal, head.event_number)
            journal.detach()
            if warm:
                WARM.put_back(ledger, journal)

    def _log_once(self, texts: Sequence[str]) -> None:
        """Some calls' answers have no room for a warning."""
        for text in texts:
            if text not in self._logged:
                self._logged.add(text)
                LOGGER.warning("%s: %s", self.database.name, text)

    @contextmanager
    def _threads_turn(self) -> Iterator[None]:
        """Threads queue here, where SQLite would have them sleep and try again."""
        # A host keeps the lock between calls, and a task that waited here would stop its loop.
        if self.database.host is not None or self.database.engine.dialect.is_async:
            yield
            return
        if not self._turn.acquire(timeout=self.database.timeout):
            raise self.database.busy()
        try:
            yield
        finally:
            self._turn.release()

    @contextmanager
    def _draft_of(self, path: Path) -> Iterator[Path]:
        if is_beside_database(path):
            raise StorageError(self.database.name, "SQLite keeps that name for another database.")
        if Path(f"{path}-wal").exists() and not path.exists():
            problem = f"{path.name}-wal is left from a ledger that is gone. Remove it first."
            raise StorageError(self.database.name, problem)
        try:
            with draft_of(path, *COMPANIONS) as draft:
                yield draft
        except OSError as error:
            problem = f"cannot create it ({error.strerror})."
            raise StorageError(self.database.name, problem) from error

    def _require_file(self) -> None:
        if not self.database.find_file():
            raise self._not_found()

    def _open(self, connection: sa.Connection, create: bool) -> int:
        """The ledger's format version."""
        # A host may have rolled back the transaction that made the tables.
        if self.database.holds_ledger and self.database.host is None:
            return FORMAT_VERSION
        if has_ledger(connection):
            version = self._version([row[0] for row in driver_rows(connection, _VERSIONS)])
            self.database.holds_ledger = version == FORMAT_VERSION
            return version
        tables = sa.inspect(connection).get_table_names()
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

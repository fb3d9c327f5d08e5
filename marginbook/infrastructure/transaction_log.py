"""One record of the `marginbook` logger for each transaction. It never holds a fact's values."""

import logging
from contextvars import ContextVar
from time import perf_counter
from typing import Self

from marginbook.infrastructure.database import Database
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.transactions import Transaction

LOGGER = logging.getLogger("marginbook")
LOGGER.addHandler(logging.NullHandler())

# The name of the Ledger's call that is under way.
CALL: ContextVar[str | None] = ContextVar("marginbook call", default=None)

_LINE = (
    "%(kind)s %(outcome)s: %(events)d events, %(bytes)d bytes, "
    "in %(duration).6f s, of which %(lock_wait).6f s for the lock (%(ledger)s)"
)


class LoggedTransaction:
    """Its size is what it added to the log. A reader's `bytes` are those that it read of it."""

    def __init__(self, database: Database, write: bool) -> None:
        self._database = database
        self._write = write
        self._began = perf_counter()
        self._locked: float | None = None
        self._transaction: Transaction | None = None
        self._events = self._bytes = 0

    def __enter__(self) -> Self:
        return self

    def has_lock(self, transaction: Transaction) -> None:
        self._locked, self._transaction = perf_counter(), transaction

    def measure(self, journal: Journal, events_before: int) -> None:
        self._events = journal.last_event - events_before
        self._bytes = journal.recorder.bytes_written if self._write else journal.recorder.bytes_read

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        level = logging.INFO if self._write else logging.DEBUG
        if not LOGGER.isEnabledFor(level):
            return
        now = perf_counter()
        done, undone = ("written", "rolled back") if self._write else ("read", "failed")
        if self._transaction and self._transaction.may_be_committed:
            undone = "unknown"
        fields = {
            "kind": CALL.get() or "transaction",
            "outcome": undone if error else done,
            "events": self._events,
            "bytes": self._bytes,
            "duration": now - self._began,
            "lock_wait": (self._locked or now) - self._began if self._write else 0.0,
            "ledger": self._database.name,
        }
        LOGGER.log(level, _LINE, fields, extra=fields)

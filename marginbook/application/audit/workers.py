"""Who does an audit's tasks: this thread, other threads or other processes. All do the same."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from marginbook.domain.basics.errors import LedgerNotFoundError, StorageError
from marginbook.infrastructure.chain import Head
from marginbook.infrastructure.database import Database
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.processes import can_start_processes, cores, in_order, processes
from marginbook.infrastructure.store import Store
from marginbook.projections.sql.schema import create_projections

Task: TypeAlias = Callable[[Journal], Any]

_WORTH_PROCESSES, _WORTH_THREADS = 2.0, 0.1  # seconds of work
# Each holds one day in memory, and polars has threads of its own.
_MOST_THREADS = 4


class Load(NamedTuple):
    """Rough seconds of work: under Python's one lock, and in libraries that let go of it."""

    locked: float
    unlocked: float


class Workers(NamedTuple):
    size: int
    results: Callable[[Iterable[Task]], Iterator[Any]]  # in the order of the tasks


Hire: TypeAlias = Callable[[Load], AbstractContextManager[Workers]]


@dataclass(frozen=True, slots=True)
class Errand:
    """A task for another process, which opens the ledger itself."""

    location: str = field(repr=False)  # it may hold a password
    timeout: float
    schema: str | None
    head: Head
    task: Task

    @classmethod
    def of(cls, store: Store, head: Head, task: Task) -> "Errand":
        database = store.database
        url = database.engine.url.render_as_string(hide_password=False)
        return cls(str(database.path or url), database.timeout, database.schema, head, task)

    def __call__(self) -> Any:
        database = Database(self.location, self.timeout, self.schema)
        try:
            store = Store(database, create_projections)
            return _apart(store, self.head, self.task)
        except LedgerNotFoundError:
            raise _not_the_same(database) from None
        finally:
            database.close()


def _apart(store: Store, head: Head, task: Task) -> Any:
    """Do the task in a new transaction, which sees the log up to the same head."""
    with store.read() as journal:
        if journal.recorder.read_head(head.event_number) != head:
            raise _not_the_same(store.database)
        journal.attach(journal.connection, head)
        return task(journal)


def _not_the_same(database: Database) -> StorageError:
    problem = (
        "a worker does not find this ledger there. Each must reach the same database, or the same "
        "file by the same path, and all that is to be checked must be committed."
    )
    return StorageError(database.name, problem)


@contextmanager
def local_workers(store: Store, journal: Journal, load: Load) -> Iterator[Workers]:
    """The workers that will be done soonest. A host's connection stays with this thread."""
    head, may_share = journal.recorder.head, store.database.is_owned

    def on(pool: Executor, size: int, errand: Callable[[Task], Callable[[], Any]]) -> Workers:
        return Workers(size, lambda tasks: in_order(pool, map(errand, tasks)))

    if may_share and load.locked > _WORTH_PROCESSES and can_start_processes():
        with processes() as pool:
            yield on(pool, cores(), partial(Errand.of, store, head))
    elif may_share and load.unlocked > _WORTH_THREADS:
        threads = ThreadPoolExecutor(size := min(cores(), _MOST_THREADS))
        try:
            yield on(threads, size, lambda task: partial(_apart, store, head, task))
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        yield Workers(1, lambda tasks: (task(journal) for task in tasks))

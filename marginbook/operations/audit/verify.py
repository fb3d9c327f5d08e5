"""The audit replay.

Days are checked side by side. Each starts from the snapshot of the day before, which must give
that day's sealed digests, which that day's own replay must give too. So by induction from the
empty book, no snapshot is taken on trust.
"""

import datetime as dt
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any

import sqlalchemy as sa

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.basics.money import exact
from marginbook.domain.log.events import DayCleared, Seal
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.infrastructure.chain import Head
from marginbook.infrastructure.checkpoints import PERIOD, Checkpoint
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import SNAPSHOTS, TRACKING
from marginbook.infrastructure.snapshots import load_book
from marginbook.infrastructure.store import Store
from marginbook.operations.audit.log_check import check_log
from marginbook.operations.progress import Progress
from marginbook.operations.replay import replay_and_book
from marginbook.projections.sql import comparison, tables
from marginbook.projections.sql.comparison import Fingerprint
from marginbook.projections.sql.projector import rows_of

Task = Callable[[Journal], Any]
# Each worker holds one day in memory.
_MOST_WORKERS = 4


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    """True if the ledger is sound. If not, `place` and `problem` tell the first thing found.

    Of the days that a checkpoint signs, `restated` and `reopened` are those that were so since.
    `statements` is how many statements of a signed period were recomputed.
    """

    events: int = 0
    days: int = 0
    rows: int = 0
    head: str | None = None
    place: str | None = None
    problem: str | None = None
    restated: tuple[dt.date, ...] = ()
    reopened: tuple[dt.date, ...] = ()
    statements: int = 0

    @property
    def ok(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.ok


def verify(
    store: Store, signed: Callable[[], Checkpoint] | None, progress: Progress
) -> Verification:
    try:
        with store.read() as journal:
            seals = check_log(journal, progress)
            checkpoint = signed() if signed else None
            if checkpoint:
                _check_signed(journal, checkpoint.head)
            comparison.check_tables(journal.connection, journal.format_version)
            counts = _check_days(store, journal, seals, progress)
            _check_nothing_else(journal, seals, counts)
            since = _since(journal, checkpoint, progress) if checkpoint else {}
    except DamagedLedgerError as error:
        return Verification(place=error.place, problem=error.problem)
    head = journal.recorder.head
    return Verification(
        events=head.position, days=len(seals), rows=counts.total(), head=head.hash, **since
    )


def _since(journal: Journal, checkpoint: Checkpoint, progress: Progress) -> dict[str, Any]:
    record, at = journal.clearing(), checkpoint.head.position
    signed = record.standing(at)
    later = [recorded.event for recorded in record.events if recorded.position > at]
    restated = {e.day for e in later if type(e) is DayCleared and e.adjusted_on}
    unsealed = [e.first_day for e in later if isinstance(e, DaysUnsealed)]
    found: dict[str, Any] = {
        "restated": tuple(day for day in signed.days if day in restated),
        "reopened": tuple(day for day in signed.days if unsealed and day >= min(unsealed)),
    }
    if checkpoint.fields["format"] == PERIOD:
        from marginbook.operations.statements.checking import recompute

        found["statements"] = recompute(journal, checkpoint, progress)
    return found


def _check_signed(journal: Journal, signed: Head) -> None:
    if signed.position > journal.position:
        problem = f"the log ends before it, but the checkpoint signs {signed.position} events"
        raise DamagedLedgerError(f"event {journal.position + 1}", problem)
    if journal.recorder.read_head(signed.position) != signed:
        problem = "its hash is not the one that the checkpoint signs: the log has been rewritten"
        raise DamagedLedgerError(f"event {signed.position}", problem)


def _check_days(
    store: Store, journal: Journal, seals: list[Seal], progress: Progress
) -> Counter[sa.Table]:
    counts: Counter[sa.Table] = Counter()
    tasks = [partial(task, seal=seal) for seal in seals for task in (_replayed, _stored)]
    with _results(store, journal, tasks) as results:
        for done, seal in enumerate(seals):
            progress("Replaying", done, len(seals))
            replayed, stored = next(results), next(results)
            for table, fingerprint in replayed.items():
                counts[table] += fingerprint[0]
                if fingerprint != stored[table]:
                    rows = rows_of(journal, replay_and_book(journal, seal))[table]
                    comparison.compare_rows(journal.connection, table, seal, rows)
    return counts


def _replayed(journal: Journal, seal: Seal) -> dict[sa.Table, Fingerprint]:
    rows = rows_of(journal, replay_and_book(journal, seal))
    return {table: comparison.fingerprint(frame) for table, frame in rows.items()}


def _stored(journal: Journal, seal: Seal) -> dict[sa.Table, Fingerprint]:
    if not isinstance(seal.event, SealReversed):
        load_book(journal, seal)
    stored = partial(comparison.stored_fingerprint, journal.connection)
    return {table: stored(table, seal) for table in tables.tables_of(journal.format_version)}


@contextmanager
def _results(store: Store, journal: Journal, tasks: Sequence[Task]) -> Iterator[Iterator[Any]]:
    """The tasks' results in order, each worked out on a connection of its own if one can be had."""
    if not store.database.allows_parallel_reads:
        yield (task(journal) for task in tasks)
        return
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    idle: SimpleQueue[Journal] = SimpleQueue()

    def run(task: Task) -> Any:
        own = idle.get()
        try:
            with exact():
                return task(own)
        finally:
            idle.put(own)

    with ExitStack() as stack:
        for _ in range(workers):
            idle.put(stack.enter_context(store.read()))
        pool = ThreadPoolExecutor(workers)
        stack.callback(pool.shutdown, cancel_futures=True)
        yield pool.map(run, tasks)


def _check_nothing_else(journal: Journal, seals: list[Seal], counts: Counter[sa.Table]) -> None:
    for table in tables.tables_of(journal.format_version):
        comparison.check_count(journal.connection, table, counts[table])
    books = sum(not isinstance(seal.event, SealReversed) for seal in seals)
    comparison.check_count(journal.connection, SNAPSHOTS, books)
    tracked = list(map(tuple, journal.connection.execute(sa.select(TRACKING))))
    if tracked != [(tables.TRACKING_NAME, seal.position) for seal in seals[-1:]]:
        raise DamagedLedgerError(f"table {TRACKING.name}", "it does not name the last seal")

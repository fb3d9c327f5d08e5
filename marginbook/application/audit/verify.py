"""The audit replay: the hash chain, then each day, then that nothing else is stored."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import sqlalchemy as sa

from marginbook.application.audit.approvals import check_approvals
from marginbook.application.audit.log_check import check_seals, version_at
from marginbook.application.audit.ranges import check_chain, check_days
from marginbook.application.audit.workers import Errand, Hire, Workers, local_workers
from marginbook.application.progress import Progress
from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.events import DayCleared, Seal
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.infrastructure.chain import Head
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import SNAPSHOTS, TRACKING
from marginbook.infrastructure.store import Store
from marginbook.projections.sql import comparison, tables

if TYPE_CHECKING:
    from marginbook.infrastructure.checkpoints import Checkpoint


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
    warnings: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.ok


def verify(
    store: Store,
    signed: Callable[[], Checkpoint] | None,
    new_only: bool,
    scheduler: str | None,
    progress: Progress,
) -> Verification:
    try:
        with store.read() as journal, _hiring(store, journal, scheduler) as hire:
            checkpoint, after = signed() if signed else None, 0
            if checkpoint and new_only:
                _check_signed(journal, checkpoint.head)
                after = checkpoint.head.event_number
            batches = check_chain(journal, after, hire, progress)
            seals = [seal for seal in check_seals(journal, batches) if seal.event_number > after]
            if checkpoint:
                _check_signed(journal, checkpoint.head)
            check_approvals(journal, after)
            comparison.check_tables(journal.connection, journal.format_version)
            counts = check_days(journal, seals, batches, hire, progress)
            _check_nothing_else(journal, after, seals, counts)
            head, rows = journal.recorder.head, counts.total()
            found = Verification(
                events=head.event_number - after,
                days=len(seals),
                rows=rows,
                head=head.hash,
                warnings=journal.warnings,
            )
            if checkpoint:
                found = _with_changes_since(found, journal, checkpoint.head)
            if checkpoint and checkpoint.is_of_a_period and not new_only:
                from marginbook.application.statements.checking import recompute

                found = replace(found, statements=recompute(journal, checkpoint, progress))
            return found
    except DamagedLedgerError as error:
        return Verification(place=error.place, problem=error.problem)


@contextmanager
def _hiring(store: Store, journal: Journal, scheduler: str | None) -> Iterator[Hire]:
    if scheduler is None:
        yield partial(local_workers, store, journal)
        return
    from marginbook.infrastructure.cluster import cluster_at

    errand = partial(Errand.of, store, journal.recorder.head)
    with cluster_at(scheduler) as cluster:
        workers = Workers(cluster.size, lambda tasks: cluster.results(map(errand, tasks)))
        yield lambda _: nullcontext(workers)


def _check_signed(journal: Journal, signed: Head) -> None:
    if signed.event_number > journal.last_event:
        problem = f"the log ends before it, but the checkpoint signs {signed.event_number} events"
        raise DamagedLedgerError(f"event {journal.last_event + 1}", problem)
    if journal.recorder.read_head(signed.event_number) != signed:
        problem = "its hash is not the one that the checkpoint signs: the log has been rewritten"
        raise DamagedLedgerError(f"event {signed.event_number}", problem)


def _check_nothing_else(
    journal: Journal, after: int, seals: list[Seal], counts: Counter[str]
) -> None:
    connection = journal.connection
    for table in tables.tables_of(journal.format_version):
        comparison.check_count(connection, table.c.seal, after, counts[table.name])
    books = sum(not isinstance(seal.event, SealReversed) for seal in seals)
    signed = version_at(journal, after, CLEARING_STREAM) if after else 0
    comparison.check_count(connection, SNAPSHOTS.c.originator_version, signed, books)
    tracked = list(map(tuple, connection.execute(sa.select(TRACKING))))
    if tracked != [(tables.TRACKING_NAME, last) for last in list(journal.clearing().seals)[-1:]]:
        raise DamagedLedgerError(f"table {TRACKING.name}", "it does not name the last seal")


def _with_changes_since(found: Verification, journal: Journal, head: Head) -> Verification:
    record = journal.clearing()
    signed = record.state(head.event_number).days
    later = [each.event for each in record.events if each.event_number > head.event_number]
    restated = {event.day for event in later if isinstance(event, DayCleared) and event.restates}
    unsealed = [event.first_day for event in later if isinstance(event, DaysUnsealed)]
    through = max(signed, default=dt.date.min)
    return replace(
        found,
        restated=tuple(sorted(day for day in restated if day <= through)),
        reopened=tuple(day for day in signed if unsealed and day >= min(unsealed)),
    )

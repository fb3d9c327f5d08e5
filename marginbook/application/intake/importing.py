"""One import: all its tables in one transaction, whatever their order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from marginbook.application import gate
from marginbook.application.intake.amending.amendment import conclude, rehearsed_money
from marginbook.application.intake.import_warnings import warn_of_facts
from marginbook.application.intake.reading import Reader
from marginbook.application.intake.recording.facts import record_facts
from marginbook.application.intake.recording.few_trades import record_few
from marginbook.application.intake.recording.trades import record_trades
from marginbook.application.intake.state import Arrival, Intake
from marginbook.application.intake.summary import ImportSummary
from marginbook.application.intake.unread import refuse_unread
from marginbook.application.intake.voided import check_voided
from marginbook.application.progress import Progress
from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import INPUT_TABLES, Trade
from marginbook.domain.log.events import Origin
from marginbook.importers import Table
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store
from marginbook.infrastructure.threads import prefetched

_CHUNKS_AHEAD = 8  # each takes about as much memory as its text did


def run_import(
    store: Store,
    read: Reader,
    origin: Origin,
    dry_run: bool,
    strict: bool,
    progress: Progress,
) -> ImportSummary:
    """`origin` says who records and, for an amendment, why. Each table brings its own file."""
    work = partial(
        import_tables, read=read, origin=origin, dry_run=dry_run, strict=strict, progress=progress
    )
    return gate.write(store, work, create=True, dry_run=dry_run)


def import_tables(
    journal: Journal, read: Reader, origin: Origin, dry_run: bool, strict: bool, progress: Progress
) -> ImportSummary:
    is_booking = not (dry_run or origin.reason)
    if is_booking and (quick := record_few(journal, read, origin, progress)):
        return quick
    intake = Intake(journal, origin, progress)
    warnings = intake.faults.warnings
    if journal.schema_warning:
        warnings.add("schema", journal.schema_warning)
    summary = _record(intake, read(journal.market(), intake.faults))
    if strict:
        warnings.raise_any()
    if not dry_run:
        return summary
    money = rehearsed_money(intake) if summary.touched else None
    return replace(summary, number=None, money=money, warnings=warnings.texts())


def _record(intake: Intake, tables: list[Table]) -> ImportSummary:
    tables.sort(key=lambda table: (table.file, table.sha256 or ""))
    arrivals = [Arrival(n, table, _origin_of(intake, table)) for n, table in enumerate(tables)]
    for table in tables:
        if table.kind not in INPUT_TABLES:
            problem = "it is a clearing house's statement, which is compared and not recorded"
            remedy = "Give it to `reconcile`"
            intake.faults.add(Fault(file=table.file, problem=problem, remedy=remedy))
    with _prefetching_trades(tables):
        for kind in INPUT_TABLES:
            if of_kind := [arrival for arrival in arrivals if arrival.table.kind is kind]:
                if kind is Trade:
                    record_trades(intake, of_kind)
                else:
                    record_facts(intake, kind, of_kind)
    check_voided(intake.journal, tables, intake.faults)
    refuse_unread(intake, tables)
    changes, touched = conclude(intake)
    warn_of_facts(intake)
    summaries = tuple(arrival.summary() for arrival in arrivals)
    return ImportSummary(
        number=intake.before + 1 if any(each.new or each.amended for each in summaries) else None,
        tables=summaries,
        changes=changes,
        touched=touched,
        warnings=intake.faults.warnings.texts(),
        notices=intake.journal.notices,
    )


@contextmanager
def _prefetching_trades(tables: list[Table]) -> Iterator[None]:
    """The other tables come first and keep one core busy, so another parses the first trades."""
    first = next((table for table in tables if table.kind is Trade), None)
    if not (first and first.is_large and not first.consult):
        yield
        return
    with prefetched(first.chunks, _CHUNKS_AHEAD) as first.chunks:
        yield


def _origin_of(intake: Intake, table: Table) -> Origin:
    read_by = replace(intake.origin, profile=table.profile, profile_sha256=table.profile_sha256)
    return replace(read_by, file=table.file, sha256=table.sha256)

"""From a sealed day to its rows in the SQL tables."""

import hashlib
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

import polars as pl
import sqlalchemy as sa

from marginbook.domain.basics.breach_details import MARGIN_CALL
from marginbook.domain.basics.netting import MANY_ROWS, rows_where
from marginbook.domain.basics.patches import patch
from marginbook.domain.basics.results import canonical
from marginbook.domain.clearing.booking import Booking
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.log.events import Seal, seal_place
from marginbook.domain.log.reopening import SealReversed
from marginbook.infrastructure.bulk import insert_frame
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.legacy.schema import has_earlier_layout
from marginbook.infrastructure.parquet import decoding
from marginbook.infrastructure.schema import TRACKING
from marginbook.infrastructure.snapshots import saving_book
from marginbook.infrastructure.threads import run_in_thread
from marginbook.projections.margin_calls import calls_after, clearing_before
from marginbook.projections.sql import tables
from marginbook.projections.sql.runs import singles_and_runs
from marginbook.projections.view import view_of

_TRACK = TRACKING.update()
_NO_CALLS = pl.DataFrame(
    schema=dict.fromkeys(("account", "currency"), pl.String)
    | dict.fromkeys(("amount_hundredths", "days"), pl.Int64)
)
_LINE_BYTES = 7


@dataclass(frozen=True, slots=True)
class SealedDay:
    """`before` is the day as it stood until then, if the seal restates it."""

    seal: Seal
    result: DayResult | None  # a reversal has none
    booking: Booking
    before: DayResult | None = None


def rows_of(journal: Journal, sealed: SealedDay) -> dict[sa.Table, pl.DataFrame]:
    """The rows that a seal adds to each table, in the order of its key, less the `seal` column."""
    frames = _other_rows(journal, sealed) | _postings(sealed.seal, sealed.booking.postings)
    return {
        table: frames[table] if table in frames else pl.DataFrame(schema=table.c.keys()[1:])
        for table in tables.tables_of(journal.format_version)
    }


def _other_rows(journal: Journal, sealed: SealedDay) -> dict[sa.Table, pl.DataFrame]:
    """All but the postings."""
    seal, event = sealed.seal, sealed.seal.event
    frames = {
        tables.DAYS: pl.DataFrame({"date": [event.day], "booked_on": [event.booked_on]}),
        tables.LAYERS: pl.Series("layer", _layers(journal, seal), pl.Int64).to_frame(),
    }
    if sealed.result:
        frames |= _results(journal, seal, sealed.result, sealed.booking.vm)
        frames[tables.IDS] = _ids(journal, seal)
    if sealed.before and event.patches:
        vm = sealed.before.vm.with_columns(entry=pl.lit(None, pl.Int64))
        old = _results(journal, journal.clearing().seals[event.patches], sealed.before, vm)
        frames |= {t: patch(frames[t], old[t], tables.key_of(t)) for t in tables.LAYERED}
    return {table: _as_stored(table, frame) for table, frame in frames.items()}


def _as_stored(table: sa.Table, frame: pl.DataFrame) -> pl.DataFrame:
    names = [str(column.name) for column in table.c][1:]
    return frame if frame.columns == names else frame[names]


def _postings(seal: Seal, postings: pl.DataFrame) -> dict[sa.Table, pl.DataFrame]:
    parts = {tables.POSTINGS: postings} if has_earlier_layout(seal) else singles_and_runs(postings)
    return {
        table: _as_stored(table, rows.sort("account", "entry") if len(rows) > 1 else rows)
        for table, rows in parts.items()
    }


def _results(
    journal: Journal, seal: Seal, result: DayResult, vm: pl.DataFrame
) -> dict[sa.Table, pl.DataFrame]:
    return {
        tables.MARKS: result.marks,
        tables.VM: vm,
        tables.BALANCES: result.book.balances,
        tables.CALLS: _calls(journal, seal, result.calls),
        tables.BREACHES: _breaches(seal, result.breaches),
        tables.DELIVERIES: result.deliveries.with_row_index("line", 1),
        tables.OPTIONS: result.options,
        tables.EXERCISES: result.exercises,
        tables.LADDER: result.ladder,
        tables.FX_RATES: result.fx_rates,
    }


def _calls(journal: Journal, seal: Seal, calls: pl.DataFrame) -> pl.DataFrame:
    """Each is a day older than it is in the stored rows of the clearing before."""
    if has_earlier_layout(seal) or calls.is_empty():
        return _NO_CALLS
    with view_of(journal) as view:
        earlier = clearing_before(view, seal)
        ages = {call[:2]: call.days for call in calls_after(view, earlier)} if earlier else {}
    with decoding(f"table {tables.CALLS.name}, before {seal_place(seal)}"):
        days = [ages.get(key, 0) + 1 for key in calls["account", "currency"].iter_rows()]
        columns = calls["account"], calls["currency"], -calls["excess"], pl.Series(days)
        return pl.DataFrame(dict(zip(_NO_CALLS.columns, columns, strict=True)), _NO_CALLS.schema)


def _breaches(seal: Seal, breaches: pl.DataFrame) -> pl.DataFrame:
    """A breach keeps its `line` when a restatement adds or removes others."""
    if has_earlier_layout(seal):
        return breaches.with_row_index("line", 1).cast({"line": pl.Int64})
    breaches = rows_where(breaches, breaches["rule"] != MARGIN_CALL)
    lines: dict[int, None] = {}
    for cells in canonical(breaches).split(b"\n")[:-1]:
        line = int.from_bytes(hashlib.sha256(cells).digest()[:_LINE_BYTES])
        while line in lines:  # two breaches may be alike
            line += 1
        lines[line] = None
    numbered = pl.DataFrame([pl.Series("line", list(lines), pl.Int64), *breaches])
    return numbered.sort("line") if len(lines) > 1 else numbered


def _ids(journal: Journal, seal: Seal) -> pl.DataFrame:
    day = seal.event.day
    ids = [] if has_earlier_layout(seal) else journal.trading_day(day).id_range(seal.event_number)
    return pl.DataFrame({"lowest": ids[:1], "highest": ids[1:]})


def _layers(journal: Journal, seal: Seal) -> list[int]:
    record, event, top = journal.clearing(), seal.event, seal
    if isinstance(event, SealReversed):
        if not event.rebooks:
            return []
        top = record.state(seal.event_number).days[event.day]
    if has_earlier_layout(seal):
        return record.layers(top)
    return sorted({record.base(top)[0], top.event_number})


def project(journal: Journal, sealed: SealedDay) -> None:
    connection, seal = journal.connection, sealed.seal
    postings = sealed.booking.postings

    def insert(frames: dict[sa.Table, pl.DataFrame]) -> None:
        for table, frame in frames.items():
            if frame.height:
                insert_frame(connection, table, seal.event_number, frame)

    # Storing rows keeps only one core busy.
    with (
        run_in_thread(partial(_postings, seal, postings), postings.height > MANY_ROWS) as arranged,
        _saving_book(journal, sealed),
    ):
        insert(_other_rows(journal, sealed))
        insert(arranged())
    tracked = {"application_name": tables.TRACKING_NAME, "notification_id": seal.event_number}
    if not connection.execute(_TRACK, tracked).rowcount:
        connection.execute(TRACKING.insert(), tracked)


def _saving_book(journal: Journal, sealed: SealedDay) -> AbstractContextManager[None]:
    if not sealed.result:
        return nullcontext()
    before = sealed.before.book if sealed.before else None
    return saving_book(journal, sealed.seal, sealed.result.book, before)

"""From a sealed day to its rows in the SQL tables."""

from dataclasses import dataclass

import polars as pl
import sqlalchemy as sa

from marginbook.domain.basics.patches import patch
from marginbook.domain.clearing.booking import Booking
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.log.events import Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.infrastructure.bulk import insert_frame
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import TRACKING
from marginbook.infrastructure.snapshots import save_book
from marginbook.projections.sql import tables

_TRACK = TRACKING.update()


@dataclass(frozen=True, slots=True)
class SealedDay:
    """`before` is the day as it stood until then, if the seal restates it."""

    seal: Seal
    result: DayResult | None  # a reversal has none
    booking: Booking
    before: DayResult | None = None


def rows_of(journal: Journal, sealed: SealedDay) -> dict[sa.Table, pl.DataFrame]:
    """The rows that a seal adds to each table, in the order of its key, less the `seal` column."""
    event, postings = sealed.seal.event, sealed.booking.postings
    frames = {
        tables.DAYS: pl.DataFrame({"date": [event.day], "booked_on": [event.booked_on]}),
        tables.LAYERS: pl.Series("layer", _layers(journal, sealed.seal), pl.Int64).to_frame(),
        tables.POSTINGS: postings.sort("account", "entry") if postings.height > 1 else postings,
    }
    if sealed.result:
        frames |= _results(sealed.result, sealed.booking.vm)
    if sealed.before and sealed.seal.event.patches:
        old = _results(sealed.before, sealed.before.vm.with_columns(entry=pl.lit(None, pl.Int64)))
        frames |= {t: patch(frames[t], old[t], tables.key_of(t)) for t in tables.LAYERED}
    return {
        table: _as_stored(table, frames.get(table))
        for table in tables.tables_of(journal.format_version)
    }


def _as_stored(table: sa.Table, frame: pl.DataFrame | None) -> pl.DataFrame:
    names = [str(column.name) for column in table.c][1:]
    if frame is None:
        return pl.DataFrame(schema=names)
    return frame if frame.columns == names else frame[names]


def _results(result: DayResult, vm: pl.DataFrame) -> dict[sa.Table, pl.DataFrame]:
    return {
        tables.MARKS: result.marks,
        tables.VM: vm,
        tables.BALANCES: result.book.balances,
        tables.BREACHES: result.breaches.with_row_index("line", 1),
        tables.DELIVERIES: result.deliveries.with_row_index("line", 1),
        tables.OPTIONS: result.options,
        tables.EXERCISES: result.exercises,
        tables.LADDER: result.ladder,
        tables.FX_RATES: result.fx_rates,
    }


def _layers(journal: Journal, seal: Seal) -> list[int]:
    record, event = journal.clearing(), seal.event
    if not isinstance(event, SealReversed):
        return record.layers(seal)
    return record.layers(record.state(seal.event_number).days[event.day]) if event.rebooks else []


def project(journal: Journal, sealed: SealedDay) -> None:
    connection, seal = journal.connection, sealed.seal
    for table, frame in rows_of(journal, sealed).items():
        if frame.height:
            insert_frame(connection, table, seal.event_number, frame)
    if sealed.result:
        save_book(journal, seal, sealed.result.book, sealed.before.book if sealed.before else None)
    tracked = {"application_name": tables.TRACKING_NAME, "notification_id": seal.event_number}
    if not connection.execute(_TRACK, tracked).rowcount:
        connection.execute(TRACKING.insert(), tracked)

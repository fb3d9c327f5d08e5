"""From a sealed day to its rows in the SQL tables."""

import polars as pl
import sqlalchemy as sa
from eventsourcing.persistence import Tracking

from marginbook.domain.basics.results import DayResult
from marginbook.domain.clearing.booking import Booking
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.bulk import insert_frame
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import save_book
from marginbook.projections.sql import tables


def rows_of(seal: Seal, result: DayResult, booking: Booking) -> dict[sa.Table, pl.DataFrame]:
    """Each table's rows without their `seal` column, in the order of its key."""
    day = seal.event.day
    frames = {
        tables.DAYS: pl.DataFrame({"date": [day], "booked_on": [seal.event.booked_on]}),
        tables.MARKS: result.marks,
        tables.VM: booking.vm,
        tables.POSTINGS: booking.postings.sort("account", "entry"),
        tables.BALANCES: result.book.balances,
        tables.BREACHES: result.breaches.with_row_index("line", 1),
        tables.DELIVERIES: result.deliveries.with_row_index("line", 1),
        tables.LADDER: result.ladder,
        tables.FX_RATES: result.fx_rates,
    }
    return {table: frame.select(table.c.keys()[1:]) for table, frame in frames.items()}


def project(journal: Journal, seal: Seal, result: DayResult, booking: Booking) -> None:
    for table, frame in rows_of(seal, result, booking).items():
        if frame.height:
            insert_frame(journal.connection, table, seal.position, frame)
    save_book(journal, seal, result.book)
    journal.recorder.insert_tracking(Tracking(tables.TRACKING_NAME, seal.position))

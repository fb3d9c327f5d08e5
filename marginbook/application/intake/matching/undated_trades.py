"""The trading day of a bust or a correction that has only its own time, as FIX may send it.

It belongs to the day of the trade that it names, which may be a session or more earlier.
"""

import datetime as dt
from collections.abc import Sequence
from itertools import islice

import polars as pl

from marginbook.application.intake.matching.arriving_trades import (
    ArrivingDays,
    rows_with,
)
from marginbook.domain.basics.calendars import days_from
from marginbook.domain.log.trading_day import TRADE_KEY
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.trade_ids import plain_ids
from marginbook.domain.trades.trade_record import REACH
from marginbook.infrastructure.journal import Journal

UNDATED_WITHDRAWAL = ~pl.col("dated") & (
    pl.col("action").eq_missing("cancel") | pl.col("replaces").is_not_null()
)


def redated(
    journal: Journal, arriving: ArrivingDays, tables: Sequence[pl.DataFrame]
) -> list[pl.DataFrame]:
    """The same rows, each on the latest day that has the trade it names."""
    rows = pl.concat(tables).with_row_index("index").sort("time", "index")
    named = plain_ids(rows["replaces"].fill_null(rows["trade_id"]))
    rows = rows.with_columns(named=named, trade_id=plain_ids(rows["trade_id"]))
    days = {day for last in rows["date"].unique() for day in days_from(last - REACH, last)}
    known: set[tuple[object, ...]] = set()
    for day in days:
        batches = list(arriving[day].batches) if day in arriving else []
        if day in journal.market().trade_days:
            batches += journal.trading_day(day).batches_at(LATEST)
        for frame in rows_with(batches, named, TRADE_KEY):
            known.update((day, *key) for key in frame["source", "instrument", "id"].iter_rows())

    dates = [dt.date.min] * rows.height
    withdrawals = rows["index", "date", *TRADE_KEY, "named"].rows()
    for index, stated, source, code, trade_id, old_id in withdrawals:
        earlier = reversed(list(days_from(stated - REACH, stated)))
        dates[index] = next(
            (day for day in earlier if (day, source, code, old_id) in known), stated
        )
        if trade_id != old_id:
            known.add((dates[index], source, code, trade_id))
    in_order = iter(dates)
    return [part.with_columns(date=pl.Series(list(islice(in_order, len(part))))) for part in tables]

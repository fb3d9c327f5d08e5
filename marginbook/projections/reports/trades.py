"""The trades that stand, or the history of one."""

import datetime as dt
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from marginbook.domain.basics.money import to_hundredths
from marginbook.infrastructure.legacy.schema import has_table
from marginbook.projections.reports.trade_steps import History, steps
from marginbook.projections.sql.tables import IDS
from marginbook.projections.view import Row, View

_SHOWN = [
    "trade_id",
    "instrument",
    "buyer",
    "seller",
    "quantity",
    "price",
    "mode",
    "time",
    "base_rate",
    "source",
]
_STORED = [
    *_SHOWN,
    "event_number",
    "row",
    "value_date",
    "buyer_fee",
    "seller_fee",
    "fee_currency",
    "own_commission",
]
_NO_HISTORY = History()


class _IdRange(NamedTuple):
    lowest: str
    highest: str

    def has(self, trade_id: str) -> bool:
        return self.lowest <= trade_id <= self.highest


def trades(view: View) -> Iterator[Row]:
    """The trades that stand, cleared or not."""
    days = sorted(filter(view.covers, view.market.trade_days))
    if view.trade is not None:
        yield from _versions(view, days, view.trade)
        return
    only = [None if wanted is None else [wanted] for wanted in (view.instrument, view.account)]
    for day in days:
        for frame in view.journal.trading_day(day).trades(view.at, _STORED, *only):
            for trade in frame.sort("event_number", "row").iter_rows(named=True):
                yield _row(view, day, trade, _NO_HISTORY)


def _row(view: View, day: dt.date, trade: dict[str, Any], history: History) -> Row:
    event, value_date = trade["event_number"], trade["value_date"]
    fees = (trade["buyer_fee"], trade["seller_fee"])
    return (
        day,
        *(trade[column] for column in _SHOWN),
        event,
        view.journal.trading_day(day).origin(event).file,
        trade["row"],
        value_date and dt.date.fromisoformat(value_date),
        *map(_hundredths, fees),
        trade["fee_currency"],
        *history.outcome,
        _hundredths(trade["own_commission"]),
        *history.step,
    )


def _hundredths(amount: str | None) -> int | None:
    return None if amount is None else to_hundredths(Decimal(amount))


def _versions(view: View, days: list[dt.date], trade_id: str) -> list[Row]:
    """A trade's versions as they were recorded, also under the ids that corrections gave it."""
    import polars as pl

    from marginbook.domain.log.trading_day import unpacked

    ranges = _id_ranges(view)

    def days_with(ids: set[str]) -> list[dt.date]:
        return [day for day in days if day not in ranges or any(map(ranges[day].has, ids))]

    ids = _ids_of(view, days_with, trade_id)
    wanted, found = pl.col("trade_id").is_in(sorted(ids)), []
    for day in days_with(ids):
        batches = [b for b in view.journal.trading_day(day).batches if b.event_number <= view.at]
        versions = [t for frame in unpacked(batches, _STORED, wanted) for t in frame.to_dicts()]
        for trade in versions:
            parties = None, trade["buyer"], trade["seller"]
            if view.account in parties and view.instrument in (None, trade["instrument"]):
                for event, history in steps(view, day, trade, versions):
                    found.append((event, trade["row"], _row(view, day, trade, history)))
    return [cells for *_, cells in sorted(found, key=lambda version: version[:2])]


def _id_ranges(view: View) -> dict[dt.date, _IdRange]:
    """Of the days whose trades are still those that their seal saw."""
    if not has_table(view.journal.format_version, IDS.name):
        return {}
    changed_from = view.clearing.reopened_from or dt.date.max
    days = {seal.event_number: day for day, seal in view.clearing.days.items()}
    rows = view.journal.connection.execute(sa.select(IDS)).all()
    return {
        days[n]: _IdRange(*ends) for n, *ends in rows if days.get(n, dt.date.max) < changed_from
    }


def _ids_of(view: View, days_with: Callable[[set[str]], list[dt.date]], trade_id: str) -> set[str]:
    ids, new = set[str](), {trade_id}
    while new:
        ids |= new
        linked = (
            {void.trade_id, void.replaced_by}
            for day in days_with(new)
            for event, void in view.journal.trading_day(day).all_voids
            if void.replaced_by and event <= view.at
        )
        new = {each for pair in linked if pair & ids for each in pair} - ids
    return ids

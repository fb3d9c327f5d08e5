"""The trades that stand, or every version of one."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.facts.cells import CCP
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
_NO_HISTORY = (None,) * 6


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
                yield *_cells(view, day, trade), *_NO_HISTORY, _hundredths(trade["own_commission"])


def _cells(view: View, day: dt.date, trade: dict[str, Any]) -> Row:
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
    )


def _hundredths(amount: str | None) -> int | None:
    return None if amount is None else to_hundredths(Decimal(amount))


def _versions(view: View, days: list[dt.date], trade_id: str) -> list[Row]:
    """A trade's versions as they were recorded, also under the ids that corrections gave it."""
    import polars as pl

    from marginbook.domain.log.trading_day import unpacked

    wanted = pl.col("trade_id").is_in(sorted(_ids_of(view, days, trade_id)))
    found = []
    for day in days:
        batches = [b for b in view.journal.trading_day(day).batches if b.event_number <= view.at]
        for frame in unpacked(batches, _STORED, wanted):
            for trade in frame.iter_rows(named=True):
                parties = None, trade["buyer"], trade["seller"]
                if view.account in parties and view.instrument in (None, trade["instrument"]):
                    cells = (
                        *_cells(view, day, trade),
                        *_history(view, day, trade),
                        _hundredths(trade["own_commission"]),
                    )
                    found.append((trade["event_number"], trade["row"], cells))
    return [cells for *_, cells in sorted(found, key=lambda version: version[:2])]


def _ids_of(view: View, days: list[dt.date], trade_id: str) -> set[str]:
    linked: dict[str, set[str]] = defaultdict(set)
    for day in days:
        for void in view.journal.trading_day(day).voids(view.at):
            if void.replaced_by:
                linked[void.trade_id].add(void.replaced_by)
                linked[void.replaced_by].add(void.trade_id)
    ids, new = set[str](), {trade_id}
    while new:
        ids |= new
        new = {other for known in new for other in linked[known]} - ids
    return ids


def _history(view: View, day: dt.date, trade: dict[str, Any]) -> Row:
    """A version's status and time; then the event that withdrew it, when, who and why."""
    from marginbook.domain.log.trading_day import PARTIES

    trading_day, read_head = view.journal.trading_day(day), view.journal.recorder.read_head
    place = trade["event_number"], trade["row"], trade["trade_id"]
    recorded_at = read_head(trade["event_number"]).recorded_at
    undone = trading_day.undone(view.at)
    voids = [
        (event, void)
        for event, void in trading_day.withdrawals(view.at)
        if (void.position, void.row, void.trade_id) == place
    ]
    if trade["event_number"] in undone:
        undos = (e for e, undo in trading_day.undos if trade["event_number"] in undo.events)
        status, event = "undone", max(e for e in undos if e <= view.at and e not in undone)
    elif voids:
        event, last = voids[-1]
        status = "replaced" if last.replaced_by else "cancelled"
        sides = {side for side, party in PARTIES.items() if trade[party] not in (None, CCP)}
        if sides - {void.side for _, void in voids}:
            status = f"{last.side} side {status}"
    else:
        return "stands", recorded_at, None, None, None, None
    origin = trading_day.origin(event)
    return status, recorded_at, event, read_head(event).recorded_at, origin.by, origin.reason

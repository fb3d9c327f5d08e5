"""Gathering the doubtful rows of an import, and every recorded version of the trades they name."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.clearing.fees import default_fee_currency
from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.log.trade_ids import plain_id
from marginbook.domain.log.trade_record import (
    REACH,
    Row,
    Side,
    TradeKey,
    TradeRecord,
    Withdrawal,
    member_sides,
    named_sides,
)
from marginbook.domain.log.trading_day import PARTIES, TRADE_SCHEMA
from marginbook.domain.market.market import LATEST
from marginbook.infrastructure.journal import Journal
from marginbook.operations.intake.matching.arriving_trades import ArrivingDay, rows_with
from marginbook.operations.intake.matching.trades import ids_of, sift, twin_ids
from marginbook.operations.intake.state import Arrival

_STORED = [*TRADE_SCHEMA, "position"]
_MARKED = ["position", "row", "trade_id"]


class DoubtfulTrades:
    """`copies` are each day's plain duplicates, and `ids` those of its rows that are in `files`."""

    def __init__(self, journal: Journal, days: Mapping[dt.date, ArrivingDay], amend: bool) -> None:
        self.copies: dict[dt.date, pl.DataFrame] = {}
        self.ids: dict[dt.date, set[str]] = defaultdict(set)
        self.files: dict[Arrival, list[Row]] = defaultdict(list)
        self.record = TradeRecord()
        self._journal = journal
        self._recorded_days = journal.market().trade_days
        self._read: dict[dt.date, set[str]] = defaultdict(set)
        self._successors: set[str] = set()
        self._currency = cache(partial(default_fee_currency, journal.market()))
        self._gather(days, amend)

    def _gather(self, days: Mapping[dt.date, ArrivingDay], amend: bool) -> None:
        journal = self._journal
        for day in self._recorded_days & days.keys():
            days[day].drop_copies_of(journal.trading_day(day))
        # A correction reaches across days, and so does the check that a row is not meant as one.
        far = {trade_id for arriving in days.values() for trade_id in arriving.corrected_ids()}
        if amend:
            far |= twin_ids(days, ((day, journal.trading_day(day)) for day in self._near(days)))
        for day, arriving in sorted(days.items()):
            named = far | arriving.cancelled_ids()
            self.copies[day], self.ids[day] = sift(journal.trading_day(day), arriving, named)
            self._read_recorded(day, self.ids[day])
            self._read_arriving(day, arriving)
        for rows in self.files.values():
            rows.sort(key=lambda row: row.trade.row)
        followed: set[str] = set()
        while wanted := (far | self._successors) - followed:
            followed |= wanted
            for day in self._near(days):
                self._read_recorded(day, wanted)
        if unknown := self._own_ids_of_no_trade():
            for day in sorted(self._recorded_days):
                self._read_recorded(day, unknown)

    def _near(self, days: Mapping[dt.date, ArrivingDay]) -> list[dt.date]:
        steps = range(-REACH.days, REACH.days + 1)
        return sorted(self._recorded_days & {d + dt.timedelta(n) for d in days for n in steps})

    def _own_ids_of_no_trade(self) -> set[str]:
        """Such a correction is booked as a new trade, unless it means one that is out of reach."""
        rows = [row for own in self.files.values() for row in own]
        arriving = {row.key.trade_id for row in rows if not row.replaces}
        own = (row.key for row in rows if row.replaces == row.key.trade_id)
        return {k.trade_id for k in own if not self.record.named(k.source, k.trade_id)} - arriving

    def _read_recorded(self, day: dt.date, ids: set[str]) -> None:
        if day not in self._recorded_days or not (ids := ids - self._read[day]):
            return
        self._read[day] |= ids
        recorded = self._journal.trading_day(day)
        voids = {
            (v.position, v.row, v.trade_id, v.side): Withdrawal(
                recorded.origin(position), v.by_row, v.replaced_by and plain_id(v.replaced_by)
            )
            for position, v in recorded.withdrawals(LATEST)
            if plain_id(v.trade_id) in ids
        }
        self._successors.update(
            by.replaced_by
            for (_, _, trade_id, _), by in voids.items()
            if by.replaced_by and by.replaced_by != plain_id(trade_id)
        )
        frames = list(rows_with(recorded.batches_at(LATEST), ids_of(ids), _STORED))
        for cells in _in_order(frames):
            position = cells["position"]
            sides = self._sides(day, _trade(cells), position, recorded.origin(position))
            for side in sides:
                side.withdrawal = voids.get((position, cells["row"], cells["trade_id"], side.side))
            self.record.add(sides)

    def _read_arriving(self, day: dt.date, arriving: ArrivingDay) -> None:
        if not self.ids[day]:
            return
        frames = list(rows_with(arriving.batches, ids_of(self.ids[day]), _STORED))
        if arriving.marks:
            marks = pl.concat(arriving.marks).unique(_MARKED)
            frames = [frame.join(marks, on=_MARKED, how="left") for frame in frames]
        lines = [(arriving.senders[cells["position"]], cells) for cells in _in_order(frames)]
        lines += [(a, cells) for a, own in arriving.cancellations for cells in own.rows(named=True)]
        rows: dict[tuple[object, ...], Row] = {}
        for arrival, cells in lines:
            row = self._row(day, arrival, cells)
            whole = rows.setdefault((arrival, cells["row"], row.key, row.action, row.replaces), row)
            if whole is row:
                self.files[arrival].append(row)
            else:
                whole.sides += row.sides
                whole.names = tuple(dict.fromkeys(whole.names + row.names))
                whole.lines += 1

    def _row(self, day: dt.date, arrival: Arrival, cells: dict[str, Any]) -> Row:
        trade, replaces = _trade(cells), cells.get("replaces")
        names = named_sides(trade)
        if cells.get("action") == "cancel":
            names = tuple(member_sides(trade) or ([cells["side"]] if cells["side"] else PARTIES))
        return Row(
            key=_key(day, trade),
            trade=trade,
            origin=arrival.origin,
            sides=self._sides(day, trade, cells.get("position", 0), arrival.origin),
            names=names,
            action=cells.get("action"),
            replaces=plain_id(replaces) if replaces and cells["action"] != "cancel" else None,
            in_log=arrival.table.form.startswith("FIX"),
        )

    def _sides(self, day: dt.date, trade: TradeRow, batch: int, origin: Origin) -> list[Side]:
        key, currency = _key(day, trade), None
        if (trade.buyer_fee or trade.seller_fee) and not trade.fee_currency:
            with suppress(RuleError):  # a cancelled trade's contract may be gone
                currency = self._currency(trade.instrument, day)
        return [Side(key, side, trade, batch, origin, currency) for side in member_sides(trade)]


def _in_order(frames: Sequence[pl.DataFrame]) -> Iterator[dict[str, Any]]:
    if frames:
        rows = pl.concat(frames).sort(pl.col("position").abs(), "row", maintain_order=True)
        yield from rows.iter_rows(named=True)


def _key(day: dt.date, trade: TradeRow) -> TradeKey:
    return TradeKey(trade.source, trade.instrument, day, plain_id(trade.trade_id))


def _trade(cells: dict[str, Any]) -> TradeRow:
    return TradeRow._make(map(cells.get, TradeRow._fields))

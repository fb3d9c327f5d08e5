"""Gathering the doubtful rows of an import, and every recorded version of the trades they name."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import polars as pl

from marginbook.application.intake.matching.arriving_trades import ArrivingDay, rows_with
from marginbook.application.intake.matching.trades import days_near, ids_of
from marginbook.application.intake.state import Arrival
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.clearing.steps.fees import default_fee_currency
from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.log.trading_day import PARTIES, TRADE_SCHEMA
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.trade_ids import plain_id
from marginbook.domain.trades.trade_record import (
    Row,
    Side,
    TradeKey,
    TradeRecord,
    Withdrawal,
    member_sides,
    named_sides,
)
from marginbook.infrastructure.journal import Journal

_STORED = [*TRADE_SCHEMA, "event_number"]
_MARKED = ["event_number", "row", "trade_id"]


class DoubtfulTrades:
    """`files` has the rows of each day's doubtful `ids`. The `far` ones reach across days."""

    def __init__(
        self,
        journal: Journal,
        days: Mapping[dt.date, ArrivingDay],
        ids: Mapping[dt.date, set[str]],
        far: set[str],
    ) -> None:
        self.files: dict[Arrival, list[Row]] = defaultdict(list)
        self.record = TradeRecord()
        self._journal = journal
        self._recorded_days = journal.market().trade_days
        self._read: dict[dt.date, set[str]] = defaultdict(set)
        self._successors: set[str] = set()
        self._currency = cache(partial(default_fee_currency, journal.market()))
        for day in sorted(day for day in ids if ids[day]):
            self._read_recorded(day, ids[day])
            self._read_arriving(day, days[day], ids[day])
        for rows in self.files.values():
            rows.sort(key=lambda row: row.trade.row)
        far = far | self._sent_again_ids()
        followed: set[str] = set()
        while wanted := (far | self._successors) - followed:
            followed |= wanted
            for day in days_near(journal, days):
                self._read_recorded(day, wanted)
        if unknown := self._own_ids_of_no_trade():
            for day in sorted(self._recorded_days):
                self._read_recorded(day, unknown)

    def _sent_again_ids(self) -> set[str]:
        """A cancelled trade that comes back may stand on another day by now."""
        rows = [row for own in self.files.values() for row in own]
        again = (r.key for r in rows if any(s.is_cancelled for s in self.record.versions(r.key)))
        return {key.trade_id for key in again} - {row.key.trade_id for row in rows if row.cancels}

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
                recorded.origin(event_number), v.by_row, v.replaced_by and plain_id(v.replaced_by)
            )
            for event_number, v in recorded.withdrawals(LATEST)
            if plain_id(v.trade_id) in ids
        }
        self._successors.update(
            by.replaced_by
            for (_, _, trade_id, _), by in voids.items()
            if by.replaced_by and by.replaced_by != plain_id(trade_id)
        )
        frames = list(rows_with(recorded.batches_at(LATEST), ids_of(ids), _STORED))
        for cells in _in_order(frames):
            event_number = cells["event_number"]
            sides = self._sides(day, _trade(cells), event_number, recorded.origin(event_number))
            for side in sides:
                side.withdrawal = voids.get(
                    (event_number, cells["row"], cells["trade_id"], side.side)
                )
            self.record.add(sides)

    def _read_arriving(self, day: dt.date, arriving: ArrivingDay, ids: set[str]) -> None:
        frames = list(rows_with(arriving.batches, ids_of(ids), _STORED))
        if arriving.marks:
            marks = pl.concat(arriving.marks).unique(_MARKED)
            frames = [frame.join(marks, on=_MARKED, how="left") for frame in frames]
        lines = [(arriving.senders[cells["event_number"]], cells) for cells in _in_order(frames)]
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
            sides=self._sides(day, trade, cells.get("event_number", 0), arrival.origin),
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
        rows = pl.concat(frames).sort(pl.col("event_number").abs(), "row", maintain_order=True)
        yield from rows.iter_rows(named=True)


def _key(day: dt.date, trade: TradeRow) -> TradeKey:
    return TradeKey(trade.source, trade.instrument, day, plain_id(trade.trade_id))


def _trade(cells: dict[str, Any]) -> TradeRow:
    return TradeRow._make(map(cells.get, TradeRow._fields))

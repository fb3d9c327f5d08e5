"""Gathering the rows that must be ruled on one by one, and all versions of their trades."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import polars as pl

from marginbook.application.intake.matching.arriving_trades import (
    ArrivingDay,
    ArrivingDays,
    rows_with,
)
from marginbook.application.intake.matching.trades import Sifted, days_near, ids_of
from marginbook.application.intake.state import Arrival
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.kinds import instrument_of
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

_STORED_COLUMNS = [*TRADE_SCHEMA, "event_number"]
_ROW_KEY = ["event_number", "row", "trade_id"]


class RowsToRuleOn:
    """`files` has the arriving rows to rule on, and `record` the trades that they may mean."""

    def __init__(self, journal: Journal, days: ArrivingDays, sifted: Sifted) -> None:
        self.files: dict[Arrival, list[Row]] = defaultdict(list)
        self.record = TradeRecord()
        self._journal = journal
        self._market = journal.market()
        self._ids_read: dict[dt.date, set[str]] = defaultdict(set)
        self._ids_of_corrections: set[str] = set()
        for day, ids in sorted(sifted.ids_to_rule_on.items()):
            if ids:
                self._read_recorded(day, ids)
                self._read_arriving(day, days[day], ids)
        for rows in self.files.values():
            rows.sort(key=lambda row: row.number)
        rows = list(chain.from_iterable(self.files.values()))
        cross_day_ids = sifted.cross_day_ids | self._ids_of_cancelled_trades(rows)
        followed: set[str] = set()
        while wanted := (cross_day_ids | self._ids_of_corrections) - followed:
            followed |= wanted
            for day in days_near(journal, days):
                self._read_recorded(day, wanted)
        if unknown := self._unknown_ids_that_replace_themselves(rows):
            for day in sorted(self._market.trade_days):
                self._read_recorded(day, unknown)

    def _ids_of_cancelled_trades(self, rows: list[Row]) -> set[str]:
        """A cancelled trade that comes back may stand on another day by now."""
        versions = self.record.versions(*{row.key for row in rows})
        cancelled = {side.key.trade_id for side in versions if side.is_cancelled}
        return cancelled - {row.key.trade_id for row in rows if row.cancels}

    def _unknown_ids_that_replace_themselves(self, rows: list[Row]) -> set[str]:
        """Such a correction is booked as a new trade, unless it means one that is out of reach."""
        arriving = {row.key.trade_id for row in rows if not row.replaces}
        keys = (row.key for row in rows if row.replaces == row.key.trade_id)
        return {key.trade_id for key in keys if not self.record.with_id_of(key)} - arriving

    def _read_recorded(self, day: dt.date, ids: set[str]) -> None:
        if day not in self._market.trade_days or not (ids := ids - self._ids_read[day]):
            return
        self._ids_read[day] |= ids
        recorded = self._journal.trading_day(day)
        withdrawals: dict[tuple[int, int, str, str], Withdrawal] = {}
        for event_number, void in recorded.withdrawals(LATEST):
            if (trade_id := plain_id(void.trade_id)) in ids:
                new_id = void.replaced_by and plain_id(void.replaced_by)
                withdrawal = Withdrawal(recorded.origin(event_number), void.by_row, new_id)
                withdrawals[void.voided] = withdrawal
                if new_id and new_id != trade_id:
                    self._ids_of_corrections.add(new_id)
        frames = list(rows_with(recorded.batches_at(LATEST), ids_of(ids), _STORED_COLUMNS))
        for cells in _in_order(frames):
            trade, number = _trade(cells), cells["event_number"]
            sides = self._sides(day, trade, number, recorded.origin(number))
            for side in sides:
                side.withdrawal = withdrawals.get((number, trade.row, trade.trade_id, side.side))
            self.record.add(sides)

    def _read_arriving(self, day: dt.date, arriving: ArrivingDay, ids: set[str]) -> None:
        frames = list(rows_with(arriving.batches, ids_of(ids), _STORED_COLUMNS))
        if arriving.instructions:
            instructions = pl.concat(arriving.instructions).unique(_ROW_KEY)
            frames = [frame.join(instructions, on=_ROW_KEY, how="left") for frame in frames]
        lines = [(arriving.senders[cells["event_number"]], cells) for cells in _in_order(frames)]
        for arrival, frame in arriving.cancellations:
            lines += [(arrival, cells) for cells in frame.rows(named=True)]
        # The lines of one FIX message share a row number, and make one row.
        rows: dict[tuple[object, ...], Row] = {}
        for arrival, cells in lines:
            row = self._row(day, arrival, cells)
            whole = rows.setdefault((arrival, cells["row"], row.key, row.action, row.replaces), row)
            if whole is row:
                self.files[arrival].append(row)
            else:
                whole.sides += row.sides
                whole.named_sides = tuple(dict.fromkeys(whole.named_sides + row.named_sides))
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
            named_sides=names,
            action=cells.get("action"),
            replaces=plain_id(replaces) if replaces and cells["action"] != "cancel" else None,
            in_fix_log=arrival.table.form.startswith("FIX"),
        )

    def _sides(
        self, day: dt.date, trade: TradeRow, event_number: int, origin: Origin
    ) -> list[Side]:
        key, currency = _key(day, trade), None
        if (trade.buyer_fee or trade.seller_fee) and not trade.fee_currency:
            with suppress(RuleError):  # a cancelled trade's contract may be gone
                currency = instrument_of(self._market, trade.instrument).fee_currency(day)
        sides = member_sides(trade)
        return [Side(key, side, trade, event_number, origin, currency) for side in sides]


def _in_order(frames: Sequence[pl.DataFrame]) -> Iterator[dict[str, Any]]:
    if frames:
        rows = pl.concat(frames).sort(pl.col("event_number").abs(), "row", maintain_order=True)
        yield from rows.iter_rows(named=True)


def _key(day: dt.date, trade: TradeRow) -> TradeKey:
    return TradeKey(trade.source, trade.instrument, day, plain_id(trade.trade_id))


def _trade(cells: dict[str, Any]) -> TradeRow:
    return TradeRow._make(map(cells.get, TradeRow._fields))

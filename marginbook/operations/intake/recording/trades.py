"""Recording trades in batches, a trading day at a time."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED
from marginbook.domain.log.events import (
    Change,
    Origin,
    TradeRow,
    TradesRecorded,
    TradesVoided,
    Void,
)
from marginbook.domain.log.trade_versions import Side
from marginbook.domain.log.trading_day import TRADE_SCHEMA, Batch, unpacked, without
from marginbook.infrastructure.parquet import ParquetTrades
from marginbook.operations.intake.checking.trades import TradeRows
from marginbook.operations.intake.matching.trades import ArrivingDay, find_repeats
from marginbook.operations.intake.matching.undated_trades import UNDATED_WITHDRAWAL, redated
from marginbook.operations.intake.state import AMEND_REMEDY, Arrival, Intake

BATCH_ROWS = 100_000
# Up to here JSON is about as small as Parquet, and an auditor can read it as it is.
_JSON_ROWS = 32
_LATE_TRADES_LISTED = 1000


def record_trades(intake: Intake, arrivals: Sequence[Arrival]) -> None:
    rows = TradeRows(intake.journal, intake.faults)
    days: dict[dt.date, ArrivingDay] = defaultdict(ArrivingDay)
    undated: list[tuple[Arrival, pl.DataFrame]] = []
    read = 0
    for arrival in arrivals:
        for chunk in _read_ahead(arrival.table.chunks):
            trades = rows.checked(chunk, arrival.table.file)
            if trades.select(UNDATED_WITHDRAWAL.any()).item():
                undated.append((arrival, trades.filter(UNDATED_WITHDRAWAL)))
                trades = trades.filter(~UNDATED_WITHDRAWAL)
            _gather(days, arrival, trades)
            read += chunk.height
            intake.progress("Reading trades", read, None)
    if undated:
        senders, tables = zip(*undated, strict=True)
        for arrival, table in zip(senders, redated(intake.journal, days, tables), strict=True):
            _gather(days, arrival, rows.admitted(table, arrival.table.file))
    for done, day in enumerate(sorted(days)):
        intake.progress("Recording days", done, len(days))
        _record_day(intake, day, days.pop(day))
    intake.record_seen()


def _read_ahead(chunks: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """One core parses the next chunk while another checks this one."""
    source, context = iter(chunks), copy_context()

    def read() -> pl.DataFrame | None:
        return context.run(lambda: next(source, None))

    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(read)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(read)
            yield chunk


def _gather(days: dict[dt.date, ArrivingDay], arrival: Arrival, trades: pl.DataFrame) -> None:
    """Only compressed batches and the hashes of ids are kept, so that memory stays nearly flat."""
    one_day = trades.height and trades["date"].min() == trades["date"].max()
    for own in [trades] if one_day else trades.partition_by("date"):
        day, cancels = days[own["date"][0]], own["action"].eq_missing("cancel")
        if cancels.any():
            day.cancellations.append((arrival, own.filter(cancels)))
            own = own.filter(~cancels)
        for batch in own.iter_slices(BATCH_ROWS):
            day.add(arrival, _event(arrival.origin, batch), batch)


def _event(origin: Origin, trades: pl.DataFrame) -> TradesRecorded:
    instruments = tuple(sorted(trades["instrument"].unique()))
    if trades.height > _JSON_ROWS:
        return TradesRecorded(origin, instruments, ParquetTrades.pack(trades))
    rows = trades.select(TradeRow._fields).iter_rows()
    return TradesRecorded(origin, instruments, tuple(map(TradeRow._make, rows)))


def _record_day(intake: Intake, day: dt.date, arriving: ArrivingDay) -> None:
    journal, trading_day = intake.journal, intake.journal.trading_day(day)
    arriving.drop_copies_of(trading_day)
    dropped, outcome = find_repeats(trading_day, arriving, intake.amend)
    intake.faults.extend(outcome.faults, len(outcome.faults))
    amending = {(by.sender, by.trade.row) for _, by in outcome.withdrawals}
    refused = {(fault.file, fault.row) for fault in outcome.faults}

    positions = {}
    for batch in arriving.batches:
        arrival, event = arriving.senders[batch.position], batch.event
        if (repeats := dropped.filter(position=batch.position)).height:
            event = _event(event.origin, without(_rows(batch), repeats))
        arrival.duplicate += len(batch.event.trades) - len(event.trades)
        arrival.new += len(event.trades)
        if not event.trades:
            continue
        positions[batch.position] = journal.append(trading_day, event).position
        for code in event.instruments:
            intake.note_seen(code, day, traded=True)
        if intake.is_cleared(day):
            explained = {row for sender, row in amending if sender == arrival.number}
            explained |= {row for file, row in refused if row and file == arrival.table.file}
            _note_late(intake, day, arrival, _rows(Batch(0, event)), explained)

    senders = {a.number: a for a in (*arriving.senders.values(), *dict(arriving.cancellations))}
    for arrival, rows in arriving.cancellations:
        arrival.duplicate += rows.height
    for number, arrival in sorted(senders.items()):
        own = [(old, by) for old, by in outcome.withdrawals if by.sender == number]
        if not own:
            continue
        voids = (
            Void(
                positions.get(o.batch, o.batch),
                o.trade.row,
                o.trade.trade_id,
                o.side,
                by.trade.row,
                o.replaced_by,
            )
            for o, by in own
        )
        journal.append(trading_day, TradesVoided(arrival.origin, tuple(voids)))
        for _, cancels in {(by.trade.row, by.cancels) for _, by in own}:
            arrival.amended += 1
            arrival.duplicate -= cancels
            arrival.new -= not cancels
        intake.trade_changes += _changes(day, own)


def _rows(batch: Batch) -> pl.DataFrame:
    return next(unpacked([batch], [*TRADE_SCHEMA, "position"]))


def _note_late(
    intake: Intake, day: dt.date, arrival: Arrival, trades: pl.DataFrame, explained: set[int]
) -> None:
    late, file = trades.filter(~pl.col("row").is_in(explained)), arrival.table.file
    if not intake.amend:
        error = RuleError(f"it is a new trade on {day}, which is cleared", AMEND_REMEDY, "date")
        faults = (error.at(file, row, str(day)) for row in late["row"].head(FAULTS_LISTED))
        intake.faults.extend(faults, late.height)
        return
    for trade in map(TradeRow._make, late.drop("position").head(_LATE_TRADES_LISTED).iter_rows()):
        intake.trade_changes.append(_change(day, "late", None, trade, file, trade.row))
    if rest := late[_LATE_TRADES_LISTED:]["row"].to_list():
        intake.trade_changes.append(
            Change(
                change="late",
                table="trades",
                date=day,
                instrument=None,
                accounts=(),
                key=f"{len(rest):,} further trades",
                old=None,
                new=f"up to row {rest[-1]}",
                file=file,
                row=rest[0],
            )
        )


def _changes(day: dt.date, withdrawals: list[tuple[Side, Side]]) -> Iterator[Change]:
    """One change for both sides of a row."""
    rows = {(old.batch, old.trade, by.trade): (old, by) for old, by in withdrawals}
    for old, by in rows.values():
        change, new = ("cancelled", None) if by.cancels else ("corrected", by.trade)
        yield _change(day, change, old.trade, new, by.file, by.trade.row)


def _change(
    day: dt.date, change: str, old: TradeRow | None, new: TradeRow | None, file: str, row: int
) -> Change:
    trades = [trade for trade in (old, new) if trade]
    parties = (party for trade in trades for party in (trade.buyer, trade.seller) if party)
    return Change(
        change=change,
        table="trades",
        date=day,
        instrument=trades[0].instrument,
        accounts=tuple(dict.fromkeys(parties)),
        key=" → ".join(dict.fromkeys(trade.trade_id for trade in trades)),
        old=_described(old),
        new=_described(new),
        file=file,
        row=row,
    )


def _described(trade: TradeRow | None) -> str | None:
    if trade is None:
        return None
    shown = "buyer", "seller", "quantity", "price", "mode", "time", "base_rate", "value_date"
    return ", ".join(f"{name} {value}" for name in shown if (value := getattr(trade, name)))

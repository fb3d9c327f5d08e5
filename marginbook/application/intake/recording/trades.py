"""Recording trades in batches, a trading day at a time."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count

import polars as pl

from marginbook.application.intake.amending.trade_changes import note_late, note_withdrawals
from marginbook.application.intake.checking.changed_codes import rows_booked_twice
from marginbook.application.intake.checking.trades import TradeRows
from marginbook.application.intake.import_warnings import (
    Traders,
    warn_of_accounts,
    warn_of_batch,
)
from marginbook.application.intake.matching.arriving_trades import ArrivingDay, ArrivingDays
from marginbook.application.intake.matching.trade_rulings import Ruled, rule_on_rows
from marginbook.application.intake.matching.trades import Sifted, ids_of, sift_days
from marginbook.application.intake.matching.undated_trades import UNDATED_WITHDRAWAL, redated
from marginbook.application.intake.recording.plain_trades import JSON_ROWS
from marginbook.application.intake.state import Arrival, Intake
from marginbook.application.intake.unread import doubt_evenings
from marginbook.application.warnings.firm import warn_of_statuses
from marginbook.application.warnings.trade_prices import reaches_too_far
from marginbook.domain.basics.categories import distinct_values
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded, TradesVoided, Void
from marginbook.domain.log.trading_day import TRADE_SCHEMA, Batch, trade_frame, unpacked, without
from marginbook.domain.trades.rulings import Outcome
from marginbook.domain.trades.stored_rows import stored_rows
from marginbook.domain.trades.trade_ids import plain_ids
from marginbook.domain.trades.trade_record import Side
from marginbook.infrastructure.parquet import ParquetTrades
from marginbook.infrastructure.threads import in_background, read_ahead

BATCH_ROWS = 500_000  # each batch stores its accounts and prices once, so few are quicker


def record_trades(intake: Intake, arrivals: Sequence[Arrival]) -> None:
    traders = Traders()
    days = _read(intake, arrivals, traders)
    sifted = sift_days(intake.journal, days, intake.amend)
    ruled = rule_on_rows(intake, days, sifted)
    writer = _Writer(intake, sifted, ruled)
    touched = sorted(days.keys() | writer.withdrawn.keys())
    for done, day in enumerate(touched):
        intake.progress("Recording days", done, len(touched))
        writer.write(day, days.pop(day, ArrivingDay()))
    note_withdrawals(intake, ruled)
    intake.record_seen()
    warn_of_statuses(intake.journal, traders.first, touched, intake.before, intake.faults.warnings)


def _read(intake: Intake, arrivals: Sequence[Arrival], traders: Traders) -> ArrivingDays:
    """While one chunk is checked, the next is parsed and the last is compressed."""
    if any(arrival.table.consult for arrival in arrivals):
        from marginbook.application.intake.fix_records import consult_ledger

        consult_ledger(intake.journal, [arrival.table for arrival in arrivals])
    rows = TradeRows(intake.journal, intake.faults, intake.amend)
    days: ArrivingDays = defaultdict(ArrivingDay)
    undated: list[tuple[Arrival, pl.DataFrame]] = []
    read, event_numbers = 0, count(-1, -1)
    with in_background() as pack:
        for arrival in arrivals:
            for chunk in read_ahead(map(pl.DataFrame.rechunk, arrival.table.chunks)):
                trades = rows.checked(chunk, arrival.table)
                traders.read(arrival.table.file, trades)
                doubt_evenings(intake, arrival.table, chunk, trades)
                if trades.select(UNDATED_WITHDRAWAL.any()).item():
                    undated.append((arrival, trades.filter(UNDATED_WITHDRAWAL)))
                    trades = trades.filter(~UNDATED_WITHDRAWAL)
                pack(partial(_gather, days, arrival, trades, event_numbers))
                read += chunk.height
                intake.progress("Reading trades", read, None)
        warn_of_accounts(intake, traders.first)
    if undated:
        senders, tables = zip(*undated, strict=True)
        for arrival, table in zip(senders, redated(intake.journal, days, tables), strict=True):
            _gather(days, arrival, rows.admitted(table, arrival.table.file), event_numbers)
    return dict(days)


def _gather(
    days: ArrivingDays, arrival: Arrival, trades: pl.DataFrame, event_numbers: Iterator[int]
) -> None:
    """Only compressed batches and the hashes of ids are kept, so that memory stays nearly flat."""
    one_day = trades.height and trades["date"].min() == trades["date"].max()
    for rows in [trades] if one_day else trades.partition_by("date"):
        day, cancels = days[rows["date"][0]], rows["action"].eq_missing("cancel")
        if cancels.any():
            day.cancellations.append((arrival, rows.filter(cancels)))
            rows = rows.filter(~cancels)
        for batch in rows.iter_slices(BATCH_ROWS):
            event = _event(arrival.origin, batch, _redated_rows(batch))
            day.add(arrival, Batch(next(event_numbers), event), batch)


def _redated_rows(trades: pl.DataFrame) -> dict[str, list[int]]:
    """The numbers of the rows that were dated on a closed day, by that date."""
    is_redated = trades["dated"] & (trades["stated"] != trades["date"])
    if not is_redated.any():
        return {}
    by_date = trades.filter(is_redated).group_by("stated").agg("row").sort("stated")
    return {str(day): rows for day, rows in by_date.rows()}


def _event(origin: Origin, trades: pl.DataFrame, moved: dict[str, list[int]]) -> TradesRecorded:
    instruments = tuple(sorted(distinct_values(trades["instrument"]).to_list()))
    if trades.height > JSON_ROWS:
        return TradesRecorded(origin, instruments, ParquetTrades.pack(trades), moved)
    rows = trades[list(TradeRow._fields)].iter_rows()
    return TradesRecorded(origin, instruments, tuple(map(TradeRow._make, rows)), moved)


class _Writer:
    """Writes each batch without its duplicates, and with the other rows as they were ruled."""

    def __init__(self, intake: Intake, sifted: Sifted, ruled: Sequence[Ruled]) -> None:
        self._intake = intake
        self._sifted = sifted
        self._booked: dict[int, list[Side]] = defaultdict(list)
        self._amending: dict[Arrival, set[int]] = defaultdict(set)
        self.withdrawn: dict[dt.date, dict[Arrival, list[Side]]] = defaultdict(dict)
        for arrival, row, ruling in ruled:
            arrival.outcomes[ruling.outcome] += row.lines
            for side in ruling.books:
                self._booked[side.event_number].append(side)
            for side in ruling.withdraws:
                self.withdrawn[side.key.day].setdefault(arrival, []).append(side)
                self._amending[arrival].add(row.number)

    def write(self, day: dt.date, arriving: ArrivingDay) -> None:
        intake, recorded_as = self._intake, {}
        trading_day, traded = intake.journal.trading_day(day), dict[str, None]()
        # A first look, which unpacks no row. Only rows that prove new are warned of.
        market = intake.journal.market()
        has_far_prices = any(reaches_too_far(market, day, *each) for each in arriving.price_ranges)
        for batch in arriving.batches:
            arrival = arriving.senders[batch.event_number]
            event = self._to_record(day, arrival, batch)
            if not event.trades:
                continue
            recorded_as[batch.event_number] = intake.journal.append(trading_day, event).event_number
            traded |= dict.fromkeys(event.instruments)
            warn_of_batch(intake, day, event, has_far_prices)
            for warning in rows_booked_twice(trading_day, event):
                intake.faults.warnings.add("booked twice", warning)
            if intake.is_cleared(day):
                late = ~pl.col("row").is_in(list(self._amending[arrival]))
                note_late(intake, day, arrival, _rows(Batch(0, event)).filter(late))
        for code in traded:
            intake.note_seen(code, day, traded=True)
        for arrival, sides in self.withdrawn.get(day, {}).items():
            voids = dict.fromkeys(_void(side, recorded_as) for side in sides)
            intake.journal.append(trading_day, TradesVoided(arrival.origin, tuple(voids)))

    def _to_record(self, day: dt.date, arrival: Arrival, batch: Batch) -> TradesRecorded:
        ids, duplicates = self._sifted.ids_to_rule_on[day], self._sifted.duplicates[day]
        if duplicates.height:
            duplicates = duplicates.filter(event_number=batch.event_number)
        if not (ids or duplicates.height):
            arrival.outcomes[Outcome.BOOKED] += len(batch.event.trades)
            return batch.event
        rows = _rows(batch)
        plain = rows.filter(~plain_ids(rows["trade_id"]).is_in(ids_of(ids).implode()))
        new = without(plain, duplicates) if duplicates.height else plain
        arrival.outcomes[Outcome.BOOKED] += new.height
        arrival.outcomes[Outcome.DUPLICATE] += plain.height - new.height
        if plain.height == rows.height and not duplicates.height:
            return batch.event
        ruled = trade_frame(stored_rows(self._booked[batch.event_number]))
        rows = pl.concat([new.drop("event_number"), ruled]).sort("row", maintain_order=True)
        return _event(arrival.origin, rows, batch.event.moved)


def _rows(batch: Batch) -> pl.DataFrame:
    return next(unpacked([batch], [*TRADE_SCHEMA, "event_number"]))


def _void(side: Side, recorded_as: dict[int, int]) -> Void:
    """`recorded_as` gives the real event number of each batch that came in this import."""
    by, trade = side.withdrawal, side.trade
    assert by
    event_number = recorded_as.get(side.event_number, side.event_number)
    return Void(event_number, trade.row, trade.trade_id, side.side, by.row, by.replaced_by)

"""An import's trades, a day at a time, between their check and their record."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from marginbook.application.intake.state import Arrival
from marginbook.application.warnings.trade_prices import price_ranges
from marginbook.domain.log.trading_day import Batch, TradingDay, unpacked
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.rulings import Outcome
from marginbook.domain.trades.trade_ids import id_hashes, plain_ids

# Up to here it pays to pick rows out of each batch as it is decoded.
_FEW_IDS = 10_000


@dataclass(slots=True)
class ArrivingDay:
    """Until it is recorded, a batch has an event number below zero, unique in its import."""

    batches: list[Batch] = field(default_factory=list)
    senders: dict[int, Arrival] = field(default_factory=dict)
    id_hashes: dict[int, pl.Series] = field(default_factory=dict)
    # Each instrument with its lowest and its highest price, batch by batch.
    price_ranges: list[tuple[str, str, str]] = field(default_factory=list)
    # The rows with an `action` or a `replaces`, which a batch does not store.
    instructions: list[pl.DataFrame] = field(default_factory=list)
    cancellations: list[tuple[Arrival, pl.DataFrame]] = field(default_factory=list)

    def add(self, arrival: Arrival, batch: Batch, trades: pl.DataFrame) -> None:
        self.batches.append(batch)
        self.senders[batch.event_number] = arrival
        self.id_hashes[batch.event_number] = id_hashes(*trades["trade_id", "trade_id_number"])
        self.price_ranges += price_ranges(trades)
        if trades["action"].count() or trades["replaces"].count():
            rows = trades["row", "trade_id", "action", "replaces"]
            rows = rows.filter(pl.any_horizontal(pl.col("action", "replaces").is_not_null()))
            number = pl.lit(batch.event_number, pl.Int64)
            self.instructions.append(rows.with_columns(event_number=number))

    def corrected_ids(self) -> set[str]:
        """The ids that a row with `replaces` has or names."""
        corrections = (rows.drop_nulls("replaces") for rows in self.instructions)
        columns = (rows[column] for rows in corrections for column in ("trade_id", "replaces"))
        return set().union(*map(plain_ids, columns))

    def cancelled_ids(self) -> set[str]:
        return set().union(*(plain_ids(rows["trade_id"]) for _, rows in self.cancellations))

    def drop_copies_of(self, recorded: TradingDay) -> None:
        """A file sent again gives the same batches, byte for byte, so they need no comparing."""
        if recorded.voids(LATEST) or self.cancellations or self.instructions:
            return
        if not any(batch.event.packed for batch in self.batches):
            return
        known = {b.event.packed.data for b in recorded.batches_at(LATEST) if b.event.packed}
        for batch in list(self.batches):
            if batch.event.packed and batch.event.packed.data in known:
                sender = self.senders[batch.event_number]
                sender.outcomes[Outcome.DUPLICATE] += len(batch.event.trades)
                self.batches.remove(batch)
                del self.id_hashes[batch.event_number]


ArrivingDays = dict[dt.date, ArrivingDay]


def rows_with(
    batches: Sequence[Batch], ids: pl.Series, columns: Sequence[str]
) -> Iterator[pl.DataFrame]:
    """The rows that have one of those plain ids, with the plain id in one more column, `id`."""
    stored = pl.col("trade_id")
    wanted = stored.is_in(ids.implode()) | stored.str.contains("|", literal=True)
    for frame in unpacked(batches, columns, *[wanted] * (len(ids) <= _FEW_IDS)):
        frame = frame.with_columns(id=plain_ids(frame["trade_id"]))
        yield frame.filter(pl.col("id").is_in(ids.implode()))

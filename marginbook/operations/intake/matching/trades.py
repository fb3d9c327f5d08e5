"""Finding the arriving trades that repeat, correct or cancel others of their day.

Three sieves, each finer and slower than the last: a hash of the id, a comparison in columns, and
for the few that are left, the rules of `TradeVersions`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.events import TradeRow, TradesRecorded
from marginbook.domain.log.trade_versions import (
    COMPARED,
    TIME_COMPARED,
    Outcome,
    Side,
    TradeVersions,
)
from marginbook.domain.log.trading_day import (
    PARTIES,
    SIDE_SCHEMA,
    TRADE_KEY,
    TRADE_SCHEMA,
    Batch,
    TradingDay,
    is_member,
    side_frame,
    unpacked,
)
from marginbook.domain.market.market import LATEST
from marginbook.operations.intake.state import Arrival

_IDENTITY = [*TRADE_KEY, "side"]
_ID = pl.col("trade_id")


@dataclass(slots=True)
class ArrivingDay:
    """A day's arriving trades. Batch n has the position -n until it is recorded."""

    batches: list[Batch] = field(default_factory=list)
    senders: dict[int, Arrival] = field(default_factory=dict)
    id_hashes: dict[int, pl.Series] = field(default_factory=dict)
    cancellations: list[tuple[Arrival, pl.DataFrame]] = field(default_factory=list)
    replacements: dict[tuple[int, int, str], str] = field(default_factory=dict)  # by batch, row, id

    def add(self, arrival: Arrival, event: TradesRecorded, trades: pl.DataFrame) -> None:
        position = -len(self.batches) - 1
        self.batches.append(Batch(position, event))
        self.senders[position] = arrival
        self.id_hashes[position] = trades["trade_id"].hash()
        for row, trade_id, old in trades["row", "trade_id", "replaces"].drop_nulls().iter_rows():
            if old != trade_id:
                self.replacements[position, row, trade_id] = old

    def drop_copies_of(self, recorded: TradingDay) -> None:
        """A file sent again gives the same batches, byte for byte, so they need no comparing."""
        if recorded.voids(LATEST) or self.cancellations or self.replacements:
            return
        known = {
            b.event.trades.data for b in recorded.batches if not isinstance(b.event.trades, tuple)
        }
        for batch in list(self.batches):
            if not isinstance(trades := batch.event.trades, tuple) and trades.data in known:
                self.senders[batch.position].duplicate += len(trades)
                self.batches.remove(batch)
                del self.id_hashes[batch.position]


def find_repeats(
    recorded: TradingDay, day: ArrivingDay, amend: bool
) -> tuple[pl.DataFrame, Outcome]:
    """The arriving sides to be dropped, in SIDE_SCHEMA, and what the others bring about."""
    eventful = _eventful_ids(recorded, day)
    suspects = _suspect_hashes(recorded, day, eventful)
    if suspects.is_empty():
        return side_frame([]), Outcome()
    frames = unpacked([*recorded.batches, *day.batches], [*TRADE_SCHEMA, "position"])
    rows = [frame.filter(_ID.hash().is_in(suspects.implode())) for frame in frames]
    if not rows:
        return side_frame([]), _by_the_rules(recorded, day, [], amend)

    sides = _sides(pl.concat(rows))
    shared = sides.filter(pl.struct(_IDENTITY).hash().is_duplicated())
    timed = shared.select(*_IDENTITY, pl.col("time").str.head(TIME_COMPARED)).drop_nulls("time")
    differing = map(_with_two_values, (shared.select(*_IDENTITY, "account", *COMPARED), timed))
    doubtful = _ID.is_in(pl.concat([eventful, *differing]).implode())

    # Of equal rows, the one kept is the recorded one, else a two-sided one, else the first.
    arriving = pl.col("position") < 0
    one_sided = ~(is_member("buyer") & is_member("seller"))
    equal = shared.filter(~doubtful).sort(arriving, one_sided, pl.col("position").abs(), "row")
    copies = equal.filter(arriving & ~pl.struct(_IDENTITY).is_first_distinct())
    outcome = _by_the_rules(
        recorded, day, list(sides.filter(doubtful).iter_rows(named=True)), amend
    )
    dropped = (
        (s.batch, s.trade.row, s.trade.trade_id, s.side) for s in outcome.repeats if not s.cancels
    )
    return pl.concat([copies.select(SIDE_SCHEMA.names()), side_frame(dropped)]), outcome


def _with_two_values(sides: pl.DataFrame) -> pl.Series:
    """A collision of hashes only sends an id on to the next sieve."""
    versions = sides.lazy().unique().collect(engine="streaming")
    return versions.filter(pl.struct(_IDENTITY).hash().is_duplicated())["trade_id"]


def _eventful_ids(recorded: TradingDay, day: ArrivingDay) -> pl.Series:
    """The ids that a cancellation or a correction names, now or before."""
    ids = [void.trade_id for void in recorded.voids(LATEST)]
    ids += [void.replaced_by for void in recorded.voids(LATEST) if void.replaced_by]
    ids += [trade_id for _, rows in day.cancellations for trade_id in rows["trade_id"]]
    ids += day.replacements.values()
    ids += [trade_id for _, _, trade_id in day.replacements]
    return pl.Series("trade_id", ids, pl.String)


def _suspect_hashes(recorded: TradingDay, day: ArrivingDay, eventful: pl.Series) -> pl.Series:
    known = [
        frame["trade_id"].hash().unique() for frame in unpacked(recorded.batches, ["trade_id"])
    ]
    known = [pl.concat(known).unique()] if len(known) > 1 else known
    hashes = pl.concat([*known, *day.id_hashes.values(), eventful.hash().clear()]).sort()
    return pl.concat([hashes.filter(hashes == hashes.shift()), eventful.hash()]).unique()


def _sides(trades: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        trades.filter(is_member(party)).with_columns(side=pl.lit(side), account=party)
        for side, party in PARTIES.items()
    )


def _by_the_rules(
    recorded: TradingDay, day: ArrivingDay, rows: Sequence[dict[str, Any]], amend: bool
) -> Outcome:
    voids = {(v.position, v.row, v.trade_id, v.side): v for v in recorded.voids(LATEST)}
    old, new = [], list(_cancelling_sides(day))
    for row in rows:
        trade, position, side = _trade(row), row["position"], row["side"]
        if position < 0:
            arrival, replaces = (
                day.senders[position],
                day.replacements.get((position, trade.row, trade.trade_id)),
            )
            new.append(
                Side(trade, side, position, arrival.table.file, arrival.number, replaces=replaces)
            )
        else:
            old.append(Side(trade, side, position, recorded.origin(position).file))
            if void := voids.get((position, trade.row, trade.trade_id, side)):
                old[-1].withdrawn, old[-1].replaced_by = True, void.replaced_by
    old.sort(key=lambda side: (side.batch, side.trade.row))
    return TradeVersions(old, amend).apply(new)


def _cancelling_sides(day: ArrivingDay) -> Iterator[Side]:
    for arrival, rows in day.cancellations:
        for row in rows.iter_rows(named=True):
            named = [side for side, party in PARTIES.items() if row[party] not in (None, CCP)]
            for side in named or ([row["side"]] if row["side"] else PARTIES):
                yield Side(_trade(row), side, 0, arrival.table.file, arrival.number, cancels=True)


def _trade(row: dict[str, Any]) -> TradeRow:
    return TradeRow._make(map(row.get, TradeRow._fields))

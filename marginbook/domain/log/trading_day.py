"""The aggregate of one day's trades."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import (
    Event,
    Origin,
    PackedTrades,
    Recorded,
    TradeRow,
    TradesRecorded,
    TradesUndone,
    TradesVoided,
    Void,
)

TRADE_SCHEMA = pl.Schema(
    dict.fromkeys(TradeRow._fields, pl.Categorical())
    | {"row": pl.Int64, "trade_id": pl.String, "quantity": pl.Int64, "time": pl.String}
)
PARTIES = {"buy": "buyer", "sell": "seller"}
SIGNS = {"buy": 1, "sell": -1}
FEES = {"buy": "buyer_fee", "sell": "seller_fee"}
TRADE_KEY = ["source", "instrument", "trade_id"]
# Enough rows to keep all cores busy, and few enough to keep memory flat.
CHUNK_ROWS = 2_000_000

SIDE_SCHEMA = pl.Schema(
    {"event_number": pl.Int64, "row": pl.Int64, "trade_id": pl.String, "side": pl.String}
)
_VOID_KEY = SIDE_SCHEMA.names()[:-1]


def is_member(party: str) -> pl.Expr:
    """Whether that side of a trade is an account's. The CCP's own sides are not kept."""
    return pl.col(party).is_not_null() & (pl.col(party) != CCP)


def trade_frame(
    rows: Sequence[TradeRow], columns: Iterable[str] = TradeRow._fields
) -> pl.DataFrame:
    return pl.DataFrame(
        [pl.Series(c, list(map(attrgetter(c), rows)), TRADE_SCHEMA[c]) for c in columns]
    )


def trades_stream(day: dt.date) -> str:
    return f"trades/{day.isoformat()}"


class Batch(NamedTuple):
    event_number: int
    event: TradesRecorded


class TradingDay(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self.batches: list[Batch] = []  # undone ones too
        self.undos: list[tuple[int, TradesUndone]] = []
        self.all_voids: list[tuple[int, Void]] = []  # undone ones too
        self._origins: dict[int, Origin] = {}
        # Finding them takes a pass over the day's trades, once any is withdrawn.
        self._instruments: dict[tuple[int, int, int], set[str]] = {}

    def _apply(self, recorded: Recorded[Event]) -> None:
        event = recorded.event
        if isinstance(event, TradesVoided):
            self.all_voids += [(recorded.event_number, void) for void in event.voids]
        elif isinstance(event, TradesUndone):
            self.undos.append((recorded.event_number, event))
        else:
            assert isinstance(event, TradesRecorded)
            self.batches.append(Batch(recorded.event_number, event))
        self._origins[recorded.event_number] = event.origin

    def origin(self, event_number: int) -> Origin:
        return self._origins[event_number]

    def undone(self, at: int) -> set[int]:
        """The events that count for nothing. An undo may itself be among them."""
        undone: set[int] = set()
        for event_number, undo in reversed(self.undos):
            if event_number <= at and event_number not in undone:
                undone.update(undo.events)
        return undone

    def batches_at(self, at: int) -> list[Batch]:
        undone = self.undone(at)
        return [b for b in self.batches if b.event_number <= at and b.event_number not in undone]

    def count(self, at: int) -> int:
        """How many rows it has, withdrawn ones too."""
        return sum(len(batch.event.trades) for batch in self.batches_at(at))

    def withdrawals(self, at: int) -> list[tuple[int, Void]]:
        """Each void in force, after the number of its event."""
        undone = self.undone(at)
        return [(n, void) for n, void in self.all_voids if n <= at and n not in undone]

    def voids(self, at: int) -> list[Void]:
        return [void for _, void in self.withdrawals(at)]

    def instruments(self, at: int) -> set[str]:
        """The instruments that have a trade still standing."""
        batches = self.batches_at(at)
        if not (voids := self.voids(at)):
            return {code for batch in batches for code in batch.event.instruments}
        state = len(batches), len(voids), sum(event_number <= at for event_number, _ in self.undos)
        if state not in self._instruments:
            frames = self.trades(at, ["instrument"])
            self._instruments[state] = {c for frame in frames for c in frame["instrument"].unique()}
        return self._instruments[state]

    def id_range(self, at: int) -> list[str]:
        """The lowest and highest id that any row or correction has named, or nothing."""
        ids = [void.replaced_by for n, void in self.all_voids if n <= at and void.replaced_by]
        for event_number, event in self.batches:
            if event_number <= at:
                packed = event.packed
                ids += packed.id_range() if packed else (row.trade_id for row in event.rows())
        return [min(ids), max(ids)] if ids else []

    def trades(
        self,
        at: int,
        columns: Sequence[str],
        instruments: Collection[str] | None = None,
        accounts: Collection[str] | None = None,
    ) -> Iterator[pl.DataFrame]:
        """The trades that stand at that event. `event_number` may be among `columns`."""
        voids, batches = self.voids(at), self.batches_at(at)
        wanted = []
        if instruments is not None:
            codes = set(instruments)
            batches = [b for b in batches if not codes.isdisjoint(b.event.instruments)]
            if any(not codes.issuperset(b.event.instruments) for b in batches):
                wanted.append(pl.col("instrument").is_in(sorted(codes)))
        if accounts is not None:
            wanted.append(pl.any_horizontal(pl.col("buyer", "seller").is_in(list(accounts))))
        needed = [*columns, *([*_VOID_KEY, *PARTIES.values()] if voids else [])]
        needed += ["instrument", *PARTIES.values()] if wanted else []
        voided = side_frame(void.voided for void in voids) if voids else None
        for frame in unpacked(batches, list(dict.fromkeys(needed)), *wanted):
            standing = frame if voided is None else without(frame, voided).filter(*wanted, True)
            if standing.height:
                yield standing[list(dict.fromkeys(columns))]

    def trades_in(
        self, at: int, instrument: str, accounts: Collection[str] | None = None
    ) -> pl.DataFrame:
        """One instrument's trades, whole, in order of time and then as recorded."""
        none = trade_frame([]).with_columns(event_number=pl.lit(0, pl.Int64))
        frames = self.trades(at, none.columns, [instrument], accounts)
        return pl.concat([none, *frames]).sort("time", "event_number", "row", nulls_last=True)


def unpacked(
    batches: Sequence[Batch], columns: Sequence[str], *wanted: pl.Expr
) -> Iterator[pl.DataFrame]:
    """The batches' rows, voided ones too, gathered into chunks. `wanted` may use only `columns`."""
    first = height = 0
    for number, batch in enumerate(batches, 1):
        height += len(batch.event.trades)
        if height >= CHUNK_ROWS or number == len(batches):
            yield _chunk(batches[first:number], columns, wanted)
            first, height = number, 0


def _chunk(
    batches: Sequence[Batch], columns: Sequence[str], wanted: Sequence[pl.Expr]
) -> pl.DataFrame:
    stored = [column for column in columns if column != "event_number"]
    packed: dict[int, PackedTrades] = {}
    loose: list[TradeRow] = []
    loose_numbers: list[int] = []
    for event_number, event in batches:
        if isinstance(event.trades, tuple):
            loose += event.trades
            loose_numbers += [event_number] * len(event.trades)
        else:
            packed[event_number] = event.trades
    frames = _decoded(list(packed.values()), stored, wanted)
    if "event_number" in columns:
        frames = [
            frame.with_columns(event_number=pl.lit(event_number, pl.Int64)).select(columns)
            for event_number, frame in zip(packed, frames, strict=True)
        ]
    if loose:
        rows = trade_frame(loose, stored)
        if "event_number" in columns:
            numbers = pl.Series("event_number", loose_numbers, pl.Int64)
            rows.insert_column(list(columns).index("event_number"), numbers)
        frames.append(rows.filter(*wanted) if wanted else rows)
    return pl.concat(frames)


def _decoded(
    batches: Sequence[PackedTrades], columns: Sequence[str], wanted: Sequence[pl.Expr]
) -> list[pl.DataFrame]:
    """Together they take half the time. One by one, a damaged one is named."""
    if len(batches) > 1:
        with suppress(Exception, pl.exceptions.PanicException):
            return pl.collect_all(batch.scan(columns, *wanted) for batch in batches)
    return [batch.unpack(columns, *wanted) for batch in batches]


def without(trades: pl.DataFrame, sides: pl.DataFrame) -> pl.DataFrame:
    """The trades less some of their sides. `sides` has SIDE_SCHEMA."""
    is_gone = {side: pl.col("side").eq(side).any() for side in PARTIES}
    gone = sides.group_by(_VOID_KEY).agg(**is_gone)
    marked = trades.join(gone, on=_VOID_KEY, how="left", maintain_order="left")
    blanked = marked.with_columns(
        pl.when(~pl.col(side).fill_null(False)).then(column).alias(column)
        for side, party in PARTIES.items()
        for column in (party, FEES[side])
        if column in trades
    )
    return blanked[trades.columns].filter(is_member("buyer") | is_member("seller"))


def side_frame(sides: Iterable[tuple[int, int, str, str]]) -> pl.DataFrame:
    return pl.DataFrame(list(sides), schema=SIDE_SCHEMA, orient="row")

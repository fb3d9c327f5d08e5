"""Some packed batches of one day, indexed by trade and by account, each index on first use.

A segment depends on its batches' bytes alone, so it cannot go stale, and journals share it.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple
from weakref import WeakValueDictionary

import polars as pl

from marginbook.domain.instruments.instrument import Holding
from marginbook.domain.log.events import PackedTrades, TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES, SIGNS, TRADE_KEY, is_member
from marginbook.domain.trades.trade_ids import plain_id, plain_ids
from marginbook.projections.live.dealings import Dealings
from marginbook.projections.live.spellings import Spellings

Batches = tuple[tuple[int, PackedTrades], ...]  # each after its event number
Kinds = frozenset[tuple[str, type[Holding]]]  # each code, with the class of its holdings

BYTES_A_TRADE = 100  # with both indexes made, and some batches unpacked
_ROWS_KEPT = 300_000  # of answers, as Python's objects
_SIDES = tuple(PARTIES)
_HELD = ("instrument", "quantity", *PARTIES.values())
_TERMS = (
    "price",
    "mode",
    "lot",
    "base_rate",
    "value_date",
    *FEES.values(),
    "fee_currency",
    "own_commission",
)
# One number for an account and an instrument, which sorts several times as fast as the two.
_HOLDER = (
    pl.col("account").to_physical().cast(pl.UInt64) * 2**32 + pl.col("instrument").to_physical()
)
_SEGMENTS: "WeakValueDictionary[tuple[Batches, Kinds], Segment]" = WeakValueDictionary()


class Holder(NamedTuple):
    """One account in one instrument."""

    position: int
    sides: int
    first: int  # where its sides start among those of all holders


def trade_key(trade: TradeRow) -> str:
    return f"{trade.source or ''}\t{trade.instrument}\t{plain_id(trade.trade_id)}"


def _trade_keys(trades: pl.DataFrame) -> pl.Series:
    source = pl.col("source").cast(pl.String).fill_null("")
    parts = source, "instrument", plain_ids(trades["trade_id"])
    return trades.select(pl.concat_str(parts, separator="\t")).to_series()


class Segment:
    def __init__(self, batches: Batches, kinds: Kinds) -> None:
        self.batches = batches
        self._kinds = dict(kinds)
        self._starts = [0, *accumulate(len(trades) for _, trades in batches)]
        self._by_account: dict[str, dict[str, Holder]] = {}
        self._dealings: dict[tuple[str, str], Dealings] = {}
        self._rows_kept = 0
        self._frames: dict[int, pl.DataFrame] = {}

    @classmethod
    def of(cls, batches: Batches, kinds: Kinds) -> "Segment":
        return _SEGMENTS.setdefault((batches, kinds), cls(batches, kinds))

    def __len__(self) -> int:
        return self._starts[-1]

    def versions(self, key: str) -> Iterator[tuple[int, TradeRow]]:
        """The rows with that key, each after the event number of its batch."""
        hashes, places = self._ids
        wanted = hash(key)
        index = bisect_left(hashes, wanted)
        while index < len(hashes) and hashes[index] == wanted:
            batch = bisect_right(self._starts, places[index]) - 1
            trade = TradeRow._make(self._frame(batch).row(places[index] - self._starts[batch]))
            if trade_key(trade) == key:
                yield self.batches[batch][0], trade
            index += 1

    def rows(self, event_number: int, trade_ids: Sequence[str]) -> list[TradeRow]:
        batch = [number for number, _ in self.batches].index(event_number)
        found = self._frame(batch).filter(pl.col("trade_id").is_in(trade_ids))
        return [TradeRow._make(row) for row in found.iter_rows()]

    @cached_property
    def sides(self) -> dict[str, int]:
        """How many sides each instrument has."""
        return dict(self._holders.group_by("instrument").agg(pl.col("sides").sum()).rows())

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self._accounts)

    def holders(self, account: str) -> dict[str, Holder]:
        """The account's sums, by instrument."""
        if (found := self._by_account.get(account)) is None:
            first, count = self._accounts.get(account, (0, 0))
            rows = self._holders.slice(first, count).rows() if count else []
            found = {code: Holder._make(sums) for _, code, *sums in rows}
            self._make_room(len(found) + 1)
            self._by_account[account] = found
        return found

    def dealings(self, account: str, code: str) -> Dealings | None:
        if (found := self._dealings.get((account, code))) is not None:
            return found
        if (holder := self.holders(account).get(code)) is None:
            return None
        found = Dealings(self._kinds[code]())
        places = self._places[holder.first : holder.first + holder.sides]
        trades = self._terms[[place // 2 for place in places]]
        blank = dict.fromkeys(TradeRow._fields)
        for place, cells in zip(places, trades.iter_rows(named=True), strict=True):
            found.count(TradeRow._make((blank | cells).values()), _SIDES[place % 2], 1)
        self._make_room(found.size() + 1)
        self._dealings[account, code] = found
        return found

    def _make_room(self, rows: int) -> None:
        self._rows_kept += rows
        if self._rows_kept > _ROWS_KEPT:
            self._by_account, self._dealings, self._rows_kept = {}, {}, rows

    def _frame(self, batch: int) -> pl.DataFrame:
        if batch not in self._frames:
            self._frames[batch] = self.batches[batch][1].unpack(TradeRow._fields)
        return self._frames[batch]

    @cached_property
    def _ids(self) -> tuple[Sequence[int], Sequence[int]]:
        """The hashes of all keys in order, and each one's place among the rows."""
        # Python's own hash: asking polars for that of one key takes as long as a whole trade.
        keys = (_trade_keys(trades.unpack(TRADE_KEY)).to_list() for _, trades in self.batches)
        hashes = pl.concat(pl.Series(list(map(hash, some)), dtype=pl.Int64) for some in keys)
        order = hashes.arg_sort()
        return _packed("q", hashes.gather(order)), _packed("I", order)

    @cached_property
    def _terms(self) -> pl.DataFrame:
        """All trades, in the columns that a holding takes and that some batch fills."""
        filled = {column for _, trades in self.batches for column in trades.columns}
        columns = [*_HELD, *(column for column in _TERMS if column in filled)]
        return pl.concat([trades.unpack(columns) for _, trades in self.batches], rechunk=True)

    def _sides(self) -> pl.LazyFrame:
        """A side's place is twice its trade's row, and one more for the seller's."""
        trades = self._terms.lazy().with_row_index()
        return pl.concat(
            trades.filter(is_member(PARTIES[side])).select(
                account=PARTIES[side],
                instrument="instrument",
                position=SIGNS[side] * pl.col("quantity"),
                place=2 * pl.col("index") + number,
            )
            for number, side in enumerate(_SIDES)
        )

    @cached_property
    def _holders(self) -> pl.DataFrame:
        sums = self._sides().group_by("account", "instrument")
        holders = sums.agg(pl.col("position").cast(pl.Int128).sum(), sides=pl.len()).sort(_HOLDER)
        first = pl.col("sides").cum_sum() - pl.col("sides")
        return holders.with_columns(first=first).collect(engine="streaming").rechunk()

    @cached_property
    def _places(self) -> Sequence[int]:
        """The places of all sides, in the order of their holders."""
        return _packed(
            "I", self._sides().select(pl.col("place").sort_by(_HOLDER)).collect()["place"]
        )

    @cached_property
    def _accounts(self) -> dict[str, tuple[int, int]]:
        return account_places(self._holders)


def account_places(frame: pl.DataFrame) -> dict[str, tuple[int, int]]:
    """Where each account's rows start, and how many they are. They must lie together."""
    runs = frame.with_row_index().group_by("account").agg(pl.col("index").min(), pl.len())
    return {account: (first, count) for account, first, count in runs.rows()}


def _packed(code: str, values: pl.Series) -> Sequence[int]:
    """Python bisects an array fifty times as fast as a series."""
    packed = array(code)
    for first in range(0, len(values), _ROWS_KEPT):
        packed.fromlist(values.slice(first, _ROWS_KEPT).to_list())
    return packed

"""Some packed batches of one day, indexed by trade and by account, each index on first use.

A segment depends on its batches' bytes alone, so it cannot go stale, and journals share it.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from weakref import WeakValueDictionary

import polars as pl

from marginbook.domain.log.events import PackedTrades, TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.log.trade_ids import plain_id, plain_ids
from marginbook.domain.log.trading_day import FEES, PARTIES, TRADE_KEY, is_member
from marginbook.projections.live.holdings import SIGNS, Deal, Holding

Batches = tuple[tuple[int, PackedTrades], ...]  # each after its position

BYTES_A_TRADE = 100  # with both indexes made, and some batches unpacked
_ROWS_KEPT = 300_000  # of answers, as Python's objects
_HOLDER = ["account", "instrument"]
_SEGMENTS: "WeakValueDictionary[tuple[Batches, frozenset[str]], Segment]" = WeakValueDictionary()


def trade_key(trade: TradeRow) -> str:
    return f"{trade.source or ''}\t{trade.instrument}\t{plain_id(trade.trade_id)}"


def _trade_keys(trades: pl.DataFrame) -> pl.Series:
    source = pl.col("source").cast(pl.String).fill_null("")
    parts = source, "instrument", plain_ids(trades["trade_id"])
    return trades.select(pl.concat_str(parts, separator="\t")).to_series()


class Segment:
    def __init__(self, batches: Batches, fx_codes: frozenset[str]) -> None:
        self.batches = batches
        self._fx_codes = fx_codes
        self._starts = [0, *accumulate(len(trades) for _, trades in batches)]
        self._positions: dict[str, dict[str, tuple[int, int, int, int]]] = {}
        self._holdings: dict[tuple[str, str], Holding] = {}
        self._rows_kept = 0
        self._frames: dict[int, pl.DataFrame] = {}

    @classmethod
    def of(cls, batches: Batches, fx_codes: frozenset[str]) -> "Segment":
        return _SEGMENTS.setdefault((batches, fx_codes), cls(batches, fx_codes))

    def __len__(self) -> int:
        return self._starts[-1]

    def versions(self, key: str) -> Iterator[tuple[int, TradeRow]]:
        """The rows with that key, each after the position of its batch."""
        hashes, places = self._ids
        wanted = hash(key)
        index = bisect_left(hashes, wanted)
        while index < len(hashes) and hashes[index] == wanted:
            batch = bisect_right(self._starts, places[index]) - 1
            trade = TradeRow._make(self._frame(batch).row(places[index] - self._starts[batch]))
            if trade_key(trade) == key:
                yield self.batches[batch][0], trade
            index += 1

    def rows(self, position: int, trade_ids: Sequence[str]) -> list[TradeRow]:
        batch = [own for own, _ in self.batches].index(position)
        found = self._frame(batch).filter(pl.col("trade_id").is_in(trade_ids))
        return [TradeRow._make(row) for row in found.iter_rows()]

    @cached_property
    def sides(self) -> dict[str, int]:
        """How many sides each instrument has."""
        return dict(self._holders.group_by("instrument").agg(pl.col("sides").sum()).rows())

    def positions(self, account: str) -> dict[str, tuple[int, int, int, int]]:
        """By instrument: the position, its number of sides, and where its lines start and end."""
        if (found := self._positions.get(account)) is None:
            first, count = self._accounts.get(account, (0, 0))
            rows = self._holders.slice(first, count).rows() if count else []
            found = {row[1]: row[2:] for row in rows}
            self._make_room(len(found) + 1)
            self._positions[account] = found
        return found

    def holding(self, account: str, code: str) -> Holding | None:
        if (found := self._holdings.get((account, code))) is not None:
            return found
        if (summary := self.positions(account).get(code)) is None:
            return None
        position, sides, first, end = summary
        found = Holding(sides, position)
        lines = self._lines.slice(first, end - first)
        for _, _, *terms, currency, count, _, _, fee in lines.rows():
            if code in self._fx_codes:
                add(found.deals, Deal._make(terms), count)
            else:
                add(found.contracts, terms[0], count)
            if fee:
                add(found.fees, currency, fee)
        self._make_room(end - first)
        self._holdings[account, code] = found
        return found

    def _make_room(self, rows: int) -> None:
        self._rows_kept += rows
        if self._rows_kept > _ROWS_KEPT:
            self._positions, self._holdings, self._rows_kept = {}, {}, rows

    def _frame(self, batch: int) -> pl.DataFrame:
        """Only the stored columns take room: an empty one is a single value."""
        if batch not in self._frames:
            self._frames[batch] = self.batches[batch][1].unpack(TradeRow._fields)
        return self._frames[batch]

    @cached_property
    def _ids(self) -> tuple[Sequence[int], Sequence[int]]:
        """The hashes of all keys in order, and each one's place among the rows."""
        # Python's own hash: asking polars for that of one key takes as long as a whole trade.
        keys = (_trade_keys(trades.unpack(TRADE_KEY)).to_list() for _, trades in self.batches)
        hashes = pl.concat(pl.Series(list(map(hash, own)), dtype=pl.Int64) for own in keys)
        order = hashes.arg_sort()
        return _packed("q", hashes.gather(order)), _packed("I", order)

    @cached_property
    def _lines(self) -> pl.DataFrame:
        """As Holding.count does it, netted by account, instrument and terms."""
        is_fx = pl.col("instrument").is_in(sorted(self._fx_codes))
        terms = [pl.when(is_fx).then(name).alias(name) for name in Deal._fields[1:]]
        columns = ["instrument", *Deal._fields, *PARTIES.values(), *FEES.values(), "fee_currency"]
        trades = pl.concat([trades.unpack(columns) for _, trades in self.batches]).lazy()
        quantity = pl.col("quantity").cast(pl.Int128)
        sides = [
            trades.filter(is_member(party)).select(
                pl.col(party).alias("account"),
                "instrument",
                "price",
                *terms,
                "fee_currency",
                count=SIGNS[side] * pl.when(is_fx).then(1).otherwise(quantity),
                position=SIGNS[side] * quantity,
                fee=pl.col(FEES[side]).cast(pl.String).cast(pl.Decimal(38, 2)),
            )
            for side, party in PARTIES.items()
        ]
        return (
            pl.concat(sides)
            .group_by(*_HOLDER, *Deal._fields, "fee_currency")
            .agg(pl.col("count", "position").sum(), sides=pl.len(), fee=pl.col("fee").sum())
            .sort(pl.col(_HOLDER).to_physical())
            .collect(engine="streaming")
            .rechunk()
        )

    @cached_property
    def _holders(self) -> pl.DataFrame:
        lines = self._lines.with_row_index()
        return lines.group_by(_HOLDER, maintain_order=True).agg(
            pl.col("position", "sides").sum(),
            first=pl.col("index").min(),
            end=pl.col("index").max() + 1,
        )

    @cached_property
    def _accounts(self) -> dict[str, tuple[int, int]]:
        return account_places(self._holders)


def account_places(frame: pl.DataFrame) -> dict[str, tuple[int, int]]:
    """Where each account's rows start, and how many they are. They must lie together."""
    runs = frame.with_row_index().group_by("account").agg(pl.col("index").min(), pl.len())
    return {row[0]: row[1:] for row in runs.rows()}


def _packed(code: str, values: pl.Series) -> Sequence[int]:
    """Python bisects an array fifty times as fast as a series."""
    packed = array(code)
    for first in range(0, len(values), _ROWS_KEPT):
        packed.fromlist(values.slice(first, _ROWS_KEPT).to_list())
    return packed

"""One day of all futures positions, in columns.

The VM of one contract depends only on the price, so the formula runs once for each distinct
price. What is left for the columns is to join, multiply and add whole numbers.
"""

import datetime as dt
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor
from contextvars import copy_context
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from operator import mul
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.netting import FEW_ROWS, runs_summed
from marginbook.domain.basics.results import prove_within_bounds, table
from marginbook.domain.clearing.kernels.holders import HOLDER, engine_for, pair_of, summed, unpaired
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.market.market import Market

_QUOTE = ["instrument", "price"]
_AMOUNTS = ["position", "vm_hundredths"]


class _Part(NamedTuple):
    """Rows of VM, and a bound on what they can add to any sum."""

    rows: pl.DataFrame
    turnover: int


class TradeTotals:
    """Keeps the last few. A restatement clears a day twice, mostly with the same trades."""

    def __init__(self) -> None:
        self._known: deque[tuple[Hashable, Callable[[], _Part]]] = deque(maxlen=3)

    def of(self, market: Market, day: dt.date, marks: Mapping[str, Mark]) -> _Part:
        inputs = _inputs(market, day, marks)
        if not (total := dict(self._known).get(inputs)):
            total = cache(_adding_up(market, day, marks))
            self._known.append((inputs, total))
        return total()

    def begin(
        self, market: Market, day: dt.date, marks: Mapping[str, Mark], pool: Executor
    ) -> None:
        """Add up a coming day's in `pool`. They are used only if that day asks for the same."""
        total = pool.submit(copy_context().run, _adding_up(market, day, marks))
        self._known.append((_inputs(market, day, marks), total.result))


def _inputs(market: Market, day: dt.date, marks: Mapping[str, Mark]) -> Hashable:
    trading_day = market.history.trading_day(day)
    return (
        tuple(batch.event_number for batch in trading_day.batches_at(market.at)),
        tuple(trading_day.voids(market.at)),
        tuple((c, marks[c].valuation) for c in sorted(market.traded(day) & marks.keys())),
    )


def variation_margin(
    market: Market,
    day: dt.date,
    marks: Mapping[str, Mark],
    positions: pl.DataFrame,
    totals: TradeTotals,
) -> pl.DataFrame:
    """Each account's VM and its position before any execution, for the marked contracts."""
    carried, traded = _carried(market, day, marks, positions), totals.of(market, day, marks)
    prove_within_bounds(day, carried.turnover + traded.turnover)
    if carried.rows.is_empty() or traded.rows.is_empty():
        return carried.rows if traded.rows.is_empty() else traded.rows
    # Both are in order of holder, so a holder's two rows end up side by side.
    return runs_summed(carried.rows.merge_sorted(traded.rows, HOLDER), HOLDER, _AMOUNTS)


def _carried(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame
) -> _Part:
    if positions.is_empty():
        return _Part(table("vm"), 0)
    volumes = dict(positions.group_by("instrument").agg(pl.col("position").abs().sum()).rows())
    amounts = {}
    for code in volumes.keys() & marks.keys():
        price = previous_price(market, code, day).value
        amounts[code] = marks[code].valuation.hundredths([price], carried=True)[0]
    turnover = sum((abs(amount) + 1) * volumes[code] for code, amount in amounts.items())
    prove_within_bounds(day, turnover)
    if not amounts:
        return _Part(table("vm"), 0)
    if len(amounts) < len(volumes):
        positions = positions.filter(pl.col("instrument").is_in(list(amounts)))
    each = pl.col("instrument").replace_strict(amounts, return_dtype=pl.Int64)
    return _Part(positions.with_columns(vm_hundredths=pl.col("position") * each), turnover)


def _adding_up(market: Market, day: dt.date, marks: Mapping[str, Mark]) -> Callable[[], _Part]:
    """What it gives reads nothing more from the log, so any thread may call it."""
    trading_day = market.history.trading_day(day)
    chunks = trading_day.trades(market.at, [*_QUOTE, "buyer", "seller", "quantity"], marks)
    is_small = trading_day.count(market.at) <= FEW_ROWS
    return partial(_added_by_row if is_small else _added_in_columns, day, chunks, marks)


def _added_by_row(day: dt.date, chunks: Iterator[pl.DataFrame], marks: Mapping[str, Mark]) -> _Part:
    positions, amounts, turnover = Counter[tuple[str, str]](), Counter[tuple[str, str]](), 0
    for code, price, buyer, seller, quantity in (row for chunk in chunks for row in chunk.rows()):
        (each,) = marks[code].valuation.hundredths([Decimal(price)])
        turnover += 2 * (abs(each) + 1) * quantity
        for account, position in ((buyer, quantity), (seller, -quantity)):
            if account not in (None, CCP):
                positions[account, code] += position
                amounts[account, code] += position * each
    prove_within_bounds(day, turnover)
    rows = [(*holder, positions[holder], amounts[holder]) for holder in positions]
    return _Part(table("vm", rows), turnover)


def _added_in_columns(
    day: dt.date, chunks: Iterator[pl.DataFrame], marks: Mapping[str, Mark]
) -> _Part:
    turnovers: list[int] = []

    def valued(trades: pl.DataFrame) -> list[pl.LazyFrame]:
        quotes, turnover = _quotes(day, trades, marks)
        turnovers.append(turnover)
        prove_within_bounds(day, sum(turnovers))
        rows = trades.lazy().join(quotes.lazy(), on=_QUOTE)
        return [_side(rows, "buyer", 1), _side(rows, "seller", -1)]

    totals = summed(chunks, valued, _AMOUNTS)
    return _Part(table("vm") if totals is None else totals, sum(turnovers))


def _quotes(day: dt.date, trades: pl.DataFrame, marks: Mapping[str, Mark]) -> _Part:
    """Each distinct instrument and price, with the VM of one contract as `each`."""
    volumes = (
        trades.lazy()
        .group_by(pair_of(*_QUOTE))
        .agg(pl.col("quantity").sum())
        .sort("pair")
        .select(*unpaired(*_QUOTE), "quantity")
        .collect(engine=engine_for(trades))
    )
    prices, amounts = map(Decimal, volumes["price"].cast(pl.String).to_list()), list[int]()
    for count, code in volumes["instrument"].rle().struct.unnest().iter_rows():
        amounts += marks[code].valuation.hundredths(islice(prices, count))
    quantities = volumes["quantity"].to_list()
    turnover = 2 * (sum(map(mul, map(abs, amounts), quantities)) + sum(quantities))
    prove_within_bounds(day, turnover)
    return _Part(volumes.drop("quantity").hstack([pl.Series("each", amounts, pl.Int64)]), turnover)


def _side(trades: pl.LazyFrame, party: str, sign: int) -> pl.LazyFrame:
    position = sign * pl.col("quantity")
    return trades.select(
        account=party,
        instrument="instrument",
        position=position,
        vm_hundredths=position * pl.col("each"),
    )

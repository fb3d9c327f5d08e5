"""One day of all futures and options positions, in columns."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor
from contextvars import copy_context
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.netting import FEW_ROWS, runs_summed
from marginbook.domain.basics.results import prove_within_bounds, table
from marginbook.domain.clearing.kernels.holders import HOLDER, engine_for, summed
from marginbook.domain.clearing.kernels.trade_vm import QUOTE, Valuations, with_vm_of_one
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.instruments.options.premium import paying
from marginbook.domain.market.market import Market

_AMOUNTS = ["position", "vm_hundredths"]


class _Part(NamedTuple):
    """Rows of VM, and a bound on what they can add to any sum."""

    rows: pl.DataFrame
    turnover: int


class TradeTotals:
    """What a day's trades add to each holder. A premium option's amount is its premium.

    It keeps the last few: a restatement clears a day twice, mostly with the same trades.
    """

    def __init__(self) -> None:
        self._known: deque[tuple[Hashable, Callable[[], _Part]]] = deque(maxlen=3)

    def of(self, market: Market, day: dt.date, marks: Mapping[str, Mark]) -> _Part:
        valuations = _valuations(market, day, marks)
        inputs = _inputs(market, day, valuations)
        if not (total := dict(self._known).get(inputs)):
            total = cache(_adding_up(market, day, valuations))
            self._known.append((inputs, total))
        return total()

    def begin(
        self, market: Market, day: dt.date, marks: Mapping[str, Mark], pool: Executor
    ) -> None:
        """Add up a coming day's in `pool`. They are used only if that day asks for the same."""
        valuations = _valuations(market, day, marks)
        total = pool.submit(copy_context().run, _adding_up(market, day, valuations))
        self._known.append((_inputs(market, day, valuations), total.result))


def _valuations(market: Market, day: dt.date, marks: Mapping[str, Mark]) -> Valuations:
    traded = (marks[code] for code in sorted(market.traded(day) & marks.keys()))
    return {
        mark.contract.code: paying(mark.valuation) if mark.contract.pays_premium else mark.valuation
        for mark in traded
    }


def _inputs(market: Market, day: dt.date, valuations: Valuations) -> Hashable:
    trading_day = market.history.trading_day(day)
    return (
        tuple(batch.event_number for batch in trading_day.batches_at(market.at)),
        tuple(trading_day.voids(market.at)),
        tuple(valuations.items()),
    )


def variation_margin(
    market: Market,
    day: dt.date,
    marks: Mapping[str, Mark],
    positions: pl.DataFrame,
    totals: TradeTotals,
) -> pl.DataFrame:
    """Each account's VM and its position before any execution, for the marked contracts."""
    carried = _carried(market, day, marks, positions)
    traded, turnover = totals.of(market, day, marks)
    prove_within_bounds(day, carried.turnover + turnover)
    if paid_for := [code for code, mark in marks.items() if mark.contract.pays_premium]:
        is_premium = pl.col("instrument").is_in(paid_for)
        traded = traded.with_columns(
            vm_hundredths=pl.when(is_premium).then(0).otherwise("vm_hundredths")
        )
    if carried.rows.is_empty() or traded.is_empty():
        return carried.rows if traded.is_empty() else traded
    # Both are in order of holder, so a holder's two rows end up side by side.
    return runs_summed(carried.rows.merge_sorted(traded, HOLDER), HOLDER, _AMOUNTS)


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


def _adding_up(market: Market, day: dt.date, valuations: Valuations) -> Callable[[], _Part]:
    """What it gives reads nothing more from the log, so any thread may call it."""
    trading_day = market.history.trading_day(day)
    chunks = trading_day.trades(market.at, [*QUOTE, "buyer", "seller", "quantity"], valuations)
    is_small = trading_day.count(market.at) <= FEW_ROWS
    return partial(_added_by_row if is_small else _added_in_columns, day, chunks, valuations)


def _added_by_row(day: dt.date, chunks: Iterator[pl.DataFrame], valuations: Valuations) -> _Part:
    positions, amounts, turnover = Counter[tuple[str, str]](), Counter[tuple[str, str]](), 0
    for code, price, buyer, seller, quantity in (row for chunk in chunks for row in chunk.rows()):
        (each,) = valuations[code].hundredths([Decimal(price)])
        turnover += 2 * (abs(each) + 1) * quantity
        for account, position in ((buyer, quantity), (seller, -quantity)):
            if account not in (None, CCP):
                positions[account, code] += position
                amounts[account, code] += position * each
    prove_within_bounds(day, turnover)
    rows = [(*holder, positions[holder], amounts[holder]) for holder in positions]
    return _Part(table("vm", rows), turnover)


def _added_in_columns(
    day: dt.date, chunks: Iterator[pl.DataFrame], valuations: Valuations
) -> _Part:
    turnovers: list[int] = []
    turnover = 2 * ((pl.col("each").abs().cast(pl.Int128) + 1) * pl.col("quantity")).sum()

    def valued(trades: pl.DataFrame) -> list[pl.LazyFrame]:
        rows = with_vm_of_one(day, trades, valuations)
        turnovers.append(rows.select(turnover).collect(engine=engine_for(trades)).item())
        prove_within_bounds(day, sum(turnovers))
        return [_side(rows, "buyer", 1), _side(rows, "seller", -1)]

    totals = summed(chunks, valued, _AMOUNTS)
    return _Part(table("vm") if totals is None else totals, sum(turnovers))


def _side(trades: pl.LazyFrame, party: str, sign: int) -> pl.LazyFrame:
    position = sign * pl.col("quantity")
    return trades.select(
        account=party,
        instrument="instrument",
        position=position,
        vm_hundredths=position * pl.col("each"),
    )

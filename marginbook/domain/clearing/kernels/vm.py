"""One day of all futures positions, in columns.

The VM of one contract depends only on the price, so the formula runs once for each distinct
price. What is left for the columns is to join, multiply and add whole numbers.
"""

import datetime as dt
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import copy_context
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from operator import mul
from typing import Literal, NamedTuple

import polars as pl

from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.basics.netting import FEW_ROWS, runs_summed
from marginbook.domain.basics.results import SCHEMAS, prove_within_bounds, table
from marginbook.domain.facts.cells import CCP
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.log.trading_day import is_member
from marginbook.domain.market.market import Market

_HOLDER = ["account", "instrument"]
_QUOTE = ["instrument", "price"]
_MANY_ROWS = 10_000
_CODES = 2**32  # that a categorical column can have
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
    return runs_summed(carried.rows.merge_sorted(traded.rows, _HOLDER), _HOLDER, _AMOUNTS)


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


def _added_by_row(day: dt.date, chunks: Iterable[pl.DataFrame], marks: Mapping[str, Mark]) -> _Part:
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
    day: dt.date, chunks: Iterable[pl.DataFrame], marks: Mapping[str, Mark]
) -> _Part:
    """One chunk is summed while the next is valued, which only one core can do."""
    number, turnover = cache(Decimal), 0
    totals: Future[pl.DataFrame] | None = None
    with ThreadPoolExecutor(1) as pool:
        for trades in chunks:
            quotes, its_turnover = _quotes(day, trades, marks, number)
            turnover += its_turnover
            prove_within_bounds(day, turnover)
            valued = trades.lazy().join(quotes.lazy(), on=_QUOTE)
            parts = [_side(valued, "buyer", 1), _side(valued, "seller", -1)]
            parts += [totals.result().lazy()] if totals else []
            totals = pool.submit(_by_holder(pl.concat(parts)).collect, engine=_engine(trades))
    return _Part(_of_members(totals.result()) if totals else table("vm"), turnover)


def _quotes(
    day: dt.date, trades: pl.DataFrame, marks: Mapping[str, Mark], number: Callable[[str], Decimal]
) -> _Part:
    """Each distinct instrument and price, with the VM of one contract as `each`."""
    volumes = (
        trades.lazy()
        .group_by(_QUOTE)
        .agg(pl.col("quantity").sum())
        .sort(pl.col("instrument").to_physical())
        .collect(engine=_engine(trades))
    )
    prices, amounts = map(number, volumes["price"].to_list()), list[int]()
    for count, code in volumes["instrument"].rle().struct.unnest().iter_rows():
        amounts += marks[code].valuation.hundredths(islice(prices, count))
    quantities = volumes["quantity"].to_list()
    turnover = 2 * (sum(map(mul, map(abs, amounts), quantities)) + sum(quantities))
    prove_within_bounds(day, turnover)
    return _Part(volumes.drop("quantity").hstack([pl.Series("each", amounts, pl.Int64)]), turnover)


def _engine(trades: pl.DataFrame) -> Literal["streaming", "in-memory"]:
    return "streaming" if trades.height > _MANY_ROWS else "in-memory"


def _side(trades: pl.LazyFrame, party: str, sign: int) -> pl.LazyFrame:
    position = sign * pl.col("quantity")
    return trades.select(
        account=party,
        instrument="instrument",
        position=position,
        vm_hundredths=position * pl.col("each"),
    )


def _by_holder(rows: pl.LazyFrame) -> pl.LazyFrame:
    """One whole number is quicker to group by than two names."""
    account, instrument = (pl.col(name).cat.physical().cast(pl.UInt64) for name in _HOLDER)
    sums = rows.group_by(holder=account * _CODES + instrument).agg(pl.col(_AMOUNTS).sum())
    return sums.select(
        (pl.col("holder") // _CODES).cast(pl.UInt32).cat.to(pl.Categorical()).alias("account"),
        (pl.col("holder") % _CODES).cast(pl.UInt32).cat.to(pl.Categorical()).alias("instrument"),
        *_AMOUNTS,
    )


def _of_members(totals: pl.DataFrame) -> pl.DataFrame:
    members = totals.filter(is_member("account"))
    if members.height <= _MANY_ROWS:
        return members.cast(SCHEMAS["vm"]).sort(_HOLDER)
    # Ranking the few names first leaves one whole number to sort by.
    accounts, account = _ranked(members["account"])
    instruments, instrument = _ranked(members["instrument"])
    order = (account.cast(pl.UInt64) * _CODES + instrument).arg_sort()
    names = accounts.gather(account[order]), instruments.gather(instrument[order])
    return pl.DataFrame(names).hstack(members[_AMOUNTS][order])


def _ranked(names: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The distinct names in order, and each row's place among them."""
    in_order = distinct_values(names).cast(pl.String).sort()
    return in_order, places_among(names, in_order.cast(pl.Categorical))

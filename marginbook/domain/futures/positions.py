"""One day of all futures positions, in columns.

The VM of one contract depends only on the price, so the formula runs once for each distinct
price. What is left for the columns is to join, multiply and add whole numbers.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache

import polars as pl

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.results import SCHEMAS, prove_within_bounds
from marginbook.domain.futures.marks import Mark
from marginbook.domain.futures.settlement import previous_price
from marginbook.domain.log.trading_day import is_member
from marginbook.domain.market.market import Market

_QUOTE = ["instrument", "price"]


def variation_margin(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame
) -> pl.DataFrame:
    """Each account's VM and its position before any execution, for the marked contracts."""
    carried, turnover = _carried(market, day, marks, positions)
    totals = carried
    for trades, bound in _valued_trades(market, day, marks):
        turnover += bound
        prove_within_bounds(day, turnover)
        sides = [_side(trades, "buyer", 1), _side(trades, "seller", -1)]
        totals = (
            pl.concat([totals.lazy().cast({pl.String: pl.Categorical()}), *sides])
            .group_by("account", "instrument")
            .agg(pl.col("position", "vm_hundredths").sum())
            .collect(engine="streaming")
        )
    if totals is carried:
        return carried
    members, keys = totals.filter(is_member("account")), ("account", "instrument")
    # Ranking the few names first halves the time of the sort.
    ranked = members.cast(
        {key: pl.Enum(members[key].unique().cast(pl.String).sort()) for key in keys}
    )
    return ranked.sort(keys).cast(SCHEMAS["vm"])


def _carried(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame
) -> tuple[pl.DataFrame, int]:
    """The VM of yesterday's positions, and a bound on what it can add to any sum."""
    carried = positions.filter(pl.col("instrument").is_in(list(marks)))
    if carried.is_empty():
        return pl.DataFrame(schema=SCHEMAS["vm"]), 0
    volumes = carried.group_by("instrument").agg(pl.col("position").abs().sum()).rows()
    prices = {code: previous_price(market, code, day).value for code, _ in volumes}
    amounts = {
        code: to_hundredths(marks[code].valuation.vm(price, carried=True))
        for code, price in prices.items()
    }
    turnover = sum((abs(amounts[code]) + 1) * volume for code, volume in volumes)
    prove_within_bounds(day, turnover)
    each = pl.col("instrument").replace_strict(amounts, return_dtype=pl.Int64)
    return carried.with_columns(vm_hundredths=pl.col("position") * each), turnover


def _valued_trades(
    market: Market, day: dt.date, marks: Mapping[str, Mark]
) -> Iterator[tuple[pl.LazyFrame, int]]:
    """Chunks of trades with the VM of one contract in `each`, and a bound on what each can add."""
    number = cache(Decimal)
    valued = pl.DataFrame(schema={**dict.fromkeys(_QUOTE, pl.Categorical()), "each": pl.Int64()})
    columns = [*_QUOTE, "buyer", "seller", "quantity"]
    for trades in market.history.trading_day(day).trades(market.at, columns, marks):
        volumes = trades.lazy().group_by(_QUOTE).agg(pl.col("quantity").sum())
        quotes = volumes.join(valued.lazy(), on=_QUOTE, how="left").collect(engine="streaming")
        new = quotes.filter(pl.col("each").is_null())
        amounts = [
            to_hundredths(marks[code].valuation.vm(number(price)))
            for code, price in zip(new["instrument"].to_list(), new["price"].to_list(), strict=True)
        ]
        prove_within_bounds(day, max(map(abs, amounts), default=0))
        new = new.with_columns(each=pl.Series(amounts, dtype=pl.Int64))
        valued = pl.concat([valued, new.drop("quantity")])
        most = pl.col("quantity").cast(pl.Int128) * (pl.col("each").abs() + 1)
        bound = 2 * pl.concat([quotes.drop_nulls(), new]).select(most.sum()).item()
        yield trades.lazy().join(valued.lazy(), on=_QUOTE), bound


def _side(trades: pl.LazyFrame, party: str, sign: int) -> pl.LazyFrame:
    position = sign * pl.col("quantity")
    return trades.select(
        account=party,
        instrument="instrument",
        position=position,
        vm_hundredths=position * pl.col("each"),
    )

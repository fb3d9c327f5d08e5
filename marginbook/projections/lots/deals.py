"""The deals of many days, in the order in which they open and close lots.

A deal is one account's side of a trade, transfer, exercise, opening or execution. A purchase has a
positive quantity. A holder is an account and a contract.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from marginbook.domain.clearing.kernels.holders import HOLDER
from marginbook.domain.log.trading_day import is_member
from marginbook.projections.lots.day import PLACE, Day, Step
from marginbook.projections.view import Row

_CHANGE = pl.Schema(
    {
        "date": pl.Date(),
        "step": pl.Int8(),
        "account": pl.Categorical(),
        "instrument": pl.Categorical(),
        "trade_id": pl.String(),
        "quantity": pl.Int64(),
        "price": pl.Categorical(),
    }
)
_CHARGES = ("fee", "fee_currency", "own_commission")
# Small days share a chunk, since a query costs much to start. Large ones are cut, to spare memory.
CHUNK_DEALS = 500_000
_CHUNK_DAYS = 250


def chunks_of(
    days: Sequence[Day], holders: pl.DataFrame | None = None, *, backward: bool = False
) -> Iterator[pl.DataFrame]:
    """Each chunk is in order, even where the latest chunk comes first."""
    trades: list[pl.DataFrame] = []
    changes: list[Row] = []
    for count, day in enumerate(days[::-1] if backward else days, 1):
        trades += day.trades()
        changes += day.changes()
        is_full = 2 * sum(map(len, trades)) + len(changes) >= CHUNK_DEALS
        if is_full or count % _CHUNK_DAYS == 0 or count == len(days):
            deals = _in_order(trades, changes, day.view.account, holders)
            trades, changes = [], []
            chunks = list(deals.iter_slices(CHUNK_DEALS))
            yield from chunks[::-1] if backward else chunks


def _in_order(
    trades: list[pl.DataFrame],
    changes: list[Row],
    account: str | None,
    holders: pl.DataFrame | None,
) -> pl.DataFrame:
    uncharged = (pl.lit(None, pl.Categorical).alias(name) for name in _CHARGES)
    deals = pl.DataFrame(changes, _CHANGE, orient="row").with_columns(uncharged)
    if trades:
        rows = pl.concat(trades)
        if holders is not None:  # the fewer there are to sort, the better
            names = holders["account"].implode()
            rows = rows.filter(pl.any_horizontal(pl.col("buyer", "seller").is_in(names)))
        wanted = [] if account is None else [pl.col("account") == account]
        deals = pl.concat([_sides(rows).filter(is_member("account"), *wanted), deals])
    if holders is not None:
        deals = of_holders(deals, holders)
    return deals.sort("date", "step", maintain_order=True) if changes else deals


def of_holders(rows: pl.DataFrame, holders: pl.DataFrame) -> pl.DataFrame:
    return rows.join(holders, HOLDER, "semi", maintain_order="left")


def _sides(trades: pl.DataFrame) -> pl.DataFrame:
    """By time, then as recorded, and those with no time last. The buyer is before the seller."""
    order = pl.arg_sort_by("date", "time", *PLACE, nulls_last=True, maintain_order=True)
    side = pl.int_range(2 * trades.height, dtype=pl.UInt32, eager=True)
    twice = trades.select(order).to_series().gather(side // 2)
    buys = pl.when(side % 2 == 0)
    return trades.drop("time", "source", *PLACE)[twice].select(
        "date",
        pl.lit(Step.TRADE.value, pl.Int8).alias("step"),
        buys.then("buyer").otherwise("seller").alias("account"),
        "instrument",
        "trade_id",
        buys.then("quantity").otherwise(-pl.col("quantity")),
        "price",
        buys.then("buyer_fee").otherwise("seller_fee").alias("fee"),
        "fee_currency",
        "own_commission",
    )


def with_executions(deals: pl.DataFrame) -> pl.DataFrame:
    """Each execution becomes a deal for each holder. `deals` begin with the lots that are open."""
    is_execution = pl.col("step") == Step.EXECUTION.value
    if (executed := deals["instrument"].filter(deals["account"].is_null())).is_empty():
        return deals
    deals = deals.with_row_index("place")
    next_execution = pl.when(is_execution).then("place").backward_fill().over("instrument")
    closings = (
        deals.filter(pl.col("instrument").is_in(executed.implode()))
        .group_by("account", place=next_execution)
        .agg(-pl.col("quantity").sum())
        .filter(pl.col("quantity") != 0)
        .join(deals.filter(is_execution).drop("account", "quantity"), "place")
        .sort(pl.col("account").cast(pl.String))
    )
    deals = pl.concat([deals.filter(~is_execution), closings.select(deals.columns)])
    return deals.sort("place", maintain_order=True).drop("place")

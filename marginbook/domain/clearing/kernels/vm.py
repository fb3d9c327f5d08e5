"""One day's VM of all futures and options positions, in columns."""

import datetime as dt
from collections.abc import Mapping

import polars as pl

from marginbook.domain.basics.netting import runs_summed
from marginbook.domain.basics.results import prove_within_bounds, table
from marginbook.domain.clearing.kernels.holders import HOLDER
from marginbook.domain.clearing.kernels.trade_totals import AMOUNTS, Totals
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.market.market import Market


def variation_margin(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame, totals: Totals
) -> pl.DataFrame:
    """Each account's VM and its position before any execution, for the marked contracts."""
    carried, traded = _carried(market, day, marks, positions), totals.vm
    prove_within_bounds(day, carried.turnover + totals.turnover)
    if paid_for := [code for code, mark in marks.items() if mark.contract.pays_premium]:
        is_premium = pl.when(pl.col("instrument").is_in(paid_for))
        traded = traded.with_columns(vm_hundredths=is_premium.then(0).otherwise("vm_hundredths"))
    if carried.vm.is_empty() or traded.is_empty():
        return carried.vm if traded.is_empty() else traded
    # Both are in order of holder, so a holder's two rows end up side by side.
    return runs_summed(carried.vm.merge_sorted(traded, HOLDER), HOLDER, AMOUNTS)


def _carried(
    market: Market, day: dt.date, marks: Mapping[str, Mark], positions: pl.DataFrame
) -> Totals:
    if positions.is_empty():
        return Totals(table("vm"), 0)
    volumes = dict(positions.group_by("instrument").agg(pl.col("position").abs().sum()).rows())
    amounts = {}
    for code in volumes.keys() & marks.keys():
        price = previous_price(market, code, day).value
        amounts[code] = marks[code].valuation.hundredths([price], carried=True)[0]
    turnover = sum((abs(amount) + 1) * volumes[code] for code, amount in amounts.items())
    prove_within_bounds(day, turnover)
    if not amounts:
        return Totals(table("vm"), 0)
    if len(amounts) < len(volumes):
        positions = positions.filter(pl.col("instrument").is_in(list(amounts)))
    each = pl.col("instrument").replace_strict(amounts, return_dtype=pl.Int64)
    return Totals(positions.with_columns(vm_hundredths=pl.col("position") * each), turnover)

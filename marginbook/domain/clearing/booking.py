"""Numbering a day's postings: its own the first time, and the differences when it is restated."""

from dataclasses import dataclass

import polars as pl

from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.patches import differing
from marginbook.domain.basics.results import DayResult
from marginbook.domain.clearing.registers import BEFORE_VM, postings, vm_movements

_AMOUNT = pl.col("amount_hundredths")


@dataclass(frozen=True, slots=True)
class Booking:
    """A VM row that has an `entry` is itself the posting, so that each figure is kept once."""

    vm: pl.DataFrame
    postings: pl.DataFrame
    entries: int


def book_day(result: DayResult, first_entry: int) -> Booking:
    early = sum(kind in BEFORE_VM for kind in result.movements["kind"].to_list())
    posted = pl.col("vm_hundredths") != 0
    vm_entry = posted.cast(pl.Int64).cum_sum() + (first_entry + early - 1)
    vm = result.vm.with_columns(entry=pl.when(posted).then(vm_entry))
    vm_count, row = vm["entry"].count(), pl.int_range(pl.len())
    others = postings(result.movements).with_columns(
        entry=row + first_entry + (row >= early) * vm_count, adjusts=pl.lit(None, pl.String)
    )
    return Booking(vm, others, vm_count + others.height)


def book_restatement(result: DayResult, before: DayResult | None, first_entry: int) -> Booking:
    """`before` is the day as it last stood, if it was cleared at all."""
    now, was = result.vm, before.vm if before else result.vm.clear()
    if before and _currencies(result) == _currencies(before):
        now, was = differing(now, was)  # the other rows would only cancel out
    movements = [result.movements, vm_movements(now, result.marks)]
    if before:
        earlier = pl.concat([before.movements, vm_movements(was, before.marks)])
        movements.append(earlier.with_columns(-_AMOUNT))
    adjustments = postings(netted(movements).filter(_AMOUNT != 0)).with_columns(
        entry=pl.int_range(pl.len()) + first_entry, kind=pl.lit("adjustment"), adjusts="kind"
    )
    vm = result.vm.with_columns(entry=pl.lit(None, pl.Int64))
    return Booking(vm, adjustments, adjustments.height)


def _currencies(result: DayResult) -> list[tuple[str, ...]]:
    return result.marks["instrument", "currency"].rows()

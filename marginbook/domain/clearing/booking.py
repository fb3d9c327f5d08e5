"""Numbering a day's postings: its own the first time, and the differences when it is restated."""

from dataclasses import dataclass

import polars as pl

from marginbook.domain.basics.results import DayResult, netted
from marginbook.domain.clearing.registers import BEFORE_VM, postings, vm_movements

_AMOUNT = pl.col("amount_hundredths")


@dataclass(frozen=True, slots=True)
class Booking:
    """A VM row that has an `entry` is itself the posting, so that each figure is kept once."""

    vm: pl.DataFrame
    postings: pl.DataFrame
    entries: int


def book_day(result: DayResult, first_entry: int) -> Booking:
    posted = pl.col("vm_hundredths") != 0
    early = pl.col("kind").is_in(BEFORE_VM)
    early_count = result.movements.filter(early).height
    vm_count = int(result.vm.select(posted.sum()).item())
    vm_entry = posted.cast(pl.Int64).cum_sum() + (first_entry + early_count - 1)
    after_vm = pl.when(early).then(0).otherwise(vm_count)
    others = postings(result.movements).with_columns(
        entry=pl.int_range(pl.len()) + first_entry + after_vm, adjusts=pl.lit(None, pl.String)
    )
    vm = result.vm.with_columns(entry=pl.when(posted).then(vm_entry))
    return Booking(vm, others, vm_count + others.height)


def book_restatement(result: DayResult, before: DayResult | None, first_entry: int) -> Booking:
    """`before` is the day as it last stood, if it was cleared at all."""
    movements = [_all_movements(result)]
    if before:
        movements.append(_all_movements(before).with_columns(-_AMOUNT))
    adjustments = postings(netted(movements).filter(_AMOUNT != 0)).with_columns(
        entry=pl.int_range(pl.len()) + first_entry, kind=pl.lit("adjustment"), adjusts="kind"
    )
    vm = result.vm.with_columns(entry=pl.lit(None, pl.Int64))
    return Booking(vm, adjustments, adjustments.height)


def _all_movements(result: DayResult) -> pl.DataFrame:
    return pl.concat([result.movements, vm_movements(result.vm, result.marks)])

"""Numbering postings: those of a new day, the differences of a restated one, and reversals."""

from dataclasses import dataclass
from functools import cache
from itertools import takewhile

import polars as pl

from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.patches import differing, without_twins
from marginbook.domain.basics.results import table
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.movements import postings, vm_movements
from marginbook.domain.postings import ADJUSTMENT, POSTING_KINDS, VARIATION_MARGIN

_AMOUNT, _ENTRY = pl.col("amount_hundredths"), pl.col("entry")
_BEFORE_VM = set(takewhile(lambda kind: kind != VARIATION_MARGIN.name, POSTING_KINDS))


@dataclass(frozen=True, slots=True)
class Booking:
    """A VM row that has an `entry` is itself the posting, so that each figure is kept once."""

    vm: pl.DataFrame
    postings: pl.DataFrame
    entries: int


def book(result: DayResult, before: DayResult | None, first_entry: int, restating: bool) -> Booking:
    """`before` is the day as it last stood, if it was cleared at all."""
    return _restatement(result, before, first_entry) if restating else _new_day(result, first_entry)


def _new_day(result: DayResult, first_entry: int) -> Booking:
    early = sum(int((result.movements["kind"] == kind).sum()) for kind in _BEFORE_VM)
    posted = pl.col("vm_hundredths") != 0
    vm_entry = posted.cast(pl.Int64).cum_sum() + (first_entry + early - 1)
    vm = result.vm.with_columns(entry=pl.when(posted).then(vm_entry))
    vm_count, row = vm["entry"].count(), pl.int_range(pl.len())
    if result.movements.is_empty():
        return Booking(vm, _no_postings(), vm_count)
    others = postings(result.movements).with_columns(
        entry=row + first_entry + (row >= early) * vm_count, adjusts=pl.lit(None, pl.String)
    )
    return Booking(vm, others, vm_count + others.height)


def _restatement(result: DayResult, before: DayResult | None, first_entry: int) -> Booking:
    if before:
        movements = _changed_movements(result, before)
    else:
        movements = [result.movements, vm_movements(result.vm, result.marks)]
    vm = result.vm.with_columns(entry=pl.lit(None, pl.Int64))
    if not any(frame.height for frame in movements):
        return Booking(vm, _no_postings(), 0)
    adjustments = postings(netted(movements).filter(_AMOUNT != 0)).with_columns(
        entry=pl.int_range(pl.len()) + first_entry, kind=pl.lit(ADJUSTMENT), adjusts="kind"
    )
    return Booking(vm, adjustments, adjustments.height)


def book_reversal(result: DayResult, booking: Booking, first_entry: int, rebooks: bool) -> Booking:
    """A seal's postings once more, in their order: the other way, unless it `rebooks` them."""
    posted_vm = booking.vm.filter(_ENTRY.is_not_null())
    vm = postings(vm_movements(posted_vm, result.marks)).with_columns(entry=posted_vm["entry"])
    adjustments = pl.concat([booking.postings, vm], how="diagonal").with_columns(
        entry=_ENTRY - _ENTRY.min() + first_entry,
        kind=pl.lit(ADJUSTMENT),
        adjusts=pl.coalesce("adjusts", "kind"),
    )
    if not rebooks:
        adjustments = adjustments.with_columns(
            debit_account="credit_account",
            debit_register="credit_register",
            credit_account="debit_account",
            credit_register="debit_register",
        )
    return Booking(booking.vm.clear(), adjustments, booking.entries)


@cache
def _no_postings() -> pl.DataFrame:
    blanks = {"entry": pl.lit(None, pl.Int64), "adjusts": pl.lit(None, pl.String)}
    return postings(table("movements")).with_columns(**blanks)


def _changed_movements(result: DayResult, before: DayResult) -> list[pl.DataFrame]:
    """The new movements, and the old ones reversed, less most that would only cancel out."""
    new_vm, old_vm = result.vm, before.vm
    if _currencies(result) == _currencies(before):
        new_vm, old_vm = differing(new_vm, old_vm)
    new, old = without_twins(result.movements, before.movements)
    olds = old, vm_movements(old_vm, before.marks)
    undone = [rows.with_columns(-_AMOUNT) for rows in olds if rows.height]
    return [new, vm_movements(new_vm, result.marks), *undone]


def _currencies(result: DayResult) -> list[tuple[str, ...]]:
    return result.marks["instrument", "currency"].rows()

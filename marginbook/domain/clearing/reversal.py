"""Booking a seal's postings once more as adjustments: the other way, or on another date."""

import polars as pl

from marginbook.domain.basics.results import DayResult
from marginbook.domain.clearing.booking import Booking
from marginbook.domain.clearing.registers import postings, vm_movements

_ENTRY = pl.col("entry")


def book_reversal(result: DayResult, booking: Booking, first_entry: int, rebooks: bool) -> Booking:
    """`result` and `booking` are those of the seal. The postings keep their order."""
    posted_vm = booking.vm.filter(_ENTRY.is_not_null())
    vm = postings(vm_movements(posted_vm, result.marks)).with_columns(entry=posted_vm["entry"])
    adjustments = pl.concat([booking.postings, vm], how="diagonal").with_columns(
        entry=_ENTRY - _ENTRY.min() + first_entry,
        kind=pl.lit("adjustment"),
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

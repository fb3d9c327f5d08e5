"""Clearing a sealed day again, from the facts that its seal saw."""

import polars as pl

from marginbook.domain.basics.errors import (
    AmountTooLargeError,
    DamagedLedgerError,
    LedgerFormatError,
    MissingDataError,
    RuleError,
)
from marginbook.domain.basics.results import Book, DayResult
from marginbook.domain.clearing.booking import Booking, book_day, book_restatement
from marginbook.domain.clearing.day import clear_day
from marginbook.domain.clearing.editions import EDITION
from marginbook.domain.clearing.reversal import book_reversal
from marginbook.domain.log.events import Seal, seal_place
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.sql.projector import SealedDay

# A day that once cleared can fail in these ways only if its events are no longer the same.
_UNCLEARABLE = (
    *(AmountTooLargeError, MissingDataError, RuleError, pl.exceptions.PolarsError),
    *(ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError),
)


def replay(journal: Journal, seal: Seal, start: Book | None = None) -> DayResult:
    """The day's results, proved equal to those that were sealed.

    `start` is the book of the seal that it follows, if the caller has just replayed that one.
    """
    event, place = seal.event, seal_place(seal)
    if event.edition not in range(1, EDITION + 1):
        problem = f"it was cleared by edition {event.edition} of the rules. Upgrade marginbook."
        raise LedgerFormatError(place, problem)
    start = start or load_book(journal, journal.clearing().seals.get(event.follows or 0))
    try:
        result = clear_day(Market(journal, seal.position), start, event.day, event.edition)
    except _UNCLEARABLE as error:
        raise DamagedLedgerError(place, f"the events do not clear it. {error}") from error
    digests = result.digests()
    if differing := [n for n in digests | event.digests if digests.get(n) != event.digests.get(n)]:
        raise DamagedLedgerError(place, f"a replay gives other {', '.join(differing)}")
    return result


def book(result: DayResult, before: DayResult | None, first_entry: int, restating: bool) -> Booking:
    if restating:
        return book_restatement(result, before, first_entry)
    return book_day(result, first_entry)


def reversal(journal: Journal, seal: Seal, first_entry: int, rebooks: bool) -> Booking:
    sealed = replay_and_book(journal, seal)
    assert sealed.result
    return book_reversal(sealed.result, sealed.booking, first_entry, rebooks)


def replay_and_book(journal: Journal, seal: Seal, start: Book | None = None) -> SealedDay:
    record, event = journal.clearing(), seal.event
    first_entry = record.first_entries[seal.position]
    result = before = None
    if isinstance(event, SealReversed):
        booking = reversal(journal, record.seals[event.seal], first_entry, event.rebooks)
    else:
        result = replay(journal, seal, start)
        before = replay(journal, record.seals[event.replaces]) if event.replaces else None
        booking = book(result, before, first_entry, bool(event.adjusted_on))
    if booking.entries != event.entries:
        problem = f"it counts {event.entries} postings, and a replay gives {booking.entries}"
        raise DamagedLedgerError(seal_place(seal), problem)
    return SealedDay(seal, result, booking, before)

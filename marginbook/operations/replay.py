"""Clearing a sealed day again, from the facts that its seal saw."""

import polars as pl

from marginbook.domain.basics.errors import (
    AmountTooLargeError,
    DamagedLedgerError,
    LedgerFormatError,
    MissingDataError,
    RuleError,
)
from marginbook.domain.basics.results import DayResult
from marginbook.domain.clearing.booking import Booking, book_day, book_restatement
from marginbook.domain.clearing.day import clear_day
from marginbook.domain.clearing.editions import EDITION
from marginbook.domain.log.events import Seal, seal_place
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book

# A day that once cleared can fail in these ways only if its events are no longer the same.
_UNCLEARABLE = (
    *(AmountTooLargeError, MissingDataError, RuleError, pl.exceptions.PolarsError),
    *(ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError),
)


def replay(journal: Journal, seal: Seal) -> DayResult:
    """The day's results, proved equal to those that were sealed."""
    event, place = seal.event, seal_place(seal)
    if event.edition not in range(1, EDITION + 1):
        problem = f"it was cleared by edition {event.edition} of the rules. Upgrade marginbook."
        raise LedgerFormatError(place, problem)
    start = load_book(journal, journal.clearing().seals.get(event.follows or 0))
    try:
        result = clear_day(Market(journal, seal.position), start, event.day, event.edition)
    except _UNCLEARABLE as error:
        raise DamagedLedgerError(place, f"the events do not clear it. {error}") from error
    digests = result.digests()
    if differing := [n for n in digests | event.digests if digests.get(n) != event.digests.get(n)]:
        raise DamagedLedgerError(place, f"a replay gives other {', '.join(differing)}")
    return result


def book(
    journal: Journal, result: DayResult, first_entry: int, restating: bool, replaces: int | None
) -> Booking:
    if not restating:
        return book_day(result, first_entry)
    before = replay(journal, journal.clearing().seals[replaces]) if replaces else None
    return book_restatement(result, before, first_entry)


def replay_and_book(journal: Journal, seal: Seal) -> tuple[DayResult, Booking]:
    event, result = seal.event, replay(journal, seal)
    first_entry = journal.clearing().first_entries[seal.position]
    booking = book(journal, result, first_entry, bool(event.adjusted_on), event.replaces)
    if booking.entries != event.entries:
        problem = f"it counts {event.entries} postings, and a replay gives {booking.entries}"
        raise DamagedLedgerError(seal_place(seal), problem)
    return result, booking

"""Clearing a sealed day again, from the facts that its seal saw."""

from collections import deque

import polars as pl

from marginbook.domain.basics.errors import (
    AmountTooLargeError,
    DamagedLedgerError,
    LedgerFormatError,
    MissingDataError,
    RuleError,
)
from marginbook.domain.basics.netting import MANY_ROWS
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.booking import Booking, book, book_reversal
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.trade_totals import TradeTotals
from marginbook.domain.clearing.schedule import EDITION, clear_day
from marginbook.domain.log.events import Seal, seal_place
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.legacy.editions import steps_of_seal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.sql.projector import SealedDay

# A day that once cleared can fail in these ways only if its events are no longer the same.
_UNCLEARABLE = (
    *(AmountTooLargeError, MissingDataError, RuleError, pl.exceptions.PolarsError),
    *(ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError),
)
_RESULTS_KEPT = 200


class Replayer:
    """It replays seals in order, in one transaction, and keeps what the next may need."""

    def __init__(self, journal: Journal) -> None:
        self.totals = TradeTotals()
        self._journal = journal
        # Two of each, since a restatement runs beside the seals that it replaces.
        self._books: deque[tuple[int, Book]] = deque(maxlen=2)
        self._markets: deque[tuple[int, Market]] = deque(maxlen=2)
        # A seal is needed again where it is replaced or reversed. Large results take too much room.
        self._small_results: deque[tuple[int, DayResult]] = deque(maxlen=_RESULTS_KEPT)

    def replay(self, seal: Seal) -> DayResult:
        """The day's results, proved equal to those that were sealed."""
        if (result := dict(self._small_results).get(seal.event_number)) is None:
            result = self._clear_again(seal)
            if sum(map(len, result.tables().values())) <= MANY_ROWS:
                self._small_results.append((seal.event_number, result))
        self._books.append((seal.event_number, result.book))
        return result

    def _clear_again(self, seal: Seal) -> DayResult:
        event, place = seal.event, seal_place(seal)
        if event.edition not in range(1, EDITION + 1):
            problem = f"it was cleared by edition {event.edition} of the rules. Upgrade marginbook."
            raise LedgerFormatError(place, problem)
        follows, journal = event.follows or 0, self._journal
        start = dict(self._books).get(follows)
        start = start or load_book(journal, journal.clearing().seals.get(follows))
        # With no event between two seals, they saw the same facts.
        market = dict(self._markets).get(seal.event_number - 1)
        market = market or Market(journal, seal.event_number)
        try:
            steps = steps_of_seal(market, start, event)
            result = clear_day(market, start, event.day, self.totals, steps)
        except _UNCLEARABLE as error:
            raise DamagedLedgerError(place, f"the events do not clear it. {error}") from error
        digests, sealed = result.digests(), event.digests
        if digests != sealed:
            differing = (name for name in digests | sealed if digests.get(name) != sealed.get(name))
            raise DamagedLedgerError(place, f"a replay gives other {', '.join(differing)}")
        self._markets.append((seal.event_number, market))
        return result

    def replay_and_book(self, seal: Seal) -> SealedDay:
        record, event = self._journal.clearing(), seal.event
        first_entry = record.first_entries[seal.event_number]
        result = before = None
        if isinstance(event, SealReversed):
            booking = self.reversal(record.seals[event.seal], first_entry, event.rebooks)
        else:
            result = self.replay(seal)
            before = self.replay(record.seals[event.replaces]) if event.replaces else None
            booking = book(result, before, first_entry, bool(event.adjusted_on))
        if booking.entries != event.entries:
            problem = f"it counts {event.entries} postings, and a replay gives {booking.entries}"
            raise DamagedLedgerError(seal_place(seal), problem)
        return SealedDay(seal, result, booking, before)

    def reversal(self, seal: Seal, first_entry: int, rebooks: bool) -> Booking:
        sealed = self.replay_and_book(seal)
        assert sealed.result
        return book_reversal(sealed.result, sealed.booking, first_entry, rebooks)

"""Clearing a day and recording its seal, as a new day or as a restatement."""

import datetime as dt
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import cast

from marginbook.application.progress import Progress
from marginbook.application.replay import Replayer
from marginbook.domain.basics.calendars import days_from
from marginbook.domain.basics.netting import MANY_ROWS
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.booking import book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.trade_totals import TradeTotals
from marginbook.domain.clearing.schedule import EDITION, clear_day, has_business
from marginbook.domain.clearing.steps.prices import value_trades_ahead
from marginbook.domain.log.events import DayCleared, Seal
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.chain import Head
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.infrastructure.threads import run_in_thread
from marginbook.projections.sql.projector import SealedDay, project

# Sees a day's facts, its opening book and its results before they are sealed, and may refuse.
Check = Callable[[Journal, Market, Book, DayResult], None]


class Sealer:
    """It keeps the last book and the facts that it has looked up, for the next day of a run."""

    def __init__(self, progress: Progress, check: Check = lambda *_: None) -> None:
        self.notices: dict[str, None] = {}
        self._progress = progress
        self._check = check
        self._book: tuple[Seal | None, Book] | None = None
        self._market: tuple[Head, Market] | None = None

    def book_after(self, journal: Journal, seal: Seal | None) -> Book:
        if self._book is None or self._book[0] != seal:
            self._book = seal, load_book(journal, seal)
        return self._book[1]

    def market(self, journal: Journal) -> Market:
        """The facts, kept for as long as only this run writes to the log."""
        head = journal.recorder.head
        if not self._market or self._market[0] != head or self._market[1].history is not journal:
            self._market = head, Market(journal, builtin_year=builtin_year)
        return self._market[1]

    def restate(self, journal: Journal) -> list[Seal]:
        """All the days that amendments have touched, if any."""
        clearing = journal.clearing().state()
        first_day, through = clearing.reopened_from, clearing.cleared_through
        if not (first_day and through):
            return []
        last, days = clearing.before(first_day), list(days_from(first_day, through))
        seals, replayer = [], Replayer(journal)
        with ThreadPoolExecutor(1) as pool:
            for done, day in enumerate(days):
                self._progress("Restating", done, len(days))
                market, old = self.market(journal), clearing.days.get(day)
                if old or has_business(market, self.book_after(journal, last), day):
                    if coming := next((d for d in days[done + 1 :] if d in clearing.days), None):
                        value_trades_ahead(market, coming, replayer.totals, pool)
                    result = self._cleared(journal, day, last, replayer.totals)
                    before = replayer.replay(old) if old else None
                    last = self._record(journal, result, last, through, old, before)
                    seals.append(last)
        return seals

    def seal(self, journal: Journal, day: dt.date, follows: Seal | None) -> Seal:
        return self._record(journal, self._cleared(journal, day, follows), follows)

    def _cleared(
        self,
        journal: Journal,
        day: dt.date,
        follows: Seal | None,
        totals: TradeTotals | None = None,
    ) -> DayResult:
        market, start = self.market(journal), self.book_after(journal, follows)
        try:
            return clear_day(market, start, day, totals)
        finally:
            for calendar, year in sorted(market.estimated_years):
                notice = f"The {calendar} calendar of {year} is estimated, and was relied on."
                self.notices[f"{notice} Rows of a calendar table correct it."] = None

    def _record(
        self,
        journal: Journal,
        result: DayResult,
        follows: Seal | None,
        adjusted_on: dt.date | None = None,
        replaces: Seal | None = None,
        before: DayResult | None = None,
    ) -> Seal:
        # Checking and storing a large day leave a core free for its digests.
        with run_in_thread(result.digests, worth_a_thread=result.vm.height > MANY_ROWS) as digests:
            record, market = journal.clearing(), self.market(journal)
            self._check(journal, market, self.book_after(journal, follows), result)
            journal.adopt(market.borrowed_years.values())
            booking = book(result, before, record.next_entry, bool(adjusted_on))
            event = DayCleared(
                day=result.day,
                follows=follows.event_number if follows else None,
                adjusted_on=adjusted_on,
                replaces=replaces.event_number if replaces else None,
                entries=booking.entries,
                last_value_date=cast("dt.date | None", result.ladder["value_date"].max()),
                digests={},
                edition=EDITION,
            )
            project(journal, SealedDay(journal.upcoming(record, event), result, booking, before))
        seal = journal.append(record, replace(event, digests=digests()))
        self.notices |= dict.fromkeys(result.notices)
        self._book, self._market = (seal, result.book), (journal.recorder.head, market)
        return seal

"""Clearing a day and recording its seal, as a new day or as a restatement."""

import datetime as dt
from collections.abc import Callable
from typing import cast

from marginbook.domain.basics.calendars import days_from
from marginbook.domain.basics.results import Book, DayResult
from marginbook.domain.clearing.day import clear_day, has_business
from marginbook.domain.clearing.editions import EDITION
from marginbook.domain.log.events import DayCleared, Seal
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.operations import replay
from marginbook.operations.progress import Progress
from marginbook.projections.sql.projector import SealedDay, project

# Sees a day's facts, its opening book and its results before they are sealed, and may refuse.
Check = Callable[[Market, Book, DayResult], None]


class Sealer:
    """It keeps the last book, so that a run of days reads no snapshot."""

    def __init__(self, progress: Progress, check: Check = lambda *_: None) -> None:
        self._check = check
        self.notices: dict[str, None] = {}
        self._progress = progress
        self._book: tuple[Seal | None, Book] | None = None

    def book_after(self, journal: Journal, seal: Seal | None) -> Book:
        if self._book is None or self._book[0] != seal:
            self._book = seal, load_book(journal, seal)
        return self._book[1]

    def restate(self, journal: Journal) -> list[Seal]:
        """All the days that amendments have touched, if any."""
        standing = journal.clearing().standing(journal.position)
        first_day, through = standing.reopened_from, standing.cleared_through
        if not (first_day and through):
            return []
        last, days = standing.before(first_day), list(days_from(first_day, through))
        seals = []
        for done, day in enumerate(days):
            self._progress("Restating", done, len(days))
            old = standing.days.get(day)
            if old or has_business(journal.market(), self.book_after(journal, last), day):
                last = self.seal(journal, day, last, through, old)
                seals.append(last)
        return seals

    def seal(
        self,
        journal: Journal,
        day: dt.date,
        follows: Seal | None,
        adjusted_on: dt.date | None = None,
        replaces: Seal | None = None,
    ) -> Seal:
        record = journal.clearing()
        result = self._cleared(journal, day, self.book_after(journal, follows))
        before = replay.replay(journal, replaces) if replaces else None
        booking = replay.book(result, before, record.next_entry, bool(adjusted_on))
        event = DayCleared(
            day=day,
            follows=follows.position if follows else None,
            adjusted_on=adjusted_on,
            replaces=replaces.position if replaces else None,
            entries=booking.entries,
            last_value_date=cast("dt.date | None", result.ladder["value_date"].max()),
            digests=result.digests(),
            edition=EDITION,
        )
        seal = journal.append(record, event)
        project(journal, SealedDay(seal, result, booking, before))
        self.notices |= dict.fromkeys(result.notices)
        self._book = seal, result.book
        return seal

    def _cleared(self, journal: Journal, day: dt.date, book: Book) -> DayResult:
        market = Market(journal, builtin_year=builtin_year)
        try:
            result = clear_day(market, book, day, EDITION)
        finally:
            for calendar, year in sorted(market.estimated_years):
                notice = f"The {calendar} calendar of {year} is estimated, and was relied on."
                self.notices[f"{notice} Rows of a calendar table correct it."] = None
        journal.adopt(market.borrowed_years.values())
        self._check(journal.market(), book, result)
        return result

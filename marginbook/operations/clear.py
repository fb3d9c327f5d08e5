"""The `clear` command: restate what was amended, then take each new day whole or not at all."""

import datetime as dt
from dataclasses import dataclass
from typing import cast

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import MissingDataError
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import clear_day, has_business, held_contracts
from marginbook.domain.clearing.editions import EDITION
from marginbook.domain.facts.cells import LAST_YEAR
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.log.clearing_record import Standing
from marginbook.domain.log.events import DayCleared, Seal
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.infrastructure.store import Store
from marginbook.operations import replay
from marginbook.operations.progress import Progress
from marginbook.projections.sql.projector import project

_DUE_LISTED = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class ClearSummary:
    cleared: tuple[dt.date, ...]
    restated: tuple[dt.date, ...]
    postings: int
    cleared_through: dt.date | None
    notices: tuple[str, ...]
    due_next: tuple[str, ...]


class Clearing:
    """One run. Each step is a transaction, so other writers may come between any two."""

    def __init__(self, through: dt.date | None, progress: Progress) -> None:
        self._through = through
        self._progress = progress
        self._seals: list[DayCleared] = []
        self._notices: dict[str, None] = {}
        self._due: tuple[str, ...] = ()
        self._cleared_through: dt.date | None = None
        self._book: tuple[int, Book] | None = None

    def run(self, store: Store) -> ClearSummary:
        committed = 0
        try:
            while store.write(self._step):
                committed = len(self._seals)
        except MissingDataError as error:
            error.cleared = tuple(seal.day for seal in self._seals[:committed])
            error.notices = tuple(self._notices)
            raise
        return ClearSummary(
            cleared=tuple(seal.day for seal in self._seals if not seal.adjusted_on),
            restated=tuple(seal.day for seal in self._seals if seal.adjusted_on),
            postings=sum(seal.entries for seal in self._seals),
            cleared_through=self._cleared_through,
            notices=tuple(self._notices),
            due_next=self._due,
        )

    def _step(self, journal: Journal) -> bool:
        standing = journal.clearing().standing(journal.position)
        if standing.reopened_from:
            self._restate(journal, standing, standing.reopened_from)
            return True
        market, last = journal.market(), standing.through(None)
        book = self._book_after(journal, last)
        first = last.event.day + ONE_DAY if last else market.first_day()
        market_day = market.last_market_day()
        through = min(self._through or market_day or dt.date.min, dt.date(LAST_YEAR, 12, 31))
        days = days_from(first, through) if first else ()
        day = next((day for day in days if has_business(market, book, day)), None)
        # A day that has only prices is sealed if it is the last, to say how far clearing has come.
        if not day and market_day and (standing.cleared_through or dt.date.min) < market_day:
            day = market_day if market_day <= through else None
        if day is None:
            self._cleared_through = standing.cleared_through
            self._due = tuple(_due_next(market, book, self._cleared_through))
            return False
        self._progress("Clearing", len(self._seals), len(self._seals) + _weekdays(day, through))
        self._seal(journal, day, last)
        return True

    def _restate(self, journal: Journal, standing: Standing, first_day: dt.date) -> None:
        last, through = standing.before(first_day), standing.cleared_through
        assert through
        days = list(days_from(first_day, through))
        for done, day in enumerate(days):
            self._progress("Restating", done, len(days))
            old = standing.days.get(day)
            if old or has_business(journal.market(), self._book_after(journal, last), day):
                last = self._seal(journal, day, last, through, old.position if old else None)

    def _seal(
        self,
        journal: Journal,
        day: dt.date,
        follows: Seal | None,
        adjusted_on: dt.date | None = None,
        replaces: int | None = None,
    ) -> Seal:
        record, market = journal.clearing(), Market(journal, builtin_year=builtin_year)
        try:
            result = clear_day(market, self._book_after(journal, follows), day, EDITION)
        finally:
            for calendar, year in sorted(market.estimated_years):
                notice = f"The {calendar} calendar of {year} is estimated, and was relied on."
                self._notices[f"{notice} Rows of a calendar table correct it."] = None
        booking = replay.book(journal, result, record.next_entry, bool(adjusted_on), replaces)
        journal.adopt(market.borrowed_years.values())
        event = DayCleared(
            day=day,
            follows=follows.position if follows else None,
            adjusted_on=adjusted_on,
            replaces=replaces,
            entries=booking.entries,
            last_value_date=cast("dt.date | None", result.ladder["value_date"].max()),
            digests=result.digests(),
            edition=EDITION,
        )
        seal = journal.append(record, event)
        project(journal, seal, result, booking)
        self._seals.append(event)
        self._notices |= dict.fromkeys(result.notices)
        self._book = seal.position, result.book
        return seal

    def _book_after(self, journal: Journal, seal: Seal | None) -> Book:
        position = seal.position if seal else 0
        if self._book is None or self._book[0] != position:
            self._book = position, load_book(journal, seal)
        return self._book[1]


def _weekdays(first: dt.date, last: dt.date) -> int:
    """Near enough for a progress bar."""
    return (last - first).days * 5 // 7 + 1


def _due_next(market: Market, book: Book, through: dt.date | None) -> list[str]:
    due = [
        (contract_on(market, code).dates().execution_day, f"{code} is executed")
        for code in held_contracts(book)
    ]
    due += [(day, "FX deals settle") for day in book.unsettled["value_date"].unique()]
    waiting = [day for day in market.trade_days if day > (through or dt.date.min)]
    if first := next(filter(market.traded, sorted(waiting)), None):
        due.append((first, "trades wait to be cleared"))
    if first := market.next_cash_day(through):
        due.append((first, f"cash waits to be posted, by `clear --through {first}`"))
    return [f"{day}: {what}" for day, what in sorted(due)[:_DUE_LISTED]]

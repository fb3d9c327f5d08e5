"""The `clear` command: restate what was amended, then take each new day whole or not at all."""

import datetime as dt
from dataclasses import replace

import polars as pl

from marginbook.application import gate, queries
from marginbook.application.clearing.day_warnings import DayWarnings, last_plausible_day
from marginbook.application.clearing.due import due_next
from marginbook.application.clearing.money import money_of
from marginbook.application.clearing.sealing import Sealer
from marginbook.application.clearing.summary import ClearSummary
from marginbook.application.progress import Progress
from marginbook.application.warnings.dates import tomorrow
from marginbook.application.warnings.stopped_margins import warn_of_stopped_margins
from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import InputError, MissingDataError
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.excess import margin_calls, pledges
from marginbook.domain.clearing.schedule import has_business
from marginbook.domain.facts import Cash
from marginbook.domain.facts.cells import LAST_YEAR
from marginbook.domain.log.clearing_record import ClearingState
from marginbook.domain.log.events import Seal
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store
from marginbook.projections.view import view_of


class Clearing:
    """One run. Each step is a transaction, so other writers may come between any two."""

    def __init__(self, through: dt.date | None, strict: bool, progress: Progress) -> None:
        self._through = through
        self._strict = strict
        self._progress = progress
        self._tomorrow = tomorrow()
        self._warnings = Warnings()
        self._day_warnings = DayWarnings(self._warnings, self._tomorrow)
        self._sealer = Sealer(progress, self._check)
        self._seals: list[Seal] = []
        self._has_begun = False

    def run(self, store: Store, dry_run: bool) -> ClearSummary:
        committed, step = 0, self._all_steps if dry_run else self._step
        try:
            while not (summary := gate.write(store, step, dry_run=dry_run)):
                committed = len(self._seals)
        except MissingDataError as error:
            error.cleared = tuple(seal.event.day for seal in self._seals[:committed])
            error.notices, error.warnings = tuple(self._sealer.notices), self._warnings.texts()
            raise
        return summary

    def _all_steps(self, journal: Journal) -> ClearSummary:
        while not (summary := self._step(journal)):
            pass
        first = min((seal.event.day for seal in self._seals), default=dt.date.max)
        with view_of(journal) as view:
            breaches = queries.report(replace(view, start=first), "breaches")
            other = [tuple(row.values()) for row in breaches if row["rule"] != "margin-call"]
            return replace(
                summary,
                money=money_of(view, self._seals),
                margin_calls=queries.report(view, "margin-calls"),
                breaches=replace(breaches, rows=other),
            )

    def _step(self, journal: Journal) -> ClearSummary | None:
        """The summary, once nothing is left to do."""
        if not self._has_begun:
            self._begin(journal)
        if restated := self._sealer.restate(journal):
            self._seals += restated
            return None
        market = self._sealer.market(journal)
        last = journal.clearing().state().through(None)
        book = self._sealer.book_after(journal, last)
        cleared_through = last.event.day if last else None
        # The run's own seals do not move its end.
        market_day = market.remember(
            self, lambda: self._last_market_day(market, cleared_through, Warnings())
        )
        through = min(self._through or market_day or dt.date.min, dt.date(LAST_YEAR, 12, 31))
        first = cleared_through + ONE_DAY if cleared_through else market.first_day()
        days = days_from(first, through) if first else ()
        day = next((day for day in days if has_business(market, book, day)), None)
        # A day that has only prices is sealed if it is the last, to say how far clearing has come.
        if not day and market_day and (cleared_through or dt.date.min) < market_day <= through:
            day = market_day
        if day is None:
            return self._summary(market, book, journal.clearing().state())
        self._progress("Clearing", len(self._seals), len(self._seals) + _weekdays(day, through))
        if market.entries(Cash, day):
            self._day_warnings.twice.begin_after(journal, day)
        self._seals.append(self._sealer.seal(journal, day, last))
        return None

    def _begin(self, journal: Journal) -> None:
        self._has_begun = True
        self._sealer.notices |= dict.fromkeys(journal.notices)
        if journal.schema_warning:
            self._warnings.add("schema", journal.schema_warning)
            self._refuse_if_strict("Cannot clear with --strict")

    def _last_market_day(
        self, market: Market, after: dt.date | None, warnings: Warnings
    ) -> dt.date | None:
        if self._through:
            return next(market.market_days(), None)
        return last_plausible_day(market, after or dt.date.min, self._tomorrow, warnings)

    def _check(self, journal: Journal, market: Market, before: Book, result: DayResult) -> None:
        self._day_warnings.check(market, before, result)
        if last := journal.clearing().state().last_clearing(result.day - ONE_DAY):
            warn_of_stopped_margins(market, last.event.day, before, result, self._warnings)
        self._refuse_if_strict(f"Cannot clear {result.day} with --strict")

    def _refuse_if_strict(self, headline: str) -> None:
        try:
            if self._strict:
                self._warnings.raise_any()
        except InputError as error:
            raise InputError(error.faults, error.count, headline=headline) from None

    def _summary(self, market: Market, book: Book, clearing: ClearingState) -> ClearSummary:
        through, last = clearing.cleared_through, clearing.last_clearing(None)
        self._last_market_day(market, through, self._warnings)
        self._refuse_if_strict("Cannot clear further with --strict")
        events = [seal.event for seal in self._seals]
        day = last.event.day if last else dt.date.min
        calls = margin_calls(market, day, book.balances, pledges(market, day, book.balances))
        called = calls.group_by("currency").agg(-pl.col("excess").sum()).sort("currency")
        return ClearSummary(
            cleared=tuple(event.day for event in events if not event.adjusted_on),
            restated=tuple(event.day for event in events if event.adjusted_on),
            postings=sum(event.entries for event in events),
            cleared_through=through,
            notices=tuple(self._sealer.notices),
            due_next=due_next(market, book, through),
            warnings=self._warnings.texts(),
            open_calls=calls.height,
            called=tuple((currency, from_hundredths(total)) for currency, total in called.rows()),
        )


def _weekdays(first: dt.date, last: dt.date) -> int:
    """A count of weekdays that is near enough for a progress bar."""
    return (last - first).days * 5 // 7 + 1

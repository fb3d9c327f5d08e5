"""Which cleared days an import changes.

A fact first gets the earliest day that it could bear on. The days that can read it are then cleared
again on trial, so that a harmless late fact, such as a rate that nothing uses, needs no amendment.
"""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property

from marginbook.application.intake.amending.firm_changes import FirmChanges
from marginbook.application.intake.amending.spans import Spans
from marginbook.application.intake.state import FactChange, Intake
from marginbook.domain import facts
from marginbook.domain.basics.calendars import ONE_DAY, days_from, previous_month
from marginbook.domain.basics.errors import AmountTooLargeError, MissingDataError, RuleError
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.schedule import clear_day, has_business
from marginbook.domain.instruments.futures.contracts import Contract, find_contract
from marginbook.domain.instruments.fx.deals import FIXING_SOURCES
from marginbook.domain.log.clearing_record import ClearingState
from marginbook.domain.log.events import Seal
from marginbook.domain.margin.collateral import rates_of_haircuts
from marginbook.domain.margin.legs import product_of
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import CBR_LONGEST_NOTICE, publication
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.legacy.editions import steps_of_seal
from marginbook.infrastructure.snapshots import load_book

Reach = tuple[dt.date, FactChange]  # a change, and the earliest day that it could bear on


class Impact:
    def __init__(self, intake: Intake) -> None:
        self._journal = intake.journal
        self._changes = intake.fact_changes
        self._old = intake.old_market
        self._new = Market(self._journal, builtin_year=builtin_year)
        self._is_cleared = intake.is_cleared
        self._firm = FirmChanges(self._journal, self._old, self._new)

    @cached_property
    def clearing(self) -> ClearingState:
        return self._journal.clearing().state()

    def earliest_day(self, change: FactChange) -> dt.date | None:
        """For a price or a rate that can bear on no cleared day, it may be None."""
        versions = filter(None, (change.old, change.new))
        return min((day for fact in versions for day in self._days(fact)), default=None)

    def first_changed(self, first: dt.date, last: dt.date) -> dt.date | None:
        """The first of those days that the import makes clear otherwise."""
        reopened = self.clearing.reopened_from or dt.date.max
        book, previous = Book.empty(), None
        for day in self._days_to_try(first, last, reopened):
            if previous != day - ONE_DAY:
                book = load_book(self._journal, self.clearing.before(day))
            seal, previous = self.clearing.days.get(day), day
            try:
                result = _cleared(self._new, book, day, seal)
                # A day that waits to be restated is no longer as it was sealed.
                if day >= reopened:
                    earlier = _cleared(self._old, book, day, seal)
                    expected = earlier.digests() if earlier else None
                else:
                    expected = seal.event.digests if seal else None
            except (MissingDataError, RuleError, AmountTooLargeError):
                return max(day, first)
            if (result.digests() if result else None) != expected:
                return day
            book = result.book if result else book
        return None

    def _days_to_try(self, first: dt.date, last: dt.date, reopened: dt.date) -> list[dt.date]:
        find = Spans(self._old, self._new, self._traded, self.clearing).of
        reaches = ((change, self.earliest_day(change)) for change in self._changes)
        spans = {
            span for change, day in reaches if day and day <= last for span in find(change, day)
        }
        days = {d for start, end in spans for d in days_from(max(start, first), min(end, last))}
        # From a day that waits to be restated there is no book to start from, so none is skipped.
        return sorted(days.union(days_from(reopened, max(days, default=dt.date.min))))

    def _days(self, fact: facts.Fact) -> Iterator[dt.date]:
        code = getattr(fact, "instrument", "")
        match fact:
            case facts.BookEntry():
                yield fact.date
            case facts.AccountTerms() | facts.Tariff():
                if self._firm.may_bear(fact):
                    yield max(min(self.clearing.days), fact.from_ or dt.date.min)
            case facts.Price() if self._is_cleared(fact.date) and code in self._traded:
                yield fact.date
            case facts.Decision() if code in self._traded:
                yield fact.date
            case facts.Listing() if code in self._traded:
                yield self._traded[code]
            case facts.FxInstrument() if code in self._traded:
                yield max(self._traded[code], fact.from_ or dt.date.min)
            case facts.FxTerms() if code in self._traded:
                yield max(self._traded[code], fact.date)
            case facts.Product():
                for code, day in self._traded.items():
                    old, new = (find_contract(market, code) for market in (self._old, self._new))
                    if (old and old.terms) != (new and new.terms):
                        yield day
            case facts.Reference() | facts.Place() | facts.Nomination() if code in self._contracts:
                yield self._contracts[code].dates().execution_day
            case facts.Offset():
                for code, day in self._traded.items():
                    if product_of(code) == fact.product:
                        yield max(day, fact.from_ or day)
            case facts.Haircut() if self.clearing.days:
                yield max(min(self.clearing.days), fact.from_ or dt.date.min)
            case facts.Fixing():
                yield from self._days_of_fixing(fact)
            case facts.CalendarDay() if self._traded or self._old.all(facts.Haircut):
                yield from self._days_of_calendar(fact)

    def _days_of_fixing(self, fixing: facts.Fixing) -> Iterator[dt.date]:
        rate = fixing.source.removesuffix("_INTERBANK"), fixing.pair
        if self._is_cleared(fixing.date) and rate in self._rates_used:
            yield fixing.date
        if fixing.source != "CBR":
            return
        known_from = min(publication(fixing).date(), fixing.date - ONE_DAY)
        for contract in self._contracts.values() if self._is_cleared(known_from) else ():
            if fixing.pair == f"{contract.terms.reference_currency}/{contract.terms.currency}":
                last = contract.dates().last_trading_day
                if known_from <= last <= fixing.date + CBR_LONGEST_NOTICE:
                    yield last

    def _days_of_calendar(self, row: facts.CalendarDay) -> Iterator[dt.date]:
        old, new = (m.calendar(row.calendar).is_open(row.date) for m in (self._old, self._new))
        if old != new:
            # It may move a last trading day, which is counted from the end of its month.
            yield previous_month(row.date)
            for day, seal in self.clearing.days.items():
                if (seal.event.last_value_date or dt.date.min) >= row.date:
                    yield day

    @cached_property
    def _traded(self) -> dict[str, dt.date]:
        """It reads every contract ever traded, so an open day's prices and rates do without it."""
        traded = self._old.first_trade_days()
        # An option reads its future's terms and prices, and may open it, though nobody traded that.
        for code, day in list(traded.items()):
            if (contract := find_contract(self._old, code)) and contract.option:
                future = contract.option.underlying
                traded[future] = min(day, traded.get(future, day))
        return traded

    @cached_property
    def _contracts(self) -> dict[str, Contract]:
        return {code: c for code in self._traded if (c := find_contract(self._old, code))}

    @cached_property
    def _rates_used(self) -> set[tuple[str, str]]:
        terms = (contract.terms for contract in self._contracts.values())
        used = {(t.rate_source, t.pair) for t in terms}
        used |= rates_of_haircuts(self._old)
        for i in (sourced.fact for sourced in self._old.all(facts.FxInstrument)):
            if i.kind in FIXING_SOURCES:
                used.add((FIXING_SOURCES[i.kind], i.pair))
        return used


def _cleared(market: Market, book: Book, day: dt.date, seal: Seal | None) -> DayResult | None:
    if seal:
        return clear_day(market, book, day, steps=steps_of_seal(market, book, seal.event))
    return clear_day(market, book, day) if has_business(market, book, day) else None

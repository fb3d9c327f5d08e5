"""The days whose clearing can read a changed fact. No other day needs a trial.

A day is a function of the book before it and of the facts that it reads. So if every day of these
spans clears as it was sealed, all days do. A span may be too long, never too short: whatever is
not understood here reaches to the end.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

from marginbook.application.intake.state import FactChange
from marginbook.domain import facts
from marginbook.domain.basics.calendars import ONE_DAY, previous_month
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.futures.contracts import Contract, contract_on, find_contract
from marginbook.domain.instruments.fx.deals import FIXING_SOURCES
from marginbook.domain.log.clearing_record import ClearingState
from marginbook.domain.margin.collateral import rates_of_haircuts
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import CBR_LONGEST_NOTICE

Span = tuple[dt.date, dt.date]

END = dt.date.max
# The cells of a price that later days fall back on, until another row fills them.
_LASTING = ("settlement_price", "initial_margin", "price_limit")
# The cells of a listing that stand in for those, until the first row does.
_STANDS_IN_FOR = dict(zip(("initial_price", *_LASTING[1:]), _LASTING, strict=True))


class _Life(NamedTuple):
    """A traded contract's days. It is plain if it has no decision, and its terms are unchanged."""

    contract: Contract
    first: dt.date
    last: dt.date
    is_plain: bool

    def within(self, first: dt.date, last: dt.date) -> Span:
        return max(first, self.first), min(last, self.last) if self.is_plain else END


class Spans:
    def __init__(
        self, old: Market, new: Market, traded: Mapping[str, dt.date], clearing: ClearingState
    ) -> None:
        self._old, self._new = old, new
        self._traded = traded
        self._clearing = clearing

    def of(self, change: FactChange, earliest: dt.date) -> list[Span]:
        try:
            spans = list(self._of(change, earliest))
        except RuleError:  # the trial will meet it too
            spans = [(earliest, END)]
        return [(max(first, earliest), last) for first, last in spans]

    def _of(self, change: FactChange, earliest: dt.date) -> Iterator[Span]:
        fact = change.fact
        life = self._lives.get(getattr(fact, "instrument", ""))
        match fact:
            case facts.Price() if life:
                columns = _changed_cells(change).intersection(_LASTING)
                ends = [self._last_read(life, column, fact.date) for column in columns]
                yield life.within(fact.date, max([fact.date, *ends]))
            case facts.Listing() if life and life.is_plain:
                for cell in _changed_cells(change) & _STANDS_IN_FOR.keys():
                    end = self._last_read(life, _STANDS_IN_FOR[cell], life.first - ONE_DAY)
                    yield life.within(life.first, end)
            case facts.Reference() | facts.Place() | facts.Nomination() if life:
                yield life.within(earliest, END)
            case facts.Fixing():
                yield from self._of_fixing(fact)
            case facts.CalendarDay():
                yield from self._of_calendar(fact)
            case _:
                yield earliest, END

    def _last_read(self, life: _Life, column: str, after: dt.date) -> dt.date:
        """The last day that can read what a row of that date put in the column."""
        for row in self._new.price_history(life.contract.code, since=after):
            if row.fact.date > after and getattr(row.fact, column) is not None:
                return self._open_day_after(life.contract.terms.calendar, row.fact.date, 1)
        return END

    def _of_fixing(self, fixing: facts.Fixing) -> Iterator[Span]:
        day, source = fixing.date, fixing.source.removesuffix("_INTERBANK")
        # The Bank's rate is in force until the working day on which it sets the next.
        until = self._open_day_after("RUB", day - ONE_DAY, 1) if source == "CBR" else day
        if (source, fixing.pair) in self._collateral_rates:
            yield day, until
        for life in self._lives.values():
            terms, last_trading_day = life.contract.terms, life.contract.dates().last_trading_day
            if not life.is_plain:  # a decision may have moved its last day, or a listing its rate
                if life.first <= until:
                    yield life.first, END
                continue
            is_rate = terms.needs_rate and (terms.rate_source, terms.pair) == (source, fixing.pair)
            if is_rate and (until > day or life.contract.clears_on(day)):
                yield life.within(day, until)
            is_final = source == "CBR" and terms.reference_currency
            delivers = is_rate and terms.delivery_days is not None
            if (is_final or delivers) and day - CBR_LONGEST_NOTICE <= last_trading_day <= until:
                yield life.within(life.last, life.last)
        instruments = (sourced.fact for sourced in self._new.all(facts.FxInstrument))
        if (source, fixing.pair) in ((FIXING_SOURCES.get(fx.kind), fx.pair) for fx in instruments):
            yield day, day

    def _of_calendar(self, row: facts.CalendarDay) -> Iterator[Span]:
        # A day looks back to the clearing before it, and corn's final price one further.
        near = previous_month(row.date), self._open_day_after(row.calendar, row.date, 2)
        if row.calendar == "RUB" and any(source == "CBR" for source, _ in self._collateral_rates):
            yield row.date, near[1]
        for life in self._lives.values():
            terms = life.contract.terms
            takes_cbr = terms.needs_rate and terms.rate_source == "CBR"
            if not life.is_plain or row.calendar in (terms.calendar, "RUB" if takes_cbr else None):
                yield life.within(*near)
            if row.calendar in (terms.reference_calendar, "RUB") and row.date <= life.last:
                yield life.within(life.last, life.last)
        for day, seal in self._clearing.days.items():
            if row.date <= (seal.event.last_value_date or dt.date.min) and day <= near[1]:
                yield day, day

    def _open_day_after(self, calendar: str, day: dt.date, count: int) -> dt.date:
        return max(market.calendar(calendar).after(day, count) for market in (self._old, self._new))

    @cached_property
    def _collateral_rates(self) -> set[tuple[str, str]]:
        return rates_of_haircuts(self._old)

    @cached_property
    def _lives(self) -> dict[str, _Life]:
        lives = {}
        for code, first in self._traded.items():
            if old := find_contract(self._old, code):
                new = contract_on(self._new, code)
                is_same = (old.terms, old.dates()) == (new.terms, new.dates())
                is_plain = is_same and not (old.decisions or new.decisions)
                lives[code] = _Life(new, first, new.dates().execution_day, is_plain)
        return lives


def _changed_cells(change: FactChange) -> set[str]:
    old, new, names = change.old, change.new, (field.name for field in fields(change.fact))
    return {name for name in names if getattr(old, name, None) != getattr(new, name, None)}

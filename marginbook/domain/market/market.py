"""The facts as they were known at one event of the log."""

from __future__ import annotations

import datetime as dt
import heapq
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from marginbook.domain.basics.calendars import SATURDAY, Calendar, previous_month
from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.facts import (
    BOOK_TABLES,
    DAY_OPENERS,
    BookEntry,
    CalendarDay,
    CalendarYear,
    Control,
    Decision,
    Exercise,
    Fact,
    FirstSeen,
    Fixing,
    FxTerms,
    Listing,
    OpeningPosition,
    Place,
    Price,
    Reference,
    Transfer,
)
from marginbook.domain.facts.controls import CONTROL_VALUES
from marginbook.domain.log.fact_sheet import FactSheet, Sourced, monthly_stream

if TYPE_CHECKING:
    from marginbook.domain.log.trading_day import TradingDay

FactT = TypeVar("FactT", bound=Fact)
T = TypeVar("T")
EntryT = TypeVar("EntryT", bound=BookEntry)
LATEST = sys.maxsize


class History(Protocol):
    """The aggregates of one ledger."""

    @property
    def last_event(self) -> int: ...

    def sheet(self, stream: str) -> FactSheet: ...

    def trading_day(self, day: dt.date) -> TradingDay: ...

    def streams(self, table: str) -> list[str]:
        """What follows "table/" in the names of streams, sorted."""


_UNKNOWN = object()


class Market:
    """Remembers its answers, so make a new one after recording facts.

    A replay has no `builtin_year`: it must find every calendar in the log.
    """

    def __init__(
        self,
        history: History,
        at: int = LATEST,
        builtin_year: Callable[[str, int], CalendarYear] | None = None,
    ) -> None:
        self.history = history
        self.at = at
        self.builtin_year = builtin_year
        self.borrowed_years: dict[tuple[str, int], CalendarYear] = {}
        self.estimated_years: set[tuple[str, int]] = set()
        self._answers: dict[Hashable, Any] = {}
        self._open: dict[tuple[str, dt.date], bool] = {}
        self._entries: dict[tuple[type[BookEntry], dt.date], list[Sourced[Any]]] = {}

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, kept. It must follow from facts other than trades."""
        answer: T = self._answers.get(key, _UNKNOWN)
        if answer is _UNKNOWN:
            answer = self._answers[key] = make()
        return answer

    def get(self, table: type[FactT], *key: object) -> Sourced[FactT] | None:
        return self.history.sheet(table.TABLE).get(key, self.at)

    def having(self, table: type[FactT], first: object) -> list[Sourced[FactT]]:
        return self.history.sheet(table.TABLE).having(first, self.at)

    def all(self, table: type[FactT]) -> list[Sourced[FactT]]:
        return self.history.sheet(table.TABLE).all(self.at)

    def control(self, name: str) -> str:
        recorded = self.get(Control, name)
        return recorded.fact.value if recorded else CONTROL_VALUES[name][0]

    def codes(self) -> set[str]:
        """Every instrument that is listed, or that some fact names."""
        listed = {sourced.fact.instrument for sourced in self.all(Listing)}
        return listed | {sourced.fact.instrument for sourced in self.all(FirstSeen)}

    def first_trade_days(self) -> dict[str, dt.date]:
        """Each instrument that has traded, with the day of its first trade."""
        return {s.fact.instrument: s.fact.traded for s in self.all(FirstSeen) if s.fact.traded}

    def has_rows(self, code: str) -> bool:
        """Whether the instrument has any standing row but its listing. It may read every month."""
        return (
            bool(self.having(Decision, code))
            or any(self.of_contract(table, code) for table in (Reference, Place, FxTerms))
            or any(self.price_history(code))
            or any(code in self.traded(day) for day in self.trade_days)
            or any(row.fact.instrument == code for row in self.all_entries(OpeningPosition))
            or any(row.fact.instrument == code for row in self.all_entries(Transfer))
            or any(row.fact.instrument == code for row in self.all_entries(Exercise))
        )

    def of_contract(self, table: type[FactT], instrument: str) -> list[Sourced[FactT]]:
        """A contract's references, places or nominations, in key order."""
        return self.history.sheet(f"{table.TABLE}/{instrument}").all(self.at)

    def fixing(self, source: str, pair: str, day: dt.date) -> Sourced[Fixing] | None:
        return self.history.sheet(monthly_stream(Fixing, day)).get((source, pair, day), self.at)

    def price(self, instrument: str, day: dt.date) -> Sourced[Price] | None:
        return self.history.sheet(monthly_stream(Price, day)).get((instrument, day), self.at)

    def price_history(
        self, instrument: str, since: dt.date = dt.date.min
    ) -> Iterator[Sourced[Price]]:
        """An instrument's prices in order of date, from the start of the month of `since`."""
        for month in self.history.streams(Price.TABLE):
            if month >= since.isoformat()[:7]:
                yield from self.history.sheet(f"{Price.TABLE}/{month}").having(instrument, self.at)

    def latest_price(self, instrument: str, day: dt.date, column: str) -> Sourced[Price] | None:
        """The last row dated on or before `day` that fills `column`."""
        for row in reversed(self.prices_of_month(instrument, day, column)):
            if row.fact.date <= day:
                return row
        month = day.replace(day=1)
        look_back = partial(self._price_before, instrument, month, column)
        return self.remember(("price before", instrument, month, column), look_back)

    def prices_of_month(self, instrument: str, day: dt.date, column: str) -> list[Sourced[Price]]:
        """The rows of that day's month that fill `column`, in order of date."""

        def rows() -> list[Sourced[Price]]:
            month = self.history.sheet(monthly_stream(Price, day)).having(instrument, self.at)
            return [row for row in month if getattr(row.fact, column) is not None]

        return self.remember(("prices", instrument, day.year, day.month, column), rows)

    def _price_before(self, instrument: str, month: dt.date, column: str) -> Sourced[Price] | None:
        first_seen = self.get(FirstSeen, instrument)
        if not (first_seen and self.may_have_priced(first_seen.fact, column)):
            return None
        while month > first_seen.fact.date:
            month = previous_month(month)
            if rows := self.prices_of_month(instrument, month, column):
                return rows[-1]
        return None

    def may_have_priced(self, seen: FirstSeen, column: str) -> bool:
        """Whether any of the instrument's prices may fill that column."""
        return seen.price_columns is None or column in seen.price_columns

    def entries(self, table: type[EntryT], day: dt.date) -> list[Sourced[EntryT]]:
        """A day's cash, openings, transfers or margins, in key order."""
        if (table, day) not in self._entries:
            sheet = self.history.sheet(monthly_stream(table, day))
            self._entries[table, day] = sheet.where("date", day, self.at)
        return self._entries[table, day]

    def has_entries(self, day: dt.date) -> bool:
        return any(self.entries(table, day) for table in BOOK_TABLES)

    def all_entries(self, table: type[EntryT]) -> list[Sourced[EntryT]]:
        """It reads every month, so it is not for the clearing of a day."""
        streams = (f"{table.TABLE}/{month}" for month in self.history.streams(table.TABLE))
        return [entry for stream in streams for entry in self.history.sheet(stream).all(self.at)]

    def next_entry_day(self, table: type[BookEntry], after: dt.date | None) -> dt.date | None:
        after = after or dt.date.min
        months = (m for m in self.history.streams(table.TABLE) if m >= after.isoformat()[:7])
        days = (day for month in months for day in self._dates(table, month) if day > after)
        return next((day for day in days if self.entries(table, day)), None)

    def entries_before(self, table: type[EntryT], end: dt.date) -> Iterator[Sourced[EntryT]]:
        """The entries dated before `end`. Later days are not read."""
        for month in self.history.streams(table.TABLE):
            if month <= end.isoformat()[:7]:
                days = (day for day in self._dates(table, month) if day < end)
                yield from (entry for day in days for entry in self.entries(table, day))

    def _entry_days(self, table: type[BookEntry]) -> Iterator[dt.date]:
        """The days that have such entries, latest first."""
        for month in reversed(self.history.streams(table.TABLE)):
            yield from (day for day in self._dates(table, month)[::-1] if self.entries(table, day))

    def _dates(self, table: type[BookEntry], month: str) -> list[dt.date]:
        return sorted(self.history.sheet(f"{table.TABLE}/{month}").values("date"))

    def traded(self, day: dt.date) -> set[str]:
        if day not in self.trade_days:
            return set()
        return self.history.trading_day(day).instruments(self.at)

    @cached_property
    def trade_days(self) -> set[dt.date]:
        """The days that have ever had a trade."""
        return {dt.date.fromisoformat(day) for day in self.history.streams("trades")}

    @cached_property
    def last_opening_day(self) -> dt.date | None:
        """No trade after it can contradict an opening position."""
        return next(self._entry_days(OpeningPosition), None)

    def first_day(self) -> dt.date | None:
        """No day before this one has anything to clear."""
        entered = (self.next_entry_day(table, None) for table in BOOK_TABLES)
        return min(filter(None, [*self.trade_days, *entered]), default=None)

    def market_days(self) -> Iterator[dt.date]:
        """The days with a trade, a settlement price, an opening or a transfer, latest first."""
        traded = filter(self.traded, sorted(self.trade_days, reverse=True))
        entered = map(self._entry_days, DAY_OPENERS)
        days = heapq.merge(traded, self._priced_days(), *entered, reverse=True)
        return (day for day, _ in groupby(days))

    def _priced_days(self) -> Iterator[dt.date]:
        for month in reversed(self.history.streams(Price.TABLE)):
            rows = self.history.sheet(f"{Price.TABLE}/{month}").all(self.at)
            days = {row.fact.date for row in rows if row.fact.settlement_price is not None}
            yield from sorted(days, reverse=True)

    def calendar(self, name: str) -> Calendar:
        return Calendar(name, partial(self._is_open, name))

    def _is_open(self, name: str, day: dt.date) -> bool:
        if (name, day) not in self._open:
            if row := self.get(CalendarDay, name, day):
                self._open[name, day] = row.fact.open
            else:
                year = self._year(name, day.year)
                if year.estimated_from and day >= year.estimated_from:
                    self.estimated_years.add((name, day.year))
                self._open[name, day] = (day.weekday() < SATURDAY) != (day in year.exceptions)
        return self._open[name, day]

    def _year(self, name: str, year: int) -> CalendarYear:
        if recorded := self.get(CalendarYear, name, year):
            return recorded.fact
        if self.builtin_year is None:
            raise DamagedLedgerError(
                f"event {self.at}", f"the log has no {name} calendar of {year}"
            )
        if (name, year) not in self.borrowed_years:
            self.borrowed_years[name, year] = self.builtin_year(name, year)
        return self.borrowed_years[name, year]

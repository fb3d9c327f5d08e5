"""The facts of the log, with the given prices and rates, and stand-ins for those still to come."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts import FirstSeen, Fixing, Price
from marginbook.domain.instruments.futures.contracts import Contract, find_contract
from marginbook.domain.instruments.futures.settlement import last_known_price, settle
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import CBR_LONGEST_NOTICE
from marginbook.infrastructure.builtin import BUILT_IN, builtin_year
from marginbook.infrastructure.journal import Journal


class IndicativeMarket(Market):
    """Only the days from `first` to `today` get stand-ins, and each one that is used is noted."""

    def __init__(
        self,
        journal: Journal,
        first: dt.date,
        today: dt.date,
        given: Sequence[Price | Fixing],
    ) -> None:
        super().__init__(journal, builtin_year=builtin_year)
        self._recorded = journal.market()
        self._first, self._today = first, today
        self._prices: dict[str, dict[dt.date, Sourced[Price]]] = {}
        self._fixings = {fact.key: fact for fact in given if isinstance(fact, Fixing)}
        self.at_old_prices: set[str] = set()
        self.at_old_tick_values: set[str] = set()
        self.at_old_rates: dict[str, dt.date] = {}
        for fact in given:
            if isinstance(fact, Price):
                cells = {field.name: getattr(fact, field.name) for field in fields(fact)}
                self._fill(cells.pop("instrument"), cells.pop("date"), **cells)
        prices = (fact for fact in given if isinstance(fact, Price))
        self._priced = {p.instrument for p in prices if p.settlement_price is not None}

    def price(self, instrument: str, day: dt.date) -> Sourced[Price] | None:
        return self._prices.get(instrument, {}).get(day) or super().price(instrument, day)

    def prices_of_month(self, instrument: str, day: dt.date, column: str) -> list[Sourced[Price]]:
        rows = {row.fact.date: row for row in super().prices_of_month(instrument, day, column)}
        for date, row in self._prices.get(instrument, {}).items():
            if date.replace(day=1) == day.replace(day=1) and getattr(row.fact, column) is not None:
                rows[date] = row
        return [rows[date] for date in sorted(rows)]

    def may_have_priced(self, seen: FirstSeen, column: str) -> bool:
        given = self._prices.get(seen.instrument, {}).values()
        is_given = any(getattr(row.fact, column) is not None for row in given)
        return is_given or super().may_have_priced(seen, column)

    def fixing(self, source: str, pair: str, day: dt.date) -> Sourced[Fixing] | None:
        if (known := self._known_fixing(source, pair, day)) or not self._is_awaited(source, day):
            return known
        sources = ("NBU_INTERBANK", source) if source == "NBU" else (source,)
        for back in range(1, CBR_LONGEST_NOTICE.days + 1):
            for each in sources:
                if old := self._known_fixing(each, pair, day - back * ONE_DAY):
                    self.at_old_rates[f"{source} {pair}"] = old.fact.date
                    return old
        return None

    def _known_fixing(self, source: str, pair: str, day: dt.date) -> Sourced[Fixing] | None:
        if given := self._fixings.get((source, pair, day)):
            return Sourced(given, 0, BUILT_IN, None)
        return super().fixing(source, pair, day)

    def _is_awaited(self, source: str, day: dt.date) -> bool:
        """Whether the source's own rule has nothing else to fall back on."""
        if not self._first <= day <= self._today or source == "NBU_INTERBANK":
            return False
        return source != "CBR" or self.calendar("RUB").is_open(day - ONE_DAY)

    def stand_in(self, codes: Iterable[str], day: dt.date) -> None:
        """Give those contracts what the day's clearing would wait for."""
        for code in codes:
            contract = find_contract(self, code, day)
            if contract is None or not contract.clears_on(day):
                continue
            row, eve = self.price(code, day), self.price(code, contract.calendar.before(day))
            # Where W comes with each day's price, yesterday's is nearer than the listing's.
            last_value = eve.fact.tick_value if eve and not (row and row.fact.tick_value) else None
            if last_value and if_known(settle, self._recorded, contract, day) is None:
                self._fill(code, day, tick_value=last_value)
                self.at_old_tick_values.add(code)
            if contract.terms.perpetual and not (row and row.fact.funding is not None):
                self._fill(code, day, funding=ZERO)
            if if_known(settle, self, contract, day) is None:
                self._stand_in_price(contract, day)

    def _stand_in_price(self, contract: Contract, day: dt.date) -> None:
        code = contract.code
        given = [row.fact.settlement_price for row in self._prices.get(code, {}).values()]
        given = [price for price in given if price is not None]
        last = last_known_price(self, contract, day)
        self._fill(code, day, settlement_price=last.value if last else next(iter(given), None))
        if day == self._today and code not in self._priced:
            self.at_old_prices.add(code)

    def _fill(self, code: str, day: dt.date, **cells: Any) -> None:
        row = self.price(code, day) or Sourced(Price(instrument=code, date=day), 0, BUILT_IN, None)
        filled = {name: cell for name, cell in cells.items() if cell is not None}
        self._prices.setdefault(code, {})[day] = replace(row, fact=replace(row.fact, **filled))

"""A future or an option: its product's terms, its listing, and the exchange's later decisions."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY, Calendar, next_month
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Decision, Fact, Listing, Product
from marginbook.domain.instruments.futures.codes import from_long_code
from marginbook.domain.instruments.options.terms import (
    PREMIUM,
    OptionTerms,
    long_code_of,
    option_terms,
)
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market

THURSDAY = 3
NEVER = dt.date.max  # both last days of a perpetual
_ANY_OTHER = Product(
    code="",
    name="Listed future",
    vm_clause="MOEX's general formula, as in the soybean specification §2.3",
)
_PERPETUAL_CLAUSE = "MOEX's formula for perpetual futures"
_LISTED_TERMS = (
    "tick",
    "tick_value",
    "tick_currency",
    "currency",
    "rate_source",
    "formula",
    "calendar",
    "rounding",
)


class Dates(NamedTuple):
    last_trading_day: dt.date
    execution_day: dt.date


@dataclass(frozen=True, slots=True)
class Contract:
    """A contract as it stood on one day: it holds only the decisions in effect by then."""

    code: str
    terms: Product
    month: dt.date | None
    listing: Sourced[Listing] | None
    decisions: tuple[Sourced[Decision], ...]
    sources: tuple[Sourced[Fact], ...]
    calendar: Calendar
    option: OptionTerms | None = None

    @property
    def pays_premium(self) -> bool:
        return bool(self.option and self.option.style == PREMIUM)

    @property
    def takes_futures_tick_value(self) -> bool:
        """An option does, unless it was given one of its own."""
        given = (getattr(source.fact, "tick_value", None) for source in self.sources)
        return bool(self.option) and not any(given)

    @property
    def termination(self) -> Sourced[Decision] | None:
        return next((d for d in self.decisions if d.fact.decision == "terminate"), None)

    @property
    def expires(self) -> bool:
        """A perpetual does not, until the exchange decides to end it."""
        return self.dates().execution_day != NEVER

    def dates(self) -> Dates:
        """Decisions beat the listing, and the listing beats the product's rule."""
        listed = self.listing.fact if self.listing else Listing(instrument=self.code)
        said = long_code_of(self.code) if self.option and not listed.last_trading_day else None
        last = said.expiry if said else listed.last_trading_day
        dates = self._with_dates(None, last, listed.execution_day)
        for decision in (sourced.fact for sourced in self.decisions):
            if decision.decision == "terminate":
                ends = decision.last_trading_day or min(dates.last_trading_day, decision.date)
                return Dates(ends, decision.date)
            dates = self._with_dates(dates, decision.last_trading_day, decision.execution_day)
        return dates

    def clears_on(self, day: dt.date) -> bool:
        # An execution day that the exchange has named holds even if the calendar says closed.
        return self.calendar.is_open(day) or day == self.dates().execution_day

    def require_tick(self) -> None:
        if self.terms.tick is None:
            row = f"{self.code},<tick>,<value>"
            remedy = f"Import a contracts table: instrument,tick,tick_value / {row}"
            raise RuleError(f"the listing of {self.code} gives no tick", remedy, "instrument")

    def require_begun(self, day: dt.date) -> None:
        first = self.listing.fact.first_trading_day if self.listing else None
        if first and day < first:
            problem = f"it is before the first trading day of {self.code}, {first}"
            raise RuleError(problem, "Check the date and the code", "date")

    def _with_dates(
        self, old: Dates | None, last: dt.date | None, execution: dt.date | None
    ) -> Dates:
        if old and not (last or execution):
            return old
        if self.terms.perpetual:
            last = last or min(old.last_trading_day if old else NEVER, execution or NEVER)
            return Dates(last, execution or last)
        if self.terms.expiry == "first-thursday":
            # This rule names the execution day, and trading ends with it.
            if execution is None:
                execution = old.execution_day if old else self._by_rule()
                execution = max(execution, last or execution)
            return Dates(last or execution, execution)
        if last is None:
            last = old.last_trading_day if old else self._by_rule()
            last = min(last, execution or last)
        return Dates(last, execution or self.calendar.after(last, self.terms.execution_lag))

    def _by_rule(self) -> dt.date:
        month, days = self.month, self.terms.expiry_days or 0
        if month is None or self.terms.expiry == "listed":
            raise RuleError(
                f"the last trading day of {self.code} comes from its listing, and there is none",
                f"Import a contracts table: instrument,last_trading_day / {self.code},<date>",
                "instrument",
            )
        match self.terms.expiry:
            case "before-last-days":
                return self.calendar.before(next_month(month), days + 1)
            case "first-trading-day":
                return self.calendar.on_or_after(month)
            case "before-date":
                return self.calendar.before(month + (days - 1) * ONE_DAY)
            case _:
                return self.calendar.on_or_after(month + (THURSDAY - month.weekday()) % 7 * ONE_DAY)


def find_contract(market: Market, code: str, on: dt.date = dt.date.max) -> Contract | None:
    """The contract as of a day; by default, with every decision that is known."""
    known = market.remember((Decision, code), lambda: market.having(Decision, code))
    decisions = tuple(decision for decision in known if decision.fact.date <= on)
    key = Contract, code, len(decisions)
    return market.remember(key, lambda: _contract(market, code, decisions))


def _contract(
    market: Market, code: str, decisions: tuple[Sourced[Decision], ...]
) -> Contract | None:
    as_of = Product, market.history.sheet(Product.TABLE).version  # an import may adopt one
    products = market.remember(as_of, lambda: {row.fact: row for row in market.all(Product)})
    series = from_long_code(code, products)
    listing = market.get(Listing, code)
    option = option_terms(code, listing.fact if listing else None)
    future = _future_of(market, option) if option else None
    if series is None and listing is None and future is None:
        return None
    if option:
        series, terms = None, _terms_of_option(future)
    else:
        terms = series.product if series else _ANY_OTHER
    changes: tuple[Sourced[Fact], ...] = (listing, *decisions) if listing else decisions
    for change in changes:
        given = {name: getattr(change.fact, name, None) for name in _LISTED_TERMS}
        terms = replace(terms, **{name: v for name, v in given.items() if v is not None})
    if terms.perpetual:
        terms = replace(terms, name="Perpetual future", vm_clause=_PERPETUAL_CLAUSE)
    return Contract(
        code=code,
        terms=terms,
        month=series.month if series else None,
        listing=listing,
        decisions=decisions,
        sources=(products[series.product], *changes) if series else changes,
        calendar=market.calendar(terms.calendar),
        option=option,
    )


def _future_of(market: Market, option: OptionTerms) -> Contract | None:
    """An option on an option has none, so no circle of listings is followed."""
    listing = market.get(Listing, option.underlying)
    if option_terms(option.underlying, listing.fact if listing else None):
        return None
    return find_contract(market, option.underlying, dt.date.min)


def _terms_of_option(future: Contract | None) -> Product:
    """It is valued as its future is, but has no cap, final price or delivery of its own."""
    inherited = {name: getattr(future.terms, name) for name in _LISTED_TERMS} if future else {}
    return replace(_ANY_OTHER, name="Option", vm_clause="its future's formula", **inherited)


def contract_on(market: Market, code: str, on: dt.date = dt.date.max) -> Contract:
    if contract := find_contract(market, code, on):
        return contract
    raise RuleError(f"{code} is not a futures contract", "Check the code", "instrument")

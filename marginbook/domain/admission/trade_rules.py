"""Whether a trade may stand: its day, its mode and its price."""

import datetime as dt
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import cells
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.fx.deals import (
    FIXING_SOURCES,
    FX_CALENDAR,
    METALS,
    settlement_calendar,
    value_dates,
)
from marginbook.domain.instruments.fx.terms import Terms, deal_terms, is_fx
from marginbook.domain.market.market import Market

_LIST_YEAR = 2019


class PriceGrid(NamedTuple):
    """What a price must fit. Instruments that share a grid share its checks."""

    kind: str
    tick: Decimal | None
    base_precision: Decimal | None = None
    final_precision: Decimal | None = None

    def check(self, price: Decimal | None, base_rate: Decimal | None) -> None:
        if self.kind != "swap" and base_rate is not None:
            raise RuleError("only a swap has a base rate", "Leave it empty", "base_rate")
        if self.kind in FIXING_SOURCES:
            if price is not None:
                problem = "a fix or weighted-average deal takes its price from the day's fixing"
                raise RuleError(problem, "Leave it empty", "price")
            return
        if price is None:
            raise RuleError("it is empty", "Give the trade's price", "price")
        if self.tick and price % self.tick:
            remedy = "Check the price, the instrument and the mode"
            raise RuleError(f"the price is off the tick of {self.tick:f}", remedy, "price")
        if self.kind == "spot" and price <= 0:
            raise RuleError("an exchange rate must be above zero", "Check the price", "price")
        if self.kind == "swap":
            self._check_swap(price, base_rate)

    def free_decimals(self) -> int | None:
        """How many decimals a future's price may have, if that is all that its tick asks of it."""
        if self.kind != "future" or self.tick is None:
            return None
        _, digits, exponent = self.tick.normalize().as_tuple()
        return -int(exponent) if digits == (1,) and self.tick <= 1 else None

    def _check_swap(self, price: Decimal, base_rate: Decimal | None) -> None:
        if base_rate is None:
            raise RuleError("a swap needs a base rate", "Give its near leg's rate", "base_rate")
        if self.base_precision and base_rate % self.base_precision:
            problem = f"the base rate has more digits than its precision, {self.base_precision:f}"
            raise RuleError(problem, "Give the rate that the exchange set", "base_rate")
        far_rate = base_rate + price
        if self.final_precision and far_rate % self.final_precision:
            problem = f"the far rate has more digits than its precision, {self.final_precision:f}"
            raise RuleError(problem, "Check the price and the base rate", "price")
        if far_rate <= 0:
            raise RuleError("the far rate must be above zero", "Check the price", "price")


class Admission(NamedTuple):
    mode: str
    value_date: dt.date | None
    grid: PriceGrid
    warning: RowWarning | None = None


def admit(
    market: Market,
    code: str,
    day: dt.date,
    mode: str | None,
    value_date: dt.date | None,
    names_ccp: bool,
) -> Admission:
    """Check all but the price, and give the grid that the price must fit."""
    if is_fx(market, code):
        terms = deal_terms(market, code, mode, day)
        _require_open(market, FX_CALENDAR, day)
        _check_value_date(market, terms, day, value_date, names_ccp)
        instrument = terms.instrument
        precisions = instrument.base_precision, instrument.final_precision
        grid = PriceGrid(instrument.kind, instrument.tick, *precisions)
        return Admission(instrument.mode, value_date, grid, _aged_lot(terms, day))
    contract = contract_on(market, code, day)
    if contract.terms.tick is None:
        remedy = f"Import a contracts table: instrument,tick,tick_value / {code},<tick>,<value>"
        raise RuleError(f"the listing of {code} gives no tick", remedy, "instrument")
    if mode == "wap":
        raise RuleError(f"{code} does not allow mode wap", "Use book or negotiated", "mode")
    last = contract.dates().last_trading_day
    if day > last:
        remedy = "Check the date and the code, or list the contract's real last_trading_day"
        raise RuleError(f"it is after the last trading day of {code}, {last}", remedy, "date")
    first = contract.listing.fact.first_trading_day if contract.listing else None
    if first and day < first:
        problem = f"it is before the first trading day of {code}, {first}"
        raise RuleError(problem, "Check the date and the code", "date")
    _require_open(market, contract.terms.calendar, day)
    return Admission(mode or "book", None, PriceGrid("future", contract.terms.tick))


def _require_open(market: Market, calendar: str, day: dt.date) -> None:
    if not market.calendar(calendar).is_open(day):
        remedy = (
            f"Check the date, or import a calendar table: calendar,date,open / {calendar},{day},yes"
        )
        raise RuleError(f"{calendar} is closed on {day}", remedy, "date")


def _check_value_date(
    market: Market, terms: Terms, day: dt.date, given: dt.date | None, names_ccp: bool
) -> None:
    if given and given < day:
        raise RuleError("the value date is before the trade date", "Check both", "value_date")
    instrument, near = terms.instrument, value_dates(market, terms, day, given)[0]
    if instrument.days == 0 and near != day and not (given or terms.value_date or names_ccp):
        currencies = instrument.lot_currency, instrument.counter_currency
        closed = [c for c in currencies if not settlement_calendar(market, c).is_open(day)]
        raise RuleError(
            f"T+0 is not traded on {day}, which is closed for {' and '.join(closed)}",
            "Check the date and the currency's calendar; only the CCP's own trades roll",
            "date",
        )


def settling(
    market: Market, code: str, day: dt.date, mode: str | None, settles: str
) -> tuple[dt.date | None, RowWarning | None]:
    """A sender's settlement date as a deal's value date: none, where the terms give the same."""
    dates = value_dates(market, deal_terms(market, code, mode, day), day, None)
    with suppress(RuleError):
        if (stated := cells.day(settles)) in dates:
            return None, None
        if stated >= day and len(dates) == 1:
            return stated, None
    due = " and ".join(map(str, dates))
    problem = f"its settlement date, {settles}, is not used: the deal settles on {due}"
    return None, RowWarning(
        "settles", problem, "To book another date, give `value_date`", "settles"
    )


def _aged_lot(terms: Terms, day: dt.date) -> RowWarning | None:
    """MOEX has cut the lots of metals since its list, on dates that are not all known."""
    instrument = terms.instrument
    is_old = terms.is_built_in and (instrument.from_ or dt.date.min).year <= _LIST_YEAR
    if not (is_old and instrument.lot_currency in METALS and day.year > _LIST_YEAR):
        return None
    code = instrument.instrument
    return RowWarning(
        "old lot",
        f"a lot of {code} is taken as {plain(instrument.lot)} g, from MOEX's list of April "
        f"{_LIST_YEAR}, and the lots of metals have changed since",
        "Import the day's ISS securities file, or an fx-terms table: "
        f"date,instrument,mode,lot / <first day>,{code},{instrument.mode},<grams>",
        "instrument",
    )

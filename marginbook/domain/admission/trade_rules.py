"""Whether a trade may stand: its day, its mode and its price."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FxInstrument
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.fx.deals import (
    FIXING_SOURCES,
    FX_CALENDAR,
    fx_instrument,
    settlement_calendar,
    value_dates,
)
from marginbook.domain.market.market import Market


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


def admit(
    market: Market,
    code: str,
    day: dt.date,
    mode: str | None,
    value_date: dt.date | None,
    names_ccp: bool,
) -> Admission:
    """Check all but the price, and give the grid that the price must fit."""
    if instrument := fx_instrument(market, code, mode):
        _require_open(market, FX_CALENDAR, day)
        _check_value_date(market, instrument, day, value_date, names_ccp)
        precisions = instrument.base_precision, instrument.final_precision
        grid = PriceGrid(instrument.kind, instrument.tick, *precisions)
        return Admission(instrument.mode, value_date, grid)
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
    market: Market, instrument: FxInstrument, day: dt.date, given: dt.date | None, names_ccp: bool
) -> None:
    if given and given < day:
        raise RuleError("the value date is before the trade date", "Check both", "value_date")
    near = value_dates(market, instrument, day, given)[0]
    if instrument.days == 0 and near != day and not (given or names_ccp):
        currencies = instrument.lot_currency, instrument.counter_currency
        closed = [c for c in currencies if not settlement_calendar(market, c).is_open(day)]
        raise RuleError(
            f"T+0 is not traded on {day}, which is closed for {' and '.join(closed)}",
            "Check the date and the currency's calendar; only the CCP's own trades roll",
            "date",
        )

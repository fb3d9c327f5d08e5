"""A premium option takes no VM. Its buyer pays Round(price × W / R, 2) a contract."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal

from marginbook.domain.basics.money import ZERO, plain
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.marks import tick_value_on, valuation_at
from marginbook.domain.instruments.futures.settlement import previous_clearing_day, settle
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.market.derived import Derived, if_known
from marginbook.domain.market.market import Market


def paying(valuation: Valuation) -> Valuation:
    """The premium is what a buyer would lose if the price fell to 0, so VM's kernel can sum it."""
    return replace(valuation, formula="rounded-difference", price=ZERO)


def value_at(market: Market, code: str, day: dt.date, price: Decimal) -> Derived:
    """What one contract costs at that price."""
    contract = contract_on(market, code, day)
    tick_value = tick_value_on(market, contract, day)[0]
    valuation = paying(valuation_at(market, contract, day, price, tick_value.value, None))
    value = ZERO - valuation.vm(price)
    figures = f"{plain(price)} × {plain(tick_value.value)} / {plain(valuation.tick)}"
    return tick_value.then(value, f"Round(price × W / R, 2) = Round({figures}, 2) = {value}")


def premium_of(market: Market, code: str, day: dt.date, price: Decimal) -> Decimal:
    """Before the day is cleared. Until its tick value is known, the last day's stands in."""
    eve = previous_clearing_day(market, code, day)
    known = if_known(value_at, market, code, day, price) or if_known(
        value_at, market, code, eve, price
    )
    return (known or value_at(market, code, day, price)).value


def value_in_force(market: Market, code: str, day: dt.date) -> Derived:
    """What one contract is worth at the end of `day`, even if the exchange is closed."""
    return market.remember((value_in_force, code, day), lambda: _value_in_force(market, code, day))


def _value_in_force(market: Market, code: str, day: dt.date) -> Derived:
    if not contract_on(market, code, day).clears_on(day):
        day = previous_clearing_day(market, code, day)
    price = settle(market, contract_on(market, code, day), day).price
    value = value_at(market, code, day, price.value)
    return price.then(value.value, "that is the value of one contract", value)

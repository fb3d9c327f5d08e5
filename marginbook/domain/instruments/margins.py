"""The margin of one contract, long or short."""

import datetime as dt
from decimal import Decimal

from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.marks import last_set
from marginbook.domain.instruments.futures.settlement import last_known_price
from marginbook.domain.instruments.options.premium import premium_of, value_at, value_in_force
from marginbook.domain.market.derived import Derived, if_known
from marginbook.domain.market.market import Market


def margin_of_one(market: Market, code: str, day: dt.date, is_short: bool) -> Derived | None:
    """What one contract needs after `day`, before any offset. None if that is not known."""
    margin = margin_set(market, code, day, is_short)
    is_written = is_short and contract_on(market, code, day).pays_premium
    if is_written and (value := _last_value(market, code, day)):
        base = margin or Derived(ZERO, ("no short margin is known",))
        total = base.value + value.value
        return base.then(total, f"with its value: {base.value} + {value.value} = {total}", value)
    return margin


def margin_set(market: Market, code: str, day: dt.date, is_short: bool) -> Derived | None:
    """What the exchange asks, without a premium option's value."""
    contract = contract_on(market, code, day)
    if contract.pays_premium and not is_short:
        return Derived(ZERO, ("a long premium option is paid for, and needs no margin",))
    if contract.option and is_short and (row := market.latest_price(code, day, "short_margin")):
        assert row.fact.short_margin is not None
        step = f"the short margin set on {row.fact.date}: {row.fact.short_margin}"
        return Derived(row.fact.short_margin, (step,), (row,))
    return last_set(market, contract, "initial_margin", day)


def value_added(market: Market, code: str, day: dt.date, price: Decimal | None) -> Decimal:
    """What one short premium option would need beyond `margin_of_one`, at another price."""
    if price is None or not contract_on(market, code, day).pays_premium:
        return ZERO
    counted = _last_value(market, code, day)
    return premium_of(market, code, day, price) - (counted.value if counted else ZERO)


def _last_value(market: Market, code: str, day: dt.date) -> Derived | None:
    """Before the day's price is known, the last one stands in for it."""
    if value := if_known(value_in_force, market, code, day):
        return value
    contract = contract_on(market, code, day)
    if price := last_known_price(market, contract, day):
        for valued_on in (day, contract.calendar.before(day)):
            if value := if_known(value_at, market, code, valued_on, price.value):
                return value
    return None

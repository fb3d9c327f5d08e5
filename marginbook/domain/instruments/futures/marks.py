"""All that it takes to mark one contract to market on one day."""

import datetime as dt
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.money import plain
from marginbook.domain.instruments.futures.contracts import Contract, contract_on
from marginbook.domain.instruments.futures.settlement import Settlement, settle
from marginbook.domain.instruments.futures.vm import NO_VM, Valuation
from marginbook.domain.market.derived import Derived, Needs, raise_missing
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_on


@dataclass(frozen=True, slots=True)
class Mark:
    contract: Contract
    settlement: Settlement
    tick_value: Derived
    rate: Decimal | None
    cap: Derived | None
    valuation: Valuation

    @property
    def executes(self) -> bool:
        return self.settlement.final_price is not None


def mark_contract(market: Market, contract: Contract, day: dt.date) -> Mark:
    needs = Needs(day)
    settlement = needs.get(settle, market, contract, day)
    valued = needs.get(tick_value_on, market, contract, day)
    cap = needs.get(cap_on, market, contract, day)
    needs.get(_require_funding, market, contract, day)
    needs.raise_any()
    assert settlement
    assert valued

    tick_value, rate = valued
    valuation = valuation_at(market, contract, day, settlement.price.value, tick_value.value, cap)
    return Mark(contract, settlement, tick_value, rate, cap, valuation)


def valuation_at(
    market: Market,
    contract: Contract,
    day: dt.date,
    price: Decimal,
    tick_value: Decimal,
    cap: Derived | None,
) -> Valuation:
    """The day's formula at any price. Funding that is not known yet counts as zero."""
    terms = contract.terms
    assert terms.tick
    formula = NO_VM if contract.pays_premium else terms.formula
    valuation = Valuation(
        formula, price, terms.tick, tick_value, cap.value if cap else None, terms.rounding
    )
    if terms.perpetual and (row := market.price(contract.code, day)):
        funding, dividend = row.fact.funding or Decimal(0), row.fact.dividend or Decimal(0)
        return replace(valuation, funding=funding, dividend=dividend)
    return valuation


def _require_funding(market: Market, contract: Contract, day: dt.date) -> None:
    if contract.terms.perpetual:
        row = market.price(contract.code, day)
        if row is None or row.fact.funding is None:
            what = f"the funding of {contract.code} on {day}, even if it is zero"
            raise_missing(day, what, date=day, instrument=contract.code, funding="<funding>")


def tick_value_on(
    market: Market, contract: Contract, day: dt.date
) -> tuple[Derived, Decimal | None]:
    """W in the settlement currency, and the rate that it took."""
    terms = contract.terms
    row = market.price(contract.code, day)
    if row and (given := row.fact.tick_value):
        step = f"W = {plain(given)} {terms.currency}, given with the day's price"
        return Derived(given, (step,), (row,)), None
    if contract.takes_futures_tick_value:
        return _futures_tick_value(market, contract, day)
    if terms.tick_value is None:
        what = f"the tick value of {contract.code} on {day}, since its listing gives none"
        raise_missing(day, what, date=day, instrument=contract.code, tick_value="<value>")
    if not terms.needs_rate:
        step = f"W = {plain(terms.tick_value)} {terms.currency}, by the contract's terms"
        return Derived(terms.tick_value, (step,)), None
    rate = rate_on(market, terms.rate_source, terms.pair, day)
    value = terms.tick_value * rate.value
    step = (
        f"W = {plain(terms.tick_value)} {terms.tick_currency} × {plain(rate.value)}"
        f" = {plain(value)} {terms.currency}"
    )
    return rate.then(value, step), rate.value


def _futures_tick_value(
    market: Market, contract: Contract, day: dt.date
) -> tuple[Derived, Decimal | None]:
    """A point of an option is worth what a point of its future is."""
    assert contract.option
    future = contract_on(market, contract.option.underlying, day)
    of_future, rate = tick_value_on(market, future, day)
    assert contract.terms.tick
    assert future.terms.tick
    value = of_future.value * contract.terms.tick / future.terms.tick
    step = f"that is for a tick of {future.code}, and gives this option W = {plain(value)}"
    return of_future.then(value, step), rate


def last_set(market: Market, contract: Contract, column: str, day: dt.date) -> Derived | None:
    """The initial margin or price limit in force after `day`."""
    words = column.replace("_", " ")
    if row := market.latest_price(contract.code, day, column):
        value = getattr(row.fact, column)
        return Derived(value, (f"the {words} set on {row.fact.date}: {value}",), (row,))
    if contract.listing and (value := getattr(contract.listing.fact, column)) is not None:
        return Derived(value, (f"the listing's {words}: {value}",), (contract.listing,))
    return None


def cap_on(market: Market, contract: Contract, day: dt.date) -> Derived | None:
    if not contract.terms.capped or day < contract.dates().execution_day:
        return None
    margin = last_set(market, contract, "initial_margin", day - ONE_DAY)
    # A terminated contract executes at a price that its holders have already met.
    if margin is None and not contract.termination:
        what = f"an initial margin of {contract.code} set before {day}, to cap its final VM"
        listed = contract.calendar.before(day)
        raise_missing(day, what, date=listed, instrument=contract.code, initial_margin="<margin>")
    return margin


class DayPrices(NamedTuple):
    """The contracts that are in play on one day, by how they are priced."""

    marks: dict[str, Mark]  # those that take VM
    unmarked: dict[str, Derived]  # those with an opening or a transfer but no VM, and their price
    resting: list[str]  # those that are held, but whose exchange is closed

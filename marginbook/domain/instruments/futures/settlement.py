"""A contract's settlement price on a day, and its final price."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.instruments.futures.contracts import Contract, Dates, contract_on
from marginbook.domain.instruments.futures.entries import opening_changes
from marginbook.domain.instruments.futures.reference_prices import price_from_reference
from marginbook.domain.log.trading_day import is_member
from marginbook.domain.market.derived import Derived, if_known, raise_missing
from marginbook.domain.market.market import Market

_PRICE = "settlement_price"


@dataclass(frozen=True, slots=True)
class Settlement:
    price: Derived
    final_price: Decimal | None = None  # on the execution day alone
    breach: str | None = None  # a recorded final price differs from the derived one


def settle(market: Market, contract: Contract, day: dt.date) -> Settlement:
    recorded = _recorded(market, contract, day)
    execution_day = contract.dates().execution_day
    by_mean = contract.terms.final_price == "weighted-mean" and not contract.termination
    if day >= execution_day and contract.option:
        price = Derived(Decimal(0), ("on its expiry an option is exercised or lapses, at 0",))
        return Settlement(price, price.value)
    if day >= execution_day:
        if decided := _decided(contract, day):
            return Settlement(decided, decided.value)
        if by_mean:
            return _execution_at_the_mean(market, contract, day)
        if recorded is None:
            final = _derived_final_price(market, contract, day)
            return Settlement(final, final.value)
        derived = if_known(_derived_final_price, market, contract, day)
        return Settlement(recorded, recorded.value, _breach(recorded, derived))
    if decided := _decided(contract, day):
        return Settlement(decided)
    if by_mean and day == contract.calendar.before(execution_day):
        if recorded is None:
            return Settlement(_weighted_mean(market, contract, day))
        derived = if_known(_weighted_mean, market, contract, day)
        return Settlement(recorded, breach=_breach(recorded, derived))
    return Settlement(recorded or _no_price(contract, day))


def previous_clearing_day(market: Market, code: str, day: dt.date) -> dt.date:
    return contract_on(market, code, day).calendar.before(day)


def previous_price(market: Market, code: str, day: dt.date) -> Derived:
    """The price at which positions were last marked before `day`."""
    earlier = previous_clearing_day(market, code, day)
    contract = contract_on(market, code, earlier)
    first = contract.listing.fact.first_trading_day if contract.listing else None
    unlisted = first and earlier < first and not market.latest_price(code, earlier, _PRICE)
    return (unlisted and _initial_price(contract)) or settle(market, contract, earlier).price


def price_in_force(market: Market, code: str, day: dt.date) -> Derived:
    """The price at which positions stand at the end of `day`, even if the exchange is closed."""
    contract = contract_on(market, code, day)
    if contract.clears_on(day):
        return settle(market, contract, day).price
    return previous_price(market, code, day)


def last_known_price(market: Market, contract: Contract, day: dt.date) -> Derived | None:
    """The previous settlement price, also for a contract that nobody held the day before."""
    if price := if_known(previous_price, market, contract.code, day):
        return price
    if row := market.latest_price(contract.code, day - ONE_DAY, _PRICE):
        return _recorded(market, contract, row.fact.date)
    return _initial_price(contract)


def _initial_price(contract: Contract) -> Derived | None:
    if contract.listing and (initial := contract.listing.fact.initial_price) is not None:
        return Derived(initial, (f"the listing's initial price: {initial}",), (contract.listing,))
    return None


def final_dates(market: Market, contract: Contract) -> Dates:
    """The contract's last days, given whether it still traded on the day of its termination."""
    last, execution = contract.dates()
    decision = contract.termination
    if not decision or last != execution or decision.fact.last_trading_day:
        return Dates(last, execution)
    if _recorded(market, contract, last) or contract.code in market.traded(last):
        return Dates(last, execution)
    return Dates(contract.calendar.before(last), execution)


def _derived_final_price(market: Market, contract: Contract, day: dt.date) -> Derived:
    if decision := contract.termination:
        last = final_dates(market, contract).last_trading_day
        if last >= day:
            return _recorded(market, contract, day) or _no_price(contract, day)
        price = last_known_price(market, contract, last + ONE_DAY) or _no_price(contract, last)
        why = Derived(price.value, (f"the exchange terminated the contract on {day}",), (decision,))
        return price.then(price.value, "so the last trading day's price is final", why)
    if contract.terms.final_price == "settlement":
        return _recorded(market, contract, day) or _no_price(contract, day)
    return price_from_reference(market, contract)


def _execution_at_the_mean(market: Market, contract: Contract, day: dt.date) -> Settlement:
    """Corn §4.4: one final price settles both the execution day and the day before it."""
    eve = contract.calendar.before(day)
    recorded = _recorded(market, contract, day)
    announced = _decided(contract, eve) or _recorded(market, contract, eve)
    if recorded is None:
        final = announced or _weighted_mean(market, contract, eve)
        return Settlement(final.then(final.value, "it is also the final price"), final.value)
    derived = announced or if_known(_weighted_mean, market, contract, eve)
    return Settlement(recorded, (announced or recorded).value, _breach(recorded, derived))


def _weighted_mean(market: Market, contract: Contract, day: dt.date) -> Derived:
    trades = market.history.trading_day(day).trades_in(market.at, contract.code)
    if trades.filter(~(is_member("buyer") & is_member("seller"))).height:
        _no_price(contract, day, ": with one-sided trades, the market's mean cannot be derived")
    for later in days_from(day, contract.dates().execution_day):
        if any(opening.instrument == contract.code for opening in opening_changes(market, later)):
            _no_price(contract, day, ": the trades behind an opening position are not recorded")
    book = trades.filter(pl.col("mode") == "book")
    if book.is_empty():
        price = last_known_price(market, contract, day) or _no_price(contract, day)
        return price.then(price.value, f"it stands, since {day} had no order-book trade")
    lots = book.group_by("price").agg(pl.col("quantity").cast(pl.Int128).sum()).rows()
    turnover = sum((Decimal(price) * quantity for price, quantity in lots), Decimal(0))
    volume = sum(quantity for _, quantity in lots)
    mean = rounded(turnover / volume, 2)
    events = ", ".join(map(str, book["event_number"].unique().sort().head(20)))
    step = (
        f"the weighted mean of the {book.height} order-book trades of {day} (events {events}): "
        f"Round({plain(turnover)} / {volume}, 2) = {mean}"
    )
    return Derived(mean, (step,))


def _recorded(market: Market, contract: Contract, day: dt.date) -> Derived | None:
    row = market.price(contract.code, day)
    if row is None or (price := row.fact.settlement_price) is None:
        return None
    return Derived(price, (f"the settlement price recorded for {day}: {plain(price)}",), (row,))


def _decided(contract: Contract, day: dt.date) -> Derived | None:
    """A price that the exchange set holds for the first clearing on or after its decision."""
    for decision in reversed(contract.decisions):
        price, effective = decision.fact.settlement_price, decision.fact.date
        if price is not None and contract.calendar.before(day) < effective <= day:
            step = f"the settlement price set by the exchange's decision of {effective}: {price}"
            return Derived(price, (step,), (decision,))
    return None


def _breach(recorded: Derived, derived: Derived | None) -> str | None:
    if derived is None or derived.value == recorded.value:
        return None
    return figures("differs", plain(recorded.value), plain(derived.value))


def _no_price(contract: Contract, day: dt.date, remark: str = "") -> NoReturn:
    what = f"the settlement price of {contract.code} on {day}{remark}"
    raise_missing(day, what, date=day, instrument=contract.code, settlement_price="<price>")

"""Final prices that come from a foreign market."""

import datetime as dt

from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import Reference
from marginbook.domain.instruments.futures.contracts import Contract
from marginbook.domain.market.derived import Derived, Needs, raise_missing
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import cbr_rate_published_by


def price_from_reference(market: Market, contract: Contract) -> Derived:
    terms = contract.terms
    last_trading_day, execution_day = contract.dates()
    needs = Needs(execution_day)
    reference = needs.get(_reference, market, contract)
    rate = None
    if terms.reference_currency:
        pair = f"{terms.reference_currency}/{terms.currency}"
        rate = needs.get(cbr_rate_published_by, market, pair, last_trading_day)
    needs.raise_any()
    assert reference
    assert terms.tick

    price = reference.value / terms.reference_divisor
    division = f"{plain(reference.value)} / {terms.reference_divisor}"
    if rate:
        converted = price * rate.value
        on_tick = rounded(converted / terms.tick, 0) * terms.tick
        step = (
            f"{division} × {plain(rate.value)} = {plain(converted)}, "
            f"rounded to the tick of {plain(terms.tick)}: {plain(on_tick)}"
        )
        return reference.then(on_tick, step, using=rate)
    if terms.reference_divisor == 1:
        return reference
    return reference.then(price, f"{division} = {plain(price)}")


def reference_day(market: Market, contract: Contract) -> dt.date:
    terms = contract.terms
    if terms.reference_calendar and terms.reference_days_from_end and contract.month:
        calendar = market.calendar(terms.reference_calendar)
        return calendar.before(contract.month, terms.reference_days_from_end)
    return contract.dates().execution_day


def _reference(market: Market, contract: Contract) -> Derived:
    code, terms, day = contract.code, contract.terms, reference_day(market, contract)
    needed = ("high", "low") if terms.final_price == "high-low-mean" else ("reference_price",)
    rows = [
        row
        for row in market.of_contract(Reference, code)
        if row.fact.date <= day and all(getattr(row.fact, c) is not None for c in needed)
    ]
    # A reference tied to a foreign trading day has no fallback.
    if not rows or (terms.reference_calendar and rows[-1].fact.date != day):
        what = f"the reference price of {code} dated {day}"
        raise_missing(
            day,
            what,
            date=day,
            instrument=code,
            **{c: f"<{c.removeprefix('reference_')}>" for c in needed},
        )
    reference = rows[-1].fact
    step, notice = f"the reference of {reference.date}", None
    if terms.reference_calendar:
        step += (
            f", {terms.reference_calendar} trading day {terms.reference_days_from_end} "
            "from the end of the month before"
        )
    elif reference.date < day:
        step += f", as a fallback: none is dated {day}"
        notice = (
            f"{code}: no reference is dated {day}, so the earlier one of {reference.date} is used."
        )
    if terms.final_price == "high-low-mean":
        assert reference.high is not None
        assert reference.low is not None
        value = rounded((reference.high + reference.low) / 2, 2)
        step += f": Round(({plain(reference.high)} + {plain(reference.low)}) / 2, 2) = {value}"
    else:
        assert reference.reference_price is not None
        value = reference.reference_price
        step += f": {plain(value)}"
    return Derived(value, (step,), (rows[-1],), notice)

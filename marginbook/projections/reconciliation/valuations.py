"""The other ways in which a clearing house may have worked out a contract's VM."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from marginbook.domain.basics.money import (
    ROUNDINGS,
    from_hundredths,
    plain,
    rounded,
    rounded_hundredths,
)
from marginbook.domain.facts import Price
from marginbook.domain.instruments.futures.marks import Mark, tick_value_on
from marginbook.domain.instruments.futures.settlement import previous_clearing_day
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.log.fact_sheet import monthly_stream
from marginbook.domain.market.derived import if_known
from marginbook.domain.market.market import Market
from marginbook.projections.explanations.holding import Line, total_vm
from marginbook.projections.reconciliation.causes import Cause, habit

Method = Callable[[list[Line]], Decimal]

_OTHER_FORMULA = {"rounded-values": "rounded-difference", "rounded-difference": "rounded-values"}
# With W this many times larger, a formula's rounding to hundredths loses nothing that matters.
_MAGNIFIED = 10**20


def other_methods(market: Market, mark: Mark, day: dt.date) -> Iterator[tuple[Cause, Method]]:
    """A habit of the clearing house is one kind of cause on all days, and a slip on its own day."""
    valuation, code = mark.valuation, mark.contract.code

    def by(**changes: Any) -> Method:
        return partial(total_vm, replace(valuation, **changes))

    for rounding in (other for other in ROUNDINGS if other != valuation.rounding):
        yield habit(f"the statement uses another rounding, {rounding}"), by(rounding=rounding)
    if formula := _OTHER_FORMULA.get(valuation.formula):
        yield (
            habit(f"the statement uses the other rounding formula, {formula}"),
            by(formula=formula),
        )
    of_total = habit("the statement rounds the total, and not each contract")
    yield of_total, partial(_total_rounded, valuation)
    if valuation.formula == "rounded-values":
        as_k = rounded(valuation.tick_value / valuation.tick, 5) * valuation.tick
        yield of_total, partial(_total_rounded, replace(valuation, tick_value=as_k))
    if mark.cap:
        yield habit("the cap at initial margin is not applied in the statement"), by(cap=None)
    for term in ("funding", "dividend"):
        if getattr(valuation, term):
            yield habit(f"the {term} is left out of the statement"), by(**{term: Decimal(0)})

    eve = previous_clearing_day(market, code, day)
    if earlier := if_known(tick_value_on, market, mark.contract, eve):
        value, rate = earlier[0].value, earlier[1]
        figure = f"W = {plain(value)}" if rate is None else plain(rate)
        text = f"the statement uses the previous day's rate ({figure})"
        yield Cause(text, ("rate", day)), by(tick_value=value)
    for price in _superseded(market, code, day):
        text = f"the statement uses a superseded price, {plain(price)}"
        yield Cause(text, (text, code, day)), by(price=price)
    for price in _superseded(market, code, eve):
        text = f"the statement starts from a superseded price of {eve}, {plain(price)}"
        yield Cause(text, (text, code)), partial(_carried_from, price, valuation)


def _total_rounded(valuation: Valuation, lines: list[Line]) -> Decimal:
    magnified = replace(
        valuation,
        tick_value=valuation.tick_value * _MAGNIFIED,
        cap=valuation.cap and valuation.cap * _MAGNIFIED,
    )
    total = total_vm(magnified, lines) / _MAGNIFIED
    return from_hundredths(rounded_hundredths([total], valuation.rounding)[0])


def _carried_from(price: Decimal, valuation: Valuation, lines: list[Line]) -> Decimal:
    moved = (replace(line, opening=price) if line.carried else line for line in lines)
    return total_vm(valuation, moved)


def _superseded(market: Market, code: str, day: dt.date) -> list[Decimal]:
    versions = market.history.sheet(monthly_stream(Price, day)).versions((code, day), market.at)
    prices = [row.fact.settlement_price for row in versions]
    return [price for price in dict.fromkeys(prices[:-1]) if price is not None]

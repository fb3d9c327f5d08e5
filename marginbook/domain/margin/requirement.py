"""An account's requirement: its legs, or the clearing house's figure, times its margin factor."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.money import ZERO, rounded
from marginbook.domain.facts import MarginRequirement
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.margin.legs import Leg, legs_of
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market


class Requirement(NamedTuple):
    """In one currency. `summed` is the sum of the legs, which a `stated` figure replaces."""

    amount: Decimal
    summed: Decimal
    legs: list[Leg]
    stated: Sourced[MarginRequirement] | None


def requirements_of(
    market: Market, day: dt.date, account: str, positions: Mapping[str, int]
) -> dict[str, Requirement]:
    """By currency, for the positions that the account holds after `day`."""
    stated = stated_on(market, day).get(account, {})
    legs: dict[str, list[Leg]] = {currency: [] for currency in stated}
    for leg in legs_of(market, day, positions):
        legs.setdefault(leg.currency, []).append(leg)

    terms, found = accounts_on(market, day).terms(account), {}
    for currency, own in legs.items():
        summed, row = sum((leg.amount for leg in own), ZERO), stated.get(currency)
        amount = with_factor(terms.margin_factor, row.fact.required_margin if row else summed)
        found[currency] = Requirement(amount, summed, own, row)
    return found


def with_factor(factor: Decimal | None, requirement: Decimal) -> Decimal:
    return rounded(requirement * (factor or 1), 2)


def stated_on(market: Market, day: dt.date) -> dict[str, dict[str, Sourced[MarginRequirement]]]:
    """The day's rows of `margins`, by account and currency."""

    def find() -> dict[str, dict[str, Sourced[MarginRequirement]]]:
        rows: dict[str, dict[str, Sourced[MarginRequirement]]] = {}
        for row in market.entries(MarginRequirement, day):
            rows.setdefault(row.fact.account, {})[row.fact.currency] = row
        return rows

    return market.remember((MarginRequirement, day), find)

"""What an account's money in other currencies is worth as margin, and its excess."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.money import ZERO, rounded
from marginbook.domain.facts import Haircut
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.account_tree import in_force
from marginbook.domain.market.derived import Derived, if_known
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_on

_DAYS_TO_A_RATE = 8


class Pledge(NamedTuple):
    """A trading register in a currency with a haircut, and its worth in the other currency."""

    balance: Decimal
    worth: Decimal
    rate: Derived
    haircut: Sourced[Haircut]


class Cover(NamedTuple):
    """In one currency that has no haircut. A negative `excess` is a margin call."""

    trading: Decimal
    pledges: list[Pledge]

    @property
    def collateral(self) -> Decimal:
        return sum((pledge.worth for pledge in self.pledges), ZERO)

    @property
    def excess(self) -> Decimal:
        return self.trading + self.collateral


def covers_of(
    market: Market, day: dt.date, trading: Mapping[str, Decimal], is_final: bool = True
) -> dict[str, Cover]:
    """By currency, for trading registers from which the requirement is already taken.

    It raises MissingDataError for want of a rate. A balance of zero needs none. While the day is
    under way, and not `is_final`, the last week's latest rate stands in for its own.
    """
    haircuts = haircuts_on(market, day)
    covers = {c: Cover(balance, []) for c, balance in trading.items() if c not in haircuts}
    for currency, balance in trading.items():
        if balance and (row := haircuts.get(currency)):
            rate = (collateral_rate if is_final else _latest_rate)(market, row.fact, day)
            worth = rounded(balance * unit_worth(row.fact, rate.value, balance < 0), 2)
            cover = covers.setdefault(row.fact.against, Cover(ZERO, []))
            cover.pledges.append(Pledge(balance, worth, rate, row))
    return covers


def unit_worth(haircut: Haircut, rate: Decimal, is_owed: bool) -> Decimal:
    """The haircut always works against the account: a debt counts for more."""
    share = haircut.haircut / 100
    return rate * (1 + share if is_owed else 1 - share)


def collateral_rate(market: Market, haircut: Haircut, day: dt.date) -> Derived:
    source, pair = haircut.rate_source, haircut.pair
    key = collateral_rate, source, pair, day
    return market.remember(key, lambda: rate_on(market, source, pair, day))


def _latest_rate(market: Market, haircut: Haircut, day: dt.date) -> Derived:
    def find() -> Derived:
        days = (day - dt.timedelta(back) for back in range(_DAYS_TO_A_RATE))
        known = (if_known(collateral_rate, market, haircut, each) for each in days)
        return next(filter(None, known), None) or collateral_rate(market, haircut, day)

    return market.remember((_latest_rate, haircut, day), find)


def haircuts_on(market: Market, day: dt.date) -> dict[str, Sourced[Haircut]]:
    """The rows in force, by currency."""

    def find() -> dict[str, Sourced[Haircut]]:
        currencies = {row.fact.currency for row in market.all(Haircut)}
        rows = (in_force(market.having(Haircut, each), day) for each in sorted(currencies))
        return {row.fact.currency: row for row in rows if row}

    return market.remember((Haircut, day), find)


def rates_of_haircuts(market: Market) -> set[tuple[str, str]]:
    """The source and pair of each rate that collateral can use, on any day."""
    return {(row.fact.rate_source, row.fact.pair) for row in market.all(Haircut)}

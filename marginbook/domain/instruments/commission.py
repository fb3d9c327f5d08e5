"""The firm's commission on one side of one trade. This is the only place where the rule stands."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.facts import AccountTerms, Tariff
from marginbook.domain.facts.firm import ANY_PRODUCT
from marginbook.domain.instruments.futures.codes import folded
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.account_tree import accounts_on, in_force
from marginbook.domain.market.derived import raise_missing
from marginbook.domain.market.market import History, Market


class Commission(NamedTuple):
    """`tariff` is the row that gave it, unless the trade gave its own."""

    amount: Decimal
    currency: str
    receiver: str
    tariff: Sourced[Tariff] | None


def commission_of(
    market: Market, day: dt.date, account: str, deal: Deal, quantity: int, own: str | None
) -> Commission | None:
    """`own` is the trade's `own_commission`. None if the account pays nothing."""
    terms = accounts_on(market, day).terms(account)
    row = None if own else tariff_row(market, day, terms.tariff, deal.instrument)
    amount = by_tariff(market, day, row.fact, deal, quantity) if row else Decimal(own or ZERO)
    if not amount or (receiver := receiver_of(market, day, account)) == account:
        return None
    currency = instrument_of(market, deal.instrument).settlement_currency(day)
    return Commission(amount, currency, receiver, row)


def by_tariff(market: Market, day: dt.date, tariff: Tariff, deal: Deal, quantity: int) -> Decimal:
    """max(minimum, Round(quantity × (per_contract + one contract's value × percent / 100), 2))"""
    # In whole numbers, since a check before a trade waits for this.
    each, over = (tariff.per_contract or ZERO).as_integer_ratio()
    if tariff.percent:
        value = instrument_of(market, deal.instrument).contract_value(day, deal)
        share, of = tariff.percent.as_integer_ratio()
        of *= 100 * value.denominator
        each, over = each * of + value.numerator * share * over, over * of
    hundredths = (200 * quantity * each + over) // (2 * over)
    return max(tariff.minimum or ZERO, from_hundredths(hundredths))


def has_tariffs(history: History) -> bool:
    """Whether any account has ever been given one."""
    return any(history.sheet(AccountTerms.TABLE).values("tariff"))


def tariff_row(market: Market, day: dt.date, name: str | None, code: str) -> Sourced[Tariff] | None:
    """That of the instrument, else of its product, else of any."""

    def find(name: str) -> Sourced[Tariff] | None:
        if not (rows := market.having(Tariff, name)):
            raise_missing(day, f"the tariff {name}", tariff=name, product="*", per_contract="<sum>")
        for product in (folded(code), folded(code).partition("-")[0], ANY_PRODUCT):
            if row := in_force((r for r in rows if folded(r.fact.product) == product), day):
                return row
        return None

    return market.remember((Tariff, day, name, code), lambda: find(name)) if name else None


def receiver_of(market: Market, day: dt.date, account: str) -> str:
    tree = accounts_on(market, day)
    receiver: str | None = tree.inherited(account, "commission_to")
    if receiver is None:
        what = f"the account that gets the commission of {account}"
        type = tree.type_of(account)
        raise_missing(day, what, account=account, type=type, commission_to="<account>")
    return receiver

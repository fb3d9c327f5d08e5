"""The commission on trades that are not cleared yet."""

import datetime as dt
from decimal import Decimal

from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.commission import (
    by_tariff,
    commission_of,
    receiver_of,
    tariff_row,
)
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.projections.live.dealings import Dealings, Terms
from marginbook.projections.live.positions import tick_value_date
from marginbook.projections.live.uncleared import Uncleared

_CHARGES_KEPT = 20_000


def commission_on(
    log: Uncleared, account: str, code: str, day: dt.date, dealings: Dealings
) -> Decimal:
    terms = accounts_on(log.market, day).terms(account)
    if not (terms.tariff or dealings.has_own_commission):
        return ZERO
    known = log.remember(_charges)
    if len(known) > _CHARGES_KEPT:
        known.clear()
    payer = terms.tariff, terms.commission_to, terms.commission_to == account

    def charge(trade: Terms) -> Decimal:
        if (key := (payer, code, day, trade)) not in known:
            known[key] = _charge(log, account, code, day, trade)
        return known[key]

    return dealings.total(charge, under=log.market.remember(commission_on, object))


def _charges(_: Market) -> dict[object, Decimal]:
    """A trade is met as an order and again once it is recorded, and often on both its sides."""
    return {}


def _charge(log: Uncleared, account: str, code: str, day: dt.date, trade: Terms) -> Decimal:
    *cells, quantity, own = trade
    market, deal = log.market, Deal(code, *cells)
    valued_on = tick_value_date(log, code, day) if log.remember(find_contract, code) else day
    if own or valued_on == day:
        paid = commission_of(market, day, account, deal, quantity, own)
        return paid.amount if paid else ZERO
    # The day's tariff, on the tick value that indicative VM uses until the day's own is known.
    row = tariff_row(market, day, accounts_on(market, day).terms(account).tariff, code)
    if row is None or receiver_of(market, day, account) == account:
        return ZERO
    return by_tariff(market, valued_on, row.fact, deal, quantity)

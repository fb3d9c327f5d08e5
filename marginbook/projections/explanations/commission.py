"""The working of a commission, trade by trade."""

import datetime as dt
from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Any

from marginbook.domain.basics.money import ZERO, plain
from marginbook.domain.facts import Tariff
from marginbook.domain.instruments.commission import commission_of
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.events import Seal
from marginbook.domain.log.trading_day import PARTIES
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.domain.postings import Posting
from marginbook.projections.explanations.explanation import Section
from marginbook.projections.explanations.holding import account_trades
from marginbook.projections.explanations.parts import TRADES_SHOWN, sources, trade_source
from marginbook.projections.view import View

_SHOWN = Context(prec=14)


def payer_of(view: View, seal: Seal, posting: Posting) -> str:
    """An adjustment may go either way, and to an account that no longer gets the commission."""
    sides = posting.debit_account, posting.credit_account
    for at in filter(None, (seal.event_number, seal.event.replaces)):
        tree = accounts_on(Market(view.journal, at), seal.event.day)
        for payer, receiver in (sides, sides[::-1]):
            if tree.terms(payer).commission_to == receiver:
                return payer
    return posting.debit_account


def commission_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    """`view` is of the account that pays."""
    market, day, account, code = (
        view.market_at(seal),
        seal.event.day,
        view.account,
        posting.instrument,
    )
    assert account
    assert code
    tree = accounts_on(market, day)
    givers = {column: tree.giver(account, column) for column in ("tariff", "commission_to")}
    steps = tuple(
        f"{column} is {getattr(row.fact, column)}, by the row of {row.fact.account}"
        for column, row in givers.items()
        if row
    )
    yield Section(
        f"The terms of {account}", steps or ("it has none",), sources(filter(None, givers.values()))
    )
    total, count = ZERO, 0
    for trade in account_trades(market, day, code, account).iter_rows(named=True):
        deal, quantity = Deal._make(trade[name] for name in Deal._fields), trade["quantity"]
        paid = commission_of(market, day, account, deal, quantity, trade["own_commission"])
        for side in (side for side, party in PARTIES.items() if trade[party] == account):
            total, count = total + (paid.amount if paid else 0), count + 1
            if count <= TRADES_SHOWN:
                row = paid.tariff if paid else None
                step = _by_tariff(market, day, row.fact, deal, quantity) if row else _other(trade)
                title = f"Trade {trade['trade_id']}: {side} {quantity} {code}"
                rows = trade_source(view, day, trade), *sources(filter(None, [row]))
                yield Section(title, (f"{step} = {paid.amount if paid else 0:.2f}",), rows)
    unlisted = f"; the first {TRADES_SHOWN} of {count:,} are shown" * (count > TRADES_SHOWN)
    yield Section(
        "Result", (f"the day's commission in {code}: {total} {posting.currency}{unlisted}",)
    )


def _other(trade: dict[str, Any]) -> str:
    return "the row's own_commission" if trade["own_commission"] else "no tariff charges for it"


def _by_tariff(market: Market, day: dt.date, tariff: Tariff, deal: Deal, quantity: int) -> str:
    parts = [plain(tariff.per_contract)] if tariff.per_contract else []
    if tariff.percent:
        exact = instrument_of(market, deal.instrument).contract_value(day, deal)
        value = _SHOWN.divide(Decimal(exact.numerator), exact.denominator)
        parts.append(f"{plain(tariff.percent)}% of a contract's value of {plain(value)}")
    amount = f"Round({quantity} × ({' + '.join(parts) or 0}), 2)"
    if tariff.minimum:
        amount = f"max({plain(tariff.minimum)}, {amount})"
    return f"tariff {tariff.tariff} for {tariff.product}: {amount}"

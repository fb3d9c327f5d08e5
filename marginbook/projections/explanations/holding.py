"""One account's holding of one contract on one day, line by line."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.futures.marks import Mark, mark_contract
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.options.exercise import exercise_changes
from marginbook.domain.log.events import Seal
from marginbook.domain.log.trading_day import FEES, PARTIES, SIGNS
from marginbook.domain.market.market import Market
from marginbook.projections.reports.futures import positions_after
from marginbook.projections.reports.options import outcomes_of
from marginbook.projections.sql.tables import MARKS
from marginbook.projections.view import View


@dataclass(frozen=True, slots=True)
class Line:
    """Contracts held from the price `opening`. Long is positive.

    It is a `trade`'s side, the `change` that a transfer, an opening or an exercise made, or else
    what the account carried. A transfer with no price moves carried contracts, so it is too.
    """

    quantity: int
    opening: Decimal
    trade: dict[str, Any] | None = None
    carried: bool = False
    change: PositionChange | None = None

    @property
    def takes_vm(self) -> bool:
        """An opening position has none on its date."""
        return not (self.change and self.change.kind == "opening")


def day_lines(view: View, seal: Seal, account: str, code: str, trades: pl.DataFrame) -> list[Line]:
    """All the lines of a cleared day. `trades` are those of `account_trades`."""
    market, day = view.market_at(seal), seal.event.day
    holder = replace(view, account=account, instrument=code)
    lines = [
        Line(held.position, previous_price(market, code, day).value, carried=True)
        for held in positions_after(holder, view.clearing.before(day))
    ]
    exercises = exercise_changes(market, day, outcomes_of(holder, seal))
    for change in (*transfer_changes(market, day), *opening_changes(market, day), *exercises):
        if (change.account, change.instrument) == (account, code):
            price, carried = change.price, change.kind == "transfer" and change.price is None
            if price is None:
                price = (previous_price if carried else price_in_force)(market, code, day).value
            lines.append(Line(change.quantity, price, carried=carried, change=change))
    return lines + trade_lines(trades, account)


def mark_of(view: View, seal: Seal, code: str) -> Mark | None:
    """The contract's mark that day. It has none if it was closed, or only opened."""
    query = replace(view, instrument=code).select(MARKS, seal, "tick_value")
    if all(tick_value is None for (tick_value,) in view.rows(query)):
        return None
    market, day = view.market_at(seal), seal.event.day
    return mark_contract(market, contract_on(market, code, day), day)


def account_trades(market: Market, day: dt.date, code: str, *accounts: str) -> pl.DataFrame:
    return market.history.trading_day(day).trades_in(market.at, code, accounts)


def trade_lines(trades: pl.DataFrame, account: str) -> list[Line]:
    dealt = trades.filter(pl.any_horizontal(pl.col("buyer", "seller") == account))
    return [
        Line(trade["quantity"] * SIGNS[side], Decimal(trade["price"]), trade)
        for trade in dealt.iter_rows(named=True)
        for side, party in PARTIES.items()
        if trade[party] == account
    ]


def price_lines(trades: pl.DataFrame, account: str) -> list[Line]:
    """The same VM and position as `trade_lines` gives, in one line for each price."""
    bought, sold = (pl.col(party).eq_missing(account).cast(pl.Int64) for party in PARTIES.values())
    net = trades.group_by("price").agg((pl.col("quantity") * (bought - sold)).cast(pl.Int128).sum())
    return [Line(quantity, Decimal(price)) for price, quantity in net.iter_rows()]


def total_vm(valuation: Valuation, lines: Iterable[Line]) -> Decimal:
    marked = (line for line in lines if line.takes_vm)
    amounts = (line.quantity * valuation.vm(line.opening, carried=line.carried) for line in marked)
    return sum(amounts, ZERO)


def fees_paid(
    market: Market, day: dt.date, code: str, account: str, currency: str | None
) -> list[tuple[dict[str, Any], str, Decimal]]:
    """Each trade and side of the account whose fee is in that currency, with the fee."""
    usual = instrument_of(market, code).fee_currency(day)
    return [
        (trade, side, Decimal(trade[FEES[side]] or 0))
        for trade in account_trades(market, day, code, account).iter_rows(named=True)
        for side, party in PARTIES.items()
        if trade[party] == account and (trade["fee_currency"] or usual) == currency
    ]

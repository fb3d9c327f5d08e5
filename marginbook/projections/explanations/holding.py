"""One account's holding of one contract on one day, line by line."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import polars as pl

from marginbook.domain.facts import OpeningPosition, Transfer
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import openings_of
from marginbook.domain.instruments.futures.marks import Mark, mark_contract
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.log.events import Seal
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.trading_day import PARTIES
from marginbook.domain.market.market import Market
from marginbook.projections.reports.futures import positions_after
from marginbook.projections.sql.tables import MARKS
from marginbook.projections.view import View


@dataclass(frozen=True, slots=True)
class Line:
    """Contracts held from one price. Long is positive.

    It is a `trade`'s side, a `transfer`'s, an opening position (`opened`), or else what the account
    carried. A transfer moves carried contracts, so it is `carried` too.
    """

    quantity: int
    opening: Decimal
    trade: dict[str, Any] | None = None
    carried: bool = False
    transfer: Sourced[Transfer] | None = None
    opened: Sourced[OpeningPosition] | None = None


def day_lines(view: View, seal: Seal, account: str, code: str, trades: pl.DataFrame) -> list[Line]:
    """All the lines of a cleared day. `trades` are those of `account_trades`."""
    market, day = Market(view.journal, seal.event_number), seal.event.day
    carried = carried_lines(market, day, code, carried_position(view, day, account, code))
    return carried + entry_lines(market, day, code, account) + trade_lines(trades, account)


def mark_of(view: View, seal: Seal, code: str) -> Mark | None:
    """None if the day worked out no VM for the contract: it was closed, or only opened."""
    query = replace(view, instrument=code).select(MARKS, seal, "tick_value")
    if all(tick_value is None for (tick_value,) in view.rows(query)):
        return None
    market, day = Market(view.journal, seal.event_number), seal.event.day
    return mark_contract(market, contract_on(market, code, day), day)


def carried_position(view: View, day: dt.date, account: str, code: str) -> int:
    one = replace(view, account=account, instrument=code)
    return sum(row[2] for row in positions_after(one, view.clearing.before(day)))


def account_trades(market: Market, day: dt.date, code: str, *accounts: str) -> pl.DataFrame:
    return market.history.trading_day(day).trades_in(market.at, code, accounts)


def carried_lines(market: Market, day: dt.date, code: str, carried: int) -> list[Line]:
    return [Line(carried, previous_price(market, code, day).value, carried=True)] if carried else []


def entry_lines(market: Market, day: dt.date, code: str, account: str) -> list[Line]:
    """The account's transfers of the day, and its opening position."""
    lines = [
        Line(quantity, previous_price(market, code, day).value, carried=True, transfer=transfer)
        for transfer in market.entries(Transfer, day)
        if transfer.fact.instrument == code and (quantity := transfer.fact.legs().get(account))
    ]
    return lines + [
        Line(opening.fact.position, price_in_force(market, code, day).value, opened=opening)
        for opening in openings_of(market, day)
        if opening.fact.key == (account, code)
    ]


def trade_lines(trades: pl.DataFrame, account: str) -> list[Line]:
    own = trades.filter(pl.any_horizontal(pl.col("buyer", "seller") == account))
    return [
        Line(trade["quantity"] * (1 if side == "buy" else -1), Decimal(trade["price"]), trade)
        for trade in own.iter_rows(named=True)
        for side, party in PARTIES.items()
        if trade[party] == account
    ]


def price_lines(trades: pl.DataFrame, account: str) -> list[Line]:
    """The same VM and position as `trade_lines` gives, in one line for each price."""
    bought, sold = (pl.col(party).eq_missing(account).cast(pl.Int64) for party in PARTIES.values())
    net = trades.group_by("price").agg((pl.col("quantity") * (bought - sold)).cast(pl.Int128).sum())
    return [Line(quantity, Decimal(price)) for price, quantity in net.iter_rows()]


def total_vm(valuation: Valuation, lines: Iterable[Line]) -> Decimal:
    """An opening position has no VM on its own date."""
    marked = (line for line in lines if not line.opened)
    amounts = (line.quantity * valuation.vm(line.opening, carried=line.carried) for line in marked)
    return sum(amounts, Decimal("0.00"))

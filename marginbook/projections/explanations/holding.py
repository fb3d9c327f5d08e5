"""One account's holding of one contract on one day, line by line."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import polars as pl

from marginbook.domain.futures.settlement import previous_price
from marginbook.domain.futures.vm import Valuation
from marginbook.domain.log.trading_day import PARTIES
from marginbook.domain.market.market import Market
from marginbook.projections.reports.futures import positions_after
from marginbook.projections.view import View


@dataclass(frozen=True, slots=True)
class Line:
    """Contracts held from one price: a carried position, or a `trade`'s side. Long is positive."""

    quantity: int
    opening: Decimal
    trade: dict[str, Any] | None = None


def carried_position(view: View, day: dt.date, account: str, code: str) -> int:
    one = replace(view, account=account, instrument=code)
    return sum(row[2] for row in positions_after(one, view.standing.before(day)))


def account_trades(market: Market, day: dt.date, code: str, *accounts: str) -> pl.DataFrame:
    return market.history.trading_day(day).trades_in(market.at, code, accounts)


def carried_lines(market: Market, day: dt.date, code: str, carried: int) -> list[Line]:
    return [Line(carried, previous_price(market, code, day).value)] if carried else []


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
    return sum((line.quantity * valuation.vm(line.opening) for line in lines), Decimal("0.00"))

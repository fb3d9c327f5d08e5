"""The changes of position that recorded facts make: openings, transfers and trades."""

import datetime as dt
from collections import Counter

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.facts import OpeningPosition, Transfer
from marginbook.domain.market.market import Market


def opening_changes(market: Market, day: dt.date) -> list[PositionChange]:
    """An opening of zero holds nothing, and so asks for no price."""
    return [
        PositionChange("opening", row.fact.account, row.fact.instrument, row.fact.position, row)
        for row in market.entries(OpeningPosition, day)
        if row.fact.position
    ]


def transfer_changes(market: Market, day: dt.date) -> list[PositionChange]:
    return [
        PositionChange("transfer", account, row.fact.instrument, quantity, row)
        for row in market.entries(Transfer, day)
        for account, quantity in row.fact.legs().items()
    ]


def trade_changes(market: Market, day: dt.date, account: str) -> list[PositionChange]:
    """All that one account bought of each instrument that day, and all that it sold."""
    bought, sold = Counter[str](), Counter[str]()
    columns = "instrument", "buyer", "seller", "quantity"
    for trades in market.history.trading_day(day).trades(market.at, columns, None, [account]):
        for party, totals in (("buyer", bought), ("seller", sold)):
            sides = trades.filter(pl.col(party) == account).group_by("instrument")
            totals.update(dict(sides.agg(pl.col("quantity").sum()).rows()))
    return [
        *(PositionChange("buy", account, code, quantity) for code, quantity in bought.items()),
        *(PositionChange("sell", account, code, -quantity) for code, quantity in sold.items()),
    ]


def transferred_contracts(market: Market, day: dt.date) -> set[str]:
    return {transfer.fact.instrument for transfer in market.entries(Transfer, day)}


def entered_contracts(market: Market, day: dt.date) -> set[str]:
    """The contracts that have an opening or a transfer that day."""
    opened = {change.instrument for change in opening_changes(market, day)}
    return opened | transferred_contracts(market, day)

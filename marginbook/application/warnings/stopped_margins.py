"""A clearing house's requirement that was given at the last clearing, and is not given today."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.facts import MarginRequirement
from marginbook.domain.margin.requirement import requirements_of, stated_on
from marginbook.domain.market.market import Market


def warn_of_stopped_margins(
    market: Market, last: dt.date, before: Book, result: DayResult, warnings: Warnings
) -> None:
    """`last` is the day of the last clearing. A rise that only new positions cause is not named."""
    day, today = result.day, stated_on(market, result.day)
    rows = market.entries(MarginRequirement, last)
    stopped = [row for row in rows if row.fact.currency not in today.get(row.fact.account, {})]
    if not stopped:
        return
    accounts = {row.fact.account for row in stopped}
    held_then, held_now = _held(before, accounts), _held(result.book, accounts)
    for row in stopped:
        account, currency = row.fact.account, row.fact.currency
        then = requirements_of(market, last, account, held_then[account])[currency]
        now = requirements_of(market, day, account, held_now[account]).get(currency)
        if now and now.amount > then.amount and then.summed > row.fact.required_margin:
            problem = (
                f"{account} had this margins row on {last} and has none on {day}, so its "
                f"requirement rises from {then.amount} to {now.amount} {currency}"
            )
            remedy = (
                "If the clearing house still gives a figure, import it: "
                f"date,account,currency,required_margin / {day},{account},{currency},<margin>"
            )
            warning = Fault(file=row.origin.file, row=row.row, problem=problem, remedy=remedy)
            warnings.add("stopped margins", warning)


def _held(book: Book, accounts: Collection[str]) -> dict[str, dict[str, int]]:
    held: dict[str, dict[str, int]] = defaultdict(dict)
    for account, code, position in book.positions.filter(pl.col("account").is_in(accounts)).rows():
        held[account][code] = position
    return held

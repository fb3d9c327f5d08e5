"""Withdrawals beyond the trading register."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY, SATURDAY, days_from
from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.fact_sheet import Key, Sourced
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book

Registers = dict[tuple[str, str], Decimal]  # by account and currency


def trading_registers(book: Book) -> Registers:
    rows = book.balances.filter(pl.col("register") == "trading").iter_rows()
    return defaultdict(Decimal, {(a, currency): from_hundredths(n) for a, _, currency, n in rows})


def overdrafts(
    market: Market, left: Registers, day: dt.date
) -> Iterator[tuple[Sourced[Cash], Fault]]:
    """Adds all the day's cash to the registers of the morning, which are `left` so."""
    cash = market.entries(Cash, day)
    for opening in (sourced.fact for sourced in market.entries(OpeningBalance, day)):
        left[opening.account, opening.currency] += opening.balance
    for transfer in (sourced.fact for sourced in cash):
        for account, amount in transfer.legs().items():
            left[account, transfer.currency] += amount
    for sourced in cash:
        for account, currency, _ in _takings([sourced.fact]):
            if (balance := left[account, currency]) < 0:
                problem = (
                    f"this withdrawal leaves the trading register of {account} at "
                    f"{balance:.2f} {currency} on {day}, before that day's clearing"
                )
                remedy = "Check the amount, its sign and the account"
                file, row = sourced.origin.file, sourced.row
                yield sourced, Fault(file=file, row=row, problem=problem, remedy=remedy)


def doubt_new_withdrawals(journal: Journal, cash: Sequence[Cash], warnings: Warnings) -> None:
    """Only up to the next day that clears: what a later day's register holds is not known yet."""
    through = journal.clearing().cleared_through or dt.date.min
    cash = [transfer for transfer in cash if transfer.date > through]
    taken: Registers = defaultdict(Decimal)
    for account, currency, amount in _takings(cash):
        taken[account, currency] += amount
    if not taken or journal.clearing().standing(journal.position).reopened_from:
        return
    book, market = last_book(journal), journal.market()
    left = trading_registers(book)
    if all(amount <= left[register] for register, amount in taken.items()):
        return
    last = min([max(t.date for t in cash), *(day for day in market.trade_days if day > through)])
    if book.positions.height or book.unsettled.height:
        week = days_from(through + ONE_DAY, through + 7 * ONE_DAY)
        last = min(last, next(day for day in week if day.weekday() < SATURDAY))
    keys: set[Key] = {transfer.key for transfer in cash}
    day = through
    while (day := _next_day(market, day)) <= last:
        for sourced, doubt in overdrafts(market, left, day):
            if sourced.fact.key in keys:
                warnings.add("withdrawal", doubt)


def last_book(journal: Journal) -> Book:
    seal = journal.clearing().standing(journal.position).through(None)
    return journal.remember(Book, partial(load_book, journal, seal), CLEARING_STREAM)


def _next_day(market: Market, after: dt.date) -> dt.date:
    days = (market.next_entry_day(table, after) for table in (Cash, OpeningBalance))
    return min(filter(None, days), default=dt.date.max)


def _takings(cash: Iterable[Cash]) -> Iterator[tuple[str, str, Decimal]]:
    """A fee is no withdrawal."""
    for transfer in cash:
        for account, amount in transfer.legs().items():
            if amount < 0 and transfer.counter_account != CCP:
                yield account, transfer.currency, -amount

"""Withdrawals beyond the trading register."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, partial

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY, SATURDAY, days_from
from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.fact_sheet import Sourced, stream_of
from marginbook.domain.market.market import Market
from marginbook.domain.postings import TRADING
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.live.cash import cash_from

Registers = dict[tuple[str, str], Decimal]  # by account and currency


def trading_registers(book: Book) -> Registers:
    rows = book.balances.filter(pl.col("register") == TRADING).iter_rows()
    return defaultdict(Decimal, {(a, currency): from_hundredths(n) for a, _, currency, n in rows})


def overdrafts(
    market: Market, left: Registers, day: dt.date
) -> Iterator[tuple[Sourced[Cash], Fault]]:
    """The day's overdrafts. All its cash is added to `left`, the registers of the morning."""
    cash = market.entries(Cash, day)
    for opening in (sourced.fact for sourced in market.entries(OpeningBalance, day)):
        left[opening.account, opening.currency] += opening.balance
    for transfer in (sourced.fact for sourced in cash):
        for account, amount in transfer.legs().items():
            left[account, transfer.currency] += amount
    for sourced in cash:
        for account in _withdrawers(sourced.fact):
            if (balance := left[account, sourced.fact.currency]) < 0:
                yield sourced, _overdraft(sourced, account, balance)


def _overdraft(sourced: Sourced[Cash], account: str, balance: Decimal) -> Fault:
    problem = (
        f"this withdrawal leaves the trading register of {account} at {balance:.2f} "
        f"{sourced.fact.currency} on {sourced.fact.date}, before that day's clearing"
    )
    remedy = "Check the amount, its sign and the account"
    return Fault(file=sourced.origin.file, row=sourced.row, problem=problem, remedy=remedy)


def warn_of_new_withdrawals(journal: Journal, cash: Sequence[Cash], warnings: Warnings) -> None:
    """The check ends with the next day that clears, since no later register is known yet."""
    through = journal.clearing().cleared_through or dt.date.min
    cash = [transfer for transfer in cash if transfer.date > through and _withdrawers(transfer)]
    if not cash or journal.clearing().state().reopened_from:
        return
    book, market = last_book(journal), journal.market()
    left = journal.remember("trading registers", partial(trading_registers, book), CLEARING_STREAM)
    last = min([dt.date.max, *(day for day in market.trade_days if day > through)])
    if book.positions.height or book.unsettled.height:
        week = days_from(through + ONE_DAY, through + 7 * ONE_DAY)
        last = min(last, next(day for day in week if day.weekday() < SATURDAY))
    entered = cache(lambda account: cash_from(journal, account, through + ONE_DAY))
    for transfer in sorted((t for t in cash if t.date <= last), key=lambda t: t.date):
        currency = transfer.currency
        for account in _withdrawers(transfer):
            since = (n for day, c, n in entered(account) if c == currency and day <= transfer.date)
            if (balance := sum(since, left.get((account, currency), Decimal(0)))) < 0:
                sourced = journal.sheet(stream_of(transfer)).get(transfer.key, journal.last_event)
                assert sourced
                warnings.add("withdrawal", _overdraft(sourced, account, balance))


def last_book(journal: Journal) -> Book:
    seal = journal.clearing().state().through(None)
    return journal.remember(Book, partial(load_book, journal, seal), CLEARING_STREAM)


def _withdrawers(cash: Cash) -> list[str]:
    """The accounts that the money leaves. A fee is no withdrawal."""
    if cash.counter_account == CCP:
        return []
    return [account for account, amount in cash.legs().items() if amount < 0]

"""A sender's cash rows may list the VM and the fees that clearing books by itself."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import NamedTuple

import polars as pl

from marginbook.application.replay import Replayer
from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import AmountTooLargeError, MissingDataError, RuleError
from marginbook.domain.basics.faults import Warnings
from marginbook.domain.basics.money import from_hundredths, to_hundredths
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.movements import of_contract
from marginbook.domain.clearing.schedule import clear_day, has_business
from marginbook.domain.clearing.steps.fees import fees_of
from marginbook.domain.facts import Cash
from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market
from marginbook.domain.postings import FEE
from marginbook.infrastructure.builtin import builtin_year
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book

# For this check alone, no more is cleared than this. `clear` checks every day that it takes.
_MOST_DAYS, _MOST_TRADES = dt.timedelta(40), 20_000
_COLUMNS = ["account", "currency", "amount_hundredths"]
_REMEDY = (
    "If it is that money, `undo` its import, and skip such rows by a profile's rule, as in "
    'if = [{ column = "TITLE", is = "WORDS", skip = true }]. If it is chance, leave --strict out'
)


class _Booked(NamedTuple):
    """What accounts get on a day, with a row for each instrument."""

    what: str
    day: dt.date
    amounts: pl.DataFrame


class BookedTwice:
    """Sees days in order. Money may be paid a day late, so it keeps the last day that had any."""

    def __init__(self, warnings: Warnings) -> None:
        self._warnings = warnings
        self._last: DayResult | None = None

    def begin_after(self, journal: Journal, day: dt.date) -> None:
        seal = journal.clearing().state().before(day)
        if (
            seal
            and self._last is None
            and _trades_on(journal.market(), seal.event.day) < _MOST_TRADES
        ):
            self._last = Replayer(journal).replay(seal)

    def check(self, rows: Sequence[Sourced[Cash]], result: DayResult) -> None:
        if rows:
            self.compare(rows, [*_booked_by(result), *_booked_by(self._last)])
        if result.vm.height:
            self._last = result

    def compare(self, rows: Sequence[Sourced[Cash]], booked: Sequence[_Booked]) -> None:
        figures = _figures_of(rows)
        wanted = pl.col("amount_hundredths").is_in([amount for _, _, amount in figures])
        for what, day, amounts in [*booked, *_net(booked)]:
            totals = amounts.group_by("account", "currency").sum()
            for figure in sorted(pl.concat([amounts, totals]).filter(wanted).rows()):
                if row := figures.pop(figure, None):
                    problem = (
                        f"{from_hundredths(figure[2])} is also the {what} of {figure[0]} on {day}, "
                        "which the ledger books itself, so it may count twice"
                    ) + ". It is the sum of this row and others" * (
                        figure[2] != to_hundredths(row.fact.amount)
                    )
                    error = RuleError(problem, _REMEDY, "amount")
                    fault = error.at(row.origin.file, row.row, str(row.fact.amount))
                    self._warnings.add("counted twice", fault)


def warn_of_new_cash(journal: Journal, days: set[dt.date], after: int, warnings: Warnings) -> None:
    """The cash that was recorded after that event, against a rehearsal of the coming days."""
    market, last = (
        Market(journal, builtin_year=builtin_year),
        journal.clearing().state().through(None),
    )
    first = last.event.day + ONE_DAY if last else market.first_day() or dt.date.max
    rows = {
        day: [row for row in market.entries(Cash, day) if row.event_number > after]
        for day in sorted(days)
        if first <= day < first + _MOST_DAYS
    }
    coming = list(days_from(first, max(rows))) if rows else []
    if not coming or sum(_trades_on(market, day) for day in coming) > _MOST_TRADES:
        return
    twice, book = BookedTwice(warnings), load_book(journal, last)
    with suppress(MissingDataError, AmountTooLargeError, RuleError):
        twice.begin_after(journal, first)
        for day in (day for day in coming if has_business(market, book, day)):
            result = clear_day(market, book, day)
            twice.check(rows.pop(day, ()), result)
            book = result.book
    for day in rows:  # fees need no price
        if (fees := fees_of(market, day)).height:
            paid = fees.with_columns(-pl.col("amount_hundredths"))
            twice.compare(rows[day], [_Booked("fee", day, paid[_COLUMNS])])


def _trades_on(market: Market, day: dt.date) -> int:
    return market.history.trading_day(day).count(market.at) if day in market.trade_days else 0


def _booked_by(result: DayResult | None) -> Iterator[_Booked]:
    if result and result.vm.height:
        vm = result.vm.with_columns(currency=of_contract(result.marks, "currency"))
        yield _Booked("VM", result.day, vm.rename({"vm_hundredths": "amount_hundredths"})[_COLUMNS])
    if result and FEE.name in result.movements["kind"]:
        fees = result.movements.filter(pl.col("instrument").is_not_null(), kind=FEE.name)
        yield _Booked("fee", result.day, fees[_COLUMNS])


def _net(booked: Sequence[_Booked]) -> Iterator[_Booked]:
    for vm, fees in pairwise(booked):
        if vm.day == fees.day:
            both = pl.concat([vm.amounts, fees.amounts]).group_by("account", "currency").sum()
            yield _Booked("VM less the fees", vm.day, both)


def _figures_of(rows: Sequence[Sourced[Cash]]) -> dict[tuple[str, str, int], Sourced[Cash]]:
    """Each row's amount, and the sums that rows may be the parts of.

    Those are rows that are alike, as for two clearings of one day, and an account's smallest
    payments, as for the fees of the broker and of the exchange.
    """
    alike, payments = defaultdict(list), defaultdict(list)
    for row in (row for row in rows if row.fact.counter_account in (None, CCP)):
        words = re.sub("[0-9]", "", row.fact.memo or "")
        alike[row.fact.account, row.fact.currency, row.origin.file, words].append(row)
        if row.fact.amount < 0:
            payments[row.fact.account, row.fact.currency].append(row)
    figures: dict[tuple[str, str, int], Sourced[Cash]] = {}
    for holder, paid in payments.items():
        paid.sort(key=lambda row: -row.fact.amount)
        sums = accumulate(to_hundredths(row.fact.amount) for row in paid)
        figures |= {(*holder, total): row for total, row in zip(sums, paid, strict=True)}
    for (account, currency, *_), parts in alike.items():
        amounts = [to_hundredths(row.fact.amount) for row in parts]
        for amount, row in zip([sum(amounts), *amounts], [parts[0], *parts], strict=True):
            if amount:
                figures[account, currency, amount] = row
    return figures

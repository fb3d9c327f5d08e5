"""The requirement that the clearing house states. It stands until a day has something to clear."""

import datetime as dt
from collections.abc import Collection, Mapping
from decimal import Decimal

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.money import ZERO, from_hundredths
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.schedule import has_business
from marginbook.domain.facts import MarginRequirement
from marginbook.domain.margin.requirement import with_factor
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market
from marginbook.domain.postings import MARGIN
from marginbook.projections.live.uncleared import ClearedBook, Uncleared


def required_margins(
    log: Uncleared, account: str, held: Collection[str], sums: Mapping[str, Decimal], day: dt.date
) -> dict[str, Decimal]:
    """The requirement by currency. `sums` is the initial margin of the contracts `held`."""
    terms = accounts_on(log.market, day).terms(account)
    sums = {currency: with_factor(terms.margin_factor, amount) for currency, amount in sums.items()}
    rows = [row for row in log.entries(MarginRequirement, account) if row.date <= day]
    last = max((row.date for row in rows), default=None)
    stated = {
        row.currency: with_factor(terms.margin_factor, row.required_margin)
        for row in rows
        if row.date == last
    }
    if last == day or day == dt.date.max:  # a ledger that has come to no day counts all it has
        return {**sums, **stated}
    if last and _is_quiet(log, held, None, last + ONE_DAY, day):
        # Only clearing `last` will show whether others hold something that ends it.
        return {**sums, **{c: max(amount, sums.get(c, ZERO)) for c, amount in stated.items()}}
    book = log.cleared()
    if not last and log.remember(_was_stated, log.first):
        registers = book.rows("balances", account)
        kept = {c: from_hundredths(amount) for name, c, amount in registers if name == MARGIN}
        if kept != sums and _is_quiet(log, held, book, log.first, day):
            return kept
    return dict(sums)


def _was_stated(market: Market, before: dt.date) -> bool:
    return (market.next_entry_day(MarginRequirement, None) or before) < before


def _is_quiet(
    log: Uncleared, held: Collection[str], book: ClearedBook | None, first: dt.date, last: dt.date
) -> bool:
    """Whether those days have nothing to clear. What is quick to see is looked at first."""
    if any(first <= day <= last and not tally.is_empty() for day, tally in log.tallies()):
        return False
    if any(log.contract(c, day).clears_on(day) for day in days_from(first, last) for c in held):
        return False
    return not log.remember(_has_business, book, first, last)


def _has_business(market: Market, known: ClearedBook | None, first: dt.date, last: dt.date) -> bool:
    book = known.book if known else Book.empty()
    return any(has_business(market, book, day) for day in days_from(first, last))

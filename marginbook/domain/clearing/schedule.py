"""The steps of a day, in their order."""

import datetime as dt
from collections.abc import Sequence

from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import Day, DayResult, Step
from marginbook.domain.clearing.kernels.trade_totals import TradeTotals
from marginbook.domain.clearing.steps import (
    cash,
    commission,
    fees,
    fx,
    margin,
    options,
    positions,
    prices,
)
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.market.market import Market

# A seal names the edition of the rules that made it. A step that only new kinds of fact set off
# needs no new one, since a day without them seals as before. Any other change to what a day
# computes does, and the old way goes to infrastructure/legacy/editions.py.
EDITION = 3

STEPS: tuple[Step, ...] = (
    prices.find_prices,
    positions.make_transfers,
    positions.mark_to_market,
    positions.make_priced_transfers,
    positions.add_openings,
    options.exercise_options,
    positions.execute_contracts,
    positions.carry_forward,
    prices.record_marks,
    options.record_options,
    cash.post_opening_balances,
    cash.post_cash,
    Day.post_vm,
    options.pay_premiums,
    fx.settle_deals,
    fees.charge_fees,
    commission.charge_commission,
    margin.take_collateral,
    margin.call_margin,
)


def clear_day(
    market: Market,
    book: Book,
    date: dt.date,
    totals: TradeTotals | None = None,
    steps: Sequence[Step] | None = None,
) -> DayResult:
    """The whole day, from yesterday's book; or MissingDataError with all that it lacks."""
    day = Day(market, book, date, totals or TradeTotals())
    for step in steps_of(market, book, date) if steps is None else steps:
        step(day)
    return day.result()


def steps_of(market: Market, book: Book, day: dt.date) -> tuple[Step, ...]:
    """A day with no business is sealed for being the last, or because that was taken back.

    Another ledger of the same facts may have passed over it, so it must change nothing.
    """
    return STEPS if has_business(market, book, day) else ()


def has_business(market: Market, book: Book, day: dt.date) -> bool:
    """Whether the day has a trade, an entry such as cash, a value date or a position to mark."""
    return bool(
        market.traded(day)
        or market.has_entries(day)
        or (book.unsettled["value_date"] == day).any()
        or any(contract_on(market, code, day).clears_on(day) for code in sorted(book.contracts()))
    )

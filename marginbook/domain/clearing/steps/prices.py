"""The steps that find the prices of a day's contracts, and record them."""

import datetime as dt
from concurrent.futures import Executor
from contextlib import suppress
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import MissingDataError
from marginbook.domain.basics.money import plain, to_hundredths
from marginbook.domain.basics.netting import MANY_ROWS
from marginbook.domain.basics.results import table
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.trade_totals import TradeTotals
from marginbook.domain.clearing.steps.margin import haircuts_in_sight
from marginbook.domain.facts import Exercise, Nomination, Transfer
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.delivery import delivery_rate
from marginbook.domain.instruments.futures.entries import entered_contracts, transferred_contracts
from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.futures.marks import DayPrices, Mark, mark_contract
from marginbook.domain.instruments.futures.settlement import (
    previous_clearing_day,
    previous_price,
    price_in_force,
)
from marginbook.domain.instruments.fx.fx import Fx
from marginbook.domain.instruments.kinds import traded
from marginbook.domain.instruments.margins import margin_of_one
from marginbook.domain.instruments.options.premium import value_in_force
from marginbook.domain.margin.collateral import collateral_rate
from marginbook.domain.market.derived import Needs, raise_missing
from marginbook.domain.market.market import Market

_POSITION = pl.col("position")


def find_prices(day: Day) -> None:
    """Find all that the day is cleared with, so that one refusal names every missing fact."""
    market, date = day.market, day.date
    active = day.opening_book.contracts() | traded(market, date, Future)
    active |= transferred_contracts(market, date)
    entered, needs = entered_contracts(market, date), Needs(date)
    active |= _futures_of_options(market, date, active, needs)
    marks = _marks(market, date, active, needs)
    for transfer in (row.fact for row in market.entries(Transfer, date)):
        if transfer.price is None:
            needs.get(previous_price, market, transfer.instrument, date)
    unmarked = {
        code: price
        for code in sorted(entered - marks.keys())
        if (price := needs.get(price_in_force, market, code, date))
    }
    for code in sorted((active | entered) - marks.keys()):
        if contract_on(market, code, date).pays_premium:
            needs.get(value_in_force, market, code, date)
    for code in sorted(traded(market, date, Fx)):
        needs.get(Fx(market, code).fixing, date)
    # Only the closing balances say which rates collateral needs, so alone they stop nothing here.
    for haircut in () if needs.are_met else haircuts_in_sight(day):
        needs.get(collateral_rate, market, haircut, date)
    needs.raise_any()
    day.prices = DayPrices(marks, unmarked, sorted(active - entered - marks.keys()))


def _futures_of_options(market: Market, day: dt.date, codes: set[str], needs: Needs) -> set[str]:
    """The futures whose price decides an expiry, or that an exercise may open."""
    asked = {row.fact.instrument for row in market.entries(Exercise, day) if row.fact.quantity}
    futures = set()
    for code in sorted(codes):
        contract = contract_on(market, code, day)
        if contract.option and (code in asked or contract.dates().execution_day <= day):
            future = contract_on(market, contract.option.underlying, day)
            if future.clears_on(day) and day <= future.dates().execution_day:
                futures.add(future.code)
            else:
                what = f"a day of expiry for {code} on which its future, {future.code}, clears"
                needs.get(raise_missing, day, what, instrument=code, last_trading_day="<date>")
    return futures


def value_trades_ahead(market: Market, day: dt.date, totals: TradeTotals, pool: Executor) -> None:
    """A day's trades need no book to be valued, so that can begin while the day before clears."""
    if day in market.trade_days and market.history.trading_day(day).count(market.at) > MANY_ROWS:
        with suppress(MissingDataError):  # clearing the day will tell all that it lacks
            marks = _marks(market, day, traded(market, day, Future), needs := Needs(day))
            needs.raise_any()
            totals.begin(market, day, marks, pool)


def _marks(market: Market, day: dt.date, codes: set[str], needs: Needs) -> dict[str, Mark]:
    marks = {}
    for code in sorted(codes):
        contract = contract_on(market, code, day)
        if contract.clears_on(day) and (mark := needs.get(mark_contract, market, contract, day)):
            marks[code] = mark
        if day >= contract.dates().execution_day and market.of_contract(Nomination, code):
            needs.get(delivery_rate, market, contract)
    return marks


def record_marks(day: Day) -> None:
    """Give each contract in play its row of prices, margin and open interest."""
    market, date, (marks, unmarked, resting) = day.market, day.date, day.prices
    longer_side = pl.max_horizontal(_POSITION.clip(0).sum(), -_POSITION.clip(None, 0).sum())
    open_interest = {}
    if day.positions.height:
        open_interest = dict(day.positions.group_by("instrument").agg(longer_side).rows())
    rows = []
    for code in (*marks, *unmarked, *resting):
        contract = contract_on(market, code, date)
        margin = margin_of_one(market, code, date, is_short=False)
        figures: list[Decimal | None] = [None] * 4
        if mark := marks.get(code):
            price, final_price = mark.settlement.price.value, mark.settlement.final_price
            figures = [price, mark.rate, mark.tick_value.value, final_price]
        elif code in unmarked:
            figures[0] = unmarked[code].value
        rows.append(
            (
                code,
                contract.terms.currency,
                date if mark or code in unmarked else _last_booked(market, code, date),
                *(None if figure is None else plain(figure) for figure in figures),
                to_hundredths(margin.value) if margin else 0,
                open_interest.get(code, 0),
            )
        )
    day.marks = table("marks", rows)


def _last_booked(market: Market, code: str, day: dt.date) -> dt.date:
    """The day whose VM rows hold the positions of a contract that rests on `day`."""
    cleared = previous_clearing_day(market, code, day)
    closed = days_from(cleared + ONE_DAY, day)
    return max((d for d in closed if code in entered_contracts(market, d)), default=cleared)

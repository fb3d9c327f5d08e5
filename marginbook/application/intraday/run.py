"""Every account's margin now. It is the clearing's own steps, so the two cannot differ."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from marginbook.application.intraday.given import read_given
from marginbook.application.intraday.market import IndicativeMarket
from marginbook.application.notices import notices
from marginbook.application.warnings.dates import tomorrow
from marginbook.domain.basics.calendars import days_from
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.kernels.excess import excesses, pledges
from marginbook.domain.clearing.schedule import clear_day, has_business
from marginbook.domain.facts import Fixing, Price
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import entered_contracts
from marginbook.domain.instruments.fx.deals import FX_CALENDAR
from marginbook.domain.market.market import Market
from marginbook.infrastructure.database import Database
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.live.positions import check_restated
from marginbook.projections.live.uncleared import Uncleared
from marginbook.projections.output.report import Report
from marginbook.projections.reports import REPORTS
from marginbook.projections.view import View

_NAME = "margin-excess"
_MOST_NAMED = 10


def margin_now(view: View, database: Database, prices: Path | Mapping[str, Any]) -> Report:
    log = Uncleared.of(view.journal)
    check_restated(log)
    begun = _day_under_way(view)
    given = read_given(prices, database, view.market, log.first, begun)
    today, facts = _on_a_clearing_day(view.market, begun, given.facts)

    market = IndicativeMarket(view.journal, log.first, today, facts)
    book = load_book(view.journal, view.clearing.through(None))
    for day in days_from(max(log.first, market.first_day() or today), today):
        if has_business(market, book, day):
            market.stand_in(_in_play(market, book, day), day)
            book = clear_day(market, book, day).book

    figures = excesses(book.balances, pledges(market, today, book.balances))
    if view.account is not None:
        figures = figures.filter(pl.col("account") == view.account)
    rows = [(today, *row) for row in figures.sort("excess", maintain_order=True).iter_rows()]
    report = replace(REPORTS[_NAME], rows=lambda _: rows)
    said = *notices(_NAME, view, empty=not rows), *given.notices, *_stale(market, today, facts)
    return Report(_NAME, report.columns, list(report.typed(report.wanted(view))), view.at, said)


def _day_under_way(view: View) -> dt.date:
    """The next trading day after the last clearing or opening, or else that of the last trade."""
    market = view.market
    calendar, cleared = market.calendar(FX_CALENDAR), view.clearing.cleared_through
    ended = cleared or market.last_opening_day
    days = calendar.after(ended) if ended else market.first_day(), _last_traded(market)
    return max(filter(None, days), default=None) or tomorrow()  # an empty ledger has no day


def _last_traded(market: Market) -> dt.date | None:
    return next(filter(market.traded, sorted(market.trade_days, reverse=True)), None)


def _on_a_clearing_day(
    market: Market, begun: dt.date, given: list[Price | Fixing]
) -> tuple[dt.date, list[Price | Fixing]]:
    """The run's day. Prices of a day on which none of their contracts clears are the next one's."""
    last = max((fact.date for fact in given if isinstance(fact, Price)), default=begun)
    latest = [fact for fact in given if isinstance(fact, Price) and fact.date == last]
    contracts = (contract_on(market, fact.instrument, last) for fact in latest)
    clearings = (last if c.clears_on(last) else c.calendar.after(last) for c in contracts)
    day = min(clearings, default=last)
    moved = [replace(fact, date=day) for fact in latest]
    return max(day, _last_traded(market) or day), [
        *(fact for fact in given if fact not in latest),
        *moved,
    ]


def _in_play(market: Market, book: Book, day: dt.date) -> list[str]:
    return sorted(book.contracts() | market.traded(day) | entered_contracts(market, day))


def _stale(market: IndicativeMarket, today: dt.date, given: list[Price | Fixing]) -> Iterator[str]:
    if codes := sorted(market.at_old_prices):
        yield f"Warning: no price was given, so these keep their last one: {_some(codes)}."
    priced = {fact.instrument for fact in given if isinstance(fact, Price) and fact.date == today}
    if codes := sorted(c for c in priced if not contract_on(market, c, today).clears_on(today)):
        yield f"Warning: these do not clear on {today}, so they are not marked: {_some(codes)}."
    if codes := sorted(market.at_old_tick_values):
        yield f"These keep the tick value that came with their last price: {_some(codes)}."
    for rate, day in sorted(market.at_old_rates.items()):
        yield f"The {rate} rate is that of {day}, the last that is known."


def _some(codes: list[str]) -> str:
    more = len(codes) - _MOST_NAMED
    return ", ".join(codes[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)

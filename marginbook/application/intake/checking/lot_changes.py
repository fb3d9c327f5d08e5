"""Copying a known change of lot into the log, without changing any trade that is there."""

import datetime as dt
from dataclasses import replace

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.facts import FxTerms
from marginbook.domain.instruments.fx.terms import deal_terms, modes_on
from marginbook.domain.log.fact_sheet import stream_of
from marginbook.domain.market.market import Market
from marginbook.infrastructure import builtin


def lot_changes_due(market: Market, code: str, day: dt.date) -> list[FxTerms]:
    """What the log needs before it takes a trade of that day.

    A change that comes after trades were booked at the old lot binds from the day after them.
    """
    return [
        replace(change, date=_first_free_day(market, change))
        for change in builtin.lot_changes()
        if change.instrument == code
        and change.date <= day
        and _is_outdated(market, change, day)
        and not _is_copied(market, change)
    ]


def _is_outdated(market: Market, change: FxTerms, day: dt.date) -> bool:
    """A user's own terms, and any later ones, are left as they are."""
    if change.mode not in modes_on(market, change.instrument, day):
        return False
    terms = deal_terms(market, change.instrument, change.mode, day)
    return terms.is_built_in and (terms.instrument.from_ or dt.date.min) < change.date


def _is_copied(market: Market, change: FxTerms) -> bool:
    recorded = market.of_contract(FxTerms, change.instrument)
    withdrawn = market.history.sheet(stream_of(change)).versions(change.key)
    return bool(withdrawn) or any(each.row is None for each in recorded)


def _first_free_day(market: Market, change: FxTerms) -> dt.date:
    for day in sorted((d for d in market.trade_days if d >= change.date), reverse=True):
        trades = market.history.trading_day(day).trades(market.at, ["mode"], [change.instrument])
        is_traded = any(change.mode in each["mode"] for each in trades)
        if is_traded and _is_outdated(market, change, day):
            return day + ONE_DAY
    return change.date

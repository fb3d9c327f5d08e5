"""Reports on FX and metals. Obligations are filtered by their value date."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.facts import FxInstrument, FxTerms
from marginbook.domain.instruments.fx.terms import deal_terms, modes_on
from marginbook.domain.log.events import Seal
from marginbook.infrastructure import builtin
from marginbook.projections.reports.trades import trades
from marginbook.projections.sql.tables import FX_RATES, LADDER
from marginbook.projections.view import Row, View

if TYPE_CHECKING:
    import polars as pl


def instruments(view: View) -> Iterator[Row]:
    recorded = [sourced.fact for sourced in view.market.all(FxInstrument)]
    rows = {fact.key: fact for fact in (*builtin.instruments(), *recorded, *_changes(view))}
    for i in rows.values():
        if view.instrument in (None, i.instrument):
            terms = i.lot_currency, i.counter_currency, i.lot, i.tick, i.quote_unit
            swap = i.far_days, i.base_precision, i.final_precision
            yield i.instrument, i.kind, i.mode, *terms, i.days, *swap, i.from_, i.day_count


def _changes(view: View) -> Iterator[FxInstrument]:
    """The terms from each day on which the exchange published another lot or tick."""
    market = view.market
    for code in view.journal.streams(FxTerms.TABLE):
        for fact in (sourced.fact for sourced in market.of_contract(FxTerms, code)):
            if fact.mode in modes_on(market, code, eve := fact.date - ONE_DAY):
                old, new = (
                    deal_terms(market, code, fact.mode, day).instrument for day in (eve, fact.date)
                )
                if (old.lot, old.tick) != (new.lot, new.tick):
                    yield new


def rates(view: View) -> Iterator[Row]:
    for seal in view.days():
        query = view.select(FX_RATES, seal, "instrument", "rate")
        yield from ((seal.event.day, *row) for row in view.rows(query))


def ladder(view: View) -> Iterator[Row]:
    net: Counter[Row] = Counter()
    for seal in dealing_days(view):
        query = view.select(LADDER, seal, "value_date", "account", "currency", "amount_hundredths")
        for due, account, currency, amount in view.rows(query):
            if view.covers(due):
                net[due, account, currency] += amount
    through = view.clearing.cleared_through
    for (due, account, currency), amount in sorted(net.items()):
        yield due, account, currency, amount, "settled" if due <= through else "due"


def obligations(view: View) -> Iterator[Row]:
    columns = "trade_id", "account", "value_date", "currency", "amount_hundredths"
    seals = dealing_days(view)
    if view.trade is not None:
        dealt = {day for day, *_ in trades(replace(view, start=None))}
        seals = (seal for seal in seals if seal.event.day in dealt)
    for seal in seals:
        for *row, instrument in obligations_of(view, seal)[*columns, "instrument"].iter_rows():
            yield *row, seal.event.day, instrument


def dealing_days(view: View) -> Iterator[Seal]:
    """The cleared days whose deals may settle within the wanted dates."""
    for day, seal in view.clearing.days.items():
        last = seal.event.last_value_date
        if last and day <= (view.end or day) and last >= (view.start or last):
            yield seal


def obligations_of(view: View, seal: Seal) -> pl.DataFrame:
    """A day's obligations, from the code that cleared them, so that no trade is stored twice."""
    import polars as pl

    from marginbook.domain.clearing.kernels.fx import obligations as deal_obligations
    from marginbook.domain.instruments.fx.fx import Fx
    from marginbook.domain.instruments.kinds import traded

    market, day = view.market_at(seal), seal.event.day
    codes = traded(market, day, Fx)
    wanted = pl.col("value_date").is_between(view.start or dt.date.min, view.end or dt.date.max)
    named = {"account": view.account, "instrument": view.instrument, "trade_id": view.trade}
    for column, value in named.items():
        wanted &= pl.lit(True) if value is None else pl.col(column) == value
    frames = deal_obligations(market, day, codes, "trade_id", "instrument", "event_number", "row")
    found = pl.concat(frame.filter(wanted) for frame in frames)
    order = "trade_id", "instrument", "account", "value_date", "currency", "amount_hundredths"
    return found.cast({pl.Categorical: pl.String}).sort(order)

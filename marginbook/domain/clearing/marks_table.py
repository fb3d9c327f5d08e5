"""A day's row for each contract in play, also for one whose own exchange is closed."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.money import plain, to_hundredths
from marginbook.domain.basics.results import table
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import entered_contracts
from marginbook.domain.instruments.futures.marks import Mark, last_set
from marginbook.domain.instruments.futures.settlement import previous_clearing_day
from marginbook.domain.market.derived import Derived
from marginbook.domain.market.market import Market

_POSITION = pl.col("position")


def marks_table_of(
    market: Market,
    day: dt.date,
    contracts: list[str],
    marks: Mapping[str, Mark],
    unmarked: Mapping[str, Derived],
    positions: pl.DataFrame,
) -> pl.DataFrame:
    longer_side = pl.max_horizontal(_POSITION.clip(0).sum(), -_POSITION.clip(None, 0).sum())
    open_interest = {}
    if positions.height:
        open_interest = dict(positions.group_by("instrument").agg(longer_side).rows())
    rows = []
    for code in contracts:
        contract = contract_on(market, code, day)
        margin = last_set(market, contract, "initial_margin", day)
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
                day if mark or code in unmarked else _last_booked(market, code, day),
                *(None if figure is None else plain(figure) for figure in figures),
                to_hundredths(margin.value) if margin else 0,
                open_interest.get(code, 0),
            )
        )
    return table("marks", rows)


def _last_booked(market: Market, code: str, day: dt.date) -> dt.date:
    """The day whose VM rows hold the positions of a contract that rests on `day`."""
    cleared = previous_clearing_day(market, code, day)
    closed = days_from(cleared + ONE_DAY, day)
    return max((d for d in closed if code in entered_contracts(market, d)), default=cleared)

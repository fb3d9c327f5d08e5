"""Which recorded deals come out otherwise under new terms."""

import datetime as dt
from collections.abc import Collection, Iterator
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import optional, plain
from marginbook.domain.instruments.fx.deals import value_dates
from marginbook.domain.instruments.fx.terms import deal_terms, is_fx
from marginbook.domain.market.market import Market

_TERMS = ["instrument", "mode", "lot", "value_date"]


class Revaluation(NamedTuple):
    instrument: str
    old: str
    new: str


def revaluations(
    old: Market, new: Market, day: dt.date, codes: Collection[str]
) -> Iterator[Revaluation]:
    """Of that day's deals, those that stood in `old` and still stand in `new`."""
    before, now = (_kinds_of_deal(market, day, codes) for market in (old, new))
    for code, *terms in sorted(before & now, key=str):
        if code and is_fx(new, code):
            try:
                was, is_now = (_meaning(market, day, code, *terms) for market in (old, new))
            except RuleError:
                continue  # the deal cannot stand at all, which is refused on its own
            if was != is_now:
                yield Revaluation(code, was, is_now)


def _kinds_of_deal(
    market: Market, day: dt.date, codes: Collection[str]
) -> set[tuple[str | None, ...]]:
    frames = market.history.trading_day(day).trades(market.at, _TERMS, codes)
    return {row for frame in frames for row in frame.unique().iter_rows()}


def _meaning(market: Market, day: dt.date, code: str, *cells: str | None) -> str:
    mode, lot, given = cells
    terms = deal_terms(market, code, mode, day, optional(lot))
    dates = value_dates(market, terms, day, dt.date.fromisoformat(given) if given else None)
    instrument = terms.instrument
    quoted = f" per {instrument.quote_unit}" * (instrument.quote_unit > 1)
    return (
        f"lots of {plain(instrument.lot)} {instrument.lot_currency}, priced in "
        f"{instrument.counter_currency}{quoted}, due {' and '.join(map(str, dates))}"
    )

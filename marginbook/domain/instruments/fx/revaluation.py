"""Which recorded deals come out otherwise under new terms."""

import datetime as dt
from collections.abc import Collection, Iterator

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.fx.fx import Fx
from marginbook.domain.market.market import Market

_TERMS = ["instrument", "mode", "lot", "value_date"]


def revaluations(
    old: Market, new: Market, day: dt.date, codes: Collection[str]
) -> Iterator[tuple[str, str, str]]:
    """The code, and the old and new terms in words, of deals that stand in both markets."""
    before, now = (_kinds_of_deal(market, day, codes) for market in (old, new))
    for deal in sorted(before & now, key=str):
        if Fx(new, deal.instrument).is_defined():
            try:
                was, is_now = (_meaning(market, day, deal) for market in (old, new))
            except RuleError:
                continue  # the deal cannot stand at all, which is refused on its own
            if was != is_now:
                yield deal.instrument, was, is_now


def _kinds_of_deal(market: Market, day: dt.date, codes: Collection[str]) -> set[Deal]:
    frames = market.history.trading_day(day).trades(market.at, _TERMS, codes)
    return {Deal(*row) for frame in frames for row in frame.unique().iter_rows()}


def _meaning(market: Market, day: dt.date, deal: Deal) -> str:
    terms, dates = deal.terms(market, day)
    instrument = terms.instrument
    quoted = f" per {instrument.quote_unit}" * (instrument.quote_unit > 1)
    return (
        f"lots of {plain(instrument.lot)} {instrument.lot_currency}, priced in "
        f"{instrument.counter_currency}{quoted}, due {' and '.join(map(str, dates))}"
    )

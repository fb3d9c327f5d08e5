"""The kinds of instrument, and which one a code is."""

import datetime as dt

from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.fx.fx import Fx
from marginbook.domain.instruments.instrument import Instrument
from marginbook.domain.instruments.options.option import Option
from marginbook.domain.market.market import Market

_KINDS: tuple[type[Instrument], ...] = (Fx, Option)
_USUAL_KIND = Future  # its rules refuse a code that nothing defines


def instrument_of(market: Market, code: str) -> Instrument:
    def find() -> Instrument:
        candidates = (kind(market, code) for kind in _KINDS)
        return next((each for each in candidates if each.is_defined()), _USUAL_KIND(market, code))

    return market.remember((instrument_of, code), find)


def traded(market: Market, day: dt.date, kind: type[Instrument]) -> set[str]:
    """The codes of that kind in which a trade of the day stands. An option counts as a Future."""
    return {code for code in market.traded(day) if isinstance(instrument_of(market, code), kind)}

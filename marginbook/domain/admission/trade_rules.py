"""Whether a trade may stand."""

import datetime as dt

from marginbook.domain.instruments.instrument import Admission
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.instruments.price_grid import PriceGrid as PriceGrid
from marginbook.domain.market.market import Market


def admit(
    market: Market,
    code: str,
    day: dt.date,
    mode: str | None,
    value_date: dt.date | None,
    names_ccp: bool,
) -> Admission:
    return instrument_of(market, code).admit(day, mode, value_date, names_ccp)

"""One FX or metal deal: when each leg settles, and at what rate."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY, Calendar
from marginbook.domain.facts import FxInstrument
from marginbook.domain.instruments.fx.terms import Terms
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_dated

FX_CALENDAR = "MOEX"
FIXING_SOURCES = {"fix": "MOEX_FIX", "wap": "MOEX_WAP"}
METALS = frozenset({"GLD", "SLV", "PLT", "PLD"})


class Leg(NamedTuple):
    value_date: dt.date
    sign: int  # 1 if the trade's buyer receives the lot currency
    rate: Decimal


def settlement_calendar(market: Market, currency: str) -> Calendar:
    return market.calendar("RUB" if currency in METALS else currency)


def value_dates(market: Market, terms: Terms, day: dt.date, given: dt.date | None) -> list[dt.date]:
    """The trade's own value date beats the exchange's for that day, and that beats the rule."""
    instrument = terms.instrument
    lot_calendar = settlement_calendar(market, instrument.lot_currency)
    calendar = lot_calendar & settlement_calendar(market, instrument.counter_currency)

    def later(start: dt.date, days: int) -> dt.date:
        if instrument.day_count == "settlement":
            return calendar.on_or_after(calendar.after(start, days))
        return calendar.on_or_after(start + days * ONE_DAY)

    near = given or terms.value_date or later(day, instrument.days)
    return [near] if instrument.far_days is None else [near, later(near, instrument.far_days)]


def deal_price(
    market: Market, instrument: FxInstrument, day: dt.date, price: Decimal | None
) -> Decimal:
    """The trade's own price, or the fixing for a deal that carries none."""
    if price is not None:
        return price
    fixing = rate_dated(market, FIXING_SOURCES[instrument.kind], instrument.pair, day)
    return fixing.value * instrument.quote_unit


def legs(dates: list[dt.date], price: Decimal, base_rate: Decimal | None) -> list[Leg]:
    if base_rate is None:
        return [Leg(dates[0], 1, price)]
    # A swap's buyer sells on the near leg, and buys back on the far leg.
    return [Leg(dates[0], -1, base_rate), Leg(dates[1], 1, base_rate + price)]

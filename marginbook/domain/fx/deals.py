"""The terms of one FX or metal deal: when each leg settles, and at what rate."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY, Calendar
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FxInstrument
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_dated

FX_CALENDAR = "MOEX"
FIXING_SOURCES = {"fix": "MOEX_FIX", "wap": "MOEX_WAP"}
_METALS = frozenset({"GLD", "SLV", "PLT", "PLD"})


class Leg(NamedTuple):
    value_date: dt.date
    sign: int  # 1 if the trade's buyer receives the lot currency
    rate: Decimal


def fx_instrument(market: Market, code: str, mode: str | None) -> FxInstrument | None:
    """None if the code is not an FX instrument's. An empty mode is the only one, else book."""
    modes = {sourced.fact.mode: sourced.fact for sourced in market.having(FxInstrument, code)}
    if not modes:
        return None
    mode = mode or (next(iter(modes)) if len(modes) == 1 else "book")
    if mode not in modes:
        raise RuleError(f"{code} does not allow mode {mode}", f"Use {' or '.join(modes)}", "mode")
    return modes[mode]


def settlement_calendar(market: Market, currency: str) -> Calendar:
    return market.calendar("RUB" if currency in _METALS else currency)


def value_dates(
    market: Market, instrument: FxInstrument, day: dt.date, given: dt.date | None
) -> list[dt.date]:
    """T+n counts calendar days, and then rolls to a day on which both currencies settle."""
    lot_calendar = settlement_calendar(market, instrument.lot_currency)
    calendar = lot_calendar & settlement_calendar(market, instrument.counter_currency)
    near = given or calendar.on_or_after(day + instrument.days * ONE_DAY)
    if instrument.far_days is None:
        return [near]
    return [near, calendar.on_or_after(near + instrument.far_days * ONE_DAY)]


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

"""One FX or metal deal: when each leg settles, and for what amounts."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY, Calendar
from marginbook.domain.basics.money import optional, rounded
from marginbook.domain.facts import FxInstrument
from marginbook.domain.instruments.fx.terms import Terms, deal_terms
from marginbook.domain.market.derived import Derived
from marginbook.domain.market.market import Market
from marginbook.domain.market.rates import rate_dated

FX_CALENDAR = "MOEX"
FIXING_SOURCES = {"fix": "MOEX_FIX", "wap": "MOEX_WAP"}
METALS = frozenset({"GLD", "SLV", "PLT", "PLD"})


class DealLeg(NamedTuple):
    """One exchange of currencies. A swap has two."""

    terms: FxInstrument
    value_date: dt.date
    sign: int  # 1 if the trade's buyer receives the lot currency
    rate: Decimal

    def value(self, lots: int) -> Decimal:
        """What that many lots are worth in the counter currency, before rounding."""
        return lots * self.terms.lot * self.rate / self.terms.quote_unit

    def amounts(self, lots: int) -> dict[str, Decimal]:
        """What the trade's buyer receives of each currency. Each trade is rounded by itself."""
        return {
            self.terms.lot_currency: self.sign * lots * self.terms.lot,
            self.terms.counter_currency: -self.sign * rounded(self.value(lots), 2),
        }


class Deal(NamedTuple):
    """The cells of a stored trade that decide what its lots oblige."""

    instrument: str
    mode: str
    lot: str | None
    value_date: str | None
    price: str | None = None
    base_rate: str | None = None

    def terms(self, market: Market, day: dt.date) -> tuple[Terms, list[dt.date]]:
        """Its instrument's terms on the trade date, and the value date of each leg."""

        def find() -> tuple[Terms, list[dt.date]]:
            terms = deal_terms(market, self.instrument, self.mode, day, optional(self.lot))
            given = dt.date.fromisoformat(self.value_date) if self.value_date else None
            return terms, value_dates(market, terms, day, given)

        key = Deal, day, self.instrument, self.mode, self.lot, self.value_date
        return market.remember(key, find)

    def rate(self, market: Market, day: dt.date) -> Decimal:
        """The trade's price, or the day's fixing for a deal that carries none."""
        if self.price is not None:
            return Decimal(self.price)
        terms = self.terms(market, day)[0].instrument
        return fixing_for(market, terms, day).value * terms.quote_unit

    def legs(self, market: Market, day: dt.date) -> list[DealLeg]:
        (terms, dates), rate = self.terms(market, day), self.rate(market, day)
        if self.base_rate is None:
            return [DealLeg(terms.instrument, dates[0], 1, rate)]
        # A swap's buyer sells on the near leg, and buys back on the far leg.
        near = DealLeg(terms.instrument, dates[0], -1, Decimal(self.base_rate))
        return [near, DealLeg(terms.instrument, dates[1], 1, near.rate + rate)]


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


def fixing_for(market: Market, instrument: FxInstrument, day: dt.date) -> Derived:
    return rate_dated(market, FIXING_SOURCES[instrument.kind], instrument.pair, day)

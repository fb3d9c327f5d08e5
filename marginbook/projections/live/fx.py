"""What FX deals that are not yet cleared will pay and receive."""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal

from marginbook.domain.basics.money import optional, rounded
from marginbook.domain.facts import FxInstrument
from marginbook.domain.instruments.fx.deals import deal_price, legs, value_dates
from marginbook.domain.instruments.fx.terms import deal_terms
from marginbook.domain.market.market import Market
from marginbook.projections.live.holdings import Deal
from marginbook.projections.live.uncleared import Uncleared


def fx_payments(
    log: Uncleared, code: str, day: dt.date, deals: Mapping[Deal, int]
) -> Iterator[tuple[dt.date, str, Decimal]]:
    """The value date, currency and amount of each. `deals` counts purchases less sales."""
    for deal, count in deals.items():
        instrument, dates = log.remember(_terms, code, day, deal.mode, deal.lot, deal.value_date)
        price = deal_price(log.market, instrument, day, optional(deal.price))
        amount = deal.quantity * instrument.lot
        for leg in legs(dates, price, optional(deal.base_rate)):
            paid = rounded(amount * leg.rate / instrument.quote_unit, 2)
            yield leg.value_date, instrument.lot_currency, leg.sign * count * amount
            yield leg.value_date, instrument.counter_currency, -leg.sign * count * paid


def _terms(
    market: Market, code: str, day: dt.date, mode: str, lot: str | None, given: str | None
) -> tuple[FxInstrument, list[dt.date]]:
    terms = deal_terms(market, code, mode, day, optional(lot))
    near = dt.date.fromisoformat(given) if given else None
    return terms.instrument, value_dates(market, terms, day, near)

"""The working of an FX posting: each deal's quantity, rate and arithmetic, and their net."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from marginbook.domain.basics.money import from_hundredths, plain
from marginbook.domain.instruments.fx.deals import Deal, DealLeg, fixing_for
from marginbook.domain.instruments.fx.terms import Terms
from marginbook.domain.log.events import Seal
from marginbook.domain.log.trading_day import PARTIES, TRADE_SCHEMA
from marginbook.domain.market.market import Market
from marginbook.domain.postings import Posting
from marginbook.projections.explanations.explanation import Section
from marginbook.projections.explanations.parts import TRADES_SHOWN, addition, sources, trade_source
from marginbook.projections.reports.fx import dealing_days, obligations_of
from marginbook.projections.view import View

_PLACE = ["event_number", "row", "trade_id"]


def fx_sections(view: View, _: Seal, posting: Posting) -> Iterator[Section]:
    """`view` is of the account and the value date. The amounts are those that were cleared."""
    (account,), currency = posting.members, posting.currency
    amounts: list[Decimal] = []
    net, count = 0, 0
    for seal in dealing_days(view):
        market, day = view.market_at(seal), seal.event.day
        due = obligations_of(view, seal).filter(currency=currency)
        deals = due.group_by(_PLACE, maintain_order=True).agg(pl.col("amount_hundredths").sum())
        shown = deals.head(TRADES_SHOWN - len(amounts))
        columns, codes = [*TRADE_SCHEMA, "event_number"], due["instrument"].unique().to_list()
        for trades in market.history.trading_day(day).trades(market.at, columns, codes, [account]):
            for trade in trades.join(shown, on=_PLACE, maintain_order="left").iter_rows(named=True):
                amounts.append(from_hundredths(trade["amount_hundredths"]))
                yield _deal(view, market, day, trade, currency)
        net += int(due["amount_hundredths"].sum())
        count += deals.height
    if count > len(amounts):
        result = f"{from_hundredths(net)}; `report obligations` lists all {count:,} deals"
    else:
        result = f"{addition(amounts)} {currency}"
    yield Section("Result", (f"netted for the value date: {result}",))


def _deal(
    view: View, market: Market, day: dt.date, trade: dict[str, Any], currency: str
) -> Section:
    deal = Deal._make(trade[name] for name in Deal._fields)
    (terms, dates), legs = deal.terms(market, day), deal.legs(market, day)
    instrument, inputs = terms.instrument, terms.sources
    units = trade["quantity"] * instrument.lot
    lots = f"{trade['quantity']} × a lot of {plain(instrument.lot)}"
    steps = [f"{lots} = {plain(units)} {instrument.lot_currency}"]
    if deal.price is None:
        fixing = fixing_for(market, instrument, day)
        steps += fixing.steps
        inputs += fixing.inputs
    steps += _dates_in_words(terms, dates, deal.value_date is not None)
    if deal.base_rate:
        near, far = (plain(leg.rate) for leg in legs)
        steps.append(f"the near leg is at the base rate, the far at {near} + {deal.price} = {far}")
    sides = [side for side, party in PARTIES.items() if trade[party] == view.account]
    steps += [
        _leg_in_words(leg, trade["quantity"], side)
        for side in sides
        for leg in legs
        if view.covers(leg.value_date)
    ]
    amount = from_hundredths(trade["amount_hundredths"])
    steps.append(f"{'receives' if amount > 0 else 'pays'} {abs(amount)} {currency}")
    return Section(
        f"Trade {trade['trade_id']} in {trade['instrument']} of {day}: {' and '.join(sides)}",
        tuple(steps),
        (trade_source(view, day, trade), *sources(inputs)),
    )


def _dates_in_words(terms: Terms, dates: list[dt.date], given: bool) -> Iterator[str]:
    instrument = terms.instrument
    counted = f"in {instrument.day_count} days, rolled to a day open in both currencies"
    if given or terms.value_date:
        yield f"value date {dates[0]}, as the {'trade' if given else 'exchange'} gives it"
    else:
        yield f"value date {dates[0]}: T+{instrument.days} {counted}"
    if dates[1:]:
        yield f"far date {dates[1]}: the near date + {instrument.far_days} {counted}"


def _leg_in_words(leg: DealLeg, lots: int, side: str) -> str:
    terms, amounts = leg.terms, leg.amounts(lots)
    verb = "buys" if (leg.sign > 0) == (side == "buy") else "sells"
    units, paid = plain(abs(amounts[terms.lot_currency])), abs(amounts[terms.counter_currency])
    per = f" / {terms.quote_unit}" * (terms.quote_unit != 1)
    return (
        f"on {leg.value_date} it {verb} {units} {terms.lot_currency} for "
        f"Round({units} × {plain(leg.rate)}{per}, 2) = Round({plain(leg.value(lots))}, 2)"
        f" = {paid} {terms.counter_currency}"
    )

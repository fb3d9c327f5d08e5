"""One day of FX deals, in columns. The rules run once for each distinct set of terms."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import cache, partial

import polars as pl

from marginbook.domain.basics.errors import AmountTooLargeError
from marginbook.domain.basics.money import optional, rounded, to_hundredths
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import gathered, prove_within_bounds, table
from marginbook.domain.facts import FxInstrument
from marginbook.domain.instruments.fx.deals import deal_price, legs, value_dates
from marginbook.domain.instruments.fx.terms import deal_terms
from marginbook.domain.log.trading_day import TRADE_KEY, is_member
from marginbook.domain.market.market import Market

_TERMS = ["instrument", "mode", "lot", "price", "base_rate", "value_date"]
_LEG_SCHEMA: dict[str, pl.DataType] = {
    **dict.fromkeys(_TERMS, pl.Categorical()),
    "due": pl.Date(),
    "sign": pl.Int64(),
    "lot_currency": pl.Categorical(),
    "lot_hundredths": pl.Int64(),
    "counter_currency": pl.Categorical(),
    "numerator": pl.Int128(),
    "denominator": pl.Int128(),
}
_MAX_INT128 = 10**37


def obligations(
    market: Market, day: dt.date, codes: Collection[str], *extra: str
) -> Iterator[pl.DataFrame]:
    """A row for each trade, party, leg and currency, with the trades' `extra` columns."""
    turnover = 0
    columns = [*_TERMS, "buyer", "seller", "quantity", *extra]
    for trades in market.history.trading_day(day).trades(market.at, columns, codes):
        terms, bound = _legs(market, day, trades)
        turnover += bound
        prove_within_bounds(day, turnover)
        # Round(quantity × numerator / denominator) in whole numbers; all three are positive.
        doubled = 2 * pl.col("quantity").cast(pl.Int128) * pl.col("numerator")
        paid = ((doubled + pl.col("denominator")) // (2 * pl.col("denominator"))).cast(pl.Int64)
        valued = trades.join(terms, on=_TERMS, nulls_equal=True).with_columns(
            lot_amount=pl.col("sign") * pl.col("quantity") * pl.col("lot_hundredths"),
            counter_amount=-pl.col("sign") * paid,
        )
        for party, sign in (("buyer", 1), ("seller", -1)):
            members = valued.filter(is_member(party))
            for side in ("lot", "counter"):
                yield members.select(
                    *extra,
                    account=party,
                    value_date="due",
                    currency=f"{side}_currency",
                    amount_hundredths=sign * pl.col(f"{side}_amount"),
                )


def _legs(market: Market, day: dt.date, trades: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The legs of each distinct set of terms, and a bound on all their amounts together."""

    @cache
    def dated(
        code: str, mode: str, own_lot: str | None, given: str | None
    ) -> tuple[FxInstrument, list[dt.date]]:
        terms = deal_terms(market, code, mode, day, optional(own_lot))
        near = dt.date.fromisoformat(given) if given else None
        return terms.instrument, value_dates(market, terms, day, near)

    rows, bound = [], 0
    for *terms, volume in trades.group_by(_TERMS).agg(pl.col("quantity").sum()).iter_rows():
        code, mode, own_lot, price, base_rate, given = terms
        instrument, dates = dated(code, mode, own_lot, given)
        rate = deal_price(market, instrument, day, optional(price))
        lot = to_hundredths(instrument.lot)
        for leg in legs(dates, rate, optional(base_rate)):
            numerator, denominator = (lot * leg.rate / instrument.quote_unit).as_integer_ratio()
            bound += 2 * volume * (lot + numerator // denominator + 1)
            if max(volume * numerator, denominator) > _MAX_INT128:
                raise AmountTooLargeError(day)
            currencies = instrument.lot_currency, lot, instrument.counter_currency
            rows.append((*terms, leg.value_date, leg.sign, *currencies, numerator, denominator))
    return pl.DataFrame(rows, schema=_LEG_SCHEMA, orient="row"), bound


def ladder(market: Market, day: dt.date, codes: Collection[str]) -> pl.DataFrame:
    """What the day's deals add to each account's payments and receipts, by value date."""
    parts = [netted([frame]) for frame in obligations(market, day, codes)]
    return gathered("ladder", [netted(parts)] if parts else [])


def weighted_rates(market: Market, day: dt.date, codes: Collection[str]) -> pl.DataFrame:
    terms = ["instrument", "mode", "lot", "price"]
    columns = [*terms, "source", "trade_id", "buyer", "seller", "quantity"]
    volume = pl.col("quantity").cast(pl.Int128).sum()
    two_sided = is_member("buyer") & is_member("seller")
    totals, halves = [], []
    for trades in market.history.trading_day(day).trades(market.at, columns, codes):
        public = trades.filter(pl.col("mode") != "negotiated")
        totals += public.filter(two_sided).group_by(terms).agg(volume).rows()
        halves.append(public.filter(~two_sided))
    if halves:
        # The buy row and the sell row of one trade count once.
        trades = pl.concat(halves).sort("price", "quantity").unique(TRADE_KEY, keep="first")
        totals += trades.group_by(terms).agg(volume).rows()

    amounts: dict[str, Decimal] = defaultdict(Decimal)
    values: dict[str, Decimal] = defaultdict(Decimal)
    terms_of = cache(partial(deal_terms, market))
    for code, mode, own_lot, price, lots in totals:
        instrument = terms_of(code, mode, day, optional(own_lot)).instrument
        amounts[code] += lots * instrument.lot
        values[code] += lots * instrument.lot * deal_price(market, instrument, day, optional(price))
    return table("fx_rates", [(c, f"{rounded(values[c] / amounts[c], 4) + 0}") for c in amounts])

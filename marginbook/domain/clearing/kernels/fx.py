"""One day of FX deals, in columns. The rules run once for each distinct set of terms."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

import polars as pl

from marginbook.domain.basics.errors import AmountTooLargeError
from marginbook.domain.basics.money import rounded, to_hundredths
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import gathered, prove_within_bounds, table
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.log.trading_day import TRADE_KEY, is_member
from marginbook.domain.market.market import Market

_TERMS = list(Deal._fields)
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
    """The legs of each distinct deal, and a bound on all their amounts together."""
    rows, bound = [], 0
    for *cells, volume in trades.group_by(_TERMS).agg(pl.col("quantity").sum()).iter_rows():
        for leg in Deal(*cells).legs(market, day):
            lot = to_hundredths(leg.terms.lot)
            numerator, denominator = (100 * leg.value(lots=1)).as_integer_ratio()
            bound += 2 * volume * (lot + numerator // denominator + 1)
            if max(volume * numerator, denominator) > _MAX_INT128:
                raise AmountTooLargeError(day)
            currencies = leg.terms.lot_currency, lot, leg.terms.counter_currency
            rows.append((*cells, leg.value_date, leg.sign, *currencies, numerator, denominator))
    return pl.DataFrame(rows, schema=_LEG_SCHEMA, orient="row"), bound


def ladder(market: Market, day: dt.date, codes: Collection[str]) -> pl.DataFrame:
    """What the day's deals add to each account's payments and receipts, by value date."""
    parts = [netted([frame]) for frame in obligations(market, day, codes)]
    return gathered("ladder", [netted(parts)] if parts else [])


def weighted_rates(market: Market, day: dt.date, codes: Collection[str]) -> pl.DataFrame:
    """Each instrument's mean rate by volume. Negotiated deals are left out."""
    columns = [*_TERMS, "source", "trade_id", "buyer", "seller", "quantity"]
    volume = pl.col("quantity").cast(pl.Int128).sum()
    two_sided = is_member("buyer") & is_member("seller")
    totals, halves = [], []
    for trades in market.history.trading_day(day).trades(market.at, columns, codes):
        public = trades.filter(pl.col("mode") != "negotiated")
        totals += public.filter(two_sided).group_by(_TERMS).agg(volume).rows()
        halves.append(public.filter(~two_sided))
    if halves:
        # The buy row and the sell row of one trade count once.
        trades = pl.concat(halves).sort("price", "quantity").unique(TRADE_KEY, keep="first")
        totals += trades.group_by(_TERMS).agg(volume).rows()

    amounts: dict[str, Decimal] = defaultdict(Decimal)
    values: dict[str, Decimal] = defaultdict(Decimal)
    for *cells, lots in totals:
        deal = Deal(*cells)
        units = lots * deal.terms(market, day)[0].instrument.lot
        amounts[deal.instrument] += units
        values[deal.instrument] += units * deal.rate(market, day)
    return table("fx_rates", [(c, f"{rounded(values[c] / amounts[c], 4) + 0}") for c in amounts])

"""One day's commission, in columns. The rule is in `instruments/commission.py`."""

import datetime as dt
from fractions import Fraction
from math import lcm
from typing import cast

import polars as pl

from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.basics.money import ZERO, to_hundredths
from marginbook.domain.basics.netting import FEW_ROWS
from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.instruments.commission import by_tariff, tariff_row
from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.kinds import traded
from marginbook.domain.log.trading_day import PARTIES, is_member
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market

_TERMS = [*Deal._fields, "quantity"]
_PAYER = ["account", "instrument"]
_OWN = pl.col("own_commission")
_MAX_INT128 = 10**37


def commissions(market: Market, day: dt.date) -> pl.DataFrame:
    """What each account pays on each instrument, as `hundredths`."""
    futures, parts = pl.col("instrument").is_in(sorted(traded(market, day, Future))), []
    columns = [*_TERMS, *PARTIES.values(), "own_commission"]
    for trades in market.history.trading_day(day).trades(market.at, columns):
        for party in PARTIES.values():
            sides = trades.filter(is_member(party)).rename({party: "account"})
            own = _OWN.cast(pl.String).cast(pl.Decimal(38, 2)).to_physical()
            parts.append(sides.filter(_OWN.is_not_null()).select(*_PAYER, hundredths=own))
            charged = _with_tariffs(market, day, sides.filter(_OWN.is_null()))
            if charged.height > FEW_ROWS:
                parts.append(_in_columns(market, day, charged.filter(futures)))
                charged = charged.filter(~futures)
            parts.append(_by_the_rule(market, day, charged))
    if not parts:
        return pl.DataFrame()
    amounts = pl.concat(parts)
    prove_within_bounds(day, int(amounts["hundredths"].abs().sum()))
    sums = amounts.group_by(_PAYER).agg(pl.col("hundredths").sum().cast(pl.Int64))
    return sums.filter(pl.col("hundredths") != 0).cast({pl.Categorical: pl.String})


def _with_tariffs(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.DataFrame:
    """The sides whose account has a `tariff`."""
    if sides.is_empty():
        return sides.with_columns(tariff=pl.lit(None, pl.Categorical))
    tree, accounts = accounts_on(market, day), distinct_values(sides["account"])
    names = pl.Series([tree.terms(account).tariff for account in accounts], dtype=pl.Categorical)
    tariffs = names.gather(places_among(sides["account"], accounts))
    return sides.with_columns(tariff=tariffs).drop_nulls("tariff")


def _by_the_rule(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.DataFrame:
    """The rule runs once for each distinct tariff, deal and quantity."""
    cases, amounts = sides.select("tariff", *_TERMS).unique(), []
    for name, *cells, quantity in cases.iter_rows():
        row = tariff_row(market, day, name, (deal := Deal(*cells)).instrument)
        amount = by_tariff(market, day, row.fact, deal, quantity) if row else ZERO
        amounts.append(to_hundredths(amount))
    prove_within_bounds(day, max(amounts, default=0))
    cases = cases.with_columns(hundredths=pl.Series(amounts, dtype=pl.Int128))
    return sides.join(cases, ["tariff", *_TERMS], nulls_equal=True).select(*_PAYER, "hundredths")


def _in_columns(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.DataFrame:
    """For a future the rule is linear: quantity × (fixed + price × slope) / divisor."""
    if sides.is_empty():
        return _by_the_rule(market, day, sides)
    texts = distinct_values(sides["price"])
    digits = texts.cast(pl.String).str.extract(r"\.(.*)").str.len_bytes().fill_null(0)
    places = max(digits.to_list())
    prices = texts.cast(pl.String).cast(pl.Decimal(38, places), strict=False).to_physical().abs()
    most_price, most_quantity = (
        cast("int", column.max() or 0) for column in (prices, sides["quantity"])
    )
    lines = []
    for name, code in sides["tariff", "instrument"].unique().iter_rows():
        if row := tariff_row(market, day, name, code):
            fixed, slope = (
                100 * Fraction(row.fact.per_contract or 0),
                Fraction(row.fact.percent or 0),
            )
            slope *= Future(market, code).point_value(day) / 10**places if slope else 0
            divisor = lcm(fixed.denominator, slope.denominator)
            minimum = to_hundredths(row.fact.minimum or ZERO)
            lines.append((name, code, int(fixed * divisor), int(slope * divisor), divisor, minimum))
    most = max((max(fixed + most_price * slope, d) for *_, fixed, slope, d, _ in lines), default=0)
    if prices.has_nulls() or most * most_quantity * sides.height > _MAX_INT128:
        return _by_the_rule(market, day, sides)
    schema = dict.fromkeys(("tariff", "instrument"), pl.Categorical()) | dict.fromkeys(
        ("fixed", "slope", "divisor", "minimum"), pl.Int128()
    )
    size = prices.gather(places_among(sides["price"], texts))
    doubled = 2 * pl.col("quantity") * (pl.col("fixed") + pl.col("size") * pl.col("slope"))
    rounded = (doubled + pl.col("divisor")) // (2 * pl.col("divisor"))
    return (
        sides.select("tariff", "quantity", *_PAYER, size=size)
        .join(pl.DataFrame(lines, schema, orient="row"), ["tariff", "instrument"])
        .select(*_PAYER, hundredths=pl.max_horizontal(rounded, "minimum"))
    )

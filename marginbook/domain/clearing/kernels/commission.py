"""One day's commission, in columns. The rule is in `instruments/commission.py`."""

import datetime as dt
from collections.abc import Iterator
from fractions import Fraction
from math import lcm
from typing import NamedTuple, cast

import polars as pl

from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.basics.money import ZERO, to_hundredths
from marginbook.domain.basics.netting import FEW_ROWS
from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.clearing.kernels.holders import HOLDER, pair_of, summed, unpaired
from marginbook.domain.instruments.commission import by_tariff, tariff_row
from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.kinds import traded
from marginbook.domain.log.trading_day import PARTIES, is_member
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market

_TERMS = [*Deal._fields, "quantity"]
_OWN = pl.col("own_commission")
_MAX_INT64, _MAX_INT128 = 10**18, 10**37


class _Line(NamedTuple):
    """For a future the rule is linear: quantity × (fixed + size × slope) / divisor.

    `size` is the price without its sign and its point. The result is in hundredths.
    """

    fixed: int = 0
    slope: int = 0
    divisor: int = 1
    minimum: int = 0


def commissions(market: Market, day: dt.date) -> pl.DataFrame:
    """What each account pays on each instrument, as `hundredths`, in order of holder."""
    columns = [*_TERMS, *PARTIES.values(), "own_commission"]

    def charged(trades: pl.DataFrame) -> Iterator[pl.LazyFrame]:
        trades = trades.rechunk()  # once, and not for each column that is added to it
        for party in PARTIES.values():
            sides = trades.rename({party: "account"}).filter(is_member("account"))
            yield commission_by_side(market, day, sides).select(*HOLDER, "hundredths")

    # They are added in 128 bits, where no sum can wrap.
    chunks = market.history.trading_day(day).trades(market.at, columns)
    if (totals := summed(chunks, charged, ["hundredths"])) is None:
        return pl.DataFrame()
    sums = totals.filter(pl.col("hundredths") != 0)
    prove_within_bounds(day, int(sums["hundredths"].abs().sum()))
    return sums.cast({"hundredths": pl.Int64})


def commission_by_side(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.LazyFrame:
    """The sides that have a tariff or their own commission, in no order, with `hundredths`."""
    own = _OWN.cast(pl.String).cast(pl.Decimal(38, 2)).to_physical()
    parts = [sides.lazy().drop_nulls("own_commission").with_columns(hundredths=own)]
    charged = _with_tariffs(market, day, sides.filter(_OWN.is_null()))
    if charged.height > FEW_ROWS:
        others = sorted(market.traded(day) - traded(market, day, Future))
        is_future = ~pl.col("instrument").is_in(others) if others else pl.lit(True)
        parts.append(_in_columns(market, day, charged.filter(is_future)))
        charged = charged.filter(~is_future)
    parts.append(_by_the_rule(market, day, charged))
    return pl.concat(part.select(*sides.columns, "hundredths") for part in parts)


def _with_tariffs(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.DataFrame:
    """The sides whose account has a `tariff`."""
    if sides.is_empty():
        return sides.with_columns(tariff=pl.lit(None, pl.Categorical))
    tree, accounts = accounts_on(market, day), distinct_values(sides["account"])
    names = [tree.inherited(account, "tariff") for account in accounts.to_list()]
    tariffs = pl.Series(names, dtype=pl.Categorical).gather(
        places_among(sides["account"], accounts)
    )
    return sides.with_columns(tariff=tariffs).drop_nulls("tariff")


def _by_the_rule(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.LazyFrame:
    """The rule runs once for each distinct tariff, deal and quantity."""
    cases, amounts = sides.select("tariff", *_TERMS).unique(), []
    for name, *cells, quantity in cases.iter_rows():
        row = tariff_row(market, day, name, (deal := Deal(*cells)).instrument)
        amount = by_tariff(market, day, row.fact, deal, quantity) if row else ZERO
        amounts.append(to_hundredths(amount))
    prove_within_bounds(day, max(amounts, default=0))
    cases = cases.with_columns(hundredths=pl.Series(amounts, dtype=pl.Int128))
    return sides.lazy().join(cases.lazy(), ["tariff", *_TERMS], nulls_equal=True)


def _in_columns(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.LazyFrame:
    if sides.is_empty():
        return _by_the_rule(market, day, sides)
    prices = distinct_values(sides["price"])
    texts = prices.cast(pl.String)
    decimals = texts.str.len_bytes() - texts.str.find(".", literal=True) - 1
    places = cast("int", decimals.max() or 0)
    sizes = texts.cast(pl.Decimal(38, places), strict=False).to_physical().abs()
    sides = sides.with_columns(pair_of("tariff", "instrument"))
    pairs = distinct_values(sides["pair"])
    names = pairs.to_frame().select(unpaired("tariff", "instrument")).rows()
    lines = [_line(market, day, name, code, places) for name, code in names]
    size, quantity = (cast("int", column.max() or 0) for column in (sizes, sides["quantity"]))
    most = quantity * max(max(size, line.fixed + (size + 1) * line.slope, *line) for line in lines)
    if sizes.has_nulls() or most * sides.height > _MAX_INT128:
        return _by_the_rule(market, day, sides)
    whole = pl.Int64 if most <= _MAX_INT64 else pl.Int128  # which is far slower to divide
    terms = pl.DataFrame(lines, dict.fromkeys(_Line._fields, whole), orient="row").hstack([pairs])
    doubled = 2 * pl.col("quantity") * (pl.col("fixed") + pl.col("size") * pl.col("slope"))
    rounded = (doubled + pl.col("divisor")) // (2 * pl.col("divisor"))
    return (
        sides.with_columns(size=sizes.cast(whole).gather(places_among(sides["price"], prices)))
        .lazy()
        .join(terms.lazy(), "pair")
        .with_columns(hundredths=pl.max_horizontal(rounded, "minimum").cast(pl.Int128))
    )


def _line(market: Market, day: dt.date, name: str, code: str, places: int) -> _Line:
    """`places` is how many decimals a size stands for."""

    def find() -> _Line:
        if not (row := tariff_row(market, day, name, code)):
            return _Line()
        fixed, slope = 100 * Fraction(row.fact.per_contract or 0), Fraction(row.fact.percent or 0)
        slope *= Future(market, code).point_value(day) / 10**places if slope else 0
        divisor = lcm(fixed.denominator, slope.denominator)
        minimum = to_hundredths(row.fact.minimum or ZERO)
        return _Line(int(fixed * divisor), int(slope * divisor), divisor, minimum)

    return market.remember((_Line, day, name, code, places), find)

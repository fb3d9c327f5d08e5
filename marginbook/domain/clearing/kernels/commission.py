"""Each side's commission, in columns. The rule is in `instruments/commission.py`."""

import datetime as dt
from math import gcd
from typing import NamedTuple, cast

import polars as pl

from marginbook.domain.basics.categories import distinct_values, looked_up
from marginbook.domain.basics.money import ZERO, to_hundredths
from marginbook.domain.basics.netting import FEW_ROWS, rows_where
from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.clearing.kernels.holders import engine_for, pair_of, unpaired
from marginbook.domain.clearing.kernels.whole_prices import MAX_INT128, WholePrices, whole_type
from marginbook.domain.instruments.commission import by_tariff, has_tariffs, tariff_row
from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.domain.instruments.kinds import traded
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market

CHARGED_BY = [*Deal._fields, "own_commission"]
_TERMS = [*Deal._fields, "quantity"]
_OWN = pl.col("own_commission")


class _Line(NamedTuple):
    """For a future the rule is linear: quantity × (fixed + size × slope) / divisor.

    `size` is the price without its sign and its point. The result is in hundredths.
    """

    fixed: int = 0
    slope: int = 0
    divisor: int = 1
    minimum: int = 0


def may_charge(market: Market, day: dt.date) -> bool:
    """Whether any trade of the day could bear commission. No trade is unpacked to tell."""
    batches = market.history.trading_day(day).batches_at(market.at)
    return has_tariffs(market.history) or any(b.event.fills("own_commission") for b in batches)


def commission_by_side(
    market: Market, day: dt.date, sides: pl.DataFrame, prices: WholePrices
) -> pl.LazyFrame:
    """The sides, in no order, with what each is charged as `hundredths`."""
    own = _OWN.cast(pl.String).cast(pl.Decimal(38, 2)).to_physical()
    parts = [sides.lazy().drop_nulls("own_commission").with_columns(hundredths=own)]
    # On these columns, which are cut into unlike chunks, a frame's own `filter` is far slower.
    charged = _with_tariffs(market, day, rows_where(sides, sides["own_commission"].is_null()))
    if charged.height > FEW_ROWS:
        others = sorted(market.traded(day) - traded(market, day, Future))
        is_future = ~pl.col("instrument").is_in(others) if others else pl.lit(True)
        parts.append(_in_columns(market, day, charged.filter(is_future), prices))
        charged = charged.filter(~is_future)
    parts.append(_by_the_rule(market, day, charged))
    return pl.concat(part.select(*sides.columns, "hundredths") for part in parts)


def _with_tariffs(market: Market, day: dt.date, sides: pl.DataFrame) -> pl.DataFrame:
    """An account with no tariff has an empty name for one, and pays nothing."""
    none = pl.lit("", pl.Categorical)
    if not sides["account"].count():
        return sides.with_columns(tariff=none)
    tree, accounts = accounts_on(market, day), distinct_values(sides["account"]).drop_nulls()
    names = [tree.inherited(account, "tariff") for account in accounts.to_list()]
    tariff = looked_up(accounts, pl.Series(names, dtype=pl.Categorical)).fill_null(none)
    return sides.lazy().with_columns(tariff=tariff).collect(engine=engine_for(sides))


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


def _in_columns(
    market: Market, day: dt.date, sides: pl.DataFrame, prices: WholePrices
) -> pl.LazyFrame:
    if sides.is_empty():
        return _by_the_rule(market, day, sides)
    pair = pair_of("tariff", "instrument")
    pairs = sides.lazy().select(pair).unique().collect(engine=engine_for(sides))
    names = pairs.select(unpaired("tariff", "instrument")).rows()
    lines = [_line(market, day, name, code, prices.places) for name, code in names]
    size, quantity = prices.largest, cast("int", sides["quantity"].max())
    most = quantity * max(max(size, line.fixed + (size + 1) * line.slope, *line) for line in lines)
    if most * sides.height > MAX_INT128:
        return _by_the_rule(market, day, sides)
    whole = whole_type(most)
    terms = pl.DataFrame(lines, dict.fromkeys(_Line._fields, whole), orient="row").hstack(pairs)
    each = pl.col("fixed") + prices.size(whole).abs() * pl.col("slope")
    rounded = (2 * pl.col("quantity") * each + pl.col("divisor")) // (2 * pl.col("divisor"))
    return (
        sides.lazy()
        .with_columns(pair)
        .join(terms.lazy(), "pair", build_side="force_right")  # left alone, it may hash the sides
        .with_columns(hundredths=pl.max_horizontal(rounded, "minimum").cast(pl.Int128))
    )


def _line(market: Market, day: dt.date, name: str, code: str, places: int) -> _Line:
    """`places` is how many decimals a size stands for."""

    def find() -> _Line:
        if not (row := tariff_row(market, day, name, code)):
            return _Line()
        each, over = (row.fact.per_contract or ZERO).as_integer_ratio()
        share, of = (row.fact.percent or ZERO).as_integer_ratio()
        value = Future(market, code).point_value(day) if share else 1
        of *= value.denominator * 10**places
        terms = 100 * each * of, share * value.numerator * over, over * of
        fixed, slope, divisor = (term // gcd(*terms) for term in terms)
        return _Line(fixed, slope, divisor, to_hundredths(row.fact.minimum or ZERO))

    return market.remember((_Line, day, name, code, places), find)

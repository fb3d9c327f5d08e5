"""The VM of one contract of each trade, in columns. The rule is in `instruments/futures/vm.py`."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import gcd
from typing import NamedTuple, cast

import polars as pl

from marginbook.domain.basics.categories import distinct_values, looked_up
from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.clearing.kernels.holders import engine_for
from marginbook.domain.clearing.kernels.whole_prices import MAX_INT128, WholePrices, whole_type
from marginbook.domain.instruments.futures.vm import Valuation

QUOTE = ["instrument", "price"]
Valuations = Mapping[str, Valuation]


class _Line(NamedTuple):
    """Before its cap, the VM in hundredths is level + Round((fixed − size × slope) / divisor)."""

    level: int
    fixed: int
    slope: int
    divisor: int

    def most(self, size: int) -> int:
        """A bound on every figure on the way, for sizes up to that one."""
        return abs(self.level) + abs(self.fixed) + (size + 1) * (self.slope + 1) + 2 * self.divisor


def with_vm_of_one(
    day: dt.date, trades: pl.DataFrame, valuations: Valuations, prices: WholePrices
) -> pl.DataFrame:
    """The trades, in no order, with that VM in hundredths as `each`. With no valuation it is 0."""
    has_vm = trades["instrument"].is_in(list(valuations))
    parts = [trades.filter(~has_vm).with_columns(each=pl.lit(0, pl.Int64))]
    if has_vm.any():
        parts.append(_in_columns(day, trades.filter(has_vm), valuations, prices))
    return pl.concat(parts)


def _in_columns(
    day: dt.date, trades: pl.DataFrame, valuations: Valuations, prices: WholePrices
) -> pl.DataFrame:
    codes = distinct_values(trades["instrument"])
    valued = [valuations[code] for code in codes]
    lines = [_line(valuation, prices.places) for valuation in valued]
    most = max(line.most(prices.largest) for line in lines)
    if most > MAX_INT128:
        return _by_the_rule(day, trades, valuations)
    whole = whole_type(most)
    caps = [most if v.cap is None else min(to_hundredths(v.cap), most) for v in valued]
    columns = *zip(*lines, strict=True), caps
    level, fixed, slope, divisor, cap = (_by_code(codes, cells, whole) for cells in columns)
    rows = trades.lazy().with_columns(exact=fixed - prices.size(whole) * slope, divisor=divisor)
    rows = _rounded(rows, codes, [valuation.rounding for valuation in valued])
    each = (level + pl.col("rounded")).clip(0 - cap, cap)
    trades = rows.select(*trades.columns, each=each).collect(engine=engine_for(trades))
    prove_within_bounds(day, cast("int", trades["each"].abs().max()))
    return trades.with_columns(trades["each"].cast(pl.Int64))


def _line(valuation: Valuation, places: int) -> _Line:
    level, price, factor = valuation.linear
    units, per = price.as_integer_ratio()
    times, over = 100 * factor.numerator, factor.denominator
    terms = times * units * 10**places, times * per, over * per * 10**places
    common = gcd(*terms)
    return _Line(level, *(term // common for term in terms))


def _by_code(codes: pl.Series, cells: Sequence[int], dtype: pl.DataType) -> pl.Expr:
    """Each row's instrument's cell. Most terms are the same for all."""
    if len(set(cells)) == 1:
        return pl.lit(cells[0], dtype)
    return looked_up(codes, pl.Series(cells, dtype=dtype))


def _rounded(rows: pl.LazyFrame, codes: pl.Series, roundings: Sequence[str]) -> pl.LazyFrame:
    """Adds `rounded`, which is `exact` / `divisor`. Each rounding treats both signs alike."""
    exact, divisor, down = pl.col("exact"), pl.col("divisor"), pl.col("down")
    twice_the_rest = 2 * (exact.abs() - down * divisor)
    goes_up = {
        "half-up": twice_the_rest >= divisor,
        "half-even": twice_the_rest + down % 2 > divisor,
        "down": pl.lit(False),
    }
    up = pl.any_horizontal(
        goes_up[name] & _by_code(codes, [each == name for each in roundings], pl.Boolean())
        for name in set(roundings)
    )
    rows = rows.with_columns(down=exact.abs() // divisor)
    return rows.with_columns(rounded=exact.sign() * (down + up))


def _by_the_rule(day: dt.date, trades: pl.DataFrame, valuations: Valuations) -> pl.DataFrame:
    """The rule runs once for each distinct instrument and price."""
    quotes = trades.select(QUOTE).unique()
    amounts = [to_hundredths(valuations[code].vm(Decimal(price))) for code, price in quotes.rows()]
    prove_within_bounds(day, max(map(abs, amounts)))
    return trades.join(quotes.with_columns(each=pl.Series(amounts, dtype=pl.Int64)), QUOTE)

"""Quick tests for rows that a rule will surely refuse. They only count a flood of faults."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from marginbook.application.names import Names
from marginbook.domain.facts.columns import Column
from marginbook.domain.instruments.futures.codes import WITH_MONTH_NAME
from marginbook.domain.instruments.price_grid import PriceGrid

_PLACES = 12
_SHAPES = {int: r"^\+?[0-9]+\.?0*$", Decimal: r"^[-+0-9.]+$"}


def unreadable(column: Column) -> pl.Expr:
    text = pl.col(column.name).cast(pl.String)
    if column.type is dt.date:
        day = text.str.to_date("%Y-%m-%d", strict=False)
        return text.is_not_null() & day.is_null()
    shape = next((shape for kind, shape in _SHAPES.items() if column.type is kind), "")
    return ~text.str.contains(shape)


def unknown_instrument(names: Names) -> pl.Expr:
    codes, products = names.spellings()
    patterns = [re.escape(product.code).replace(r"\?", ".") + r"-\d+\.\d\d" for product in products]
    patterns += [rf"{re.escape(each.short_code)}.\d" for each in products if each.short_code]
    patterns.append(WITH_MONTH_NAME)
    text = pl.col("instrument").cast(pl.String).str.to_uppercase()
    possible = rf"^({'|'.join(patterns)})$|[^!-~]|-0\d\.\d\d$"
    return ~(text.is_in(codes) | text.str.contains(possible))


def off_the_tick(grids: Sequence[PriceGrid]) -> pl.Expr:
    steps = {number: (grid.tick or Decimal()).scaleb(_PLACES) for number, grid in enumerate(grids)}
    whole = {number: int(step) for number, step in steps.items() if 0 < step == int(step) < 2**63}
    tick = pl.col("grid").replace_strict(whole, default=None, return_dtype=pl.Int128)
    price = pl.col("price").cast(pl.String).cast(pl.Decimal(38, _PLACES), strict=False)
    return price.to_physical() % tick != 0

"""Columns in which few texts repeat. Each text has a small number, its code."""

from typing import cast

import polars as pl


def as_categories(column: pl.Series) -> pl.Expr:
    """Comparing takes a tenth of the time of looking up, and many a column has one value."""
    if len(column) > 1 and column[0] == column[-1] and column.eq_missing(column[0]).all():
        return pl.lit(column[0], column.dtype).cast(pl.Categorical).alias(column.name)
    return pl.col(column.name).cast(pl.Categorical)


def distinct_values(column: pl.Series) -> pl.Series:
    """The values in order of appearance. For any other, polars sorts: twice the time."""
    return column.unique(maintain_order=True)


def places_among(column: pl.Series, distinct: pl.Series) -> pl.Series:
    """Where each cell stands in `distinct`."""
    return _places_by_code(distinct).gather(column.to_physical())


def looked_up(distinct: pl.Series, values: pl.Series) -> pl.Expr:
    """For each cell of the column that has those `distinct` ones, the value that goes with it."""
    table = values.gather(_places_by_code(distinct))
    return pl.lit(table).gather(pl.col(distinct.name).cat.physical())


def _places_by_code(distinct: pl.Series) -> pl.Series:
    """A table by code does the work of a join."""
    codes = distinct.to_physical()
    table = pl.zeros(cast("int", codes.max()) + 1, pl.UInt32, eager=True)
    return table.scatter(codes, pl.int_range(len(codes), dtype=pl.UInt32, eager=True))

"""Columns in which few texts repeat. Each text has a small number, its code."""

from typing import cast

import polars as pl


def distinct_values(column: pl.Series) -> pl.Series:
    """In order of appearance. Asked for any order, polars sorts the column: twice the time."""
    return column.unique(maintain_order=True)


def places_among(column: pl.Series, distinct: pl.Series) -> pl.Series:
    """Where each cell stands in `distinct`. A table by code does the work of a join."""
    codes = distinct.to_physical()
    table = pl.zeros(cast("int", codes.max()) + 1, pl.UInt32, eager=True)
    places = pl.int_range(len(codes), dtype=pl.UInt32, eager=True)
    return table.scatter(codes, places).gather(column.to_physical())

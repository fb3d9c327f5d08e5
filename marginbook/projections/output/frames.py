"""Frames as CSV: the same bytes as their rows would give, in a fraction of the time."""

import io
from collections.abc import Iterable
from itertools import chain, islice
from typing import BinaryIO

import polars as pl

from marginbook.domain.basics.money import from_hundredths
from marginbook.infrastructure.formula_guard import GUARDED
from marginbook.projections.output.formats import Columns, Kind, write_rows

_ROWS_WRITTEN = 100_000


def write_csv(file: BinaryIO, columns: Columns, frames: Iterable[pl.DataFrame]) -> int:
    """Money is in hundredths, and any other fraction is plain text. Gives the count of rows."""
    slices = (rows for frame in frames for rows in frame.iter_slices(_ROWS_WRITTEN))
    # Taking the first rows now lets a refusal come before any output.
    first, count = list(islice(slices, 1)), 0
    write_rows(file, "csv", "", columns, [])
    for rows in chain(first, slices):
        cells = rows.select(_spelled(rows[name], kind) for name, kind in columns.items())
        # In memory first, since polars would hide a full disk behind an error of its own.
        cells.write_csv(text := io.BytesIO(), include_header=False)
        file.write(text.getvalue())
        count += rows.height
    file.flush()
    return count


def _spelled(column: pl.Series, kind: Kind) -> pl.Expr:
    cell = pl.col(column.name)
    if kind == "money":
        return cell.cast(pl.Decimal(38, 2)) * from_hundredths(1)
    if kind == "text":
        texts = column.unique() if column.dtype == pl.Categorical else column
        if ("'" + texts.cast(pl.String)).str.contains(GUARDED).any():
            text = cell.cast(pl.String)
            guarded = "'" + text
            return (
                pl.when(guarded.str.contains(GUARDED))
                .then(guarded)
                .otherwise(text)
                .alias(column.name)
            )
    return cell

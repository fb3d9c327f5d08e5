"""Typed columns: a Parquet file, or a frame that a host application passes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, cast

import polars as pl

from marginbook.domain.basics.errors import InputError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Trade
from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.layout.header import Header, required_header
from marginbook.infrastructure.readers.layout.plain_cells import MOMENT, tabulate, type_of
from marginbook.infrastructure.readers.source import FileError, Origin, Source, reported
from marginbook.infrastructure.readers.table import ReadOptions, Table

_TEXTUAL = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Date, pl.Null, pl.Binary)


def read_frame(frame: pl.DataFrame, name: str, faults: Faults) -> Table:
    """A frame that is refused gives a table with no rows."""
    with reported(name, faults):
        header = required_header(frame.columns)
        for field, place in header.places.items():
            if frame.dtypes[place].is_float() and frame[:, place].count():
                raise FileError(
                    "it holds binary floats, which are not the numbers that were meant",
                    "Pass it as Decimal, integer or text",
                    column=field,
                )
        origin = Origin(name=name, sha256=None, options=ReadOptions(), faults=faults)
        return _table(origin, "data frame", header, lambda: frame.iter_slices(limits.CHUNK_ROWS))
    return Table(kind=Trade, file=name, sha256=None, form="data frame", chunks=())


def read_parquet(source: Source) -> Table:
    def scan() -> pl.LazyFrame:
        return pl.scan_parquet(source.path.absolute(), glob=False, hive_partitioning=False)

    def slices() -> Iterator[pl.DataFrame]:
        for start in range(0, height, limits.CHUNK_ROWS):
            yield scan().slice(start, limits.CHUNK_ROWS).collect()
        source.check_unchanged()

    with _decoding():
        header = required_header(scan().collect_schema())
        height = scan().select(pl.len()).collect().item()
    return _table(source, "Parquet", header, slices)


def frame_of(data: object, name: str) -> pl.DataFrame:
    """A host's polars or Arrow table. A stream can be read only once, so it is taken whole."""
    if isinstance(data, pl.DataFrame):
        return data
    faults = Faults()
    with reported(name, faults), _decoding():
        return pl.DataFrame(cast(Any, data))
    raise InputError(faults.listed)


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise FileError(f"its columns cannot be decoded ({reason})", "Export it again") from None


def _table(
    origin: Origin, form: str, header: Header, slices: Callable[[], Iterable[pl.DataFrame]]
) -> Table:
    def pages(_: Faults) -> Iterator[pl.DataFrame]:
        row = 1
        with _decoding():
            for frame in slices():
                yield frame.select(
                    row=pl.int_range(row, row + frame.height, dtype=pl.Int64),
                    **{
                        field: _text(header, field, frame.dtypes[place])
                        for field, place in header.places.items()
                    },
                )
                row += frame.height

    return tabulate(origin, form, header, pages)


def _text(header: Header, field: str, dtype: pl.DataType) -> pl.Expr:
    column = pl.nth(header.places[field])
    if isinstance(dtype, pl.Datetime):
        # A day is midnight in its own zone, so only a time keeps the offset.
        offset = "%:z" if dtype.time_zone and type_of(header.kind, field) == MOMENT else ""
        text = column.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{offset}")
    elif dtype == pl.Time:
        text = column.dt.to_string("%H:%M:%S%.f")
    elif dtype.is_decimal() or dtype.is_float():
        text = _fraction_text(column, dtype, type_of(header.kind, field) in (Decimal, int))
    elif dtype.is_integer() or isinstance(dtype, _TEXTUAL):
        text = column.cast(pl.String)
    else:
        problem = f"its type is {dtype}"
        raise FileError(problem, "Give it as text, numbers, dates or times", column=field)
    return text


def _fraction_text(column: pl.Expr, dtype: pl.DataType, is_number: bool) -> pl.Expr:
    """The shortest decimal that gives the value."""
    text = column.cast(pl.String).str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "$1")
    if is_number:
        return text.str.replace(r"^-?[0-9]+\.[0-9]+$", "${0}e0")  # as `typed_number` does
    if dtype.is_decimal():
        return text
    # From here on neighbouring ids share one float. An id with an exponent is refused.
    is_rounded = column.abs() >= (1e15 if dtype == pl.Float64 else 1e7)
    exponent = text.str.len_bytes() - 1
    scientific = pl.format("{}.{}e+{}", text.str.head(1), text.str.slice(1), exponent)
    shown = pl.when(is_rounded & text.str.contains("^[0-9]+$")).then(scientific).otherwise(text)
    return pl.when(column.is_not_nan()).then(shown)

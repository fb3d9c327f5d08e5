"""Typed columns: a Parquet file, or a frame that a host application passes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import polars as pl

from marginbook.domain.basics.errors import InputError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Trade
from marginbook.importers import limits
from marginbook.importers.containers.parquet_pages import unpacked_size
from marginbook.importers.fields import MOMENT, type_of
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.recognition import required_header
from marginbook.importers.meaning.tables import tables_of
from marginbook.importers.source import FileError, Origin, Source, reported
from marginbook.importers.table import ReadOptions, Table

_TEXTUAL = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Date, pl.Null, pl.Binary)
_USUAL_CELL_BYTES = 200


def read_frame(
    frame: pl.DataFrame, name: str, faults: Faults, options: ReadOptions | None = None
) -> Table:
    """A frame that is refused gives a table with no rows."""
    options = options or ReadOptions()
    with reported(name, faults):
        header = required_header(frame.columns, options)
        for field, place in header.places.items():
            is_exact = field in header.lenient or not frame.dtypes[place].is_float()
            if not is_exact and frame[:, place].count():
                raise FileError(
                    "it holds binary floats, which are not the numbers that were meant",
                    "Pass it as Decimal, integer or text",
                    column=field,
                )
        origin = Origin(name=name, sha256=None, options=options, faults=faults)
        slices = partial(frame.iter_slices, limits.CHUNK_ROWS)
        return _tables(origin, "data frame", header, slices)[0]
    return Table(kind=Trade, file=name, sha256=None, form="data frame", chunks=())


def read_parquet(source: Source) -> list[Table]:
    def scan() -> pl.LazyFrame:
        source.opened().close()  # polars reads only the wanted rows if it opens the file itself
        return pl.scan_parquet(source.path.absolute(), glob=False, hive_partitioning=False)

    def slices() -> Iterator[pl.DataFrame]:
        for start in range(0, height, limits.CHUNK_ROWS):
            frame = scan().slice(start, limits.CHUNK_ROWS).collect()
            _check_texts(source, frame)
            yield frame
        source.check_unchanged()

    with _decoding():
        header = required_header(scan().collect_schema(), source.options)
        height = scan().select(pl.len()).collect().item()
    if max(unpacked_size(source), 8 * height) > source.plausible_size:
        raise source.too_large(source.plausible_size)
    return _tables(source, "Parquet", header, slices)


def _check_texts(source: Source, frame: pl.DataFrame) -> None:
    """A text is stored once, however many cells show it."""
    for column in frame.select(pl.col(pl.String, pl.Binary, pl.Categorical, pl.Enum)):
        is_binary = column.dtype == pl.Binary
        sizes = column.bin.size() if is_binary else column.cast(pl.String).str.len_bytes()
        if sizes.cast(pl.Int64).sum() > max(source.most_unpacked, _USUAL_CELL_BYTES * len(sizes)):
            raise source.too_large()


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


def _tables(
    origin: Origin, form: str, header: Header, slices: Callable[[], Iterable[pl.DataFrame]]
) -> list[Table]:
    def pages(_: Faults) -> Iterator[pl.DataFrame]:
        row = 1
        with _decoding():
            for frame in slices():
                yield frame.select(
                    *(_text(header, at, frame.dtypes[at]).alias(str(at)) for at in header.wanted),
                    row=pl.int_range(row, row + frame.height, dtype=pl.Int64),
                )
                row += frame.height

    return tables_of(origin, form, header, pages)


def _text(header: Header, place: int, dtype: pl.DataType) -> pl.Expr:
    column = pl.nth(place)
    field = next((name for name, at in header.places.items() if at == place), "")
    is_plain = dtype.is_numeric() or isinstance(dtype, (*_TEXTUAL, pl.Datetime, pl.Time))
    if (not field or field in header.lenient) and (dtype == pl.Binary or not is_plain):
        is_given = column.list.len() > 0 if dtype == pl.List else column.is_not_null()
        return pl.when(is_given).then(pl.lit(f"a value of type {dtype}"))
    if isinstance(dtype, pl.Datetime):
        # A day is midnight in its own zone, so only a time keeps the offset.
        offset = "%:z" if dtype.time_zone and type_of(header.kind, field) == MOMENT else ""
        return column.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{offset}")
    if dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f")
    if dtype.is_decimal() or dtype.is_float():
        return _fraction_text(column, dtype, header.wanted[place])
    if dtype.is_integer() or isinstance(dtype, _TEXTUAL):
        return column.cast(pl.String)
    problem = f"its type is {dtype}"
    raise FileError(problem, "Give it as text, numbers, dates or times", column=field)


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

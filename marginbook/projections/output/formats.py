"""Rows as CSV, JSON, XLSX and Parquet. Text never becomes a formula, nor a number a float."""

import csv
import datetime as dt
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, TypeAlias

import orjson

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import temporary_folder
from marginbook.infrastructure.formula_guard import with_guard
from marginbook.projections.output.table import table_text

if TYPE_CHECKING:
    import polars as pl

Cell: TypeAlias = str | int | Decimal | dt.date | None
Kind: TypeAlias = Literal["text", "integer", "money", "decimal", "date"]
Columns: TypeAlias = Mapping[str, Kind]
Rows: TypeAlias = Iterable[tuple[Cell, ...]]

XLSX_ROWS = 1_048_575
_XLSX_DIGITS = 15
_XLSX_TRUNCATED = -2  # what xlsxwriter returns, in place of an error
_DECIMAL_DIGITS = 38
XLSX_FORMATS = {"money": "#,##0.00", "integer": "0", "date": "yyyy-mm-dd", "text": "@"}


def write_rows(file: BinaryIO, format: str, name: str, columns: Columns, rows: Rows) -> None:
    writers: dict[str, Callable[[], None]] = {
        "table": lambda: _table(file, columns, rows),
        "csv": lambda: _csv(file, columns, rows),
        "json": lambda: _json(file, columns, rows),
        "xlsx": lambda: _packed(file, lambda packed: _xlsx(packed, name, columns, rows)),
        "parquet": lambda: _packed(file, frame_of(columns, rows).write_parquet),
    }
    if format not in writers:
        message = f"There is no format {format!r}. Use one of: {', '.join(writers)}."
        raise UsageError(message, argument="format")
    writers[format]()


def json_cell(cell: object) -> object:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return cell.isoformat() if isinstance(cell, dt.date) else cell


class _UnclosableBuffer(io.BytesIO):
    def close(self) -> None:
        """It stays open: a ZIP that was left half-made writes to it when it is collected."""


def _packed(file: BinaryIO, pack: Callable[[BinaryIO], object]) -> None:
    """Pack in memory, since the libraries would hide a full disk behind errors of theirs."""
    pack(packed := _UnclosableBuffer())
    file.write(packed.getvalue())


def _table(file: BinaryIO, columns: Columns, rows: Rows) -> None:
    file.write(f"{table_text(columns, list(rows))}\n".encode())


def _csv(file: BinaryIO, columns: Columns, rows: Rows) -> None:
    def spelled(cell: Cell) -> object:
        return with_guard(cell) if isinstance(cell, str) else json_cell(cell)

    class Lines:
        def write(self, line: str) -> None:
            file.write(f"{line[:-2]}\n".encode())

    # Some versions of Python quote a carriage return only if it is part of the line's ending.
    writer = csv.writer(Lines(), lineterminator="\r\n")
    writer.writerow(columns)
    writer.writerows(map(spelled, row) for row in rows)
    file.flush()


def _json(file: BinaryIO, columns: Columns, rows: Rows) -> None:
    separator = b"[\n"
    for row in rows:
        file.write(separator + orjson.dumps(dict(zip(columns, map(json_cell, row), strict=True))))
        separator = b",\n"
    file.write(b"[]\n" if separator == b"[\n" else b"\n]\n")


@contextmanager
def streamed_workbook(file: BinaryIO) -> Iterator[Any]:
    """A workbook that keeps its rows on the disk, and not in memory."""
    import xlsxwriter

    with temporary_folder() as folder:
        try:
            with xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder}) as workbook:
                yield workbook
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the system's own, which names the cause


def _xlsx(file: BinaryIO, name: str, columns: Columns, rows: Rows) -> None:
    with streamed_workbook(file) as workbook:
        sheet = workbook.add_worksheet(name)
        styles = [
            workbook.add_format({"num_format": XLSX_FORMATS.get(kind, "General")})
            for kind in columns.values()
        ]
        sheet.write_row(0, 0, columns, workbook.add_format({"bold": True, "bottom": 1}))
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(columns) - 1, 18)
        number = 0
        for number, row in enumerate(rows, 1):
            if number > XLSX_ROWS:
                raise UsageError(
                    f"A sheet holds {XLSX_ROWS:,} rows. Filter, or use CSV or Parquet."
                )
            for column, cell in enumerate(row):
                xlsx_cell(sheet, number, column, cell, styles[column])
        sheet.autofilter(0, 0, number, len(columns) - 1)


def xlsx_cell(sheet: Any, row: int, column: int, cell: Cell, style: object) -> None:
    if isinstance(cell, dt.date):
        sheet.write_datetime(row, column, cell, style)
    elif isinstance(cell, int | Decimal) and len(Decimal(cell).as_tuple().digits) <= _XLSX_DIGITS:
        sheet.write_number(row, column, cell, style)
    elif cell is not None:
        text = str(json_cell(cell))  # also a number that a spreadsheet would round
        if sheet.write_string(row, column, text, style) == _XLSX_TRUNCATED:
            problem = f"The text {text[:30]!r}… is too long for a cell of a sheet."
            raise UsageError(f"{problem} Use another format.", argument="format")


def frame_of(columns: Columns, rows: Rows) -> "pl.DataFrame":
    """A fraction is a decimal with as many places as its column needs."""
    import polars as pl

    types = {"text": pl.String, "integer": pl.Int64, "date": pl.Date, "money": pl.Decimal(38, 2)}
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    series = []
    for (name, kind), values in zip(columns.items(), cells, strict=True):
        dtype: Any = types.get(kind) or pl.Decimal(_DECIMAL_DIGITS, _places(name, values))
        series.append(pl.Series(name, values, dtype))
    return pl.DataFrame(series)


def _places(column: str, values: Iterable[Cell]) -> int:
    numbers = [value for value in values if isinstance(value, Decimal)]
    places = -min([0, *(int(number.as_tuple().exponent) for number in numbers)])
    if places + max([0, *(number.adjusted() + 1 for number in numbers)]) > _DECIMAL_DIGITS:
        raise UsageError(
            f"The column {column} needs more than the {_DECIMAL_DIGITS} digits that Arrow and "
            "Parquet hold. Filter the report, or use CSV or JSON."
        )
    return places

"""A report: typed columns and rows."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, overload

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import written_whole
from marginbook.infrastructure.outputs import check_replaceable
from marginbook.projections.output.formats import Cell, Kind, frame_of, write_rows
from marginbook.projections.output.rows import ROW_OF_REPORT
from marginbook.projections.output.table import table_text

RowT = TypeVar("RowT")


@dataclass(frozen=True, slots=True)
class Report:
    """`columns` maps each name to its kind. Iterating gives each row as a dict.

    `known_at` is the event that it was read at. `more` says that a limit cut it short. A page of
    `postings_after` has the `cursor` that asks for the next.
    """

    name: str
    columns: dict[str, Kind]
    rows: list[tuple[Cell, ...]]
    known_at: int
    notices: tuple[str, ...] = ()
    more: bool = False
    cursor: str | None = None

    def __str__(self) -> str:
        return table_text(self.columns, self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        """Arrow's stream interface. Money and prices are exact decimals."""
        return frame_of(self.columns, self.rows).__arrow_c_stream__(requested_schema)

    @overload
    def typed(self) -> list[Any]: ...

    @overload
    def typed(self, row: type[RowT]) -> list[RowT]: ...

    def typed(self, row: type[Any] | None = None) -> list[Any]:
        """The rows as a dataclass whose fields are columns: by default, the report's own."""
        row = row or ROW_OF_REPORT.get(self.name)
        if not (isinstance(row, type) and is_dataclass(row)):
            message = f"Give a dataclass with some of the columns of the {self.name} report."
            raise UsageError(message, argument="row")
        names = [field.name for field in fields(row) if field.init]
        if lacking := [name for name in names if name not in self.columns]:
            message = f"The {self.name} report has no column {', '.join(lacking)}."
            raise UsageError(message, argument="row")
        return [row(**{name: cells[name] for name in names}) for cells in self]

    def to_bytes(self, format: str) -> bytes:
        """The report as "csv", "json", "xlsx", "parquet" or "table"."""
        file = io.BytesIO()
        write_rows(file, format, self.name, self.columns, self.rows)
        return file.getvalue()

    def write(self, output: str | os.PathLike[str], format: str) -> None:
        """The file appears whole, and never in the place of a ledger, a key or a signed file."""
        check_replaceable(Path(output))
        with written_whole(Path(output)) as file:
            write_rows(file, format, self.name, self.columns, self.rows)

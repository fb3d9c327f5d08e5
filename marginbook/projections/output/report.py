"""A report: typed columns and rows."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar, overload

from marginbook.domain.basics.errors import UsageError
from marginbook.projections.output.formats import Cell, Kind, frame_of, write_rows
from marginbook.projections.output.rows import ROW_OF_REPORT

RowT = TypeVar("RowT")


@dataclass(frozen=True, slots=True)
class Report:
    """`columns` maps each name to its kind. Iterating gives each row as a dict.

    `known_at` is the event that it was read at. `more` says that a limit cut it short.
    """

    name: str
    columns: dict[str, Kind]
    rows: list[tuple[Cell, ...]]
    known_at: int
    notices: tuple[str, ...] = ()
    more: bool = False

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
        """As "csv", "json", "xlsx" or "parquet"."""
        file = io.BytesIO()
        write_rows(file, format, self.name, self.columns, self.rows)
        return file.getvalue()

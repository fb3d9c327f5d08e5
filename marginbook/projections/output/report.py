"""A report: typed columns and rows."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from marginbook.projections.output.formats import Cell, Kind, write_rows


@dataclass(frozen=True, slots=True)
class Report:
    """`columns` maps each name to its kind. Iterating gives each row as a dict.

    `known_at` is the position that it was read at. `more` says that a limit cut it short.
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

    def to_bytes(self, format: str) -> bytes:
        """As "csv", "json", "xlsx" or "parquet"."""
        file = io.BytesIO()
        write_rows(file, format, self.name, self.columns, self.rows)
        return file.getvalue()

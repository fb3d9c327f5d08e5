"""What an import did, or would do."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class TableSummary:
    """One table of one file. `form` says what the file was taken to be."""

    file: str
    table: str
    form: str
    new: int
    amended: int
    duplicate: int
    skipped: int
    ignored_columns: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportSummary:
    """`touched` are the cleared days that the next `clear` restates, because of `changes`."""

    tables: tuple[TableSummary, ...]
    changes: tuple[str, ...] = ()
    touched: tuple[dt.date, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def new(self) -> int:
        return sum(table.new for table in self.tables)

    @property
    def amended(self) -> int:
        return sum(table.amended for table in self.tables)

    @property
    def duplicate(self) -> int:
        return sum(table.duplicate for table in self.tables)

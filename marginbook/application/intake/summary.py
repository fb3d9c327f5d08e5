"""What an import did, or would do."""

import datetime as dt
from dataclasses import dataclass, field

from marginbook.projections.output.report import Report


@dataclass(frozen=True, slots=True, kw_only=True)
class TableSummary:
    """One table of one file. `form` says what the file was taken to be.

    `outcomes` counts its rows by what each did. `new`, `amended` and `duplicate` are sums of those.
    """

    file: str
    table: str
    form: str
    new: int
    amended: int
    duplicate: int
    skipped: int
    ignored_columns: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    outcomes: dict[str, int] = field(default_factory=dict, hash=False)
    profile: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportSummary:
    """`touched` are the cleared days that the next `clear` restates, because of `changes`.

    A dry run gives the `money` that they would move. `number` is the import's, if it wrote any row.
    """

    tables: tuple[TableSummary, ...]
    changes: tuple[str, ...] = ()
    touched: tuple[dt.date, ...] = ()
    warnings: tuple[str, ...] = ()
    number: int | None = None
    money: Report | None = field(default=None, hash=False)
    notices: tuple[str, ...] = ()  # of the ledger itself; each table has its own

    @property
    def new(self) -> int:
        return sum(table.new for table in self.tables)

    @property
    def amended(self) -> int:
        return sum(table.amended for table in self.tables)

    @property
    def duplicate(self) -> int:
        return sum(table.duplicate for table in self.tables)

"""Refusing, doubting and skipping the rows of a table, and saying so."""

import re
from collections.abc import Callable, Iterable, Sequence

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults
from marginbook.importers.layout.header import Header

ROWS_NAMED = 5
# A column with no more values than this sorts its rows into kinds, and is no prose.
FEW_VALUES = 12
NOTHING = pl.lit(False)


def text(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.String)


def distinct(rows: pl.DataFrame, name: str) -> list[str]:
    return rows[name].unique().drop_nulls().to_list() if name in rows else []


def where(rows: pl.DataFrame, name: str, test: Callable[[str], object]) -> pl.Expr:
    """The rows whose cell passes the test, which sees each distinct value once."""
    passing = list(filter(test, distinct(rows, name)))
    return text(name).is_in(passing).fill_null(False) if passing else NOTHING


def saying(rows: pl.DataFrame, name: str, pattern: str) -> pl.Expr:
    return where(rows, name, re.compile(pattern).search)


def filled(rows: pl.DataFrame, name: str) -> pl.Expr:
    return pl.col(name).is_not_null() if name in rows else NOTHING


def stands(rows: pl.DataFrame) -> pl.Expr:
    """The rows that are no cancellations."""
    return text("action").ne_missing("cancel") if "action" in rows else pl.lit(True)


def put(rows: pl.DataFrame, marked: pl.Expr, **cells: pl.Expr | str | None) -> pl.DataFrame:
    """The rows, with these cells in those that are marked."""
    if marked is NOTHING or not rows.select(marked.any()).item():
        return rows
    return rows.with_columns(
        pl.when(marked)
        .then(cell if isinstance(cell, pl.Expr) else pl.lit(cell, pl.String))
        .otherwise(text(name) if name in rows else None)
        .cast(rows.schema.get(name, pl.Categorical))
        .alias(name)
        for name, cell in cells.items()
    )


def rows_notice(what: str, rows: Sequence[int], count: int) -> str:
    named = ", ".join(map(str, rows[:ROWS_NAMED]))
    return (
        f"{what}: row {named}"
        if count == 1
        else (f"{what}: {count:,} rows ({named}{', …' * (count > ROWS_NAMED)})")
    )


class Remarks:
    """`column` is a field, or the page's name for any other column."""

    def __init__(self, file: str, header: Header, faults: Faults) -> None:
        self.file, self.header, self.faults = file, header, faults
        self.skipped = 0
        self._told: dict[str, tuple[list[int], int]] = {}

    @property
    def notices(self) -> list[str]:
        return [rows_notice(what, rows, count) for what, (rows, count) in self._told.items()]

    def title(self, column: str) -> str:
        place = int(column) if column.isdigit() else self.header.places.get(column)
        return column if place is None else " ".join(self.header.title(place).split())

    def refuse(
        self, rows: pl.DataFrame, marked: pl.Expr, column: str, problem: str, remedy: str
    ) -> pl.DataFrame:
        if marked is NOTHING or not (bad := rows.filter(marked)).height:
            return rows
        self.faults.extend(self._faults(bad, column, problem, remedy), bad.height)
        return rows.filter(~marked.fill_null(False))

    def warn(
        self, rows: pl.DataFrame, marked: pl.Expr, column: str, problem: str, remedy: str
    ) -> None:
        if marked is not NOTHING:
            doubtful = rows.filter(marked)
            doubts = self._faults(doubtful, column, problem, remedy)
            self.faults.warnings.extend(f"{self.title(column)}: {problem}", doubts, doubtful.height)

    def skip(self, rows: pl.DataFrame, marked: pl.Expr, why: str) -> pl.DataFrame:
        if marked is NOTHING:
            return rows
        self.skipped += self.tell(rows, marked, f"Left out, since {why}")
        return rows.filter(~marked.fill_null(False))

    def tell(self, rows: pl.DataFrame, marked: pl.Expr, what: str) -> int:
        numbers = rows.filter(marked)["row"]
        if len(numbers):
            first, count = self._told.get(what, ([], 0))
            self._told[what] = (
                [*first, *numbers.head(ROWS_NAMED)][:ROWS_NAMED],
                count + len(numbers),
            )
        return len(numbers)

    def _faults(
        self, rows: pl.DataFrame, column: str, problem: str, remedy: str
    ) -> Iterable[Fault]:
        title = self.title(column)
        return (
            Fault(
                file=self.file,
                row=row["row"],
                column=title,
                value=row.get(column),
                problem=problem,
                remedy=remedy,
            )
            for row in rows.head(FAULTS_LISTED).iter_rows(named=True)
        )

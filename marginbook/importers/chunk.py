"""Some rows of a table on their way in, and how a rule marks, changes or refuses them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from marginbook.domain.basics.categories import distinct_values
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import FAULTS_LISTED, Faults, Warnings
from marginbook.importers.layout.header import Header
from marginbook.importers.plain_values import is_zero, text
from marginbook.importers.spellings.words import BLANKS

_ROWS_NAMED = 5
_SAMPLES, _WORDS_NAMED, _CELLS_SAMPLED = 4, 30, 10_000
# What marks no row is this very object, so that a rule can spare the frame a pass.
NO_ROWS = pl.lit(False)
ALL_ROWS = pl.lit(True)


def samples_of(cells: pl.Series, most: int = _SAMPLES) -> list[str]:
    given = cells.drop_nulls().cast(pl.String).str.strip_chars(BLANKS)
    first = given.filter(given != "").head(_CELLS_SAMPLED)
    return first.unique(maintain_order=True).head(most).to_list()


@dataclass(slots=True)
class Notices:
    """What the summary says of a table's rows: each text once, with a count and the first rows."""

    skipped: int = 0
    unread: dict[str, list[str]] = field(default_factory=dict)  # some cells, by their title
    unknown_words: dict[str, list[str]] = field(default_factory=dict)  # by their field
    _first: dict[str, list[int]] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def add(self, notice: str, rows: Sequence[int] | pl.Series) -> None:
        if len(rows):
            self._first[notice] = [*self._first.get(notice, ()), *rows[:_ROWS_NAMED]][:_ROWS_NAMED]
            self._counts[notice] += len(rows)

    def note_unread(self, title: str, cells: pl.Series) -> None:
        if title not in self.unread and (samples := samples_of(cells)):
            self.unread[title] = samples

    def texts(self) -> Iterator[str]:
        for notice, count in self._counts.items():
            named = ", ".join(map(str, self._first[notice])) + ", …" * (count > _ROWS_NAMED)
            yield f"{notice}: row {named}" if count == 1 else f"{notice}: {count:,} rows ({named})"


@dataclass(slots=True)
class Chunk:
    """Rules change `frame` in turn. A column is named by its field, or if unknown by its place."""

    frame: pl.DataFrame
    header: Header
    file: str
    faults: Faults
    notices: Notices

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    @property
    def unknown_columns(self) -> list[str]:
        return list(map(str, self.header.unknown))

    @property
    def is_booking(self) -> pl.Expr:
        """The rows that are no cancellations."""
        return text("action").ne_missing("cancel") if "action" in self else ALL_ROWS

    def title(self, column: str) -> str:
        place = int(column) if column.isdigit() else self.header.places.get(column)
        return column if place is None else " ".join(self.header.title(place).split())

    def distinct(self, column: str) -> list[str]:
        return distinct_values(self.frame[column]).drop_nulls().to_list() if column in self else []

    def where(self, column: str, test: Callable[[str], object]) -> pl.Expr:
        """The rows whose cell passes the test, which sees each distinct value once."""
        passing = list(filter(test, self.distinct(column)))
        return text(column).is_in(passing).fill_null(False) if passing else NO_ROWS

    def has(self, column: str) -> pl.Expr:
        """The rows whose cell is not empty."""
        return pl.col(column).is_not_null() if column in self else NO_ROWS

    def has_figure(self, column: str) -> pl.Expr:
        """The rows whose cell is neither empty nor zero."""
        return self.where(column, lambda cell: not is_zero(cell))

    def put(self, marked: pl.Expr, **cells: pl.Expr | str | None) -> None:
        if marked is NO_ROWS or not self.frame.select(marked.any()).item():
            return
        self.frame = self.frame.with_columns(
            pl.when(marked)
            .then(cell if isinstance(cell, pl.Expr) else pl.lit(cell, pl.String))
            .otherwise(text(name) if name in self else None)
            .cast(self.frame.schema.get(name, pl.Categorical))
            .alias(name)
            for name, cell in cells.items()
        )

    def refuse(self, marked: pl.Expr, column: str, problem: str, remedy: str) -> None:
        if marked is not NO_ROWS and (rows := self.frame.filter(marked)).height:
            self.faults.extend(self._faults(rows, column, problem, remedy), rows.height)
            self.frame = self.frame.filter(~marked.fill_null(False))

    def warn(self, marked: pl.Expr, column: str, problem: str, remedy: str) -> None:
        self._report(self.faults.warnings, marked, column, problem, remedy)

    def doubt(self, marked: pl.Expr, column: str, problem: str, remedy: str) -> None:
        """Only a ledger that wants every cell accounted for hears of it, and refuses it."""
        self._report(self.faults.unread, marked, column, problem, remedy)

    def guess(self, marked: pl.Expr, column: str, problem: str, remedy: str) -> None:
        """A warning, which such a ledger refuses. So the remedy must settle it for good."""
        self.warn(marked, column, problem, remedy)
        self.doubt(marked, column, problem, remedy)

    def note_unread(self, marked: pl.Expr, field: str) -> None:
        """A known column may have cells that no rule has a use for."""
        if field in self.header.places and field not in self.header.declared.columns:
            title = self.header.name_of(self.header.places[field])
            self.notices.note_unread(title, self.frame.filter(marked)[field])

    def note_unknown_words(self, marked: pl.Expr, field: str) -> None:
        if marked is not NO_ROWS and (
            new := samples_of(self.frame.filter(marked)[field], _WORDS_NAMED)
        ):
            words = dict.fromkeys([*self.notices.unknown_words.get(field, ()), *new])
            self.notices.unknown_words[field] = list(words)[:_WORDS_NAMED]

    def notice(self, marked: pl.Expr, notice: str) -> None:
        self.notices.add(notice, self.frame.filter(marked)["row"])

    def skip(self, marked: pl.Expr, reason: str) -> None:
        if marked is not NO_ROWS:
            self.notice(marked, f"Left out, since {reason}")
            kept = self.frame.filter(~marked.fill_null(False))
            self.notices.skipped += self.frame.height - kept.height
            self.frame = kept

    def _report(
        self, to: Warnings, marked: pl.Expr, column: str, problem: str, remedy: str
    ) -> None:
        if marked is not NO_ROWS:
            rows = self.frame.filter(marked)
            warnings = self._faults(rows, column, problem, remedy)
            to.extend(f"{self.title(column)}: {problem}", warnings, rows.height)

    def _faults(
        self, rows: pl.DataFrame, column: str, problem: str, remedy: str
    ) -> Iterator[Fault]:
        error = RuleError(problem, remedy, self.title(column))
        for row in rows.head(FAULTS_LISTED).iter_rows(named=True):
            yield error.at(self.file, row["row"], row.get(column))

"""A report laid out for a page: headings, cells with their links and earlier values, and totals."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from marginbook import Report
from marginbook.web.links import Links
from marginbook.web.spelling import heading, spell

Row = dict[str, Any]

_STYLES = {
    # These numbers name, and do not count.
    "numeral": "entry event last_event amendment row import undone undoes withdrawn_in recorded_in",
    "prose": "detail reason summary old new memo recorded_reason",
    "tag": "status kind rule change step",
    "code": "instrument trade_id transfer_id",
    "hash": "hash",
    "digest": "sha256",
    "time": "recorded_at withdrawn_at",
}
_STYLE_OF = {name: style for style, names in _STYLES.items() for name in names.split()}
# In characters. A longer name or text wraps, and a figure never does.
_LONGEST_WHOLE, _WRAPPED, _GAP = 20, 16, 2
_WRAPPING = "text", "code", "prose", "hash", "digest"


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    heading: str
    style: str


@dataclass(frozen=True, slots=True)
class Cell:
    """`padding` is unseen text that puts the decimal point under those above it."""

    text: str
    link: str | None = None
    negative: bool = False
    padding: str = ""
    earlier: str | None = None
    parts: tuple[str, ...] = ()
    wraps: bool = False

    @property
    def characters(self) -> int:
        """The room that it needs."""
        whole = self.text + self.padding, self.earlier or "", *self.parts
        return _WRAPPED if self.wraps else max(map(len, whole))


@dataclass(frozen=True, slots=True)
class Table:
    """`more` says that rows are left out. `link` leads to them all, and `totals` are of all."""

    columns: list[Column]
    rows: list[list[Cell]]
    more: bool
    link: str | None
    totals: list[list[Cell]] = field(default_factory=list)

    @property
    def characters(self) -> int:
        """About how wide it must be for no figure to be broken, with the gaps between columns."""
        columns = zip(self.columns, *self.rows, *self.totals, strict=True)
        return sum(
            _GAP + max(*map(len, column.heading.split()), *(cell.characters for cell in cells))
            for column, *cells in columns
        )

    @property
    def longest(self) -> int:
        """The characters of the longest cell that is kept whole."""
        cells = (cell for row in self.rows + self.totals for cell in row if not cell.wraps)
        return max((cell.characters for cell in cells), default=0)


def tabulate(
    report: Report,
    links: Links | None,
    *,
    columns: str = "",
    earlier: Callable[[Row], Row] | None = None,
    totals: Report | None = None,
    link: str | None = None,
) -> Table:
    """`columns` picks some by name. `earlier` gives the restated figures of a row."""
    rows, names = list(report), columns.split() or list(report.columns)
    sums = [total for total in totals or () if total["currency"]]
    # Empty columns would push the rest out of sight.
    names = [name for name in names if any(r.get(name) not in (None, "") for r in rows + sums)]
    shown = [Column(n, heading(n), _STYLE_OF.get(n, report.columns[n])) for n in names]
    fractions = {
        name: max((_fraction(r[name]) for r in rows), key=len, default="") for name in names
    }

    def cell(column: Column, row: Row, was: Row) -> Cell:
        name, value = column.name, row[column.name]
        return Cell(
            text := spell(value, column.style),
            links.of_cell(name, row) if links and value is not None else None,
            _is_negative(value),
            fractions[name][len(_fraction(value)) :] if value is not None else "",
            (spell(was[name], column.style) or "none") if name in was else None,
            wraps=column.style in _WRAPPING and len(text) > _LONGEST_WHOLE,
        )

    before = [earlier(row) if earlier else {} for row in rows]
    cells = [[cell(c, row, was) for c in shown] for row, was in zip(rows, before, strict=True)]
    return Table(shown, cells, report.more, link, [[_total(c, t) for c in shown] for t in sums])


def having(report: Report, wanted: Callable[[Row], object], most: int | None = None) -> Report:
    """The first `most` of the rows that are wanted."""
    rows = [cells for cells, row in zip(report.rows, report, strict=True) if wanted(row)]
    return replace(report, rows=rows[:most], more=most is not None and len(rows) > most)


def _total(column: Column, total: Row) -> Cell:
    """VM sums to zero, so a total also shows what was received and what was paid."""
    if column.name not in total:
        return Cell("")
    value = total[column.name]
    parts = [total.get(f"{column.name}_{part}") for part in ("positive", "negative")]
    both = tuple(f"{part:+,.2f}" for part in parts) if all(parts) else ()
    return Cell(spell(value, column.style), negative=_is_negative(value), parts=both)


def _fraction(value: object) -> str:
    if not isinstance(value, Decimal):
        return ""
    return "".join(f"{value:f}".partition(".")[1:])


def _is_negative(value: object) -> bool:
    return isinstance(value, int | Decimal) and value < 0

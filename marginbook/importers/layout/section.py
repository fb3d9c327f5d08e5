"""A header among a sheet's rows, which need not be a known one, and what lies under it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from marginbook.importers.layout import furniture
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.recognition import header_of
from marginbook.importers.layout.two_rows import joined_header
from marginbook.importers.table import ReadOptions

# A row's number, as its user would find it, and its cells. An empty cell is "".
Row = tuple[int, Sequence[object]]


@dataclass(slots=True)
class Section:
    """`rows` are the header's one or two."""

    rows: list[Row]
    header: Header | None
    heading: str = ""
    rows_above: int = 0
    records: int = 0
    # By row, since a file may be walked twice: what each was, and its text.
    passed: dict[int, tuple[str, str]] = field(default_factory=dict)

    @property
    def row(self) -> int:
        return self.rows[0][0]

    @property
    def titles(self) -> Sequence[str]:
        return self.header.titles if self.header else furniture.texts(self.rows[0][1])

    @property
    def is_complete(self) -> bool:
        return self.header is not None and self.header.is_complete

    @property
    def likeness(self) -> tuple[int, ...]:
        """How much it looks like the table that a file was meant to hold."""
        header = self.header
        known = len(header.places) if header else 0
        is_named = bool(header and header.profile and header.profile.columns)
        return is_named, known > 3, self.records > 0, known, len(self.titles)

    def is_repeated_in(self, cells: list[str]) -> bool:
        return any(_squeezed(cells) == _squeezed(furniture.texts(own)) for _, own in self.rows)


def section_at(row: Row, below: Row | None, options: ReadOptions) -> Section | None:
    """The header that begins in this row, if it is one."""
    cells = furniture.texts(row[1])
    filled = list(filter(None, cells))
    if len(filled) < 2:
        return None
    header, is_text = header_of(cells, options), furniture.is_text(filled)
    section = Section([row], header)
    if is_text and below and below[0] <= line_after(row) + 1:
        joined = joined_header(header, cells, furniture.texts(below[1]), options)
        section = Section([row, below], joined) if joined else section
    # A few known words may be details above a header, or a header that lacks columns.
    header = section.header
    is_mostly_known = header and len(header.places) > min(3, len(header.ignored))
    return section if section.is_complete or is_mostly_known or (is_text and filled[2:]) else None


def line_after(row: Row) -> int:
    """In a text file, a quoted title may run over several lines."""
    return row[0] + 1 + sum(str(cell).count("\n") for cell in row[1])


def _squeezed(cells: list[str]) -> str:
    return "\0".join("".join(cell.split()) for cell in cells).rstrip("\0").casefold()

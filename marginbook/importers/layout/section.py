"""A header among a sheet's rows, which need not be a known one, and what lies under it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from marginbook.importers.guessing import NonData
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.lines import Line, is_text, texts
from marginbook.importers.layout.recognition import header_of
from marginbook.importers.layout.two_rows import joined_header
from marginbook.importers.table import ReadOptions


@dataclass(slots=True)
class Section:
    """`lines` are the header's one or two."""

    lines: list[Line]
    header: Header | None
    heading: str = ""
    rows_above: int = 0
    records: int = 0
    # The rows that are no records, with their text. They are keyed, as a file may be walked twice.
    passed: dict[NonData, dict[int, str]] = field(default_factory=dict)

    @property
    def row(self) -> int:
        return self.lines[0].number

    @property
    def titles(self) -> Sequence[str]:
        return self.header.titles if self.header else texts(self.lines[0].cells)

    @property
    def is_complete(self) -> bool:
        return self.header is not None and self.header.is_complete

    @property
    def likeness(self) -> tuple[int, ...]:
        """How much it looks like the table that a file was meant to hold."""
        header = self.header
        known = len(header.places) if header else 0
        is_named = bool(header and header.declared.columns)
        return is_named, known > 3, self.records > 0, known, len(self.titles)

    def is_repeated_in(self, cells: list[str]) -> bool:
        return any(_squeezed(cells) == _squeezed(texts(line.cells)) for line in self.lines)


def section_at(line: Line, below: Line | None, options: ReadOptions) -> Section | None:
    """The header that begins in this line, if it is one."""
    cells = texts(line.cells)
    filled = list(filter(None, cells))
    if len(filled) < 2:
        return None
    section, is_all_text = Section([line], header_of(cells, options)), is_text(filled)
    if is_all_text and below and below.number <= line.next_number + 1:
        joined = joined_header(section.header, cells, texts(below.cells), options)
        section = Section([line, below], joined) if joined else section
    # A few known words may be details above a header, or a header that lacks columns.
    header = section.header
    is_mostly_known = header and len(header.places) > min(3, len(header.ignored))
    is_header = section.is_complete or is_mostly_known or (is_all_text and len(filled) > 2)
    return section if is_header else None


def _squeezed(cells: list[str]) -> str:
    return "\0".join("".join(cell.split()) for cell in cells).rstrip("\0").casefold()

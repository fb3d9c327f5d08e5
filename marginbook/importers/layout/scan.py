"""Walking down a sheet or a CSV file: where each table begins, and which rows are its records."""

from collections.abc import Iterable, Iterator, Sequence

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Faults
from marginbook.importers import limits
from marginbook.importers.layout import furniture
from marginbook.importers.layout.furniture import Shape
from marginbook.importers.layout.headings import Headings
from marginbook.importers.layout.section import Row, Section, section_at
from marginbook.importers.source import Origin

_HEADERS, _PAGE_MARKS, _NOTES, _SUMS = (
    "Repeated headers",
    "Page marks",
    "Notes",
    "Rows of sums alone",
)


class Scan:
    """`unread` are the sections that were passed on the way, since no table fits them."""

    def __init__(
        self, origin: Origin, rows: Iterable[Row], faults: Faults, sheet: str = ""
    ) -> None:
        self.unread: list[Section] = []
        self._origin, self._faults, self._headings = origin, faults, Headings(sheet)
        self._rows = (row for row in rows if any(row[1]))
        self._ahead: list[Row] = []
        self._shape: Shape | None = None  # that of the last table's records

    def next_section(self) -> Section | None:
        """The next complete header."""
        above = 0
        while (row := self._take()) and (self._shape or above <= limits.MAX_TITLE_ROWS):
            cells = furniture.texts(row[1])
            if not (filled := list(filter(None, cells))):
                continue
            if section := section_at(row, self._peek(), self._origin.options):
                if section.rows[1:]:
                    self._take()
                self._headings.header(is_repeated=False)
                section.heading = self._headings.text
                if section.is_complete:
                    section.rows_above = 0 if self._shape else above
                    return section
                self.unread.append(section)
            elif furniture.is_note(filled) or furniture.is_page_mark(filled):
                self._headings.note(" ".join(filled))
            elif self.unread:
                self._pass_unread(row[0], cells)
            above += 1
        return None

    def records(self, section: Section) -> Iterator[tuple[int, Sequence[object], str]]:
        """Each record with its heading, up to the next header."""
        assert section.header
        shape = self._shape = Shape(section.header)
        if section.heading != self._headings.text:  # its header was found by another scan
            for line in section.heading.split("\n"):
                self._headings.note(line)
            self._headings.header(is_repeated=False)
        while row := self._take():
            if not shape.is_record(row[1]):
                if not any(cells := furniture.texts(row[1])):
                    continue
                what = _what(section, shape, cells)
                if what in (None, _NOTES) and self._begins_table(shape, row, cells):
                    self._ahead.append(row)
                    return
                if what:
                    self._pass(section, row[0], what, " ".join(filter(None, cells)))
                    continue
            self._headings.record()
            yield *row, self._headings.text

    def _take(self) -> Row | None:
        return self._ahead.pop() if self._ahead else next(self._rows, None)

    def _peek(self) -> Row | None:
        if row := self._take():
            self._ahead.append(row)
        return row

    def _begins_table(self, shape: Shape, row: Row, cells: list[str]) -> bool:
        """A table with no dates has records that look like titles."""
        if not furniture.is_mostly_text(list(filter(None, cells))):
            return False
        section = section_at(row, self._peek(), self._origin.options)
        return section is not None and (shape.is_dated or section.is_complete)

    def _pass(self, section: Section, row: int, what: str, text: str) -> None:
        section.passed[row] = what, text
        if what == _NOTES:
            self._headings.note(text)
        elif what == _PAGE_MARKS:
            self._headings.page_mark()
        elif what == _HEADERS:
            self._headings.header(is_repeated=True)
        elif what == _SUMS:
            problem = "the row has nothing but figures, so it is taken for a total and left out"
            remedy = "If it is a record, fill in its other cells"
            doubt = Fault(
                file=self._origin.name, row=row, value=text, problem=problem, remedy=remedy
            )
            self._faults.warnings.add(_SUMS, doubt)

    def _pass_unread(self, row: int, cells: list[str]) -> None:
        """A stray row of text must not take the rest of a table with it."""
        section, shape = self.unread[-1], self._shape
        self._headings.record()
        section.records += 1
        if shape and section.records == 1 and not section.header and shape.is_sound(cells):
            problem = (
                f"it has only text, as a new table's header has, but row {row} looks like a "
                "record of the table above"
            )
            remedy = "Correct or remove this row, or put the new table in a file of its own"
            self._faults.add(
                Fault(file=self._origin.name, row=section.row, problem=problem, remedy=remedy)
            )


def _what(section: Section, shape: Shape, cells: list[str]) -> str | None:
    """What a row is, if it is no record."""
    filled = list(filter(None, cells))
    if section.is_repeated_in(cells):
        return _HEADERS
    if furniture.is_page_mark(filled):
        return _PAGE_MARKS
    if shape.is_total(cells):
        return "Totals"
    if furniture.is_ruling(filled):
        return "Rulings"
    if shape.has_only_sums(cells):
        return _SUMS
    has_keys = all(place < len(cells) and cells[place] for place in shape.required)
    return _NOTES if furniture.is_note(filled) and not (has_keys and filled[1:]) else None

"""Walking down a sheet or a CSV file: where each table begins, and which rows are its records."""

from collections.abc import Iterable, Iterator, Sequence

from marginbook.domain.basics.faults import Faults
from marginbook.importers import limits
from marginbook.importers.guessing import NonData, RecordShape, is_caption
from marginbook.importers.layout.headings import Headings
from marginbook.importers.layout.lines import Line, Row, is_mostly_text, texts
from marginbook.importers.layout.section import Section, section_at
from marginbook.importers.source import Origin

_RECORDS_SAMPLED = 100


class Scan:
    """`unread` are the sections that were passed on the way, since no table fits them."""

    def __init__(
        self, origin: Origin, rows: Iterable[Row], faults: Faults, sheet: str = ""
    ) -> None:
        self.unread: list[Section] = []
        self._origin, self._faults, self._headings = origin, faults, Headings(sheet)
        self._lines = (Line(number, cells) for number, cells in rows if any(cells))
        self._ahead: list[Line] = []
        self._shape: RecordShape | None = None  # that of the last table's records

    def next_section(self) -> Section | None:
        """The next complete header."""
        above = 0
        while (line := self._take()) and (self._shape or above <= limits.MAX_TITLE_ROWS):
            cells = texts(line.cells)
            if not (filled := list(filter(None, cells))):
                continue
            if section := section_at(line, self._peek(), self._origin.options):
                if len(section.lines) > 1:
                    self._take()
                self._headings.header(is_repeated=False)
                section.heading = self._headings.text
                if section.is_complete:
                    section.rows_above = 0 if self._shape else above
                    return section
                self.unread.append(section)
            elif is_caption(filled):
                self._headings.note(" ".join(filled))
            elif self.unread:
                self._pass_unread(line.number, cells)
            above += 1
        return None

    def records(self, section: Section) -> Iterator[tuple[int, Sequence[object], str]]:
        """Each record with its heading, up to the next header."""
        assert section.header
        shape = self._shape = RecordShape(section.header)
        if section.heading != self._headings.text:  # its header was found by another scan
            for note in section.heading.split("\n"):
                self._headings.note(note)
            self._headings.header(is_repeated=False)
        while line := self._take():
            if not shape.is_record(line.cells):
                if not any(cells := texts(line.cells)):
                    continue
                kind = NonData.HEADER if section.is_repeated_in(cells) else shape.non_data(cells)
                if kind in (None, NonData.NOTE) and self._begins_table(shape, line, cells):
                    self._ahead.append(line)
                    return
                if kind:
                    self._pass(section, line.number, kind, cells)
                    continue
            self._headings.record()
            yield *line, self._headings.text

    def _take(self) -> Line | None:
        return self._ahead.pop() if self._ahead else next(self._lines, None)

    def _peek(self) -> Line | None:
        if line := self._take():
            self._ahead.append(line)
        return line

    def _begins_table(self, shape: RecordShape, line: Line, cells: list[str]) -> bool:
        """A table with no dates has records that look like titles."""
        if not is_mostly_text(list(filter(None, cells))):
            return False
        section = section_at(line, self._peek(), self._origin.options)
        return section is not None and (shape.is_dated or section.is_complete)

    def _pass(self, section: Section, row: int, kind: NonData, cells: list[str]) -> None:
        section.passed.setdefault(kind, {})[row] = text = " ".join(filter(None, cells))
        if kind in (NonData.TOTAL, NonData.SUMS):
            section.totals[row] = cells
        if kind is NonData.NOTE:
            self._headings.note(text)
        elif kind is NonData.PAGE_MARK:
            self._headings.page_mark()
        elif kind is NonData.HEADER:
            self._headings.header(is_repeated=True)
        elif kind is NonData.SUMS:
            problem = "the row has nothing but figures, so it is taken for a total and left out"
            remedy = "If it is a record, fill in its other cells"
            self._faults.warnings.add(kind, self._origin.fault(problem, remedy, row, text))

    def _pass_unread(self, row: int, cells: list[str]) -> None:
        """A stray row of text must not take the rest of a table with it."""
        section, shape = self.unread[-1], self._shape
        self._headings.record()
        section.records += 1
        if section.records <= _RECORDS_SAMPLED:
            section.samples.append(cells)
        if shape and section.records == 1 and not section.header and shape.is_sound(cells):
            problem = (
                f"it has only text, as a new table's header has, but row {row} looks like a "
                "record of the table above"
            )
            remedy = "Correct or remove this row, or put the new table in a file of its own"
            self._faults.add(self._origin.fault(problem, remedy, section.row))

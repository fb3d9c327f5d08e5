"""Walking down a sheet or a CSV file: where each table begins, and which rows are its records."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Faults
from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.layout import furniture
from marginbook.infrastructure.readers.layout.furniture import Shape, shown
from marginbook.infrastructure.readers.layout.header import Header
from marginbook.infrastructure.readers.layout.recognition import header_of
from marginbook.infrastructure.readers.layout.two_rows import joined_titles
from marginbook.infrastructure.readers.source import Origin

# A row's number, as its user would find it, and its cells. An empty cell is "".
Row = tuple[int, Sequence[object]]


@dataclass(slots=True)
class Section:
    """A header, which need not be a known one, and what lies under it."""

    row: int
    lines: list[list[str]]
    header: Header | None
    heading: str
    last_row: int
    last_cells: Sequence[object]
    rows_above: int = 0
    records: int = 0
    # By row, since a file may be walked twice: what each was, and its text.
    passed: dict[int, tuple[str, str]] = field(default_factory=dict)

    @property
    def titles(self) -> Sequence[str]:
        return self.header.titles if self.header else self.lines[0]

    @property
    def likeness(self) -> tuple[int, ...]:
        """How much it looks like the table that a file was meant to hold."""
        header = self.header
        known = len(header.places) if header else 0
        is_named = bool(header and header.profile and header.profile.columns)
        return is_named, known > 3, self.records > 0, known, len(self.titles)


class Scan:
    """`unread` are the sections that were passed on the way, since no table fits them."""

    def __init__(
        self, origin: Origin, rows: Iterable[Row], faults: Faults, sheet: str = ""
    ) -> None:
        self.unread: list[Section] = []
        self._origin, self._faults, self._sheet = origin, faults, sheet
        self._rows = (row for row in rows if any(row[1]))
        self._ahead: list[Row] = []
        self._notes: list[str] = []
        self._last: Section | None = None

    def next_section(self) -> Section | None:
        """The next complete header."""
        above, shape = 0, Shape(self._last.header) if self._last and self._last.header else None
        while (row := self._take()) and (self._last or above <= limits.MAX_TITLE_ROWS):
            cells = list(map(shown, row[1]))
            if not (filled := list(filter(None, cells))):
                continue
            section = self._section_at(row, cells)
            if section and section.header and section.header.is_complete:
                section.rows_above = 0 if self._last else above
                self._last = section
                return section
            above += 1
            if section:
                self.unread.append(section)
            elif furniture.is_note(filled) or furniture.is_page_mark(filled):
                self._notes.append(" ".join(filled))
            elif self.unread:
                self._notes.clear()
                self.unread[-1].records += 1
                if shape and self._may_continue(shape, cells):
                    self._faults.add(self._cut_off(self.unread[-1].row, row[0]))
                    shape = None
        return None

    def records(self, section: Section) -> Iterator[tuple[int, Sequence[object], str]]:
        """Each record with its heading, up to the next header."""
        assert section.header
        shape, heading, self._last = Shape(section.header), section.heading, section
        seen, is_new_page = set(heading.split("\n")), False
        while row := self._take():
            number, cells = row
            if not shape.is_record(cells):
                texts = list(map(shown, cells))
                if not any(texts):
                    continue
                what = _what(section, shape, texts)
                if what in (None, "Notes") and self._begins_table(shape, row, texts):
                    return
                if what:
                    self._pass(section, number, what, " ".join(filter(None, texts)))
                    is_new_page |= what == "Page marks"
                    continue
            if self._notes:
                # What each page repeats at its top does not end the heading in force.
                if not (is_new_page and seen.issuperset(self._notes)):
                    seen.update(self._notes)
                    heading = self._heading()
                self._notes.clear()
            is_new_page = False
            yield number, cells, heading

    def _take(self) -> Row | None:
        return self._ahead.pop() if self._ahead else next(self._rows, None)

    def _heading(self) -> str:
        return "\n".join(filter(None, [self._sheet, *self._notes[-5:]]))

    def _pass(self, section: Section, row: int, what: str, text: str) -> None:
        section.passed[row] = what, text
        if what == "Notes":
            self._notes.append(text)
        elif what == "Rows of sums alone":
            doubt = Fault(
                file=self._origin.name,
                row=row,
                value=text,
                problem="the row has nothing but figures, so it is taken for a total and left out",
                remedy="If it is a record, fill in its other cells",
            )
            self._faults.warnings.add("sums alone", doubt)

    def _begins_table(self, shape: Shape, row: Row, cells: list[str]) -> bool:
        """If so, the row is put back. A table of names alone has records that look like titles."""
        if (
            sum(map(furniture.is_text, ([cell] for cell in cells if cell)))
            <= sum(map(bool, cells)) / 2
        ):
            return False
        ahead, notes = self._take(), self._notes[:]
        self._ahead += [ahead] if ahead else []
        section = self._section_at(row, cells)
        self._ahead, self._notes = [ahead] if ahead else [], notes
        if not section or not (shape.is_dated or (section.header and section.header.is_complete)):
            return False
        self._ahead.append(row)
        return True

    def _section_at(self, row: Row, cells: list[str]) -> Section | None:
        """The header that begins in this row, if it is one. Its second row is taken too."""
        options, filled = self._origin.options, list(filter(None, cells))
        if len(filled) < 2:
            return None
        header, lines, last = header_of(cells, options), [cells], row
        if furniture.is_text(filled) and (below := self._take()):
            lower = list(map(shown, below[1]))
            is_next = below[0] - row[0] <= 2 + sum(cell.count("\n") for cell in cells)
            if is_next and (joined := self._joined(header, cells, lower)):
                header, lines, last = joined, [cells, lower], below
            else:
                self._ahead.append(below)
        is_titles = len(filled) > 2 and furniture.is_text(filled)
        if not (is_titles or (header and (header.is_complete or _is_mostly_known(header)))):
            return None
        section = Section(row[0], lines, header, self._heading(), *last)
        self._notes.clear()
        return section

    def _joined(self, upper: Header | None, top: list[str], bottom: list[str]) -> Header | None:
        options, filled = self._origin.options, list(filter(None, bottom))
        if not filled or not furniture.is_text(filled) or furniture.is_ruling(filled):
            return None
        if upper and upper.is_complete:
            shape, first = Shape(upper), next(place for place, title in enumerate(top) if title)
            is_caption = len(filled) == 1 and (
                any(bottom[: first + 1]) or not _is_subtitle(filled[0])
            )
            if not shape.is_dated or is_caption or shape.is_total(bottom) or bottom == top:
                return None
        both = header_of(joined_titles(top, bottom, options), options)
        lower = header_of(bottom, options)
        if both and lower and _worth(both) <= _worth(lower):
            return both if _worth(both) == _worth(lower) and _adds(top, bottom) else None
        return both

    def _may_continue(self, shape: Shape, cells: list[str]) -> bool:
        """Whether a row under unknown titles would be a sound record of the table before."""
        return (
            not self.unread[-1].header
            and shape.is_record(cells)
            and all(place < len(cells) and cells[place][-1:].isdigit() for place in shape.numbers)
            and self.unread[-1].records == 1
        )

    def _cut_off(self, titles_row: int, row: int) -> Fault:
        return Fault(
            file=self._origin.name,
            row=titles_row,
            problem=f"it has only text, as a new table's header has, but row {row} looks like a "
            "record of the table above",
            remedy="Correct or remove this row, or put the new table in a file of its own",
        )


def _what(section: Section, shape: Shape, cells: list[str]) -> str | None:
    """What a row is, if it is no record."""
    filled = list(filter(None, cells))
    if any(_trimmed(cells) == _trimmed(line) for line in section.lines):
        return "Repeated headers"
    if furniture.is_page_mark(filled):
        return "Page marks"
    if shape.is_total(cells):
        return "Totals"
    if furniture.is_ruling(filled):
        return "Rulings"
    if shape.has_only_sums(cells):
        return "Rows of sums alone"
    has_keys = all(place < len(cells) and cells[place] for place in shape.required)
    return "Notes" if furniture.is_note(filled) and not (has_keys and filled[1:]) else None


def _trimmed(cells: list[str]) -> str:
    return "\0".join("".join(cell.split()) for cell in cells).rstrip("\0").casefold()


def _is_mostly_known(header: Header) -> bool:
    """A few known words may be details above a header, or a header that lacks columns."""
    return len(header.places) > min(3, len(header.ignored))


def _is_subtitle(text: str) -> bool:
    return len(text) < 20


def _adds(top: list[str], bottom: list[str]) -> bool:
    """Whether some column has its title in the upper row alone."""
    return any(upper and not lower for upper, lower in zip(top, bottom, strict=False))


def _worth(header: Header) -> tuple[bool, int]:
    return header.is_complete, len(header.places)

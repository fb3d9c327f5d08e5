"""A file's sheets as tables, with an account of all that was left out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Trade
from marginbook.importers import limits
from marginbook.importers.chunk import Notices
from marginbook.importers.fields import needs_of
from marginbook.importers.layout.header import Header, NoTableError
from marginbook.importers.layout.lines import Row, texts
from marginbook.importers.layout.plain_cells import Pages
from marginbook.importers.layout.rows import batched, packed
from marginbook.importers.layout.scan import Scan
from marginbook.importers.layout.section import Section
from marginbook.importers.meaning.tables import tables_of
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.table import Table

Record = tuple[int, Sequence[object], str]
# Gives the text of each record's wanted cells, and reports the records that it cannot give.
Cutter = Callable[[Header, Iterable[Record], Faults], Iterable[Sequence[object]]]


@dataclass(slots=True)
class Report:
    form: str
    cut: Cutter
    tables: list[Table] = field(default_factory=list)
    unread: list[tuple[Origin, Section]] = field(default_factory=list)

    def read(
        self, origin: Origin, rows: Iterable[Row], sheet: str = "", first: Section | None = None
    ) -> None:
        """`first` is the header above `rows`, if it is found already."""
        scan = Scan(origin, rows, origin.faults, sheet)
        section = first or scan.next_section()
        while section:
            if section.header and not origin.options.drafting:
                section.header.check(section.row)
            self.add(origin, section, packed(self.pages(section, scan, origin.faults)))
            section = scan.next_section()
        self.unread += [(origin, section) for section in scan.unread]

    def pages(self, section: Section, scan: Scan, faults: Faults) -> Iterator[pl.DataFrame]:
        assert section.header
        names = [*map(str, section.header.wanted), HEADING]
        return batched(names, self.cut(section.header, scan.records(section), faults))

    def add(self, origin: Origin, section: Section, pages: Pages) -> None:
        assert section.header
        tables = tables_of(origin, self.form, section.header, pages, section.totals)
        first = tables[0]
        if section.rows_above:
            first.notices.append(f"Rows above the header are left out: {section.rows_above}")
        first.chunks = _with_passed_rows(first, first.chunks, section)
        self.tables += tables

    def conclude(self) -> list[Table]:
        """The tables, once all that is unread is accounted for. A file with none is refused."""
        for origin, section in self.unread:
            if origin.options.drafting and section.records:
                self._draft(origin, section)
        if not self.tables:
            raise self._why_none()
        for origin, section in self.unread:
            if not section.records:
                self.tables[0].notices.append(f"Row {section.row} is left out: it heads no records")
            elif origin.options.drafting:
                continue
            elif section.header and section.header.declared.skip:
                notice = f"The table under row {section.row} is left out, as the profile says"
                self.tables[0].notices.append(notice)
            elif section.header and _was_meant(origin, section.header):
                with reported(origin.name, origin.faults):
                    section.header.check(section.row)
            elif origin.options.sender and origin.options.sender.ignore_others:
                self.tables[0].notices.append(str(_left_out(origin, section)))
            else:
                origin.faults.guess("unread table", _left_out(origin, section))
        return self.tables

    def _draft(self, origin: Origin, section: Section) -> None:
        header = section.header or Header(Trade, section.titles, {})
        width = len(header.titles)
        rows = ((section.row, *[*cells, *[""] * width][:width]) for cells in section.samples)
        pages = packed(batched(list(map(str, range(width))), rows))
        self.tables += tables_of(origin, self.form, header, pages)

    def _why_none(self) -> FileError:
        sections = [section for _, section in self.unread]
        best = max(sections, key=lambda section: section.likeness, default=None)
        if best and best.header:
            try:
                best.header.check(best.row)
            except FileError as error:
                return error
        return NoTableError(best.titles, best.row) if best and best.records else NoTableError()


def even_cells(
    origin: Origin, separator: str, header: Header, records: Iterable[Record], faults: Faults
) -> Iterator[Sequence[object]]:
    """The cutter for text. In a row with too few or too many cells, any may be out of place."""
    places, titled, width = list(header.wanted), header.titled_width, len(header.titles)
    # After commas even an empty extra cell is suspect: a decimal comma may have shifted it.
    most = width if separator == "," else limits.MAX_ROW_BYTES
    padding = [""] * (width - titled)
    for row, cells, heading in records:
        if titled <= len(cells) <= most and not any(texts(cells[titled:])):
            padded = [*cells, *padding]
            yield row, *(padded[place] or None for place in places), heading or None
            continue
        quoting = f", with quotes around any that holds {separator!r}" if separator else ""
        problem = f"the header has {titled} columns, but this row has {len(cells)}"
        remedy = f"Give it one cell for each column{quoting}"
        faults.add(origin.fault(problem, remedy, row, (separator or " ").join(map(str, cells))))


def _was_meant(origin: Origin, header: Header) -> bool:
    """Whether a table that lacks a column is an input, and not one of a report's other parts."""
    sender = origin.options.sender
    if header.declared.titles and header.declared.kind:
        return True
    if sender and sender.kind:
        return header.profile is sender and not header.absent
    if header.kind is Trade and len(needs_of(header.kind)) - len(header.unmet) > 3:
        return not origin.options.reconciling
    return len(header.places) > 2 and set(filter(None, header.titles)) == header.places.keys()


def _left_out(origin: Origin, section: Section) -> Fault:
    header = section.header
    why = "its titles are not known"
    if header and header.missing:
        why = f"as {header.kind.TABLE}, it lacks {header.missing[0]}"
    problem = f"the table under this header is left out: {why}"
    remedy = "If it holds input, name its columns in a --profile; if not, give it skip = true there"
    return origin.fault(problem, remedy, section.row, ", ".join(filter(None, section.titles)))


def _with_passed_rows(
    table: Table, chunks: Iterable[pl.DataFrame], section: Section
) -> Iterator[pl.DataFrame]:
    yield from chunks
    notices = Notices()
    for kind, rows in section.passed.items():
        example = next(iter(rows.values()))[:60]
        notices.add(f"{kind} are left out, such as {example!r}", list(rows))
        table.skipped += len(rows)
    table.notices += notices.texts()

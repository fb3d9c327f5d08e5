"""CSV and its kin. Polars parses regular text; from the first irregular block on, `csv` does."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate, chain, pairwise

import polars as pl

from marginbook.domain.basics.faults import Faults
from marginbook.importers import limits
from marginbook.importers.containers.text import LongRowError, Text, lines_of
from marginbook.importers.guessing import RecordShape
from marginbook.importers.layout.lines import Row
from marginbook.importers.layout.report import Report, even_cells
from marginbook.importers.layout.scan import Scan
from marginbook.importers.layout.section import Section
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.source import FileError
from marginbook.importers.table import Table
from marginbook.infrastructure.formula_guard import GUARDED, is_own_report, without_guard

_FORMS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}
# So many odd rows are looked at one by one. If all are records, the file is refused for them.
_ODD_ROWS_SEEN = 1_000
_LINES_OF_A_HEADER = 100
_KEPT_PARSED_BYTES = 50_000


def read_delimited(text: Text) -> list[Table]:
    lines = text.head().split("\n", limits.MAX_TITLE_ROWS + 2)[: limits.MAX_TITLE_ROWS + 2]
    separator, scan, section = _first_header(text, lines)
    source = replace(text.source, semicolons=separator == ";")
    form = f"{_FORMS[separator]}, {text.encoding}"
    report = Report(form, partial(even_cells, source, separator))
    report.unread += [(source, above) for above in scan.unread]
    if section:
        body = _Body(text, report, section, separator)
        if not source.options.drafting:
            body.header.check(section.row)
        if (is_large := source.size > limits.MAX_REPORT_BYTES) or body.is_regular():
            report.add(source, section, body.pages)
            report.tables[0].is_large = is_large and len(report.tables) == 1
        else:
            report.read(source, body.rows(body.blocks(), body.first_row), first=section)
    return report.conclude()


def _first_header(text: Text, lines: list[str]) -> tuple[str, Scan, Section | None]:
    """The separator that gives the earliest header, or else the most titles."""
    tries: list[tuple[str, Scan, Section | None]] = []
    for separator in _FORMS:
        if any(separator in line for line in lines) or not tries:
            scan = Scan(text.source, _head_rows(lines, separator), text.source.faults)
            if section := scan.next_section():
                lines = lines[: section.row - 1]
            tries.append((separator, scan, section))

    def merit(found: tuple[str, Scan, Section | None]) -> tuple[int, ...]:
        _, scan, section = found
        if section:
            return 1, -section.row
        return 0, *max((unread.likeness for unread in scan.unread), default=())

    return max(tries, key=merit)


def _head_rows(lines: list[str], separator: str) -> Iterator[Row]:
    """A quoted title may run over several lines, but a stray quote above the header must not."""
    row = 1
    while row <= len(lines):
        if len(lines[row - 1]) > limits.MAX_ROW_BYTES:
            raise LongRowError(row)
        ahead = (f"{line}\n" for line in lines[row - 1 : row + _LINES_OF_A_HEADER])
        reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells, count = next(reader), reader.line_num
        except csv.Error:
            lenient = csv.reader(lines[row - 1 : row], delimiter=separator, skipinitialspace=True)
            cells, count = next(lenient), 1
        yield row, cells
        row += count


class _Body:
    """The rows below the first header."""

    def __init__(self, text: Text, report: Report, section: Section, separator: str) -> None:
        assert section.header
        self.text, self.report, self.separator = text, report, separator
        self.section, self.header = section, section.header
        self.first_row = section.lines[-1].next_number
        self.width = len(self.header.titles)
        self._has_only_records = False  # as far as is known
        # A file is parsed to be judged, and again to be read. Thousands may wait between the two.
        is_small = text.source.size <= _KEPT_PARSED_BYTES
        self._page = cache(self._regular_page) if is_small else self._regular_page

    def is_regular(self) -> bool:
        pages = (self._page(block, self.first_row) for block in self.blocks())
        self._has_only_records = all(page is not None for page in pages)
        return self._has_only_records

    def pages(self, faults: Faults) -> Iterator[pl.DataFrame]:
        blocks = self.blocks()
        row = self.first_row
        for block in blocks:
            page = self._page(block, row)
            if page is None:
                yield from self._irregular_pages(self.rows(chain([block], blocks), row), faults)
                return
            row += page.height
            yield page

    def _irregular_pages(self, rows: Iterable[Row], faults: Faults) -> Iterator[pl.DataFrame]:
        scan = Scan(self.text.source, rows, faults)
        yield from self.report.pages(self.section, scan, faults)
        others = [scan.next_section(), *(other for other in scan.unread if other.records)]
        if rows_of_others := [other.row for other in others if other]:
            size = limits.MAX_REPORT_BYTES // limits.MIB
            problem = f"another table begins here, but a file of over {size} MiB may hold only one"
            raise FileError(problem, "Give each table a file", row=min(rows_of_others))

    def blocks(self) -> Iterator[bytes]:
        lines_above = self.first_row - 1
        for block in self.text.line_blocks():
            *above, below = block.split(b"\n", lines_above) if lines_above else [block]
            lines_above -= len(above)
            if below:
                yield below

    def _regular_page(self, block: bytes, row: int) -> pl.DataFrame | None:
        """The block's rows, if each is one line, and is blank or has a cell for every title."""
        if _has_long_line(block) or _cells_per_byte(block, self.width) > 2:
            return None
        schema = {str(place): pl.String for place in range(self.width)}
        # Polars counts the columns in the first line, and takes an x there for compressed data.
        has_header = block.startswith((b"\n", b"x"))
        titles = self.separator.join(schema).encode() + b"\n" if has_header else b""
        try:
            frame = pl.read_csv(
                titles + block, has_header=has_header, separator=self.separator, schema=schema
            )
        except pl.exceptions.PolarsError:
            return None
        untitled = frame.get_columns()[self.header.titled_width :]
        if any(column.count() for column in untitled) or not self._is_regular(block, frame):
            return None
        if not (self._has_only_records or self._are_records(frame)):
            return None
        if is_own_report(self.header.titles):
            frame = frame.with_columns(pl.all().str.replace(GUARDED, "${1}"))
        # Cut as the other columns are, or the next step would copy them all to match it.
        starts = accumulate(frame.to_series().chunk_lengths(), initial=row)
        rows = pl.concat(pl.int_range(*ends, eager=True) for ends in pairwise(starts))
        return frame.select(
            *map(str, self.header.wanted),
            row=rows,
            **({HEADING: pl.lit(self.section.heading)} if self.section.heading else {}),
        )

    def _are_records(self, frame: pl.DataFrame) -> bool:
        odd = RecordShape(self.header).odd_rows(frame).head(_ODD_ROWS_SEEN)
        section = replace(self.section, passed={}, totals={})
        scan = Scan(self.text.source, enumerate(odd.fill_null("").iter_rows()), Faults())
        return sum(1 for _ in scan.records(section)) == odd.height

    def _is_regular(self, block: bytes, frame: pl.DataFrame) -> bool:
        """Polars refuses a long row, but fills a short one with nulls and forgives stray quotes."""
        if b'"' not in block and (
            not frame[:, -1].has_nulls()
            or block.count(self.separator.encode()) == frame.height * (self.width - 1)
        ):
            return True
        separator = f"[{self.separator}]"
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{self.separator}]*)'
        rows = rf"\A(?:(?:{cell}(?:{separator}{cell}){{{self.width - 1}}})?\n)*\z"
        return bool(pl.Series([block.decode()]).str.contains(rows).item())

    def rows(self, blocks: Iterable[bytes], first_row: int) -> Iterator[Row]:
        lines = lines_of(blocks, first_row)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        row, is_guarded = first_row, is_own_report(self.header.titles)
        try:
            for cells in reader:
                yield row, list(map(without_guard, cells)) if is_guarded else cells
                row = first_row + reader.line_num
        except csv.Error:
            raise FileError(
                "a quoted cell does not end at a separator",
                "Close the quote, and double any quote inside the cell",
                row=row,
            ) from None


def _has_long_line(block: bytes) -> bool:
    start = 0
    while start < len(block):
        start = block.rfind(b"\n", start, start + limits.MAX_ROW_BYTES) + 1
        if not start:
            return True
    return False


def _cells_per_byte(block: bytes, width: int) -> float:
    """An estimate from a sample. Polars gives even an empty line a cell for each title."""
    sample = b"".join(block[start : start + 1_000] for start in range(0, len(block), 100_000))
    return sample.count(b"\n") * width / max(len(sample), 1_000)

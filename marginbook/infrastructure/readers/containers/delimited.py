"""CSV and its kin. Polars parses regular text; from the first irregular block on, `csv` does."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import polars as pl

from marginbook.domain.basics.errors import Fault
from marginbook.domain.basics.faults import Faults
from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.containers.text import LongRowError, Text, lines_of
from marginbook.infrastructure.readers.layout.header import (
    Header,
    NoTableError,
    first_header,
    header_of,
    title_rows_notice,
)
from marginbook.infrastructure.readers.layout.plain_cells import tabulate
from marginbook.infrastructure.readers.layout.rows import pages_of
from marginbook.infrastructure.readers.source import FileError
from marginbook.infrastructure.readers.spellings.words import BLANKS
from marginbook.infrastructure.readers.table import Table

_FORMS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}


def read_delimited(text: Text) -> Table:
    lines = text.head().split("\n", limits.MAX_TITLE_ROWS + 1)[: limits.MAX_TITLE_ROWS + 1]
    found = first_header(_candidates(lines, text.source.options.reconciling))
    if found is None:
        raise NoTableError
    (rows, separator), header = found
    header.check(rows.start)
    body = _Body(text, header, separator, first_row=rows.stop)
    form = f"{_FORMS[separator]}, {text.encoding}"
    table = tabulate(text.source, form, header, body.pages, semicolons=separator == ";")
    above = sum(bool(line.strip(BLANKS + separator)) for line in lines[: rows.start - 1])
    table.notices += title_rows_notice(above)
    return table


def _candidates(
    lines: list[str], reconciling: bool
) -> Iterator[tuple[tuple[range, str], Header | None]]:
    """Each line as a header, with each separator. A quoted title may run over several rows."""
    for row, line in enumerate(lines, 1):
        if len(line) > limits.MAX_ROW_BYTES:
            raise LongRowError(row)
        for separator in filter(line.__contains__, _FORMS):
            reader = csv.reader(lines[row - 1 :], delimiter=separator, skipinitialspace=True)
            with suppress(csv.Error):
                header = header_of(next(reader), reconciling)
                yield (range(row, row + reader.line_num), separator), header


@dataclass(frozen=True, slots=True)
class _Body:
    """The rows below the header."""

    text: Text
    header: Header
    separator: str
    first_row: int

    @property
    def width(self) -> int:
        return len(self.header.titles)

    @property
    def titled_width(self) -> int:
        """The width without the empty columns that a trailing separator makes."""
        return max(place for place, title in enumerate(self.header.titles, 1) if title)

    def pages(self, faults: Faults) -> Iterator[pl.DataFrame]:
        blocks = self._blocks()
        row = self.first_row
        for block in blocks:
            page = self._regular_page(block, row)
            if page is None:
                lines = lines_of(chain([block], blocks), row)
                yield from pages_of(self.header, self._rows(lines, row, faults))
                return
            row += page.height
            yield page

    def _blocks(self) -> Iterator[bytes]:
        lines_above = self.first_row - 1
        for block in self.text.line_blocks():
            *above, below = block.split(b"\n", lines_above) if lines_above else [block]
            lines_above -= len(above)
            if below:
                yield below

    def _regular_page(self, block: bytes, row: int) -> pl.DataFrame | None:
        """The block's rows, if each is one line, and is blank or has a cell for every title."""
        if _has_long_line(block):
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
        untitled = frame.get_columns()[self.titled_width :]
        if any(column.count() for column in untitled) or not self._is_regular(block, frame):
            return None
        return frame.select(
            row=pl.int_range(row, row + frame.height, dtype=pl.Int64),
            **{field: pl.col(str(place)) for field, place in self.header.places.items()},
        )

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

    def _rows(
        self, lines: Iterable[str], first_row: int, faults: Faults
    ) -> Iterator[tuple[int, list[str | None]]]:
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        places, titled = list(self.header.places.values()), self.titled_width
        # After commas even an empty extra cell is suspect: a decimal comma may have shifted it.
        most = self.width if self.separator == "," else limits.MAX_ROW_BYTES
        row = first_row
        try:
            for cells in reader:
                if titled <= len(cells) <= most and not "".join(cells[titled:]).strip(BLANKS):
                    yield row, [cells[place] for place in places]
                elif "".join(cells).strip(BLANKS):
                    faults.add(self._ragged(row, cells))
                row = first_row + reader.line_num
        except csv.Error:
            raise FileError(
                "a quoted cell does not end at a separator",
                "Close the quote, and double any quote inside the cell",
                row=row,
            ) from None

    def _ragged(self, row: int, cells: list[str]) -> Fault:
        return Fault(
            file=self.text.source.name,
            row=row,
            value=self.separator.join(cells),
            problem=f"the header has {self.titled_width} columns, but this row has {len(cells)}",
            remedy="Give it one cell for each column, with quotes around any that holds "
            f"{self.separator!r}",
        )


def _has_long_line(block: bytes) -> bool:
    start = 0
    while start < len(block):
        start = block.rfind(b"\n", start, start + limits.MAX_ROW_BYTES) + 1
        if not start:
            return True
    return False

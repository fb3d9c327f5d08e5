"""XLSX workbooks: one table from each visible sheet that has one."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from marginbook.domain.facts import cells
from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.containers.workbook_parts import (
    SheetOutline,
    damaged,
    outline_sheets,
)
from marginbook.infrastructure.readers.layout.header import (
    Header,
    NoTableError,
    first_header,
    header_of,
    title_rows_notice,
)
from marginbook.infrastructure.readers.layout.plain_cells import tabulate, type_of
from marginbook.infrastructure.readers.layout.rows import packed, pages_of
from marginbook.infrastructure.readers.source import FileError, Source, reported
from marginbook.infrastructure.readers.spellings.numerals import typed_number
from marginbook.infrastructure.readers.table import Table

_Rows = Iterator[tuple[int, Sequence[object]]]
# A spreadsheet keeps this many digits of a number.
_DIGITS = 15


def read_workbook(source: Source) -> list[Table]:
    outlines = outline_sheets(source)
    filled = {name: outline for name, outline in outlines.items() if outline.rows}
    tables, left_out = [], []
    faults_before = source.faults.count
    try:
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            for sheet in workbook.sheets_metadata:
                outline = outlines.get(sheet.name, SheetOutline())
                if sheet.visible != SheetVisibleEnum.Visible:
                    left_out.append(f"Sheet {sheet.name!r} is left out: it is hidden")
                    continue
                name = f"{source.name} [{sheet.name}]" if len(filled) > 1 else source.name
                with reported(name, source.faults):
                    _check_size(outline)
                    grid = workbook.get_sheet_by_name(sheet.name)
                    if table := _table(replace(source, name=name), grid, outline):
                        tables.append(table)
                    elif grid.height:
                        left_out.append(f"Sheet {sheet.name!r} is left out: it has no known header")
    except CalamineError:
        raise damaged() from None
    source.check_unchanged()
    if tables:
        tables[0].notices += left_out
    elif source.faults.count == faults_before:
        raise NoTableError
    return tables


def _check_size(outline: SheetOutline) -> None:
    if outline.rows * outline.columns > limits.MAX_SHEET_CELLS:
        raise FileError(
            f"its {outline.rows:,} rows and {outline.columns:,} columns span more than "
            f"{limits.MAX_SHEET_CELLS:,} cells",
            "Delete stray cells far from the table, or save it as CSV",
        )


def _table(source: Source, sheet: CalamineSheet, outline: SheetOutline) -> Table | None:
    if sheet.start is None:
        return None
    # The library gives every row, but columns only from the first that is filled.
    rows: _Rows = enumerate(sheet.iter_rows(), 1)
    filled = (
        (row, values) for row, values in islice(rows, limits.MAX_TITLE_ROWS + 1) if any(values)
    )
    found = first_header(
        ((above, row), header_of(map(str, values))) for above, (row, values) in enumerate(filled)
    )
    if found is None:
        return None
    (above, row), header = found
    header.check(row)
    body = _body(rows, header, outline, first_column=sheet.start[1] + 1)
    table = tabulate(source, "XLSX", header, packed(pages_of(header, body)))
    table.notices += title_rows_notice(above)
    return table


def _body(
    rows: _Rows, header: Header, outline: SheetOutline, first_column: int
) -> Iterator[tuple[int, list[str | None]]]:
    columns = [
        (place, type_of(header.kind, field) in (Decimal, int))
        for field, place in header.places.items()
    ]
    for row, values in rows:
        for field, place in header.places.items() if outline.valueless else ():
            if (row, first_column + place) in outline.valueless:
                raise FileError(
                    "it holds an error such as #N/A, or a formula that was never calculated",
                    "Give it a value in a spreadsheet, and save the file again",
                    row=row,
                    column=field,
                )
        yield row, [_text(values[place], is_number) for place, is_number in columns]


def _text(value: object, is_number: bool) -> str | None:
    match value:
        case bool():
            return cells.spell(value)
        case float() | int() if is_number:
            # Digits past those typed are binary noise, unless they are an amount's kopecks.
            is_large = abs(value) >= 10 ** (_DIGITS - 2)
            return typed_number(repr(value) if is_large else f"{value:.{_DIGITS}g}")
        case float() | int():
            # An id with more digits comes out with an exponent, and is refused for it.
            return f"{value:.{_DIGITS}g}"
        case dt.date() | dt.time():
            return value.isoformat()
    return str(value) or None

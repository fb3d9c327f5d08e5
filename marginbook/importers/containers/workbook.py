"""Workbooks: the tables of each visible sheet."""

import datetime as dt
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Context, Decimal
from functools import partial

from python_calamine import CalamineError

from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import cells
from marginbook.domain.facts.columns import columns_of
from marginbook.importers import limits
from marginbook.importers.containers import sheets as loader
from marginbook.importers.containers import workbook_parts
from marginbook.importers.containers.sheets import Sheet, load_sheets
from marginbook.importers.containers.workbook_parts import SheetOutline
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.report import Record, Report
from marginbook.importers.source import FileError, Origin, Source, reported
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.table import Table

# A spreadsheet keeps this many digits of a number.
_DIGITS = 15
_BASE_MEMORY = 300 * limits.MIB
_MEMORY_FOR_A_BYTE = 8

_PERCENTS = {"percent", "haircut"}


def read_workbook(source: Source, form: str) -> list[Table]:
    """Only an XLSX file shows its size before it is loaded. Any other is loaded apart."""
    outlines = workbook_parts.outline_sheets(source) if form == "XLSX" else {}
    try:
        if outlines and all(outline.is_exact for outline in outlines.values()):
            several = sum(bool(outline.rows) for outline in outlines.values()) > 1
            with source.opened() as file:
                tables = read_sheets(source, form, load_sheets(file), several, outlines)
        else:
            sheets = _load_apart(source)
            several = sum(bool(rows) for _, _, rows in sheets) > 1
            tables = read_sheets(source, form, sheets, several, outlines)
    except CalamineError:
        raise workbook_parts.damaged() from None
    source.check_unchanged()
    return tables


def _load_apart(source: Source) -> list[Sheet]:
    """The sheets, loaded in a process of their own.

    A few bytes of XLS, XLSB or ODS can ask for any amount of memory, and the library ends the whole
    process when it gets none.
    """
    memory = _BASE_MEMORY + _MEMORY_FOR_A_BYTE * source.most_unpacked
    arguments = map(str, (memory, source.most_unpacked))
    with source.opened() as file:
        os.lseek(file.fileno(), 0, os.SEEK_SET)  # its buffer has read ahead
        done = subprocess.run(
            [sys.executable, "-P", loader.__file__, *arguments],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=file,
            capture_output=True,
        )
    if done.returncode == 0:
        loaded: list[Sheet] = pickle.loads(done.stdout)
        return loaded
    if done.returncode == loader.TOO_LARGE:
        raise source.too_large()
    if b"memory allocation" in done.stderr or b"MemoryError" in done.stderr:
        size = memory // limits.MIB
        problem = f"it needs more than {size:,} MiB, too much for a file of its size"
        raise FileError(problem, "Delete stray cells far from the table, or save it as CSV")
    raise workbook_parts.damaged()


def read_sheets(
    source: Source,
    form: str,
    sheets: Iterable[Sheet],
    several: bool,
    outlines: dict[str, SheetOutline],
) -> list[Table]:
    report, left_out = Report(form, partial(_cut, SheetOutline(), 1)), []
    faults_before = source.faults.count
    for name, first_column, rows in sheets:
        if rows is None:
            left_out.append(f"Sheet {name!r} is left out: it is hidden")
        elif first_column:
            origin = replace(source, name=f"{source.name} [{name}]") if several else source
            report.cut = partial(_cut, outlines.get(name, SheetOutline()), first_column)
            count = len(report.tables)
            with reported(origin.name, source.faults):
                report.read(origin, rows, name)
            if len(report.tables) == count:
                left_out.append(f"Sheet {name!r} is left out: it has no known header")
            elif name in outlines:
                _warn_of_struck(origin, outlines[name])
            if any(_PERCENTS & columns_of(table.kind).keys() for table in report.tables[count:]):
                _check_percents(origin, outlines.get(name))
    if source.faults.count > faults_before and not report.tables:
        return []
    tables = report.conclude()
    tables[0].notices += left_out
    return tables


def _check_percents(origin: Origin, outline: SheetOutline | None) -> None:
    """A cell that shows 0.5% holds 0.005. Only XLSX tells which cells do."""
    remedy = "Give percentages as plain numbers: 0.5 for half a percent"
    if outline is None:
        problem = "if a cell shows a percent sign, a hundredth of what it shows is read"
        origin.faults.warnings.add("percent", origin.fault(problem, f"{remedy}, in XLSX or CSV"))
    elif outline.percent_rows:
        problem = "it has a cell that shows a percent sign, and so holds a hundredth of that"
        origin.faults.add(origin.fault(problem, remedy, min(outline.percent_rows)))


def _warn_of_struck(origin: Origin, outline: SheetOutline) -> None:
    problem = "it has cells that are struck through, and they are read like any others"
    remedy = "If the row does not stand, take the import back with `undo`, and delete the row"
    rows = sorted(outline.struck_rows)
    warnings = (origin.fault(problem, remedy, row) for row in rows)
    origin.faults.warnings.extend("struck through", warnings, len(rows))


def _cut(
    outline: SheetOutline, first_column: int, header: Header, records: Iterable[Record], _: Faults
) -> Iterator[Sequence[object]]:
    columns = list(header.wanted.items())
    width = len(header.titles)
    for row, values, heading in records:
        for field, place in header.places.items() if outline.valueless else ():
            if (row, first_column + place) in outline.valueless and field not in header.lenient:
                raise FileError(
                    "it holds an error such as #N/A, or a formula that was never calculated",
                    "Give it a value in a spreadsheet, and save the file again",
                    row=row,
                    column=field,
                )
        if len(values) < width:
            values = [*values, *[""] * width]
        yield row, *(_text(values[at], is_number) for at, is_number in columns), heading or None


def _text(value: object, is_number: bool) -> str | None:
    match value:
        case str():
            return value or None
        case bool():
            return cells.spell(value)
        case Decimal() if value.is_finite() and abs(value.adjusted()) < 2 * _DIGITS:
            is_whole = value == int(value)  # an id keeps all its digits
            text = str(int(value)) if is_whole else f"{Context(prec=_DIGITS).normalize(value):f}"
            return typed_number(text) if is_number else text
        case float() | int() if is_number:
            # Digits past those typed are binary noise, unless they are an amount's kopecks.
            is_large = abs(value) >= 10 ** (_DIGITS - 2)
            return typed_number(repr(value) if is_large else f"{value:.{_DIGITS}g}")
        case float() | int():
            # An id with more digits comes out with an exponent, and is refused for it.
            return f"{value:.{_DIGITS}g}"
        case dt.date() | dt.time():
            return value.isoformat()
    return str(value)

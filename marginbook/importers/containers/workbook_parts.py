"""What must be known of an XLSX archive before its sheets are loaded."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from lzma import LZMAError
from pathlib import PurePosixPath
from zipfile import BadZipFile, ZipFile

from marginbook.importers import limits
from marginbook.importers.containers.xml import parse_xml
from marginbook.importers.source import FileError, Source

_WORKBOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SHARED_TEXTS, _STYLES = "xl/sharedstrings.xml", "xl/styles.xml"
_FILLED_CELL = rb"""<(?:\w+:)?c\s(?=[^>]*\br=["']([A-Z]{1,4})([0-9]{1,10})["'])"""
_CELLS = re.compile(_FILLED_CELL + rb"[^>]*(?<!/)>")
# The library shows both as empty: an error such as #N/A, and a formula that was never calculated.
_VALUELESS_CELLS = re.compile(
    _FILLED_CELL + rb"""(?:[^>]*\bt=["']e["']|(?![^>]*\bt=["']str["'])[^>]*><f\b[^>]*"""
    rb"(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>)"
)
_STYLED_CELLS = re.compile(_FILLED_CELL + rb"""[^>]*\bs=["']([0-9]{1,9})["'][^>]*(?<!/)>""")
_PERCENT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*%')  # in quotes, the sign is only a text
_ANY_CELL = re.compile(rb"<(?:\w+:)?c(?:\s[^>]*)?(?<!/)>")
_SHARED_CELLS = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*([0-9]{1,9})""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si\s*/>")


@dataclass(slots=True)
class SheetOutline:
    """Rows and columns count from 1. It is exact if each filled cell names its place."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    shared_bytes: int = 0
    is_visible: bool = True
    is_exact: bool = True
    valueless: set[tuple[int, int]] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)
    percent_rows: set[int] = field(default_factory=set)


def workbook_form(archive: ZipFile) -> str | None:
    names = archive.namelist()
    if "content.xml" in names and "mimetype" in names:
        return "ODS"
    return "XLSX" if _WORKBOOK in names else "XLSB" if "xl/workbook.bin" in names else None


def outline_sheets(source: Source) -> dict[str, SheetOutline]:
    """Each sheet's outline by its name, once the workbook is shown to be within the limits."""
    with opened_zip(source) as archive:
        # A part that is larger than it claims to be fails its checksum here.
        if archive.testzip():
            raise damaged()
        sizes, struck, outlines = _shared_sizes(archive), _struck_styles(archive), {}
        percent = _percent_styles(archive)
        for name, part, is_visible in _sheet_parts(archive):
            outlines[name] = _outline(archive, part, sizes, struck, percent)
            outlines[name].is_visible = is_visible
    # A text is stored once, but is copied into each cell that shows it.
    if sum(outline.shared_bytes for outline in outlines.values()) > source.most_unpacked:
        raise source.too_large()
    for name, outline in outlines.items():
        most = min(limits.MAX_SHEET_CELLS, limits.MAX_EMPTY_CELLS + 10 * outline.filled)
        if outline.is_visible and outline.rows * outline.columns > most:
            raise FileError(
                f"the {outline.rows:,} rows and {outline.columns:,} columns of sheet {name!r} span "
                f"more than {most:,} cells",
                "Delete stray cells far from the table, or save it as CSV",
            )
    return outlines


@contextmanager
def opened_zip(source: Source) -> Iterator[ZipFile]:
    try:
        with source.opened() as file, ZipFile(file) as archive:
            if sum(part.file_size for part in archive.infolist()) > source.most_unpacked:
                raise source.too_large()
            yield archive
    except (BadZipFile, zlib.error, LZMAError, KeyError, EOFError, RuntimeError, ValueError):
        raise damaged() from None


def damaged() -> FileError:
    problem = "it is a damaged or password-protected workbook or archive"
    return FileError(problem, "Save it again, with no password")


def _shared_sizes(archive: ZipFile) -> list[int]:
    """The size of each shared text, with its markup."""
    part = next((name for name in archive.namelist() if name.lower() == _SHARED_TEXTS), None)
    ends = [end.end() for end in _SHARED_TEXT_END.finditer(archive.read(part))] if part else []
    return [end - start for start, end in pairwise([0, *ends])]


def _struck_styles(archive: ZipFile) -> set[int]:
    """The numbers of the cell styles whose font is struck through."""
    if _STYLES not in archive.namelist() or b"strike" not in (xml := archive.read(_STYLES)):
        return set()
    styles = parse_xml(xml)
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(mark.get("val") not in ("0", "false") for mark in font.iterfind("{*}strike"))
    }
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in formats if style.get("fontId") in fonts}


def _percent_styles(archive: ZipFile) -> set[int]:
    """The numbers of the cell styles that show a hundred times what a cell holds."""
    if _STYLES not in archive.namelist():
        return set()
    styles = parse_xml(archive.read(_STYLES))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    shown = {
        "9",
        "10",
        *(f.get("numFmtId") for f in own if _PERCENT.match(f.get("formatCode", ""))),
    }
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in formats if style.get("numFmtId") in shown}


def _sheet_parts(archive: ZipFile) -> Iterator[tuple[str, str, bool]]:
    targets = {
        link.get("Id"): link.attrib["Target"] for link in parse_xml(archive.read(_RELATIONS))
    }
    for sheet in parse_xml(archive.read(_WORKBOOK)).iterfind(".//{*}sheets/{*}sheet"):
        for attribute, value in sheet.items():
            if attribute.endswith("}id"):
                part = str(PurePosixPath("/xl", targets[value]))[1:]
                yield sheet.attrib["name"], part, sheet.get("state", "visible") == "visible"


def _outline(
    archive: ZipFile, part: str, sizes: list[int], struck: set[int], percent: set[int]
) -> SheetOutline:
    outline = SheetOutline()
    for block in _whole_cells(archive, part):
        if cells := _CELLS.findall(block):
            letters, rows = map(set, zip(*cells, strict=True))
            outline.columns = max(outline.columns, *map(_column, letters))
            outline.rows = max(outline.rows, *map(int, rows))
        outline.filled += len(cells)
        outline.is_exact &= len(cells) == len(_ANY_CELL.findall(block))
        outline.shared_bytes += sum(
            sizes[index] for index in map(int, _SHARED_CELLS.findall(block)) if index < len(sizes)
        )
        if struck or percent:
            styled = [(int(row), int(style)) for _, row, style in _STYLED_CELLS.findall(block)]
            outline.struck_rows.update(row for row, style in styled if style in struck)
            outline.percent_rows.update(row for row, style in styled if style in percent)
        if any(sign in block for sign in (b'"e"', b"'e'", b"<f")):
            valueless = _VALUELESS_CELLS.findall(block)
            outline.valueless.update((int(row), _column(letters)) for letters, row in valueless)
    return outline


def _whole_cells(archive: ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end where a cell ends."""
    rest = b""
    with archive.open(part) as xml:
        while block := xml.read(limits.MIB):
            whole, end, rest = (rest[-limits.MIB :] + block).rpartition(b"c>")
            yield whole + end


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))

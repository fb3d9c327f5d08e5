"""What must be known of an XLSX archive before its sheets are loaded."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from zipfile import BadZipFile, ZipFile

from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.containers.xml import parse_xml
from marginbook.infrastructure.readers.source import FileError, Source

_WORKBOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_FILLED_CELL = rb"""<(?:\w+:)?c\s(?=[^>]*\br=["']([A-Z]{1,4})([0-9]{1,10})["'])"""
_CELLS = re.compile(_FILLED_CELL + rb"[^>]*(?<!/)>")
# The library shows both as empty: an error such as #N/A, and a formula that was never calculated.
_VALUELESS_CELLS = re.compile(
    _FILLED_CELL + rb"""(?:[^>]*\bt=["']e["']|(?![^>]*\bt=["']str["'])[^>]*><f\b[^>]*"""
    rb"(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>)"
)


@dataclass(slots=True)
class SheetOutline:
    """Rows and columns count from 1."""

    rows: int = 0
    columns: int = 0
    valueless: set[tuple[int, int]] = field(default_factory=set)


def outline_sheets(source: Source) -> dict[str, SheetOutline]:
    """Each sheet's outline by its name, once the archive is shown to be within the limits."""
    try:
        with ZipFile(source.path) as archive:
            _check_archive(archive)
            return {name: _outline(archive, part) for name, part in _sheet_parts(archive)}
    except (BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError):
        raise damaged() from None


def damaged() -> FileError:
    return FileError("it is a damaged workbook or archive", "Save it again as XLSX")


def _check_archive(archive: ZipFile) -> None:
    if _WORKBOOK not in archive.namelist():
        raise FileError(
            "it is a ZIP archive, but no XLSX workbook", "Unpack it, or save it as XLSX"
        )
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        size = limits.MAX_UNPACKED_BYTES // limits.GIB
        raise FileError(f"it unpacks to more than {size} GiB", "Save its sheets as CSV")
    # A part that is larger than it claims to be fails its checksum here.
    if archive.testzip():
        raise damaged()


def _sheet_parts(archive: ZipFile) -> Iterator[tuple[str, str]]:
    targets = {
        link.get("Id"): link.attrib["Target"] for link in parse_xml(archive.read(_RELATIONS))
    }
    for sheet in parse_xml(archive.read(_WORKBOOK)).iterfind(".//{*}sheets/{*}sheet"):
        for attribute, value in sheet.items():
            if attribute.endswith("}id"):
                yield sheet.attrib["name"], str(PurePosixPath("/xl", targets[value]))[1:]


def _outline(archive: ZipFile, part: str) -> SheetOutline:
    outline = SheetOutline()
    for block in _whole_cells(archive, part):
        if cells := _CELLS.findall(block):
            letters, rows = map(set, zip(*cells, strict=True))
            outline.columns = max(outline.columns, *map(_column, letters))
            outline.rows = max(outline.rows, *map(int, rows))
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

"""Telling a file's format from its content. A reader's libraries load only when it is needed."""

import re
from pathlib import Path

from marginbook.domain.basics.faults import Faults
from marginbook.infrastructure.readers.containers.delimited import read_delimited
from marginbook.infrastructure.readers.containers.encoding import encoding_of
from marginbook.infrastructure.readers.containers.frames import read_parquet
from marginbook.infrastructure.readers.containers.json_records import read_json, read_json_lines
from marginbook.infrastructure.readers.containers.text import LongRowError, Text
from marginbook.infrastructure.readers.files import printable
from marginbook.infrastructure.readers.layout.header import NoTableError
from marginbook.infrastructure.readers.senders.iss import iss_tables
from marginbook.infrastructure.readers.senders.iss_blocks import blocks_of_csv, is_iss_csv
from marginbook.infrastructure.readers.senders.products import read_products
from marginbook.infrastructure.readers.source import FileError, Source, open_source, reported
from marginbook.infrastructure.readers.table import ReadOptions, Table

_LEAVE_OUT = "Move it out of the folder, or name the files to import"
_OTHER_FORMATS = {
    b"SQLite format 3\0": ("a database, such as a ledger", _LEAVE_OUT),
    b"%PDF-": ("a PDF document", _LEAVE_OUT),
    b"\xd0\xcf\x11\xe0": ("an old or password-protected Office file", "Save it as plain XLSX"),
    b"\x1f\x8b": ("a gzip archive", "Unpack it"),
}
_JSON_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[]{]|\[\s*\[\s*[^\sA-Za-z])')
# Comments, then any tables' names, and then a key with the start of its value.
_TOML = re.compile(
    r"""(\s*#.*\n)*+\s*(\[\[?[ \w."'-]+\]\]?\s*(#.*\s*)*+)*+[\w"'-]+[ \t]*=[ \t]*[\w"'\[{+-]"""
)
_FIX = re.compile(r"8=FIXT?\.[0-9]\.[0-9].{1,5}?[0-9]+=")


def read_file(path: Path, options: ReadOptions, faults: Faults) -> list[Table]:
    """The file's tables. What is wrong with it goes to `faults`, now or as chunks are read."""
    name = printable(path.name)
    with reported(name, faults):
        return _read(open_source(path, name, options, faults))
    return []


def _read(source: Source) -> list[Table]:
    signature = source.head(16)
    if signature.startswith(b"PAR1"):
        return [read_parquet(source)]
    if signature.startswith(b"PK\x03\x04"):
        from marginbook.infrastructure.readers.containers.workbook import read_workbook

        return read_workbook(source)
    for start, (what, remedy) in _OTHER_FORMATS.items():
        if signature.startswith(start):
            raise FileError(f"it is {what}", remedy)
    return _read_text(Text(source, encoding_of(source)))


def _read_text(text: Text) -> list[Table]:
    head = text.head()
    if not head.strip():
        raise FileError("it is empty", "Export it again, or leave it out of the import")
    if re.match(r"\s*<[?!A-Za-z]", head):
        from marginbook.infrastructure.readers.senders.xml_publishers import read_xml

        return read_xml(text)
    if _JSON_LINES.match(head):
        return [read_json_lines(text)]
    if _JSON.match(head):
        return read_json(text)
    if is_iss_csv(head):
        return iss_tables(text.source, "CSV", blocks_of_csv(text.whole()))
    try:
        return [read_delimited(text)]
    except (NoTableError, LongRowError):
        # Tried last: a table may have `sep=,` above it, or quote a FIX message in a cell.
        if _FIX.search(head):
            from marginbook.infrastructure.readers.senders.fix import read_fix

            return [read_fix(text)]
        if _TOML.match(head):
            return [read_products(text)]
        raise

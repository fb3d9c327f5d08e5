"""The named blocks of a reply from MOEX's ISS, whichever syntax it came in."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from marginbook.importers.source import FileError

Record = Mapping[str, object]
# Each block's records, by line in CSV, and else by their place in the block.
Blocks = dict[str, dict[int, Record]]

_NAME = r"(history|securities|marketdata|dataversion)[a-z_.]*"
ISS_CSV = re.compile(rf"\s*{_NAME}\n+[\w;]*\b(?i:SECID)\b")


def blocks_of_csv(text: str) -> Blocks:
    """Each block is its name on a line of its own, then a header, then its rows."""
    blocks: Blocks = {}
    columns: list[str] = []
    for row, line in enumerate(text.split("\n"), 1):
        if re.fullmatch(_NAME, line):
            block, columns = blocks.setdefault(line, {}), []
        elif line.strip():
            try:
                cells = next(csv.reader([line], delimiter=";"))
            except csv.Error:
                raise _damaged(row) from None
            if columns:
                block[row] = _record(columns, cells, row)
            else:
                columns = cells
    return blocks


def blocks_of_json(document: Any) -> Blocks:
    """The document's blocks. One that is not from ISS has none."""
    match document:
        case [{"charsetinfo": _}, dict() as extended]:
            lists = {name: block for name, block in extended.items() if isinstance(block, list)}
            return {name: _numbered(_extended_rows(block)) for name, block in lists.items()}
        case dict():
            return {
                name: _compact_block(block)
                for name, block in document.items()
                if isinstance(block, dict) and block.keys() >= {"columns", "data"}
            }
    return {}


def blocks_of_xml(root: Element) -> Blocks:
    return {
        block.get("id", ""): _numbered(row.attrib for row in block.iterfind("rows/row"))
        for block in root.iterfind("data")
    }


def _extended_rows(block: list[Any]) -> list[Any]:
    """Unless `iss.meta=off` was asked for, the columns' types come before the list of rows."""
    match block:
        case [{"metadata": dict()}, list() as rows] | [{"metadata": dict()}, *rows]:
            return rows
    return block


def _compact_block(block: dict[str, Any]) -> dict[int, Record]:
    columns, data = block["columns"], block["data"]
    if not (isinstance(columns, list) and isinstance(data, list)):
        raise _damaged(None)
    return {row: _record(columns, cells, row) for row, cells in enumerate(data, 1)}


def _numbered(records: Iterable[object]) -> dict[int, Record]:
    numbered = {}
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise _damaged(row)
        numbered[row] = _record(list(record), list(record.values()), row)
    return numbered


def _record(columns: Sequence[object], cells: object, row: int) -> Record:
    if not isinstance(cells, list) or len(cells) != len(columns):
        raise _damaged(row)
    return {str(column).upper(): cell for column, cell in zip(columns, cells, strict=True)}


def _damaged(row: int | None) -> FileError:
    return FileError("its cells do not match the ISS block's columns", "Download it again", row=row)

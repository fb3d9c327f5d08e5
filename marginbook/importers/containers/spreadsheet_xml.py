"""The XML of Excel 2003, which back offices still send under the name XLS."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element

from marginbook.importers import limits
from marginbook.importers.containers.sheets import Sheet
from marginbook.importers.containers.workbook import read_sheets
from marginbook.importers.containers.workbook_parts import damaged
from marginbook.importers.layout.lines import Row
from marginbook.importers.source import Source
from marginbook.importers.table import Table

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


def read_spreadsheet_xml(source: Source, root: Element) -> list[Table]:
    sheets: list[Sheet] = []
    for sheet in root.iter(f"{_SS}Worksheet"):
        is_hidden = "Hidden" in sheet.findtext(".//{*}Visible", "")
        sheets.append((sheet.get(f"{_SS}Name", ""), 1, None if is_hidden else _rows(sheet)))
    return read_sheets(source, "Excel 2003 XML", sheets, len(sheets) > 1, {})


def _rows(sheet: Element) -> Iterator[Row]:
    number = 0
    for row in sheet.iter(f"{_SS}Row"):
        number = _number(row, "Index") or number + 1
        cells: list[object] = []
        for cell in row.iter(f"{_SS}Cell"):
            before, merged = _number(cell, "Index") - 1, _number(cell, "MergeAcross")
            if max(before, len(cells)) + merged > limits.MAX_COLUMNS:
                raise damaged()
            cells += [*[""] * (before - len(cells)), _value(cell), *[""] * merged]
        yield number, cells


def _number(element: Element, attribute: str) -> int:
    text = element.get(_SS + attribute, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise damaged()
    return int(text)


def _value(cell: Element) -> object:
    data = cell.find(f"{_SS}Data")
    if data is None:
        return ""
    text, kind = "".join(data.itertext()), data.get(f"{_SS}Type")
    if kind == "DateTime":
        return text.removeprefix("1899-12-31T")
    try:
        return Decimal(text) if kind == "Number" else text
    except InvalidOperation:
        return text

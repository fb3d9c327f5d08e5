"""A workbook: the heading, balances and positions on its first sheet, and a sheet for each list."""

import io
from typing import Any

import xlsxwriter

from marginbook.domain.basics.errors import UsageError
from marginbook.projections.output.formats import XLSX_FORMATS, XLSX_ROWS, xlsx_cell
from marginbook.projections.output.table import NUMBERS, cell_text
from marginbook.projections.statements import Statement
from marginbook.projections.statements.documents import TITLE
from marginbook.projections.statements.layout import cautions, heading, sections
from marginbook.projections.statements.tables import Section

_ON_THE_FIRST_SHEET = "Balances", "Open margin calls", "Collateral", "Positions"
# A sheet's name has at most 31 characters.
_SHEET_NAMES = {
    "Money corrected since the previous close": "Money since the last close",
    "Trades and positions corrected since the previous close": "Trades since the last close",
    "Corrections of trades and positions": "Corrections of trades",
    "Trades and other changes of position": "Trades",
}
_WIDEST = 60


def render(statement: Statement) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        first, bold = workbook.add_worksheet("Summary"), workbook.add_format({"bold": True})
        first.set_column(0, 0, 30)
        first.set_column(1, 7, 18)
        first.write_string(0, 0, TITLE, workbook.add_format({"bold": True, "font_size": 14}))
        row = 1
        for name, text in heading(statement).items():
            first.write_string(row, 0, name)
            xlsx_cell(first, row, 1, text, None)
            row += 1
        for text in cautions(statement):
            first.write_string(row, 0, text, bold)
            row += 1
        for section in sections(statement):
            if section.title in _ON_THE_FIRST_SHEET:
                row = _table(workbook, first, row + 1, section)
                continue
            if len(section.rows) + 2 > XLSX_ROWS:
                problem = f"{statement['account']} has more lines than a sheet holds."
                raise UsageError(f"{problem} Take a shorter period.", argument="format")
            sheet = workbook.add_worksheet(_SHEET_NAMES.get(section.title, section.title))
            for index, (title, kind) in enumerate(section.columns.items()):
                longest = max(len(cell_text(cells[index], kind)) for cells in section.rows)
                sheet.set_column(index, index, min(max(longest, len(title)) + 3, _WIDEST))
            sheet.freeze_panes(_table(workbook, sheet, 0, section) - len(section.rows), 0)
    return file.getvalue()


def _table(workbook: Any, sheet: Any, row: int, section: Section) -> int:
    """Returns the row after it."""
    sheet.write_string(row, 0, section.title, workbook.add_format({"bold": True, "font_size": 12}))
    if section.note:
        row += 1
        sheet.write_string(row, 0, section.note)
    for column, (title, kind) in enumerate(section.columns.items()):
        look = {"align": "right" if kind in NUMBERS else "left"}
        sheet.write_string(
            row + 1, column, title, workbook.add_format(look | {"bold": True, "bottom": 1})
        )
        look["num_format"] = XLSX_FORMATS.get(kind, "General")
        plain, total = workbook.add_format(look), workbook.add_format(look | {"bold": True})
        for number, cells in enumerate(section.rows):
            style = total if number in section.totals else plain
            xlsx_cell(sheet, row + 2 + number, column, cells[column], style)
    return row + 2 + len(section.rows)

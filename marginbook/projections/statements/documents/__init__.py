"""A statement as a document to send. Each format shows the sections of `layout`."""

from decimal import Decimal
from importlib import import_module

from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.statements import Statement

FORMATS = "pdf", "html", "xlsx"
TITLE = "Account statement"
NUMBERS = "integer", "money", "decimal"


def document(statement: Statement, format: str) -> bytes:
    # Only the wanted format's library is loaded.
    rendered: bytes = import_module(f"{__name__}.{format}").render(statement)
    return rendered


def shown(cell: Cell, kind: Kind) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:,f}" if kind == "money" else f"{cell:f}"
    return "" if cell is None else str(cell)

"""A statement as a document to send. Each format shows the sections of `layout`."""

from importlib import import_module

from marginbook.projections.statements import Statement

FORMATS = "pdf", "html", "xlsx"
TITLE = "Account statement"


def document(statement: Statement, format: str) -> bytes:
    # Only the wanted format's library is loaded.
    rendered: bytes = import_module(f"{__name__}.{format}").render(statement)
    return rendered

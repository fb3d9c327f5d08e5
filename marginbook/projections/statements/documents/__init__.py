"""A statement as a document to send. Each format shows the sections of `layout`."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from marginbook.projections.statements import Statement

FORMATS = "pdf", "html", "xlsx"
TITLE = "Account statement"


def document(statement: Statement, format: str, fonts: Sequence[Path] = ()) -> bytes:
    """Only a PDF needs `fonts`: the others are shown in the reader's own."""
    # Only the wanted format's library is loaded.
    render = import_module(f"{__name__}.{format}").render
    rendered: bytes = render(statement, fonts) if format == "pdf" else render(statement)
    return rendered

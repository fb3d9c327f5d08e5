"""Names that a command must not write to."""

import re
from contextlib import suppress
from pathlib import Path

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import opened, read_file

_DOCUMENTS = ".pdf", ".html", ".xlsx"
_OTHER_FORMATS = *_DOCUMENTS, ".htm", ".xls", ".docx", ".csv", ".parquet", ".xml", ".zip", ".gz"
_PRIVATE_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY")
_OF_STATEMENTS = re.compile(rb'"marginbook-(period|statement)-')


def check_ending(path: Path, what: str) -> None:
    if path.suffix.lower() in _OTHER_FORMATS and not path.is_dir():
        message = f"{path} would be {what}, not a {path.suffix} file. Choose another name."
        raise UsageError(message, argument="output")


def check_replaceable(path: Path) -> None:
    """A key and what was signed with one cannot be made again. `written_whole` spares databases."""
    if not path.is_file():
        return
    if _PRIVATE_KEY.match(_start(path)):
        raise UsageError(f"{path} is a private key. Name another file.", argument="output")
    figures = path.with_suffix(".json") if path.suffix.lower() in _DOCUMENTS else path
    if _OF_STATEMENTS.search(_start(figures)) and b'"signature":' in read_file(figures):
        message = f"{path} belongs to signed statements, and is never overwritten."
        raise UsageError(f"{message} Name another file.", argument="output")


def _start(path: Path) -> bytes:
    with suppress(OSError), opened(path) as file:
        return file.read(64)
    return b""

"""What a period's statements may replace in their folder."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import orjson

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.files import read_file
from marginbook.infrastructure.outputs import check_ending
from marginbook.projections.statements.documents import FORMATS
from marginbook.projections.statements.file_names import PERIOD_FILE


def check_folder(folder: Path) -> None:
    check_ending(folder, "a folder of statements")
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Name a folder.", argument="output")
    if (folder / PERIOD_FILE).exists():
        message = f"{folder} holds signed statements, which are never overwritten."
        raise UsageError(f"{message} Name another folder.", argument="output")


def check_files(folder: Path, stems: Mapping[str, str], period: tuple[str, str]) -> None:
    """Only an unsigned statement of the same account and period may be replaced."""
    for account, stem in stems.items():
        files = [folder / f"{stem}.{ending}" for ending in ("json", *FORMATS)]
        if not (present := next(filter(Path.exists, files), None)):
            continue
        with suppress(UsageError, ValueError, LookupError, TypeError):
            old = orjson.loads(read_file(files[0]))
            is_same = (old["account"], old["from"], old["to"]) == (account, *period)
            if is_same and "proof" not in old:
                continue
        message = f"{present} exists, and is no draft of this statement. Name another folder."
        raise UsageError(message, argument="output")

"""The folder of a period's statements, which gets all of its files or none."""

import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import orjson

from marginbook.domain.basics.errors import UsageError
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
        with suppress(OSError, ValueError, LookupError, TypeError):
            old = orjson.loads(files[0].read_bytes())
            if (old["account"], old["from"], old["to"]) == (
                account,
                *period,
            ) and "proof" not in old:
                continue
        message = f"{present} exists, and is no draft of this statement. Name another folder."
        raise UsageError(message, argument="output")


@contextmanager
def drafted(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. At the end it becomes `folder`, or is emptied into it."""
    is_new = not folder.exists()
    draft = (folder.parent if is_new else folder) / f".statements.{secrets.token_hex(4)}.draft"
    try:
        draft.mkdir(parents=True)
        yield draft
        if is_new:
            draft.rename(folder)
            return
        for file in sorted(draft.iterdir(), key=lambda file: file.name == PERIOD_FILE):
            file.replace(folder / file.name)
    except OSError as error:
        raise UsageError(f"Cannot write in {folder}: {error.strerror}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)

"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from marginbook.domain.basics.errors import UsageError


@contextmanager
def draft_of(path: Path, *companions: str) -> Iterator[Path]:
    """An empty file beside `path`, removed at the end with any that add a companion suffix."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        for suffix in ("", *companions):
            Path(f"{draft}{suffix}").unlink(missing_ok=True)


def publish_new(draft: Path, path: Path) -> bool:
    """Give a draft its name, unless someone else has just taken it."""
    if Path(f"{draft}-wal").exists():
        # SQLite could not move its log into the file, which alone would be an empty ledger.
        raise OSError(0, "the disk may be full")
    try:
        os.link(draft, path)
    except OSError:
        if path.exists():
            return False
        draft.rename(path)  # a file system without hard links
    _sync_folder(path)
    return True


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            with path.open("wb") as file:
                yield file
            return
        with draft_of(path) as draft:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        _sync_folder(path)
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror}.") from error


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

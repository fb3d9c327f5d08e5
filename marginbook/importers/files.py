"""Finding the files that the paths of an import stand for."""

import os
from collections.abc import Iterable
from pathlib import Path

from marginbook.domain.basics.faults import Faults
from marginbook.importers.source import FileError, reported

# Hidden files, the lock files of Office, and what Windows leaves in a folder.
_UNSEEN_PREFIXES = (".", "~$")
_UNSEEN_NAMES = ("thumbs.db", "desktop.ini")


def find_files(paths: Iterable[Path], faults: Faults) -> list[Path]:
    """Each file once. All that a user sees in a folder is taken, to be read or refused by name."""
    found: dict[str, Path] = {}
    for path in paths:
        with reported(printable(str(path)), faults):
            for file in _files_at(path):
                found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def is_unseen(name: str) -> bool:
    return name.startswith(_UNSEEN_PREFIXES) or name.lower() in _UNSEEN_NAMES


def printable(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return name.encode(errors="replace").decode()


def _files_at(path: Path) -> list[Path]:
    if not path.exists():
        raise FileError("there is no such file or folder", "Check the path")
    if not path.is_dir():
        return [path]
    files = sorted(e for e in path.iterdir() if not e.is_dir() and not is_unseen(e.name))
    if not files:
        raise FileError("the folder has no files of its own", "Name the folder that holds them")
    return files

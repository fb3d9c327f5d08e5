"""The one place that opens the files which a caller names. What it writes appears whole.

Closing any descriptor of a file drops all of the process's locks on it. SQLite would go on as if it
held them, and another process would then remove its write-ahead log, with committed trades in it.
"""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO, Literal

from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.open_databases import (
    COMPANIONS,
    HEADER_BYTES,
    has_sqlite_header,
    is_open_database,
)

_NEVER_CLOSED: list[BinaryIO] = []
_MOST_LINKS = 8


class DatabaseFileError(OSError):
    def __init__(self) -> None:
        super().__init__(errno.EINVAL, "it is a database, such as a ledger, or a part of one")


def opened(path: Path) -> BufferedReader:
    """The file, open for reading. A database is refused, since no call has any use for one."""
    if is_open_database(path) or is_beside_database(path):
        raise DatabaseFileError
    file = path.open("rb")
    if not has_sqlite_header(file.peek(HEADER_BYTES)):
        return file
    if os.name == "posix":  # another thread may be connecting to it just now
        _NEVER_CLOSED.append(file)
    else:
        file.close()
    raise DatabaseFileError


def read_file(path: Path, most_bytes: int = -1, argument: str | None = None) -> bytes:
    try:
        with opened(path) as file:
            return file.read(most_bytes)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.", argument=argument) from error


def is_beside_database(path: Path) -> bool:
    """Whether the name is one that SQLite would take for a database's log, now or later."""
    name = os.path.realpath(path)
    ending = next(filter(name.endswith, COMPANIONS), None)
    return ending is not None and _is_database(Path(name.removesuffix(ending)))


def _is_database(path: Path) -> bool:
    try:
        if path.is_file():
            opened(path).close()
    except OSError as error:
        return isinstance(error, DatabaseFileError)
    return False


def _check_no_database(output: Path) -> None:
    if is_beside_database(output) or _is_database(output):
        message = f"{output} is a database, or a part of one. Name another file."
        raise UsageError(message, argument="output")


@contextmanager
def draft_of(path: Path, *companions: str, mode: int = 0o666) -> Iterator[Path]:
    """An empty file beside `path`, removed at the end with any that add a companion suffix."""
    draft = _hidden_name(path)
    try:
        draft.touch(mode, exist_ok=False)
        yield draft
    finally:
        for suffix in ("", *companions):
            with suppress(OSError):
                Path(f"{draft}{suffix}").unlink()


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
    _sync_folder(path.parent)
    return True


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    _check_no_database(path)
    with _writing(path):
        stream = _descriptor_of(path)
        if stream is not None or (path.exists() and not path.is_file()):  # a pipe or a device
            with path.open("wb") if stream is None else open(stream, "wb", closefd=False) as file:
                yield file
            return
        with draft_of(path) as draft:
            with _synced(draft) as file:
                yield file
            draft.replace(path)
        _sync_folder(path.parent)


def write_new(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Write a file whole, and never over another."""
    with _writing(path), draft_of(path, mode=mode) as draft:
        with _synced(draft) as file:
            file.write(content)
        if not publish_new(draft, path):
            raise OSError(errno.EEXIST, os.strerror(errno.EEXIST))


@contextmanager
def folder_written_whole(folder: Path, last: str) -> Iterator[Path]:
    """A hidden folder to write in. It becomes `folder`, or is emptied into it up to `last`."""
    from marginbook.infrastructure.processes import removed_if_killed

    _check_no_database(folder)
    is_new = not folder.exists()
    draft = _hidden_name((folder.parent if is_new else folder) / "draft")
    with _writing(folder), removed_if_killed(draft):
        try:
            draft.mkdir(parents=True)
            yield draft
            files = sorted(draft.iterdir(), key=lambda file: file.name == last)
            for file in files:
                _check_no_database(folder / file.name)
                with _synced(file, "ab"):
                    pass
            if is_new:
                draft.rename(folder)
                _sync_folder(folder.parent)
            else:
                for file in files:
                    file.replace(folder / file.name)
            _sync_folder(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def temporary_folder() -> Iterator[str]:
    """A folder for a library that would leave its temporary files behind if it were stopped."""
    with (
        _writing(f"in the temporary folder {tempfile.gettempdir()}"),
        tempfile.TemporaryDirectory(prefix="marginbook-", ignore_cleanup_errors=True) as folder,
    ):
        yield folder


def _descriptor_of(path: Path) -> int | None:
    """The descriptor behind a name such as /dev/stdout, which must be written to, not replaced."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _hidden_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")


@contextmanager
def _writing(where: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(f"Cannot write {where}: {error.strerror or error}.") from error


@contextmanager
def _synced(draft: Path, mode: Literal["wb", "ab"] = "wb") -> Iterator[BinaryIO]:
    with draft.open(mode) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    with suppress(PermissionError):  # it may be written to and not read, and on Windows never opens
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

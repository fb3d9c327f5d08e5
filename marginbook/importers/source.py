"""A file's bytes, held to the hash that they had when the file was first opened."""

import hashlib
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from io import BufferedReader
from pathlib import Path
from typing import Any

import polars as pl

from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import Fact
from marginbook.importers import limits
from marginbook.importers.table import ReadOptions, Table
from marginbook.infrastructure import files
from marginbook.infrastructure.fingerprints import blocks_of
from marginbook.infrastructure.threads import run_in_thread

LEAVE_OUT = "Move it out of the folder, or name the files to import"


class FileError(RuleError):
    """A fault that ends the reading of a file or a sheet."""

    def __init__(
        self, problem: str, remedy: str, *, row: int | None = None, column: str | None = None
    ) -> None:
        super().__init__(problem, remedy, column)
        self.row = row


def too_deep() -> FileError:
    problem = f"it is nested more than {limits.MAX_NESTING} levels deep"
    return FileError(problem, "Check that it is the right file")


@contextmanager
def reported(file: str, faults: Faults) -> Iterator[None]:
    """Whatever ends the reading of `file` becomes a fault."""
    try:
        yield
    except FileError as error:
        faults.add(error.at(file, error.row))
    except files.DatabaseFileError as error:
        faults.add(Fault(file=file, problem=str(error.strerror), remedy=LEAVE_OUT))
    except OSError as error:
        problem = f"it cannot be read ({error.strerror or error})"
        faults.add(Fault(file=file, problem=problem, remedy="Check the path and its permissions"))


@dataclass(frozen=True, slots=True, kw_only=True)
class Origin:
    """Where a table comes from, how it is to be read, and where its faults go."""

    name: str
    sha256: str | None
    options: ReadOptions
    faults: Faults
    label: str = ""  # its own name within an archive or a JSON document
    semicolons: bool = False  # whether they separate its cells
    beside: Mapping[str, str] = field(default_factory=dict)  # a JSON document's other values
    made_ids: Counter[str] = field(default_factory=Counter)  # in all of the file's tables
    headings: dict[type[Fact], Any] = field(default_factory=dict)  # and in an archive's

    def table(self, kind: type[Fact], form: str, chunks: Iterable[pl.DataFrame] = ()) -> Table:
        return Table(kind=kind, file=self.name, sha256=self.sha256, form=form, chunks=chunks)

    def fault(
        self, problem: str, remedy: str, row: int | None = None, value: str | None = None
    ) -> Fault:
        return Fault(file=self.name, row=row, value=value, problem=problem, remedy=remedy)


@dataclass(frozen=True, slots=True, kw_only=True)
class Source(Origin):
    """A file. It is open only while one of these methods reads it."""

    path: Path
    size: int
    is_utf8: bool
    kept: deque[bytes] = field(default_factory=deque)
    # For a file out of an archive: its size while packed, and what keeps it on the disk.
    packed_size: int | None = None
    keeper: object = None

    @property
    def plausible_size(self) -> int:
        """How many bytes a real file of its size may unpack to."""
        packed = min(self.size, self.packed_size or self.size)
        return max(limits.MAX_PACKING * packed, limits.SMALL_UNPACKED_BYTES)

    @property
    def most_unpacked(self) -> int:
        """How many bytes it may unpack to, if it is unpacked whole."""
        return min(self.plausible_size, limits.MAX_UNPACKED_BYTES)

    def too_large(self, most: int | None = None) -> FileError:
        most = most or self.most_unpacked
        why = ", too much for a file of its size" if most == self.plausible_size else ""
        problem = f"it unpacks to more than {most // limits.MIB:,} MiB{why}"
        return FileError(problem, "If it is the right file, save its tables as plain CSV")

    def opened(self) -> BufferedReader:
        return files.opened(self.path)

    def head(self, size: int) -> bytes:
        if self.kept:
            return b"".join(block[:size] for block in self.kept)[:size]
        with self.opened() as file:
            return file.read(size)

    def blocks(self) -> Iterator[bytes]:
        """The file in pieces, which end with a line where one ends near."""
        if self.kept:  # for one pass only, so that the memory comes free as it goes
            blocks = self.kept.copy()
            self.kept.clear()
            while blocks:
                yield blocks.popleft()
            self._check(self.sha256 if self.path.stat().st_size == self.size else None)
            return
        digest, size = hashlib.sha256(), 0
        with self.opened() as file:
            for block in blocks_of(file, limits.BLOCK_BYTES, limits.MAX_ROW_BYTES):
                # Hashing releases the GIL, so it runs beside the caller's parsing.
                is_large = len(block) > limits.MIB
                with run_in_thread(partial(digest.update, block), is_large) as hashed:
                    yield block
                    hashed()
                if (size := size + len(block)) > self.size:
                    break
        self._check(digest.hexdigest())

    def check_unchanged(self) -> None:
        """A library that reads the file by itself does not hash it, so this follows."""
        with self.opened() as file:
            self._check(hashlib.file_digest(file, "sha256").hexdigest())

    def _check(self, sha256: str | None) -> None:
        if sha256 != self.sha256:
            raise FileError("it changed while it was being read", "Import it once it is complete")


def open_source(path: Path, name: str, options: ReadOptions, faults: Faults) -> Source:
    size = path.stat().st_size
    if not path.is_file():
        raise FileError("it is not an ordinary file", "Save its content to a file, and import that")
    if size > limits.MAX_FILE_BYTES:
        raise FileError(f"it is larger than {limits.MAX_FILE_BYTES // limits.GIB} GiB", "Split it")
    found = options.fingerprint(path)
    return Source(
        name=name,
        sha256=found.sha256,
        options=options,
        faults=faults,
        path=path,
        size=found.size,
        is_utf8=found.is_utf8,
        kept=found.kept,
    )

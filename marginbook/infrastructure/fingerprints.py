"""What one pass over a file tells: its size, its hash, and whether it is UTF-8."""

import codecs
import hashlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from marginbook.infrastructure.files import opened
from marginbook.infrastructure.threads import run_in_thread

_BLOCK_BYTES = 4 * 2**20
_KEPT_BLOCK_BYTES, _LINE_BYTES = 30 * 2**20, 100_000
# Less is not worth a thread, and more would hold up an import that is refused.
_WORTH_TAKING_AHEAD = range(2**24, 2**30)
_MOST_KEPT = 2**28


class Fingerprint(NamedTuple):
    """`kept` may have the very bytes that were hashed, which then need no second hash."""

    size: int
    sha256: str
    is_utf8: bool
    kept: deque[bytes]


def blocks_of(file: BinaryIO, size: int, line: int) -> Iterator[bytes]:
    """Pieces of about that size. Each ends with a line, if one ends within `line` bytes."""
    if first_line := file.readline(line):
        yield first_line  # alone, since cutting a header off a block would copy the block
    while True:
        # Looking ahead for the line's end saves copying the block to cut it there.
        file.seek((start := file.tell()) + size)
        rest = file.readline(line)
        left = file.seek(0, os.SEEK_END) - start
        file.seek(start)
        if not (block := file.read(max(min(size + len(rest), left), 0))):
            return
        yield block


def fingerprint(path: Path, keep: bool = False) -> Fingerprint:
    digest, decoder = hashlib.sha256(), codecs.getincrementaldecoder("utf-8")()
    size, is_utf8, kept = 0, True, deque[bytes]()
    with opened(path) as file:
        for block in blocks_of(file, _KEPT_BLOCK_BYTES if keep else _BLOCK_BYTES, _LINE_BYTES):
            size += len(block)
            digest.update(block)
            if is_utf8 and (decoder.getstate()[0] or not block.isascii()):
                try:
                    decoder.decode(block)
                except UnicodeDecodeError:
                    is_utf8 = False
            if keep := keep and is_utf8 and size <= _MOST_KEPT:
                kept.append(block)
            else:
                kept.clear()
    return Fingerprint(size, digest.hexdigest(), is_utf8 and not decoder.getstate()[0], kept)


@contextmanager
def taken_ahead(
    paths: Iterable[Path], is_ledger: Callable[[Path], bool]
) -> Iterator[Callable[[Path], Fingerprint]]:
    """Gives `fingerprint`, already at work on one large file while the readers' libraries load."""
    large = _large_file(paths, is_ledger)
    if large is None:
        yield fingerprint
        return
    with run_in_thread(partial(fingerprint, large, keep=True), worth_a_thread=True) as of_large:
        yield lambda path: of_large() if path == large else fingerprint(path)


def _large_file(paths: Iterable[Path], is_ledger: Callable[[Path], bool]) -> Path | None:
    with suppress(OSError):  # the readers will tell of it
        for path in paths:
            for file in path.iterdir() if path.is_dir() else [path]:
                is_large = file.is_file() and file.stat().st_size in _WORTH_TAKING_AHEAD
                if is_large and not is_ledger(file):
                    return file
    return None

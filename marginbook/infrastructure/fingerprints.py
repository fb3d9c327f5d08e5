"""What one pass over a file tells: its size, its hash, and whether it is UTF-8."""

import codecs
import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from marginbook.infrastructure.files import opened
from marginbook.infrastructure.threads import run_in_thread

_BLOCK_BYTES = 4 * 2**20
# Less is not worth a thread, and more would hold up an import that is refused.
_WORTH_TAKING_AHEAD = range(2**24, 2**30)


class Fingerprint(NamedTuple):
    size: int
    sha256: str
    is_utf8: bool


def fingerprint(path: Path) -> Fingerprint:
    digest, decoder = hashlib.sha256(), codecs.getincrementaldecoder("utf-8")()
    size, is_utf8 = 0, True
    with opened(path) as file:
        while block := file.read(_BLOCK_BYTES):
            size += len(block)
            digest.update(block)
            if is_utf8 and (decoder.getstate()[0] or not block.isascii()):
                try:
                    decoder.decode(block)
                except UnicodeDecodeError:
                    is_utf8 = False
    return Fingerprint(size, digest.hexdigest(), is_utf8 and not decoder.getstate()[0])


@contextmanager
def taken_ahead(
    paths: Iterable[Path], is_ledger: Callable[[Path], bool]
) -> Iterator[Callable[[Path], Fingerprint]]:
    """Gives `fingerprint`, already at work on one large file while the readers' libraries load."""
    large = _large_file(paths, is_ledger)
    if large is None:
        yield fingerprint
        return
    with run_in_thread(partial(fingerprint, large), worth_a_thread=True) as of_large:
        yield lambda path: of_large() if path == large else fingerprint(path)


def _large_file(paths: Iterable[Path], is_ledger: Callable[[Path], bool]) -> Path | None:
    with suppress(OSError):  # the readers will tell of it
        for path in paths:
            for file in path.iterdir() if path.is_dir() else [path]:
                is_large = file.is_file() and file.stat().st_size in _WORTH_TAKING_AHEAD
                if is_large and not is_ledger(file):
                    return file
    return None

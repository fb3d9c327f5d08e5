"""Which files this process has open as SQLite's, found without opening any.

The system's own list of descriptors is asked, so a host's connections are known too.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

COMPANIONS = "-wal", "-shm", "-journal"
HEADER_BYTES = 16
# Of a database, of its write-ahead log in both byte orders, and of that log's index.
_HEADERS = b"SQLite format 3\0", b"7\x7f\x06\x82", b"7\x7f\x06\x83", struct.pack("=2I", 3007000, 0)


def has_sqlite_header(start: bytes) -> bool:
    """Whether a file that begins so is a database, or one that SQLite keeps beside it."""
    return start.startswith(_HEADERS)


def is_open_database(path: Path) -> bool:
    """Whether the process holds this file as SQLite's. It is known by inode, so under any name."""
    try:
        file = path.stat()
    except OSError:
        return False
    if not file.st_size:  # a database is empty until its first commit
        return any(Path(f"{path.resolve()}{suffix}").exists() for suffix in COMPANIONS)
    return any(has_sqlite_header(start) for start in _headers_read_by_open_descriptors(file))


def _headers_read_by_open_descriptors(file: os.stat_result) -> Iterator[bytes]:
    for descriptor in _descriptors():
        with suppress(OSError):  # it has been closed since, or is not for reading
            if os.path.samestat(os.fstat(descriptor), file):
                yield os.pread(descriptor, HEADER_BYTES, 0)


def _descriptors() -> list[int]:
    """The process's open descriptors. Windows lists none, but there closing one drops no lock."""
    try:
        return [int(name) for name in os.listdir("/dev/fd")]  # noqa: PTH208, as it is quicker
    except OSError:
        return []

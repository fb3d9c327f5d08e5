"""Keeping SQLite's write-ahead log, where its own way is unsafe or untidy.

Up to 3.51.2, a checkpoint that starts just as another connection begins the log anew can mark pages
as copied that never were, and so lose commits. Only the holder of the write lock begins the log
anew, and an automatic checkpoint runs after that lock is released. Ours runs while it is held.
"""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from marginbook.infrastructure.engines import sqlite_connection

# A writer cuts the file back to this when it begins the log anew, so a larger file is a long log.
LONGEST_LOG = 16 * 2**20
# Asking for a file's size can slow the next write to it, so not every small commit asks.
SECONDS_BETWEEN_SIZE_CHECKS = 0.02
_FIXED_IN = (3, 51, 3)
_BACKPORTS = (3, 44, 6), (3, 50, 7)


def has_reset_bug(version: tuple[int, ...]) -> bool:
    return version < _FIXED_IN and not any(
        version[:2] == fixed[:2] and version >= fixed for fixed in _BACKPORTS
    )


HAS_RESET_BUG = has_reset_bug(sqlite3.sqlite_version_info)


class WalCheckpointer:
    """It replaces SQLite's automatic checkpoint on the connections that the ledger opens itself."""

    def __init__(self) -> None:
        self._next_size_check = time.monotonic()

    def set_up(self, connection: sqlite3.Connection) -> None:
        if HAS_RESET_BUG:
            connection.execute("PRAGMA wal_autocheckpoint = 0")
            connection.execute(f"PRAGMA journal_size_limit = {LONGEST_LOG}")

    def checkpoint_if_due(self, path: Path) -> None:
        if HAS_RESET_BUG and (now := time.monotonic()) >= self._next_size_check:
            self._next_size_check = now + SECONDS_BETWEEN_SIZE_CHECKS
            if is_long(path):
                checkpoint(path)


def is_long(path: Path) -> bool:
    try:
        return Path(f"{path}-wal").stat().st_size > LONGEST_LOG
    except OSError:
        return False


def checkpoint(path: Path) -> None:
    """If another has the lock, or the disk is full, that is left to a later commit."""
    with (
        suppress(sqlite3.Error),
        closing(sqlite_connection(path, "rw", timeout=0)) as holder,
        closing(sqlite_connection(path, "rw", timeout=0)) as copier,
    ):
        holder.execute("BEGIN IMMEDIATE")
        copier.execute("PRAGMA wal_checkpoint(PASSIVE)")


def remove_if_unused(path: Path) -> None:
    """A connection that finds no room for the log's index leaves both files behind."""
    with suppress(OSError, sqlite3.Error):
        if Path(f"{path}-wal").stat().st_size:
            return
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=0)) as alone:
            # It gets in only if nobody else is there, needs no index, and takes the log with it.
            alone.execute("PRAGMA locking_mode = EXCLUSIVE")
            alone.execute("PRAGMA schema_version")
            Path(f"{path}-shm").unlink()

"""From a driver's error to the ledger's own, which names the cause and the remedy."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from marginbook.domain.basics.errors import (
    CommitUnknownError,
    DamagedLedgerError,
    LedgerBusyError,
    LedgerFormatError,
    MarginbookError,
    StorageError,
)

_BUSY = ("SQLITE_BUSY", "55P03")
# A write from an old snapshot: a serialization failure, a deadlock, or an event number taken.
_OVERTAKEN = ("40001", "40P01", "23505")
# A corrupt page, or a table or column that is gone.
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_ERROR", "XX001", "42P01", "42703")
_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_SHMOPEN", "SQLITE_IOERR_WRITE")
_REPEAT = "another writer has come since this transaction began. Roll it back, and repeat it."


@dataclass(frozen=True, slots=True)
class Failure:
    error: BaseException
    location: str
    url: sa.URL
    file: Path | None  # on SQLite
    is_hosts: bool  # it came in a host's transaction

    @property
    def code(self) -> str:
        error = self.error
        return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""

    @property
    def is_busy(self) -> bool:
        return self.code.startswith(_BUSY) and self.code != "SQLITE_BUSY_SNAPSHOT"

    @property
    def words(self) -> str:
        """The driver's, with no password in them."""
        words = " ".join(str(self.error).split())
        for secret in (self.url.password, self.url.query.get("password")):
            if isinstance(secret, str) and secret:
                words = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", words)
        return words

    def of_unknown_outcome(self) -> CommitUnknownError:
        again = "run it again" + ", on a new connection" * self.is_hosts
        remedy = f"Unless others have changed the same facts since, it is safe to {again}"
        return CommitUnknownError(self.location, self.words, remedy)

    def translated(self) -> MarginbookError:
        code = self.code
        if code == "SQLITE_BUSY_SNAPSHOT":
            return LedgerBusyError(self.location, _REPEAT)
        if self.is_busy:
            problem = "another session holds a lock that this call needs"
            return LedgerBusyError(self.location, f"{problem} ({self.words}). Try again.")
        if code in _OVERTAKEN and self.is_hosts:
            return StorageError(self.location, _REPEAT)
        if code == "SQLITE_NOTADB":
            return not_a_ledger(self.location)
        if code.startswith(_DAMAGE) or self.words.startswith("Could not decode to UTF-8"):
            return DamagedLedgerError(self.location, f"it is not as it was written ({self.words})")
        return StorageError(self.location, self._problem())

    def _problem(self) -> str:
        if self.code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")) and self._lacks_its_index():
            return (
                "it has a -wal file, which may hold commits, and SQLite cannot read that without "
                "making a -shm file in this read-only folder. Copy both files to a folder that "
                "you can write."
            )
        if self.code.startswith("SQLITE_READONLY"):
            return "the file or its folder is read-only."
        if self.code in _NO_ROOM:
            return (
                f"SQLite could not write ({self.words}). The disk is full, or a quota or a limit "
                "on file size is reached; even a read needs 32 KB beside the ledger. Make room, "
                "and run it again."
            )
        return f"the database failed ({self.words}). Mend that, and run it again."

    def _lacks_its_index(self) -> bool:
        if self.file is None or os.access(self.file.parent, os.W_OK):
            return False
        return Path(f"{self.file}-wal").exists() and not Path(f"{self.file}-shm").exists()


def not_a_ledger(location: str) -> LedgerFormatError:
    return LedgerFormatError(location, "this file is not a ledger. It was left untouched.")

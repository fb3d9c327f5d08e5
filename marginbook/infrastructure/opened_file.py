"""Whether a path still names the SQLite file that was opened by it.

SQLite itself would go on reading, and committing to, a file that has been removed or replaced.
"""

from pathlib import Path

import sqlalchemy as sa

from marginbook.domain.basics.errors import StorageError
from marginbook.infrastructure.transactions import driver_rows

_KEY = "marginbook_opened_file"
_Identity = tuple[int, int] | None


class OpenedFile:
    """An open connection holds these inodes, so no other file can be given their numbers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._identity = _identity(path)
        self._names = [Path(f"{path}{suffix}") for suffix in ("-wal", "-shm")]
        self._companions: dict[Path, _Identity] = {}

    @classmethod
    def of(cls, connection: sa.Connection) -> "OpenedFile | None":
        """A connection's file, as the ledger first met it. None for a database in memory."""
        if _KEY not in (info := connection.info):
            path = driver_rows(connection, "PRAGMA database_list")[0][2]
            info[_KEY] = cls(Path(path)) if path else None
        opened: OpenedFile | None = info[_KEY]
        return opened

    def is_replaced(self) -> bool:
        if _identity(self.path) != self._identity:
            return True
        if not self._companions:  # SQLite makes them when it first needs them
            self.note_companions()
        return False

    def note_companions(self) -> None:
        self._companions = {name: found for name in self._names if (found := _identity(name))}

    def has_left_its_log(self) -> bool:
        """SQLite would lay the old file's last pages over the new file."""
        return any(_identity(name) == old for name, old in self._companions.items())

    def refusal(self, location: str) -> StorageError:
        problem = "the file was removed or replaced while it was open, so this call does not count."
        if self.has_left_its_log():
            remedy = (
                "The -wal and -shm files beside it are the old file's, and would damage a new one. "
                "Stop all that use the ledger, move those two away, and put the file in place anew."
            )
        else:
            remedy = "Connect anew, and repeat it. A host's engine needs `dispose()` for that."
        return StorageError(location, f"{problem} {remedy}")


def _identity(path: Path) -> _Identity:
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_dev, found.st_ino

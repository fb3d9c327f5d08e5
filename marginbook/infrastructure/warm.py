"""The process's journals between transactions, for whichever Ledger comes next.

A journal serves one transaction at a time, so threads and tasks share nothing and never wait.
"""

import os
import threading
from collections.abc import Hashable

from marginbook.infrastructure.journal import Journal

_JOURNALS_KEPT = 32
_BYTES_KEPT = 256 * 2**20  # by the last journal, and as many by all the others


class WarmJournals:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[tuple[Hashable, Journal]] = []  # the last used is last

    def take(self, ledger: Hashable) -> Journal:
        with self._lock:
            for index in reversed(range(len(self._idle))):
                if self._idle[index][0] == ledger:
                    return self._idle.pop(index)[1]
        return Journal()

    def forget(self, ledger: Hashable) -> None:
        with self._lock:
            self._idle = [idle for idle in self._idle if idle[0] != ledger]

    def put_back(self, ledger: Hashable, journal: Journal) -> None:
        journal.memory.shrink_to(_BYTES_KEPT)
        with self._lock:
            self._idle.append((ledger, journal))
            del self._idle[:-_JOURNALS_KEPT]
            while sum(idle.memory.size for _, idle in self._idle[:-1]) > _BYTES_KEPT:
                del self._idle[0]


WARM = WarmJournals()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WARM.clear)  # another thread may have held the lock

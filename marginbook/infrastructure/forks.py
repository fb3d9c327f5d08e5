"""Refusing a forked child that would hang.

A child inherits polars' pool of threads without the threads, and waits for them for ever. Nor may
it use the database connections of its parent.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from marginbook.domain.basics.errors import UsageError

_USE_SPAWN = (
    "This process was forked after its parent had used a ledger or polars, and would hang. Start "
    'it with spawn: multiprocessing.get_context("spawn"). Or fork first, and use the ledger only '
    "in the children."
)


class ForkGuard:
    """Each Ledger has a guard, which knows the process that used it."""

    _any_used = False
    _polars_started = False
    _is_doomed_child = False

    def __init__(self) -> None:
        self._used_by: int | None = None

    @property
    def is_inherited(self) -> bool:
        return self._used_by not in (None, os.getpid())

    def check(self) -> None:
        if self._used_by is None:
            self._used_by, ForkGuard._any_used = os.getpid(), True
        elif self.is_inherited:
            raise UsageError(_USE_SPAWN)

    @classmethod
    def check_polars(cls) -> None:
        if cls._is_doomed_child:
            raise UsageError(_USE_SPAWN)

    @classmethod
    def before_fork(cls) -> None:
        cls._polars_started = "polars" in sys.modules and (cls._any_used or _has_polars_threads())

    @classmethod
    def after_fork(cls) -> None:
        cls._is_doomed_child |= cls._polars_started


def _has_polars_threads() -> bool:
    """The host may have started them itself. Only Linux says."""
    for name in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # the thread has just ended
            if name.read_bytes().strip() == b"polars-0":
                return True
    return False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=ForkGuard.before_fork, after_in_child=ForkGuard.after_fork)

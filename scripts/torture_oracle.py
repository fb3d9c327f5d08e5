"""What torture.py holds a ledger to: every write that it acknowledged.

`verify` cannot see a lost tail, since a shorter log is just as whole.
"""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from marginbook import Ledger


class Acknowledged(NamedTuple):
    """A call that returned, and the head of the log as its caller then saw it."""

    call: str
    position: int
    head: str

    @classmethod
    def by(cls, ledger: Ledger, call: object) -> "Acknowledged":
        status = ledger.status()
        return cls(str(call), status.position, status.head)


def require(holds: object, problem: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {problem}")


def check_kept(location: str, writes: Iterable[Acknowledged]) -> None:
    with Ledger(location) as ledger:
        for call, position, head in writes:
            is_there = position <= ledger.status().position
            is_kept = is_there and ledger.status(known_at=position).head == head
            require(is_kept, f"{call} was acknowledged at event {position}, and is lost")

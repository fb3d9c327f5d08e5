"""A dry run: the real work, in a transaction that is then rolled back."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store

T = TypeVar("T")


class _RollBackError(Exception):
    pass


def rehearse(store: Store, work: Callable[[Journal], T], *, create: bool = False) -> T:
    results: list[T] = []

    def rolled_back(journal: Journal) -> None:
        results.append(work(journal))
        raise _RollBackError

    with suppress(_RollBackError):
        store.write(rolled_back, create=create)
    return results[-1]

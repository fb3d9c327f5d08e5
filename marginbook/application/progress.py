"""How long work tells its caller where it is."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from marginbook.infrastructure.chain import Link, checked
from marginbook.infrastructure.journal import Journal

# What is being done, how many steps are done, and of how many, if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], None]


def silent(task: str, done: int, total: int | None) -> None:
    pass


def checked_links(journal: Journal, progress: Progress) -> Iterator[Link]:
    for link in checked(journal.links()):
        progress("Rehashing", link.id, journal.last_event)
        yield link

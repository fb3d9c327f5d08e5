"""The aggregate of one stream of facts, such as a month of prices."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from marginbook.domain.facts import (
    BookEntry,
    Fact,
)
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import Event, FactsRecorded, Origin, Recorded

FactT_co = TypeVar("FactT_co", bound=Fact, covariant=True)
Key = tuple[object, ...]


@dataclass(frozen=True, slots=True)
class Sourced(Generic[FactT_co]):
    """A fact, with the event, file and row that gave it."""

    fact: FactT_co
    position: int
    origin: Origin
    row: int | None
    cancelled: bool = False


def monthly_stream(table: type[Fact], day: dt.date) -> str:
    return f"{table.TABLE}/{day.year}-{day.month:02}"


def stream_of(fact: Fact) -> str:
    if isinstance(fact, BookEntry):
        return monthly_stream(type(fact), fact.date)
    return stream_of_key(type(fact), fact.key)


def stream_of_key(table: type[Fact], key: Key) -> str:
    """Not for a table of months whose key has no date."""
    if table.STREAM == "month":
        return monthly_stream(table, cast("dt.date", key[table.KEY.index("date")]))
    return f"{table.TABLE}/{key[0]}" if table.STREAM == "contract" else table.TABLE


class FactSheet(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        # By the key's first part, then by the whole key: every version, oldest first.
        self._versions: dict[object, dict[Key, list[Sourced[Any]]]] = {}

    def _apply(self, recorded: Recorded[Event]) -> None:
        event = recorded.event
        assert isinstance(event, FactsRecorded)
        for row, fact, cancelled in event.entries:
            key = fact.key
            versions = self._versions.setdefault(key[0], {}).setdefault(key, [])
            versions.append(Sourced(fact, recorded.position, event.origin, row, cancelled))

    def versions(self, key: Key) -> list[Sourced[Any]]:
        return self._versions.get(key[0], {}).get(key, [])

    def get(self, key: Key, at: int) -> Sourced[Any] | None:
        return _in_force(self.versions(key), at)

    def having(self, first: object, at: int) -> list[Sourced[Any]]:
        """The facts whose key begins with `first`, in key order."""
        found = sorted(self._versions.get(first, {}).items(), key=_empty_parts_first)
        return [sourced for _, versions in found if (sourced := _in_force(versions, at))]

    def all(self, at: int) -> list[Sourced[Any]]:
        return [s for first in sorted(self._versions, key=str) for s in self.having(first, at)]


def _empty_parts_first(item: tuple[Key, object]) -> list[tuple[bool, Any]]:
    return [(part is not None, part) for part in item[0]]


def _in_force(versions: list[Sourced[Any]], at: int) -> Sourced[Any] | None:
    for sourced in reversed(versions):
        if sourced.position <= at:
            return None if sourced.cancelled else sourced
    return None

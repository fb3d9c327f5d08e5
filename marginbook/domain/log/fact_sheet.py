"""The aggregate of one stream of facts, such as a month of prices."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, TypeVar, cast

from marginbook.domain.facts import BookEntry, Fact
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import Event, FactsRecorded, Origin, Recorded

FactT_co = TypeVar("FactT_co", bound=Fact, covariant=True)
KeyT = TypeVar("KeyT")
AmountT = TypeVar("AmountT", int, Decimal)
Key = tuple[object, ...]
# What one fact adds: each part is a group, a key within it, and an amount.
Parts = Callable[[Any], Iterable[tuple[object, KeyT, AmountT]]]


@dataclass(frozen=True, slots=True)
class Sourced(Generic[FactT_co]):
    """A fact, with the event, file and row that gave it."""

    fact: FactT_co
    event_number: int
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
    """The stream of a key. In a table of months, the key must have a date."""
    if table.STREAM == "month":
        return monthly_stream(table, cast("dt.date", key[table.KEY.index("date")]))
    return f"{table.TABLE}/{key[0]}" if table.STREAM == "contract" else table.TABLE


class FactSheet(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        # By the key's first part, then by the whole key: every version, oldest first.
        self._versions: dict[object, dict[Key, list[Sourced[Any]]]] = {}
        self._events: list[FactsRecorded] = []
        # By column, then by value: the keys that have had it in any version.
        self._indexes: dict[str, dict[object, set[Key]]] = {}
        self._totals: dict[Parts[Any, Any], dict[object, dict[Any, Any]]] = {}

    def _apply(self, recorded: Recorded[Event]) -> None:
        event = recorded.event
        assert isinstance(event, FactsRecorded)
        for row, fact, cancelled in event.entries:
            key = fact.key
            versions = self._versions.setdefault(key[0], {}).setdefault(key, [])
            self._count(versions, -1)
            versions.append(Sourced(fact, recorded.event_number, event.origin, row, cancelled))
            self._count(versions, 1)
            for column, index in self._indexes.items():
                index.setdefault(getattr(fact, column), set()).add(key)
        self._events.append(event)

    def rewind(self) -> bool:
        """Take back the last event, which was never committed."""
        for _, fact, _ in self._events.pop().entries:
            key = fact.key
            self._count(versions := self.versions(key), -1)
            versions.pop()
            self._count(versions, 1)
            if not versions:
                del self._versions[key[0]][key]
        self.version -= 1
        return True

    def versions(self, key: Key, at: int | None = None) -> list[Sourced[Any]]:
        """Oldest first, cancellations too: all of them, or those recorded by that event."""
        found = self._versions.get(key[0], {}).get(key, [])
        return found if at is None else [each for each in found if each.event_number <= at]

    def get(self, key: Key, at: int) -> Sourced[Any] | None:
        return _standing(self.versions(key), at)

    def having(self, first: object, at: int) -> list[Sourced[Any]]:
        """The facts whose key begins with `first`, in key order."""
        versions = self._versions.get(first, {})
        keys = sorted(versions, key=_in_order) if len(versions) > 1 else versions
        return [sourced for key in keys if (sourced := _standing(versions[key], at))]

    def where(self, column: str, value: object, at: int) -> list[Sourced[Any]]:
        """The facts with that value in a column, in the order of `all`, and without a pass."""
        keys = sorted(self._index(column).get(value, ()), key=_in_order)
        found = (self.get(key, at) for key in keys)
        return [sourced for sourced in found if sourced and getattr(sourced.fact, column) == value]

    def values(self, column: str) -> list[Any]:
        """All that a column has ever held. `where` says which still stand."""
        return list(self._index(column))

    def totals(self, parts: Parts[KeyT, AmountT], group: object) -> Mapping[KeyT, AmountT]:
        """One group's sums over the facts that stand now. They are kept up as facts come and go."""
        if parts not in self._totals:
            groups: dict[object, dict[KeyT, AmountT]] = {}
            for keys in self._versions.values():
                for versions in keys.values():
                    _add_parts(groups, parts, versions, 1)
            self._totals[parts] = groups
        return self._totals[parts].get(group, {})

    def all(self, at: int) -> list[Sourced[Any]]:
        return [sourced for first in self.first_parts() for sourced in self.having(first, at)]

    def first_parts(self) -> list[Any]:
        """The first part of every key, such as an account's name, in order. Cancelled ones too."""
        return sorted(self._versions, key=str)

    def _count(self, versions: list[Sourced[Any]], sign: int) -> None:
        for parts, groups in self._totals.items():
            _add_parts(groups, parts, versions, sign)

    def _index(self, column: str) -> dict[object, set[Key]]:
        if column not in self._indexes:
            index: dict[object, set[Key]] = {}
            for keys in self._versions.values():
                for key, versions in keys.items():
                    for version in versions:
                        index.setdefault(getattr(version.fact, column), set()).add(key)
            self._indexes[column] = index
        return self._indexes[column]


def add(totals: dict[KeyT, AmountT], key: KeyT, amount: AmountT) -> None:
    """A total that comes to zero is not kept."""
    if total := totals.get(key, 0) + amount:
        totals[key] = total
    else:
        totals.pop(key, None)


def _standing(versions: list[Sourced[Any]], at: int) -> Sourced[Any] | None:
    for sourced in reversed(versions):
        if sourced.event_number <= at:
            return None if sourced.cancelled else sourced
    return None


def _add_parts(
    groups: dict[object, Any], parts: Parts[Any, Any], versions: list[Sourced[Any]], sign: int
) -> None:
    if versions and not versions[-1].cancelled:
        for group, key, amount in parts(versions[-1].fact):
            add(groups.setdefault(group, {}), key, sign * amount)


def _in_order(key: Key) -> tuple[str, list[tuple[bool, Any]]]:
    """A key's place in order. Empty parts come first."""
    return str(key[0]), [(part is not None, part) for part in key]

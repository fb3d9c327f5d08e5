"""The log's events, gathered into the imports that wrote them.

Events that name no import, such as a trade recorded alone, are gathered by their time of
recording, which all events of a transaction share.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from marginbook.domain.facts import INPUT_TABLES, FirstSeen, Trade
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.events import (
    FactsRecorded,
    Origin,
    TradesRecorded,
    TradesUndone,
    TradesVoided,
)
from marginbook.infrastructure.builtin import BUILT_IN
from marginbook.infrastructure.chain import Link
from marginbook.infrastructure.journal import Journal

Written: TypeAlias = FactsRecorded | TradesRecorded | TradesVoided | TradesUndone

_RANKS = {table.TABLE: rank for rank, table in enumerate(INPUT_TABLES)}


class Part(NamedTuple):
    """One event of an import. `rows` counts the file's rows that it records."""

    event_number: int
    stream: str
    origin: Origin
    rows: int

    @property
    def table(self) -> str:
        return self.stream.partition("/")[0]


@dataclass(slots=True, eq=False)
class Import:
    number: int
    recorded_at: str
    parts: list[Part] = field(default_factory=list)
    undone: int | None = None  # by which import

    @property
    def origin(self) -> Origin:
        return self.parts[0].origin

    def file_of(self, part: Part) -> str:
        """What an undo restores names the file that first gave it."""
        return undo_file(self.origin.undoes) if self.origin.undoes else part.origin.file

    def __str__(self) -> str:
        first, *others = dict.fromkeys(map(self.file_of, self.parts))
        name = first if first.startswith("(") else f"({first}{', …' * bool(others)})"
        return f"import {self.number} {name}"


def undo_file(number: int) -> str:
    return f"(undo of import {number})"


def imports_from(journal: Journal, first: int, last: int) -> list[Import]:
    """The imports that end at event `first` or later, as known at event `last`."""
    if not 1 <= first <= last:
        return []
    found = _gathered(journal, _first_of_its_time(journal, first), last)
    imports = [each for each in found if each.parts[-1].event_number >= first]
    by_number = {each.number: each for each in imports}
    for each in reversed(imports):
        if each.origin.undoes in by_number and not each.undone:
            by_number[each.origin.undoes].undone = each.number
    return imports


def last_import(journal: Journal) -> Import | None:
    for link in journal.links_backwards(journal.last_event):
        if _written(journal, link):
            return imports_from(journal, link.id, journal.last_event)[-1]
    return None


def _gathered(journal: Journal, first: int, last: int) -> Iterator[Import]:
    current: _Gathering | None = None
    began: Link | None = None  # built-in terms may come before an import's own first event
    for link in journal.links(first):
        if link.id > last:
            break
        began = began if began and began.recorded_at == link.recorded_at else None
        event, table = _written(journal, link), str(link.originator_id).partition("/")[0]
        if event is None:
            if table in _RANKS:
                began = began or link
            elif table != FirstSeen.TABLE and current:
                current.is_over = True
            continue
        part = Part(link.id, str(link.originator_id), event.origin, _count(event))
        marks = _host_rows(event)
        if current is None or not current.goes_on(link, part, marks):
            yield from [current.gathered] if current else ()
            number = event.origin.import_number or (began or link).id
            current = _Gathering(Import(number, link.recorded_at))
        current.gathered.parts.append(part)
        current.host_rows |= marks
        began = None
    yield from [current.gathered] if current else ()


@dataclass(slots=True)
class _Gathering:
    gathered: Import
    host_rows: set[tuple[int | None, bool]] = field(default_factory=set)
    is_over: bool = False

    def goes_on(self, link: Link, part: Part, host_rows: set[tuple[int | None, bool]]) -> bool:
        """A clock that was set back gives several transactions one time.

        They are told apart wherever one import could not have written both events.
        """
        before = self.gathered.parts[-1]
        old, new = before.origin, part.origin
        if old.import_number or new.import_number:
            return old.import_number == new.import_number
        return (
            link.recorded_at == self.gathered.recorded_at
            and not self.is_over
            and (old.by, old.reason, not old.sha256) == (new.by, new.reason, not new.sha256)
            and _order(before) <= _order(part)
            and self.host_rows.isdisjoint(host_rows)
        )


def _order(part: Part) -> tuple[int, str]:
    """An import takes its tables in turn: trades by day, and the others by file."""
    return _RANKS[part.table], part.stream if part.table == Trade.TABLE else part.origin.file


def _written(journal: Journal, link: Link) -> Written | None:
    """The event, if it records what a user gave."""
    if link.originator_id == CLEARING_STREAM:
        return None
    event = journal.event_of(link)
    return event if isinstance(event, Written) and event.origin != BUILT_IN else None


def _count(event: Written) -> int:
    match event:
        case FactsRecorded():
            return len(event.entries)
        case TradesRecorded():
            return len(event.trades)
        case TradesVoided():
            return len({void.by_row for void in event.voids if not void.replaced_by})
    return event.rows


def _host_rows(event: Written) -> set[tuple[int | None, bool]]:
    """Each row of one call has its own number. The flag says that it withdraws."""
    if event.origin.sha256 or event.origin.import_number:
        return set()
    match event:
        case FactsRecorded():
            return {(entry.row, entry.cancelled) for entry in event.entries}
        case TradesVoided():
            return {(void.by_row, True) for void in event.voids}
        case TradesRecorded():
            return {(trade.row, False) for trade in event.rows()}
    return set()


def _first_of_its_time(journal: Journal, event_number: int) -> int:
    links = journal.links_backwards(event_number)
    time = next(links).recorded_at
    return next((link.id + 1 for link in links if link.recorded_at != time), 1)

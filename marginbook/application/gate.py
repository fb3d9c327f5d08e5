"""The one gate that every write to the log passes, and the controls that stand there."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, cast

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import BookEntry
from marginbook.domain.log.events import (
    AmendmentMade,
    DaysReopened,
    Event,
    FactsRecorded,
    Origin,
    Recorded,
)
from marginbook.domain.log.reopening import DaysUnsealed
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.memory import TRADES
from marginbook.infrastructure.store import Store

T = TypeVar("T")


@dataclass(slots=True)
class Write:
    """What one transaction has done, as far as a control needs to know."""

    journal: Journal
    cleared_days_touched: set[dt.date] = field(default_factory=set)
    has_reason: bool = False

    def note(self, recorded: Recorded[Event]) -> None:
        event = recorded.event
        origin: Origin | None = getattr(event, "origin", None)
        if isinstance(event, AmendmentMade) or (origin and origin.reason):
            self.has_reason = True
        for day in _days_touched(recorded):
            if day <= (self.journal.clearing().cleared_through or dt.date.min):
                self.cleared_days_touched.add(day)
        if isinstance(event, DaysReopened | DaysUnsealed):
            self.cleared_days_touched.add(event.first_day)


def require_reason(write: Write) -> None:
    """Nothing touches a cleared day unless somebody says why."""
    if write.cleared_days_touched and not write.has_reason:
        day = min(write.cleared_days_touched)
        message = f"Nothing was recorded: {day} is cleared, so a change needs --amend and --reason."
        raise UsageError(message, argument="reason")


# Each sees the whole write before it is committed, and refuses it by raising.
CONTROLS: tuple[Callable[[Write], None], ...] = (require_reason,)


def write(
    store: Store, work: Callable[[Journal], T], *, create: bool = False, dry_run: bool = False
) -> T:
    """Do the work whole or not at all. A dry run does the real work, and then rolls it back."""

    def controlled(journal: Journal) -> T:
        done = Write(journal)
        journal.show_to_gate = done.note
        result = work(journal)
        for control in CONTROLS:
            control(done)
        if dry_run:
            raise _RolledBackError(result)
        return result

    try:
        return store.write(controlled, create=create)
    except _RolledBackError as rolled_back:
        return cast("T", rolled_back.args[0])


class _RolledBackError(Exception):
    """It carries a dry run's result out of its transaction."""


def _days_touched(recorded: Recorded[Event]) -> set[dt.date]:
    """The days whose trades or book entries the event changes."""
    if recorded.originator_id.startswith(TRADES):
        return {dt.date.fromisoformat(recorded.originator_id.removeprefix(TRADES))}
    entries = recorded.event.entries if isinstance(recorded.event, FactsRecorded) else ()
    return {entry.fact.date for entry in entries if isinstance(entry.fact, BookEntry)}

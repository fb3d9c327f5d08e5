"""The one gate that every write to the log passes, and the controls that stand there."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from marginbook.application.four_eyes.rule import FourEyes, days_entered
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.log.events import (
    AmendmentMade,
    DaysReopened,
    Event,
    Origin,
    Recorded,
)
from marginbook.domain.log.reopening import DaysUnsealed
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store

T = TypeVar("T")


@dataclass(slots=True)
class Write:
    """What one transaction has done, as far as a control needs to know."""

    journal: Journal
    four_eyes: FourEyes
    dry_run: bool
    cleared_days_touched: set[dt.date] = field(default_factory=set)
    has_reason: bool = False

    def note(self, recorded: Recorded[Event]) -> None:
        self.four_eyes.see(recorded)
        event = recorded.event
        origin: Origin | None = getattr(event, "origin", None)
        if isinstance(event, AmendmentMade) or (origin and origin.reason):
            self.has_reason = True
        for day in days_entered(recorded):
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


def require_two_officers(write: Write) -> None:
    """`four_eyes/rule.py` says what needs them. A dry run is only told that it would."""
    for objection in write.four_eyes.objections:
        if not (write.dry_run and objection.lacks_approval):
            raise UsageError(f"Nothing was recorded: {objection.problem}. {objection.remedy}.")


# Each sees the whole write before it is committed, and refuses it by raising.
CONTROLS: tuple[Callable[[Write], None], ...] = (require_reason, require_two_officers)


def write(
    store: Store, work: Callable[[Journal], T], *, create: bool = False, dry_run: bool = False
) -> T:
    """Do the work whole or not at all. A dry run does the real work, and then rolls it back."""

    def controlled(journal: Journal) -> T:
        done = Write(journal, FourEyes(journal), dry_run)
        journal.show_to_gate = done.note
        result = work(journal)
        for control in CONTROLS:
            control(done)
        if dry_run:
            raise _RolledBackError(_with_notice(result, done))
        return result

    try:
        return store.write(controlled, create=create)
    except _RolledBackError as rolled_back:
        return cast("T", rolled_back.args[0])


@contextmanager
def part(journal: Journal) -> Iterator[None]:
    """A part of a write that passes the controls by itself. If it is refused, the rest stands."""
    done = Write(journal, FourEyes(journal), dry_run=False)
    with journal.savepoint(done.note, keep=True):
        yield
        for control in CONTROLS:
            control(done)


def _with_notice(summary: Any, write: Write) -> Any:
    """A dry run's summary says if the real run would need two officers."""
    if not (write.four_eyes.objections and hasattr(summary, "notices")):
        return summary
    first = write.four_eyes.objections[0]
    notice = f"This would be refused: {first.problem}. {first.remedy}."
    return replace(summary, notices=(*summary.notices, notice))


class _RolledBackError(Exception):
    """It carries a dry run's result out of its transaction."""

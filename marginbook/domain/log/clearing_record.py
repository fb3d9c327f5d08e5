"""The aggregate of the clearing stream: which days are sealed, and which are reopened."""

import datetime as dt
from dataclasses import dataclass
from typing import cast

from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import DayCleared, DaysReopened, Event, Recorded, Seal

CLEARING_STREAM = "clearing"


@dataclass(frozen=True, slots=True)
class Standing:
    """The state of clearing at one position of the log."""

    seals: list[Seal]  # every seal, in order, restated ones too
    days: dict[dt.date, Seal]  # the seal in force for each day, in order of date
    reopened_from: dt.date | None

    @property
    def cleared_through(self) -> dt.date | None:
        return next(reversed(self.days), None)

    def through(self, day: dt.date | None) -> Seal | None:
        """The seal that gives the book after `day`, or now."""
        return next((s for d, s in reversed(self.days.items()) if day is None or d <= day), None)

    def before(self, day: dt.date) -> Seal | None:
        return next((s for d, s in reversed(self.days.items()) if d < day), None)


class ClearingRecord(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._events: list[Recorded[Event]] = []
        self.seals: dict[int, Seal] = {}
        self.first_entries: dict[int, int] = {}
        self.next_entry = 1
        self.cleared_through: dt.date | None = None

    def _apply(self, recorded: Recorded[Event]) -> None:
        self._events.append(recorded)
        if isinstance(event := recorded.event, DayCleared):
            self.seals[recorded.position] = cast("Seal", recorded)
            self.first_entries[recorded.position] = self.next_entry
            self.next_entry += event.entries
            self.cleared_through = event.booked_on

    def standing(self, at: int) -> Standing:
        seals: list[Seal] = []
        restated: list[Seal] = []
        reopened_from = None
        for recorded in self._events:
            if recorded.position > at:
                break
            event = recorded.event
            if isinstance(event, DaysReopened):
                reopened_from = min(event.first_day, reopened_from or event.first_day)
                continue
            seal = self.seals[recorded.position]
            if seal.event.adjusted_on is None:
                seals.append(seal)
                continue
            # A restatement is one transaction, so nobody ever knew a part of it.
            restated.append(seal)
            if seal.event.ends_restatement:
                seals += restated
                restated, reopened_from = [], None
        days = {seal.event.day: seal for seal in seals}
        return Standing(seals, dict(sorted(days.items())), reopened_from)

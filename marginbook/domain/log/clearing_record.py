"""The aggregate of the clearing stream: which days are sealed, and which wait to be restated."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import DayCleared, DaysReopened, Event, Recorded, Seal
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed

CLEARING_STREAM = "clearing"


class Reversal(NamedTuple):
    seal: Seal
    booked_on: dt.date
    rebooks: bool


@dataclass(frozen=True, slots=True)
class ClearingState:
    """The state of clearing at one event of the log."""

    seals: list[Seal]  # all that booked postings, in order: restated seals and reversals too
    days: dict[dt.date, Seal]  # the seal in force for each day, in order of date
    reopened_from: dt.date | None  # the first day that waits to be restated

    @property
    def cleared_through(self) -> dt.date | None:
        return next(reversed(self.days), None)

    def through(self, day: dt.date | None) -> Seal | None:
        """The seal that gives the book after `day`, or now."""
        return next((s for d, s in reversed(self.days.items()) if day is None or d <= day), None)

    def before(self, day: dt.date) -> Seal | None:
        return next((s for d, s in reversed(self.days.items()) if d < day), None)

    def clearings(self, through: dt.date | None) -> Iterator[Seal]:
        """The seals of the days that had something to clear, latest first."""
        for day, seal in reversed(self.days.items()):
            if day <= (through or day) and not seal.event.is_idle:
                yield seal

    def last_clearing(self, through: dt.date | None) -> Seal | None:
        return next(self.clearings(through), None)

    def reversals_from(self, first_day: dt.date) -> Iterator[Reversal]:
        """What a reopening books, so that nothing is left booked on `first_day` or later."""
        by_number = {seal.event_number: seal for seal in self.seals}
        booked_on: dict[int, dt.date] = {}
        for event_number, seal in by_number.items():
            event = seal.event
            if not isinstance(event, SealReversed):
                booked_on[event_number] = event.booked_on
            elif event.rebooks:
                booked_on[event.seal] = event.booked_on
            else:
                del booked_on[event.seal]
        last_kept = self.before(first_day)
        for event_number, day in sorted(booked_on.items(), reverse=True):
            seal = by_number[event_number]
            if day >= first_day:
                yield Reversal(seal, day, rebooks=False)
                if last_kept and seal.event.day < first_day:
                    yield Reversal(seal, last_kept.event.day, rebooks=True)


class _Tally:
    """Follows the clearing stream, event by event."""

    def __init__(self) -> None:
        self.days: dict[dt.date, Seal] = {}
        self._seals: list[Seal] = []
        self._reopened_from: dt.date | None = None
        # A restatement or a reopening is one transaction, so nobody ever knew a part of it.
        self._unfinished: list[Seal] = []

    def state(self) -> ClearingState:
        return ClearingState(list(self._seals), dict(self.days), self._reopened_from)

    def add(self, recorded: Recorded[Event]) -> None:
        event = recorded.event
        if isinstance(event, DaysReopened):
            self._reopened_from = min(event.first_day, self._reopened_from or event.first_day)
        elif isinstance(event, DaysUnsealed):
            self._unseal(event.first_day)
        else:
            self._seal(cast("Seal", recorded))

    def _seal(self, seal: Seal) -> None:
        if seal.event.adjusted_on is None:
            self._seals.append(seal)
            self.days[seal.event.day] = seal
            return
        self._unfinished.append(seal)
        if seal.event.ends_restatement:
            restated = {each.event.day: each for each in self._finish()}
            self.days = dict(sorted((self.days | restated).items()))
            self._reopened_from = None

    def _unseal(self, first_day: dt.date) -> None:
        self._finish()
        self.days = {day: seal for day, seal in self.days.items() if day < first_day}
        if self._reopened_from and self._reopened_from > max(self.days, default=dt.date.min):
            self._reopened_from = None

    def _finish(self) -> list[Seal]:
        finished, self._unfinished = self._unfinished, []
        self._seals += finished
        return finished


class ClearingRecord(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self.events: list[Recorded[Event]] = []
        self.seals: dict[int, Seal] = {}
        self.first_entries: dict[int, int] = {}
        self.next_entry = 1
        self._bases: dict[int, tuple[int, int]] = {}
        self._tally = _Tally()
        self._latest: ClearingState | None = None

    @property
    def cleared_through(self) -> dt.date | None:
        return next(reversed(self._tally.days), None)

    def _apply(self, recorded: Recorded[Event]) -> None:
        self._tally.add(recorded)
        self._latest = None
        self.events.append(recorded)
        if isinstance(event := recorded.event, DayCleared):
            self.seals[recorded.event_number] = cast("Seal", recorded)
            self.first_entries[recorded.event_number] = self.next_entry
            self.next_entry += event.entries
            self._bases[recorded.event_number] = self.base(cast("Seal", recorded))

    def state(self, at: int | None = None) -> ClearingState:
        """The state of clearing at that event, or now."""
        if at is None or not self.events or self.events[-1].event_number <= at:
            self._latest = self._latest or self._tally.state()
            return self._latest
        tally = _Tally()
        for recorded in self.events:
            if recorded.event_number <= at:
                tally.add(recorded)
        return tally.state()

    def base(self, seal: Seal) -> tuple[int, int]:
        """The first of its layers, and how many lie above that one."""
        first, above = self._bases.get(seal.event.patches or 0, (seal.event_number, -1))
        return first, above + 1

    def layers(self, seal: Seal) -> list[int]:
        """The seals whose stored rows make up this one's results. A later row hides an earlier."""
        layers = [seal.event_number]
        while (earlier := seal.event.patches) is not None:
            layers.append(earlier)
            seal = self.seals[earlier]
        return layers[::-1]

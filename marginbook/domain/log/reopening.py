"""The events of `reopen`, which takes days' seals back."""

import datetime as dt
from dataclasses import dataclass

from marginbook.domain.log.events import DayCleared, Event


@dataclass(frozen=True, slots=True, kw_only=True)
class SealReversed(DayCleared):
    """Books the postings of an earlier seal the other way, with the same dates.

    It seals no results. If that seal's day stays cleared and only its date of booking is reopened,
    a second one `rebooks` the postings, on the last day that stays cleared.
    """

    TOPIC = "seal.reversed"

    seal: int
    rebooks: bool

    @property
    def restates(self) -> bool:
        return False


@dataclass(frozen=True, slots=True)
class DaysUnsealed(Event):
    """Follows its reversals. From `first_day` on, days are as if they had never been cleared."""

    TOPIC = "days.unsealed"

    first_day: dt.date

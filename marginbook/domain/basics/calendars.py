"""Counting in trading and settlement days."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from marginbook.domain.basics.errors import RuleError

ONE_DAY = dt.timedelta(1)
SATURDAY = 5
_LONGEST_CLOSURE_DAYS = 366


def next_month(month: dt.date) -> dt.date:
    return (month.replace(day=1) + 31 * ONE_DAY).replace(day=1)


def previous_month(month: dt.date) -> dt.date:
    return (month.replace(day=1) - ONE_DAY).replace(day=1)


def days_from(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    return (first + offset * ONE_DAY for offset in range((last - first).days + 1))


@dataclass(frozen=True, slots=True)
class Calendar:
    name: str
    is_open: Callable[[dt.date], bool]

    def on_or_after(self, day: dt.date) -> dt.date:
        return self.after(day - ONE_DAY)

    def after(self, day: dt.date, count: int = 1) -> dt.date:
        return self._walk(day, count, ONE_DAY)

    def before(self, day: dt.date, count: int = 1) -> dt.date:
        return self._walk(day, count, -ONE_DAY)

    def __and__(self, other: "Calendar") -> "Calendar":
        """The days on which both are open."""
        name = f"{self.name} and {other.name}"
        return Calendar(name, lambda day: self.is_open(day) and other.is_open(day))

    def _walk(self, day: dt.date, count: int, step: dt.timedelta) -> dt.date:
        for _ in range(count):
            near = (day + offset * step for offset in range(1, _LONGEST_CLOSURE_DAYS))
            found = next(filter(self.is_open, near), None)
            if found is None:
                problem = f"the {self.name} calendar has no open day within a year of {day}"
                raise RuleError(problem, "Check the rows of the calendar table")
            day = found
        return day

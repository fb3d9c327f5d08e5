"""The days on which an exchange or a currency is open."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class CalendarDay(Fact):
    """One day of an exchange's or a currency's calendar. It beats the built-in calendar."""

    TABLE = "calendar"
    KEY = ("calendar", "date")

    calendar: cells.Label
    date: cells.Day
    open: cells.Flag


@dataclass(frozen=True, slots=True, kw_only=True)
class CalendarYear(Fact):
    """A year of a built-in calendar: Monday to Friday are open, but for the `exceptions`.

    Days from `estimated_from` on are estimated, not taken from the calendar's own record.
    """

    TABLE = "calendar-years"
    KEY = ("calendar", "year")

    calendar: str
    year: int
    exceptions: tuple[dt.date, ...]
    estimated_from: dt.date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Sessions(Fact):
    """How an exchange's clock turns the time of a futures trade into its trading day.

    A trade at or after `evening` belongs to the next trading day. So does one on a closed day, if
    `weekend` is "yes", or in a closed day's evening, if it is "evening". `from_` is the column
    `from`: the first date of these sessions.
    """

    TABLE = "sessions"
    KEY = ("calendar", "from_")

    calendar: cells.Label
    zone: cells.Name
    evening: cells.Moment | None = None
    weekend: Annotated[str, cells.one_of("no", "evening", "yes")] = "no"
    from_: cells.Day | None = None

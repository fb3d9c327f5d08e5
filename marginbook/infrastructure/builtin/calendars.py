"""The built-in calendars of three exchanges and twelve currencies.

docs/calendars.md gives the sources, and says which years are known.
"""

import datetime as dt
import tomllib
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from typing import NamedTuple

from marginbook.domain.basics.calendars import SATURDAY
from marginbook.domain.facts import CalendarYear

# MOEX has closed on exactly these dates since 2023, and trades on the days off moved from them.
_MOEX_HOLIDAYS = "01-01 01-02 01-07 02-23 03-08 05-01 05-09 06-12 11-04 12-31"

# Russia's holidays outside January. One that falls on a weekend gives the Monday off.
_RUB_MOVABLE_HOLIDAYS = "02-23 03-08 05-01 05-09 06-12 11-04"
_RUB_LAST_DECREED_YEAR = 2027
# Days off that the library lacks: 8 March 2014 was a Saturday, and 2020 had a parade and a vote.
_RUB_EXTRA_DAYS_OFF = {2014: "03-10", 2020: "06-24 07-01"}

# New York closed for a hurricane and two state funerals, while Chicago's grains traded.
_CBOT_OPEN_WITHOUT_NEW_YORK = {2012: "10-29 10-30", 2018: "12-05", 2025: "01-09"}


class _Calendar(NamedTuple):
    """Outside the years from first to last, its days are estimated."""

    exceptions: Callable[[int], set[dt.date]]
    first_year: int
    last_year: int
    # The rest of this day's year is uncertain, though the year is among the known ones.
    uncertain_from: dt.date | None = None

    def estimated_from(self, year: int) -> dt.date | None:
        if not self.first_year <= year <= self.last_year:
            return dt.date(year, 1, 1)
        uncertain = self.uncertain_from
        return uncertain if uncertain and uncertain.year == year else None


def calendar_year(calendar: str, year: int) -> CalendarYear | None:
    """One year of a built-in calendar, or None if no calendar of that name is built in."""
    source = _CALENDARS.get(calendar)
    if source is None:
        return None
    return CalendarYear(
        calendar=calendar,
        year=year,
        exceptions=tuple(sorted(source.exceptions(year))),
        estimated_from=source.estimated_from(year),
    )


def _dates(year: int, month_days: str) -> set[dt.date]:
    return {dt.date.fromisoformat(f"{year}-{day.lstrip('+')}") for day in month_days.split()}


def _weekdays(days: set[dt.date]) -> set[dt.date]:
    return {day for day in days if day.weekday() < SATURDAY}


def _official(
    code: str, year: int, subdivision: str | None = None, category: str = "public"
) -> set[dt.date]:
    """A country's or a market's days off, and the weekend days worked in exchange for them."""
    import holidays  # Slow to load, and a ledger needs it only once for each year.

    days_off = getattr(holidays, code)(
        years=year, subdiv=subdivision, categories=("public", category)
    )
    if not days_off.start_year <= year <= days_off.end_year:
        # The library is silent on such a year, and only New Year's Day is a safe guess.
        return _weekdays({dt.date(year, 1, 1)})
    worked = {day for day in days_off.weekend_workdays if day.year == year}
    return _weekdays(set(days_off)) | worked


@cache
def _moex_record() -> dict[int, str]:
    text = files(__package__).joinpath("moex_calendar.toml").read_text(encoding="utf-8")
    return {int(year): month_days for year, month_days in tomllib.loads(text).items()}


def _moex(year: int) -> set[dt.date]:
    record = _moex_record()
    if year in record:
        return _dates(year, record[year])
    official = _rub(year)
    if year < min(record):
        # Trading on official days off began only in 2012.
        return official
    working_weekends = official - _weekdays(official)
    return _weekdays(_dates(year, _MOEX_HOLIDAYS)) | working_weekends


def _rub(year: int) -> set[dt.date]:
    exceptions = _official("RU", year) | _dates(year, _RUB_EXTRA_DAYS_OFF.get(year, ""))
    if year <= _RUB_LAST_DECREED_YEAR:
        return exceptions
    # The library moves no holiday until it has the year's decree. Recent ones free 31 December.
    movable = _dates(year, _RUB_MOVABLE_HOLIDAYS)
    mondays = {day + dt.timedelta(days=7 - day.weekday()) for day in movable - _weekdays(movable)}
    return exceptions | mondays | _weekdays({dt.date(year, 12, 31)})


def _ux(year: int) -> set[dt.date]:
    # The exchange stayed shut on the Saturdays that the government made working days.
    return _weekdays(_official("UA", year))


def _cbot(year: int) -> set[dt.date]:
    # Grains keep New York's holidays. The library's CME calendar has most of them as half days.
    return _official("XNYS", year) - _dates(year, _CBOT_OPEN_WITHOUT_NEW_YORK.get(year, ""))


def _chf(year: int) -> set[dt.date]:
    # Zurich's banks close on 2 January, which is no public holiday there.
    return _official("CH", year, subdivision="ZH") | _weekdays({dt.date(year, 1, 2)})


_CALENDARS = {
    # In the autumn of 2008 shares were halted for whole days; the other markets' record is unknown.
    "MOEX": _Calendar(_moex, 2006, 2026, dt.date(2008, 9, 17)),
    "UX": _Calendar(_ux, 0, 0),  # no year is known
    "CBOT": _Calendar(_cbot, 2013, 2027),
    "RUB": _Calendar(_rub, 2006, _RUB_LAST_DECREED_YEAR),
    "USD": _Calendar(partial(_official, "XFED"), 1999, 2027),
    "EUR": _Calendar(partial(_official, "XECB"), 1999, 2027),
    "GBP": _Calendar(partial(_official, "GB", subdivision="ENG"), 2006, 2027),
    "CHF": _Calendar(_chf, 2006, 2027),
    "CNY": _Calendar(partial(_official, "CN"), 2006, 2027),
    "HKD": _Calendar(partial(_official, "HK", category="optional"), 2007, 2027),
    # Until martial law suspended all holidays, banks moved days off by a schedule of their own.
    "UAH": _Calendar(partial(_official, "UA"), 2023, 2026),
    "BYN": _Calendar(partial(_official, "BY"), 2006, 2027),
    # The library only estimates Kurban Ait of 2026.
    "KZT": _Calendar(partial(_official, "KZ"), 2006, 2026, dt.date(2026, 5, 27)),
    "TRY": _Calendar(partial(_official, "TR"), 2006, 2027),
    "JPY": _Calendar(partial(_official, "JP", category="bank"), 2006, 2027),
}

NAMES: frozenset[str] = frozenset(_CALENDARS)

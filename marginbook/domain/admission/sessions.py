"""The trading day of a trade's time. It is found on import, never on replay."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from marginbook.domain.basics.calendars import ONE_DAY, Calendar
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import CalendarDay, FirstSeen, Listing, Product, Sessions
from marginbook.domain.instruments.futures.contracts import Contract, find_contract
from marginbook.domain.instruments.fx.deals import FX_CALENDAR
from marginbook.domain.market.market import Market

_MOSCOW = Sessions(calendar="MOEX", zone="Europe/Moscow")
BUILT_IN_SESSIONS = (
    replace(_MOSCOW, evening=dt.time(19)),
    replace(_MOSCOW, evening=dt.time(19), weekend="yes", from_=dt.date(2025, 8, 16)),
    replace(_MOSCOW, weekend="yes", from_=dt.date(2026, 3, 23)),
    Sessions(calendar="UX", zone="Europe/Kyiv"),
    Sessions(calendar="CBOT", zone="America/Chicago", evening=dt.time(17), weekend="evening"),
)

Time = dt.datetime | dt.time | None


class Placed(NamedTuple):
    day: dt.date
    time: dt.datetime | None  # on the exchange's own clock
    warning: RowWarning | None = None


@dataclass(frozen=True, slots=True)
class Clock:
    """An exchange's calendar with its sessions, oldest first."""

    calendar: Calendar
    sessions: tuple[Sessions, ...]

    def place(self, day: dt.date | None, time: Time) -> Placed:
        """A day that is given is never shifted, if it is a trading day."""
        if day is None:
            return self._by_time(_full_time(time))
        moment = self.local(dt.datetime.combine(day, time) if isinstance(time, dt.time) else time)
        if self._on(day).weekend == "yes" and not self.calendar.is_open(day):
            next_day = self.calendar.after(day)
            problem = (
                f"{self.calendar.name} is closed on {day}, and a session of that day is part of "
                f"{next_day}, so the trade is booked there"
            )
            remedy = "If it was a trading day, undo this import before a calendar table opens it"
            return Placed(next_day, moment, RowWarning("closed day", problem, remedy, "date"))
        if moment and isinstance(time, dt.time) and self._is_evening(moment):
            on_any_eve = self._on(day).weekend == "evening"
            eve = day - ONE_DAY if on_any_eve else self.calendar.before(day)
            moment = dt.datetime.combine(eve, moment.time())
        return Placed(day, moment)

    def local(self, moment: dt.datetime | None) -> dt.datetime | None:
        if moment is None or moment.tzinfo is None:
            return moment
        return moment.astimezone(self.zone_on(moment.date())).replace(tzinfo=None)

    def zone_on(self, day: dt.date) -> ZoneInfo:
        return ZoneInfo(self._on(day).zone)

    def _by_time(self, given: dt.datetime) -> Placed:
        moment = self.local(given) or given
        day, evening = moment.date(), self._is_evening(moment)
        weekend = self._on(day).weekend
        if self.calendar.is_open(day):
            is_next = evening
        else:
            is_next = weekend == "yes" or (weekend == "evening" and evening)
        warning = self._unknown_zone() if given.tzinfo and not self.sessions else None
        return Placed(self.calendar.after(day) if is_next else day, moment, warning)

    def _on(self, day: dt.date) -> Sessions:
        """Before its first sessions, an exchange has their zone and nothing else."""
        for sessions in reversed(self.sessions):
            if (sessions.from_ or day) <= day:
                return sessions
        return replace(_MOSCOW, zone=self.sessions[0].zone) if self.sessions else _MOSCOW

    def _is_evening(self, moment: dt.datetime) -> bool:
        evening = self._on(moment.date()).evening
        return isinstance(evening, dt.time) and moment.time() >= evening

    def _unknown_zone(self) -> RowWarning:
        name = self.calendar.name
        return RowWarning(
            "unknown zone",
            f"{name} has no sessions, so the trading day is the date in Moscow",
            f"Give the date, or first import a sessions table: calendar,zone / {name},<Area/City>",
            "time",
        )


def stated_date(day: dt.date | None, time: Time) -> dt.date:
    """The date that a trade's row shows, which gives a short code its decade."""
    return day or _full_time(time).date()


def _full_time(time: Time) -> dt.datetime:
    if isinstance(time, dt.datetime):
        return time
    remedy = "Give the trading day, or a time with its date"
    raise RuleError("the trade has no date", remedy, "date")


def exchange_clock(market: Market, calendar: str) -> Clock:
    """A recorded row replaces the built-in one of the same date."""
    rows = (*BUILT_IN_SESSIONS, *(row.fact for row in market.having(Sessions, calendar)))
    dated = {row.from_ or dt.date.min: row for row in rows if row.calendar == calendar}
    return Clock(market.calendar(calendar), tuple(dated[day] for day in sorted(dated)))


def clocks_of(market: Market, code: str) -> list[Clock]:
    """The instrument's clock, then those by which some of its trades may have been recorded."""
    contract = find_contract(market, code)
    if contract is None:
        return [Clock(market.calendar(FX_CALENDAR), (_MOSCOW,))]
    name, calendar = contract.terms.calendar, contract.calendar
    clocks = [exchange_clock(market, name)]
    for event_number in sorted(set(_changes_of_clock(market, contract))):
        earlier = Market(market.history, event_number - 1)
        seen = earlier.get(FirstSeen, code)
        if seen and seen.fact.traded and (as_listed := find_contract(earlier, code)):
            then = as_listed.terms.calendar
            clocks.append(Clock(market.calendar(then), exchange_clock(earlier, then).sessions))
    if opened := market.remember((_opened_late, name), lambda: _opened_late(market, name)):
        as_it_was = Calendar(name, lambda day: calendar.is_open(day) and day not in opened)
        clocks.append(Clock(as_it_was, clocks[0].sessions))
    return clocks


def _changes_of_clock(market: Market, contract: Contract) -> Iterator[int]:
    """The events that changed the contract's calendar, or that calendar's sessions."""
    name, sheet = contract.terms.calendar, market.history.sheet
    for key in {(name, None), *(row.fact.key for row in market.having(Sessions, name))}:
        yield from (row.event_number for row in sheet(Sessions.TABLE).versions(key))
    for table, code in ((Listing, contract.code), (Product, contract.terms.code)):
        calendar: str | None = None
        for row in sheet(table.TABLE).versions((code,)):
            before, calendar = calendar, None if row.cancelled else row.fact.calendar
            if calendar != before:
                yield row.event_number


def _opened_late(market: Market, calendar: str) -> set[dt.date]:
    """The open days that were closed at some time since the ledger's first trade."""
    rows, seen = map(market.history.sheet, (CalendarDay.TABLE, FirstSeen.TABLE))
    if not (days := [day for day in rows.values("date") if rows.versions((calendar, day))]):
        return set()
    versions = (row for code in seen.values("instrument") for row in seen.versions((code,)))
    first = min((row.event_number for row in versions if row.fact.traded), default=market.at)
    then, now = Market(market.history, first, market.builtin_year), market.calendar(calendar)
    opened = set()
    for day in days:
        later = [
            row.fact.open for row in rows.versions((calendar, day)) if row.event_number > first
        ]
        if later and now.is_open(day) and not (all(later) and then.calendar(calendar).is_open(day)):
            opened.add(day)
    return opened


def check_zone_and_evening(zone: str, evening: Time) -> None:
    """This check precedes the record, since the row places the trades of its own import."""
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        remedy = "Give its IANA name, such as America/New_York"
        raise RuleError("it is not a known time zone", remedy, "zone") from None
    if isinstance(evening, dt.datetime) or (
        evening is not None and (evening.tzinfo or evening.second or evening.microsecond)
    ):
        remedy = "Give hours and minutes on the exchange's own clock, such as 17:00"
        raise RuleError("it has a date, seconds or an offset", remedy, "evening")
    if evening == dt.time(0):
        raise RuleError("it would move every trade to the next day", "Leave it empty", "evening")

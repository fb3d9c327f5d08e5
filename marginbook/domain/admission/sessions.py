"""From the time of a trade to its trading day. Applied on import, never on replay."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from marginbook.domain.basics.calendars import Calendar
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.futures.contracts import find_contract
from marginbook.domain.fx.deals import FX_CALENDAR
from marginbook.domain.market.market import Market

_ZONES = {"UX": "Europe/Kyiv", "CBOT": "America/Chicago"}
_EVENING = dt.time(19, 0)
# On MOEX's derivatives market the evening opened the next trading day, until this date.
_EVENING_STAYS_FROM = dt.date(2026, 3, 23)
_WEEKEND_SESSIONS_FROM = dt.date(2025, 8, 16)


def local_time(moment: dt.datetime, calendar: str) -> dt.datetime:
    """The time on the exchange's own clock."""
    if moment.tzinfo is None:
        return moment
    return moment.astimezone(ZoneInfo(_ZONES.get(calendar, "Europe/Moscow"))).replace(tzinfo=None)


@dataclass(frozen=True, slots=True)
class Sessions:
    calendar: Calendar
    moex_futures: bool

    def place(
        self, day: dt.date | None, time: dt.datetime | dt.time | None
    ) -> tuple[dt.date, dt.datetime | None]:
        """The trading day and the local time. A trading day that is given is never shifted."""
        if isinstance(time, dt.datetime):
            moment = local_time(time, self.calendar.name)
            return day or self._trading_day(moment), moment
        if day is None:
            raise _undated_trade()
        if time is None:
            return day, None
        moment = local_time(dt.datetime.combine(day, time), self.calendar.name)
        if self._opens_next_day(moment):
            moment = dt.datetime.combine(self.calendar.before(day), moment.time())
        return day, moment

    def _opens_next_day(self, moment: dt.datetime) -> bool:
        evening = moment.time() >= _EVENING
        return self.moex_futures and evening and moment.date() < _EVENING_STAYS_FROM

    def _trading_day(self, moment: dt.datetime) -> dt.date:
        day = moment.date()
        if self.calendar.is_open(day):
            return self.calendar.after(day) if self._opens_next_day(moment) else day
        if self.moex_futures and day >= _WEEKEND_SESSIONS_FROM:
            return self.calendar.after(day)
        return day


def stated_date(day: dt.date | None, time: dt.datetime | dt.time | None) -> dt.date:
    """The date that a trade's row shows, which gives a short code its decade."""
    if day:
        return day
    if isinstance(time, dt.datetime):
        return time.date()
    raise _undated_trade()


def _undated_trade() -> RuleError:
    remedy = "Give the trading day, or a time with its date"
    return RuleError("the trade has no date", remedy, "date")


def sessions_of(market: Market, code: str) -> Sessions:
    if contract := find_contract(market, code):
        return Sessions(contract.calendar, contract.terms.calendar == "MOEX")
    return Sessions(market.calendar(FX_CALENDAR), moex_futures=False)

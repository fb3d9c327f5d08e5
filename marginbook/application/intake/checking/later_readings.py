"""Recorded rows that would be read otherwise under the terms that an import brings.

A row gets its trading day and its instrument on import, and keeps them. Where the log shows that
one import of all the facts would give others, the import is refused. Where it only may, the
import gets a warning.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from marginbook.application.intake.checking.changed_codes import changed_codes
from marginbook.application.intake.state import Intake, recorded_file
from marginbook.domain.admission.sessions import Clock, exchange_clock
from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import Alias, CalendarDay, Listing, Product, Sessions
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.market.market import Market

_TERMS = CalendarDay, Sessions, Listing, Product, Alias
_MINUTE = pl.col("time").cast(pl.String).str.head(len("2025-03-14T19:05"))
_MOVE_IT = "import it with the right `date`, its own id as `replaces`, and --amend"


def check_readings(intake: Intake) -> None:
    """Refuse, or warn of, such rows."""
    brought_back = (each for each in intake.trade_changes if each.change == "undone" and each.new)
    for day in sorted({change.date for change in brought_back if change.date}):
        _check_trades_brought_back(intake, day)
    if any(isinstance(change.fact, _TERMS) for change in intake.fact_changes):
        _check_new_terms(intake)


def _check_trades_brought_back(intake: Intake, day: dt.date) -> None:
    """Calendars and sessions may have changed between a trade's withdrawal and this undo."""
    new = intake.journal.market()
    first_event = intake.journal.trading_day(day).batches[0].event_number
    old = Market(intake.journal, first_event, new.builtin_year)
    for (was, now), codes in _by_calendars(old, new, new.traded(day)).items():
        trades = _RecordedTrades(intake, day, codes)
        trades.check(exchange_clock(old, was), exchange_clock(new, now))


def _check_new_terms(intake: Intake) -> None:
    old, new = intake.old_market, intake.journal.market()
    for warning in changed_codes(intake.fact_changes, old, new):
        intake.faults.warnings.add("renamed", warning)
    for (was, now), codes in _by_calendars(old, new, old.first_trade_days()).items():
        old_clock, clock = exchange_clock(old, was), exchange_clock(new, now)
        is_same = (was, old_clock.sessions) == (now, clock.sessions)
        days = _after_opened_days(intake, old_clock, clock) if is_same else new.trade_days
        for day in sorted(days & new.trade_days):
            _RecordedTrades(intake, day, codes).check(old_clock, clock)


def _by_calendars(
    old: Market, new: Market, traded: Iterable[str]
) -> dict[tuple[str, str], list[str]]:
    """The traded futures, by their calendars before and after the import."""
    codes = defaultdict(list)
    for code in traded:
        was, now = find_contract(old, code), find_contract(new, code)
        if was and now:
            codes[was.terms.calendar, now.terms.calendar].append(code)
    return codes


def _after_opened_days(intake: Intake, old: Clock, new: Clock) -> set[dt.date]:
    """The trading days that took the trades of a day which is open now."""
    facts = (change.fact for change in intake.fact_changes)
    days = (fact.date for fact in facts if isinstance(fact, CalendarDay))
    opened = (day for day in days if new.calendar.is_open(day) and not old.calendar.is_open(day))
    return set(map(old.calendar.after, opened))


class _RecordedTrades:
    """One day's standing trades in some contracts, less those of the import itself."""

    def __init__(self, intake: Intake, day: dt.date, codes: list[str]) -> None:
        self._faults, self._day = intake.faults, day
        self._trading_day = intake.journal.trading_day(day)
        columns = "event_number", "row", "trade_id", "time"
        frames = self._trading_day.trades(intake.journal.last_event, columns, codes)
        self._frames = [frame.filter(pl.col("event_number") <= intake.before) for frame in frames]

    def check(self, old: Clock, new: Clock) -> None:
        self._refuse_moved_dates(new)
        self._warn_of_moved_times(old, new)

    def _refuse_moved_dates(self, clock: Clock) -> None:
        remedy = f"Leave it out by an undo, and import it anew; or, with the new terms, {_MOVE_IT}"
        for batch in self._trading_day.batches:
            for stated, rows in batch.event.moved.items():
                if clock.place(dt.date.fromisoformat(stated), None).day != self._day:
                    in_batch = pl.col("event_number") == batch.event_number
                    moved = in_batch & pl.col("row").is_in(rows)
                    why = f"it is dated {stated}, which would no longer be part of that day"
                    for fault in self._faults_for(moved, why, remedy):
                        self._faults.add(fault)

    def _warn_of_moved_times(self, old: Clock, new: Clock) -> None:
        """The log does not say whether a row had a date too, nor whether its time had an offset."""
        minutes = {
            minute for frame in self._frames for minute in frame.select(_MINUTE)["time"].unique()
        }
        for minute in sorted(filter(None, minutes)):
            local = dt.datetime.fromisoformat(minute)
            readings = local, local.replace(tzinfo=old.zone_on(local.date()))
            others = {new.place(None, time).day for time in readings} - {self._day}
            if others and old.place(None, local).day == self._day:
                offset = " and with an offset" * (new.place(None, local).day == self._day)
                why = f"its time, {minute}, if given with no date{offset}, now gives {min(others)}"
                remedy = f"If it belongs there, {_MOVE_IT}"
                for warning in self._faults_for(minute == _MINUTE, why, remedy):
                    self._faults.warnings.add("moved trade", warning)

    def _faults_for(self, wanted: pl.Expr, why: str, remedy: str) -> Iterator[Fault]:
        for frame in self._frames:
            for event_number, row, trade_id, _ in frame.filter(wanted).iter_rows():
                file = recorded_file(self._trading_day.origin(event_number), event_number)
                problem = f"trade {trade_id} is booked on {self._day}, but {why}"
                yield Fault(file=file, row=row, problem=problem, remedy=remedy)

"""Trades that a later calendar or later sessions would have put on another trading day.

A trade gets its day on import and keeps it. Its row may have named that day, so this only warns.
"""

import datetime as dt
from collections.abc import Iterator

import polars as pl

from marginbook.domain.admission.sessions import Clock, exchange_clock
from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import CalendarDay, Sessions
from marginbook.domain.futures.contracts import find_contract
from marginbook.domain.market.market import Market
from marginbook.operations.intake.state import Intake

_MINUTE = pl.col("time").cast(pl.String).str.head(len("2025-03-14T19:05"))
_REMEDY = "If it belongs there, import it with that `date`, its own id as `replaces`, and --amend"


def warn_of_moved_trades(intake: Intake, before: int) -> None:
    """`before` is the last event before the import."""
    new = intake.journal.market()
    old = Market(intake.journal, before, new.builtin_year)
    suspects: set[tuple[str, dt.date]] = set()
    for fact in (change.fact for change in intake.fact_changes):
        if isinstance(fact, Sessions):
            suspects.update((fact.calendar, day) for day in new.trade_days)
        elif isinstance(fact, CalendarDay) and _is_opened(old, new, fact):
            suspects.add((fact.calendar, new.calendar(fact.calendar).after(fact.date)))
    for name, day in sorted(suspects):
        for warning in _moved_trades(old, new, name, day) if day in new.trade_days else ():
            intake.faults.warnings.add("moved trade", warning)


def _is_opened(old: Market, new: Market, row: CalendarDay) -> bool:
    was_open, is_open = (m.calendar(row.calendar).is_open(row.date) for m in (old, new))
    return is_open and not was_open


def _moved_trades(old: Market, new: Market, calendar: str, day: dt.date) -> Iterator[Fault]:
    contracts = filter(None, (find_contract(new, code) for code in new.traded(day)))
    codes = [contract.code for contract in contracts if contract.terms.calendar == calendar]
    old_clock, new_clock = exchange_clock(old, calendar), exchange_clock(new, calendar)
    trading_day = new.history.trading_day(day)
    for frame in trading_day.trades(new.at, ["position", "row", "trade_id", "time"], codes):
        timed = frame.filter(pl.col("position") <= old.at).with_columns(time=_MINUTE)
        moved = {
            minute: _day_of(new_clock, minute)
            for minute in timed["time"].drop_nulls().unique()
            if _day_of(old_clock, minute) == day != _day_of(new_clock, minute)
        }
        for event, row, trade_id, minute in timed.filter(pl.col("time").is_in(list(moved))).rows():
            problem = (
                f"trade {trade_id} stays on {day}, though after this import its time, {minute}, "
                f"gives {moved[minute]}"
            )
            file = f"{trading_day.origin(event).file} (recorded as event {event})"
            yield Fault(file=file, row=row, problem=problem, remedy=_REMEDY)


def _day_of(clock: Clock, minute: str) -> dt.date:
    return clock.place(None, dt.datetime.fromisoformat(minute)).day

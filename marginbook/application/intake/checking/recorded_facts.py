"""What is recorded must still stand under the terms that an import brings."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from marginbook.application.intake.amending.days_touched import Reach
from marginbook.application.intake.checking.entries import check_entries
from marginbook.application.intake.checking.later_readings import check_readings
from marginbook.application.intake.checking.trades import TradeRows
from marginbook.application.intake.state import Intake
from marginbook.domain.admission.fact_rules import check_fact
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import (
    CalendarDay,
    Decision,
    Fact,
    FirstSeen,
    FxInstrument,
    FxTerms,
    Listing,
    Price,
    Product,
)
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.fx.revaluation import revaluations
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.trading_day import TRADE_SCHEMA
from marginbook.domain.market.market import LATEST, Market

_FX_TERMS = (FxInstrument, FxTerms)
_TERMS = (CalendarDay, Product, *_FX_TERMS, Listing, Decision)


def recheck(intake: Intake, reaches: Sequence[Reach], before: int) -> None:
    """Add a fault for each that would not. `before` is the last event before the import."""
    if any(isinstance(change.fact, _TERMS) for change in intake.fact_changes):
        _check_recorded_trades(intake, reaches)
        _check_recorded_facts(intake, before)
    check_entries(intake, before)
    check_readings(intake, before)


def revalued_days(intake: Intake, reaches: Sequence[Reach], before: int) -> list[dt.date]:
    """The days whose recorded FX deals the import's terms change. Each change is a warning."""
    dated = [(day, change) for day, change in reaches if isinstance(change.fact, _FX_TERMS)]
    sources = {str(change.fact.key[0]): change for _, change in dated}
    new, first = intake.journal.market(), min((day for day, _ in dated), default=dt.date.max)
    old, days = Market(intake.journal, before, new.builtin_year), []
    for day in sorted(day for day in new.trade_days if day >= first):
        for code, was, now in revaluations(old, new, day, sources):
            days.append(day)
            warning = Fault(
                file=sources[code].arrival.table.file,
                row=sources[code].row,
                problem=f"{code} has recorded trades of {day}, which were {was} and are now {now}",
                remedy="If the terms bind from a later day, undo this import and date them so",
            )
            intake.faults.warnings.add("revalued", warning)
    return days


def _check_recorded_trades(intake: Intake, reaches: Sequence[Reach]) -> None:
    """New terms or calendars must not put a recorded trade on a closed day, or off the tick."""
    reaches = [(day, change) for day, change in reaches if isinstance(change.fact, _TERMS)]
    if not reaches:
        return
    journal = intake.journal
    named = [getattr(change.fact, "instrument", None) for _, change in reaches]
    codes = None if None in named else {str(code) for code in named}
    faults = Faults()
    checker = TradeRows(journal, faults)
    first = min(day for day, _ in reaches)
    for day in sorted(day for day in journal.market().trade_days if day >= first):
        trading_day = journal.trading_day(day)
        for frame in trading_day.trades(LATEST, [*TRADE_SCHEMA, "event_number"], codes):
            for (event_number,), trades in frame.group_by("event_number"):
                file = f"{trading_day.origin(event_number).file} (recorded as event {event_number})"
                checker.admitted(trades.with_columns(date=day), file)
    remedy = "Correct this import, or first cancel that trade with --amend"
    refused = (
        replace(fault, problem=f"after this import, {fault.problem}", remedy=remedy)
        for fault in faults.listed
    )
    intake.faults.extend(refused, faults.count)


def _check_recorded_facts(intake: Intake, before: int) -> None:
    """One import of all the facts would refuse these rows, and clearing would pass over them."""
    new = intake.journal.market()
    old = Market(intake.journal, before, new.builtin_year)
    recorded: list[Sourced[Decision | Price]] = [*new.all(Decision), *_prices_at_risk(intake, old)]
    for sourced in (each for each in recorded if each.event_number <= before):
        fact = sourced.fact
        error = _fault_of(new, fact)
        # A fault that an earlier release let in must not stop every later import.
        if error and not ((earlier := _fault_of(old, fact)) and earlier.problem == error.problem):
            what = error.column if isinstance(fact, Price) else "decision"
            problem = f"after this import, the {what} of {fact.date} fails: {error.problem}"
            mend = "correct" if isinstance(fact, Price) else "cancel"
            remedy = f"Correct this import, or {mend} that {what} in it with --amend"
            file = f"{sourced.origin.file} (recorded as event {sourced.event_number})"
            intake.faults.add(RuleError(problem, remedy, error.column).at(file, sourced.row))


def _prices_at_risk(intake: Intake, old: Market) -> Iterator[Sourced[Price]]:
    """The prices that may have funding or a dividend, which depend on the terms that change.

    They are those of a perpetual, and of a contract that is listed again after a cancellation.
    """
    new, changed = intake.journal.market(), [change.fact for change in intake.fact_changes]
    calendar_days = sorted({fact.date for fact in changed if isinstance(fact, CalendarDay)})
    for code in (seen.fact.instrument for seen in old.all(FirstSeen)):
        was = find_contract(old, code)
        now = find_contract(new, code) if was is None or was.terms.perpetual else None
        if now is None:
            continue
        if was and (was.terms, was.decisions) == (now.terms, now.decisions):
            yield from filter(None, (new.price(code, day) for day in calendar_days))
        else:
            yield from new.price_history(code)


def _fault_of(market: Market, fact: Fact) -> RuleError | None:
    try:
        check_fact(market, fact, published=False)
    except RuleError as error:
        return error
    return None

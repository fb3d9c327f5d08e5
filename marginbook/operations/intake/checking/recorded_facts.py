"""Recorded trades and decisions must still stand under the terms that an import brings."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from marginbook.domain.admission.fact_rules import check_fact
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import (
    CalendarDay,
    Decision,
    FxInstrument,
    FxTerms,
    Listing,
    Product,
)
from marginbook.domain.fx.revaluation import revaluations
from marginbook.domain.log.trading_day import TRADE_SCHEMA
from marginbook.domain.market.market import LATEST, Market
from marginbook.operations.intake.amending.days_touched import Reach
from marginbook.operations.intake.checking.entries import check_entries
from marginbook.operations.intake.checking.trades import TradeRows
from marginbook.operations.intake.state import Intake

_TERMS = (CalendarDay, Product, FxInstrument, FxTerms, Listing, Decision)


def recheck(intake: Intake, reaches: Sequence[Reach], before: int) -> None:
    """`before` is the position at which the import began."""
    if any(isinstance(change.fact, _TERMS) for change in intake.fact_changes):
        _check_recorded_trades(intake, [r for r in reaches if isinstance(r[1].fact, _TERMS)])
        _check_recorded_decisions(intake, before)
    check_entries(intake, before)


def revalued_days(intake: Intake, reaches: Sequence[Reach], before: int) -> list[dt.date]:
    """The days whose recorded FX deals the import's terms change. Each change is a warning."""
    dated = [r for r in reaches if isinstance(r[1].fact, FxInstrument | FxTerms)]
    sources = {str(change.fact.key[0]): change for _, change in dated}
    new, first = intake.journal.market(), min((day for day, _ in dated), default=dt.date.max)
    old, days = Market(intake.journal, before, new.builtin_year), []
    for day in sorted(day for day in new.trade_days if day >= first):
        for code, was, now in revaluations(old, new, day, sources):
            days.append(day)
            doubt = Fault(
                file=sources[code].arrival.table.file,
                row=sources[code].row,
                problem=f"{code} has recorded trades of {day}, which were {was} and are now {now}",
                remedy="If the terms bind from a later day, undo this import and date them so",
            )
            intake.faults.warnings.add("revalued", doubt)
    return days


def _check_recorded_trades(intake: Intake, reaches: Sequence[Reach]) -> None:
    """New terms or calendars must not put a recorded trade on a closed day, or off the tick."""
    if not reaches:
        return
    journal = intake.journal
    named = [getattr(change.fact, "instrument", None) for _, change in reaches]
    codes = None if None in named else {str(code) for code in named}
    faults = Faults()
    rows = TradeRows(journal, faults)
    first = min(day for day, _ in reaches)
    for day in sorted(d for d in journal.market().trade_days if d >= first):
        trading_day = journal.trading_day(day)
        for frame in trading_day.trades(LATEST, [*TRADE_SCHEMA, "position"], codes):
            for (position,), own in frame.group_by("position"):
                file = f"{trading_day.origin(position).file} (recorded as event {position})"
                rows.admitted(own.with_columns(date=day), file)
    remedy = "Correct this import, or cancel that trade in it with --amend"
    refused = (
        replace(f, problem=f"after this import, {f.problem}", remedy=remedy) for f in faults.listed
    )
    intake.faults.extend(refused, faults.count)


def _check_recorded_decisions(intake: Intake, before: int) -> None:
    market = intake.journal.market()
    for sourced in market.all(Decision):
        try:
            if sourced.position <= before:
                check_fact(market, sourced.fact, published=False)
        except RuleError as error:
            problem = (
                f"after this import, the decision of {sourced.fact.date} fails: {error.problem}"
            )
            remedy = "Correct this import, or cancel that decision in it with --amend"
            file = f"{sourced.origin.file} (recorded as event {sourced.position})"
            intake.faults.add(RuleError(problem, remedy, error.column).at(file, sourced.row))

"""Recorded trades and decisions must still stand under the terms that an import brings."""

from collections.abc import Sequence
from dataclasses import replace

from marginbook.domain.admission.fact_rules import check_fact
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import (
    CalendarDay,
    Decision,
    FxInstrument,
    Listing,
    Product,
)
from marginbook.domain.log.trading_day import TRADE_SCHEMA
from marginbook.domain.market.market import LATEST
from marginbook.operations.intake.amending.days_touched import Reach
from marginbook.operations.intake.checking.trades import TradeRows
from marginbook.operations.intake.state import Intake

_TERMS = (CalendarDay, Product, FxInstrument, Listing, Decision)


def recheck(intake: Intake, reaches: Sequence[Reach], before: int) -> None:
    """`before` is the position at which the import began."""
    if any(isinstance(change.fact, _TERMS) for change in intake.fact_changes):
        _check_recorded_trades(intake, [r for r in reaches if isinstance(r[1].fact, _TERMS)])
        _check_recorded_decisions(intake, before)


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

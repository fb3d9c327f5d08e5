"""What is recorded must still stand under the terms that an import brings."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from marginbook.application.intake.amending.days_touched import Reach
from marginbook.application.intake.checking.accounts import check_accounts
from marginbook.application.intake.checking.entries import check_entries
from marginbook.application.intake.checking.facts import refusal_of
from marginbook.application.intake.checking.later_readings import check_readings
from marginbook.application.intake.checking.trades import TradeRows
from marginbook.application.intake.state import Intake, fault_at, recorded_file
from marginbook.domain import facts
from marginbook.domain.admission.haircut_rules import chain_faults
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.fx.revaluation import revaluations
from marginbook.domain.instruments.options.option import check_future_of
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.trading_day import TRADE_SCHEMA
from marginbook.domain.market.market import LATEST, Market

_FX_TERMS = (facts.FxInstrument, facts.FxTerms)
_TERMS = (facts.CalendarDay, facts.Product, *_FX_TERMS, facts.Listing, facts.Decision)


def recheck(intake: Intake, reaches: Sequence[Reach]) -> None:
    """Add a fault for each recorded row that could not stand after the import."""
    if any(isinstance(change.fact, _TERMS) for change in intake.fact_changes):
        _check_recorded_trades(intake, reaches)
        _check_recorded_facts(intake)
        _check_traded_options(intake)
    if any(isinstance(change.fact, facts.Haircut) for change in intake.fact_changes):
        for row, error in chain_faults(intake.journal.market()):
            intake.faults.add(fault_at(row, error, intake.before))
    check_accounts(intake)
    check_entries(intake)
    check_readings(intake)


def revalued_days(intake: Intake, reaches: Sequence[Reach]) -> list[dt.date]:
    """The days whose recorded FX deals the import's terms change. Each change is a warning."""
    dated = [(day, change) for day, change in reaches if isinstance(change.fact, _FX_TERMS)]
    sources = {str(change.fact.key[0]): change for _, change in dated}
    first = min((day for day, _ in dated), default=dt.date.max)
    new, days = intake.journal.market(), []
    for day in sorted(day for day in new.trade_days if day >= first):
        for code, was, now in revaluations(intake.old_market, new, day, sources):
            days.append(day)
            problem = f"{code} has recorded trades of {day}, which were {was} and are now {now}"
            remedy = "If the terms bind from a later day, undo this import and date them so"
            intake.faults.warnings.add("revalued", sources[code].fault(RuleError(problem, remedy)))
    return days


def _check_recorded_trades(intake: Intake, reaches: Sequence[Reach]) -> None:
    """New terms or calendars must not put a recorded trade on a closed day, or off the tick."""
    reaches = [(day, change) for day, change in reaches if isinstance(change.fact, _TERMS)]
    if not reaches:
        return
    journal = intake.journal
    named = [getattr(change.fact, "instrument", None) for _, change in reaches]
    codes = None if None in named else {str(code) for code in named}
    if codes:  # an option takes its terms from its future
        codes |= {code for code, future in _traded_options(intake.old_market) if future in codes}
    faults = Faults()
    checker = TradeRows(journal, faults)
    first = min(day for day, _ in reaches)
    for day in sorted(day for day in journal.market().trade_days if day >= first):
        trading_day = journal.trading_day(day)
        for frame in trading_day.trades(LATEST, [*TRADE_SCHEMA, "event_number"], codes):
            for (event_number,), trades in frame.group_by("event_number"):
                file = recorded_file(trading_day.origin(event_number), event_number)
                checker.admitted(trades.with_columns(date=day), file)
    remedy = "Correct this import, or first cancel that trade with --amend"
    refused = (
        replace(fault, problem=f"after this import, {fault.problem}", remedy=remedy)
        for fault in faults.listed
    )
    intake.faults.extend(refused, faults.count)


def _traded_options(market: Market) -> Iterator[tuple[str, str]]:
    """Each with its future."""
    contracts = (find_contract(market, code) for code in market.first_trade_days())
    return ((each.code, each.option.underlying) for each in contracts if each and each.option)


def _check_traded_options(intake: Intake) -> None:
    """A future must outlive its options, however long ago they were traded."""
    changes = (c for c in intake.fact_changes if isinstance(c.fact, facts.Listing | facts.Decision))
    by_code, market = (
        {str(change.fact.key[0]): change for change in changes},
        intake.journal.market(),
    )
    for code, future in _traded_options(market) if by_code and not intake.faults.count else ():
        try:
            if change := by_code.get(future) or by_code.get(code):
                check_future_of(market, code)
        except RuleError as error:
            assert change
            remedy = "Correct this row, or in the same import end the option in time"
            intake.faults.add(
                change.fault(RuleError(f"after this import, {error.problem}", remedy))
            )


def _check_recorded_facts(intake: Intake) -> None:
    """One import of all the facts would refuse these rows, and clearing would pass over them."""
    old, new = intake.old_market, intake.journal.market()
    recorded: list[Sourced[facts.Decision | facts.Price]]
    recorded = [*new.all(facts.Decision), *_prices_at_risk(intake, old)]
    for sourced in (each for each in recorded if each.event_number <= intake.before):
        fact = sourced.fact
        error = refusal_of(new, fact)
        # A fault that the fact had before is not this import's, and must not stop it.
        if error and not ((earlier := refusal_of(old, fact)) and earlier.problem == error.problem):
            what = error.column if isinstance(fact, facts.Price) else "decision"
            problem = f"after this import, the {what} of {fact.date} fails: {error.problem}"
            mend = "correct" if isinstance(fact, facts.Price) else "cancel"
            remedy = f"Correct this import, or {mend} that {what} in it with --amend"
            file = recorded_file(sourced.origin, sourced.event_number)
            intake.faults.add(RuleError(problem, remedy, error.column).at(file, sourced.row))


def _prices_at_risk(intake: Intake, old: Market) -> Iterator[Sourced[facts.Price]]:
    """The prices that may have funding or a dividend, which depend on the terms that change.

    They are those of a perpetual, and of a contract that is listed again after a cancellation.
    """
    new, changed = intake.journal.market(), [change.fact for change in intake.fact_changes]
    calendar_days = sorted({fact.date for fact in changed if isinstance(fact, facts.CalendarDay)})
    for code in (seen.fact.instrument for seen in old.all(facts.FirstSeen)):
        was = find_contract(old, code)
        now = find_contract(new, code) if was is None or was.terms.perpetual else None
        if now is None:
            continue
        if was and (was.terms, was.decisions) == (now.terms, now.decisions):
            yield from filter(None, (new.price(code, day) for day in calendar_days))
        else:
            yield from new.price_history(code)

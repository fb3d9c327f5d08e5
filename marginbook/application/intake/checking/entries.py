"""Openings, transfers and cash, checked against all else that an import leaves standing."""

import datetime as dt

from marginbook.application.intake.checking.facts import refusal_of
from marginbook.application.intake.state import Intake, fault_at
from marginbook.domain import facts
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.futures.entry_rules import opening_conflicts
from marginbook.domain.log.trading_day import trades_stream


def check_entries(intake: Intake) -> None:
    """The import's own events are in the log by now."""
    changed = {type(change.fact) for change in intake.fact_changes}
    _check_openings(intake, facts.Transfer in changed)
    if changed & {facts.CalendarDay, facts.Product, facts.Listing, facts.Decision}:
        _check_lifetimes(intake)
    if changed & {facts.Cash, facts.OpeningBalance}:
        _warn_of_cash_before_openings(intake)


def _check_openings(intake: Intake, has_transfers: bool) -> None:
    market, before = intake.journal.market(), intake.before
    last = market.last_opening_day
    if last is None:
        return
    openings = market.all_entries(facts.OpeningPosition)
    days = [day for day in market.trade_days if day <= last]
    new = [opening for opening in openings if opening.event_number > before]
    for opening, deal in opening_conflicts(market, new, days):
        error = RuleError(
            f"{deal.account} has {deal.name} in {deal.instrument} on {deal.date} ({deal.file}, "
            f"row {deal.row}), which an opening position of this date already counts",
            "Give the position at the end of a day before the account's first trade or transfer, "
            "or leave those out",
            "date",
        )
        intake.faults.add(fault_at(opening, error, before))

    # The older openings have stood against all but this import's deals.
    written = {link.originator_id for link in intake.journal.links(before + 1)} if days else ()
    days = [day for day in days if trades_stream(day) in written]
    old = [opening for opening in openings if opening.event_number <= before]
    for opening, deal in opening_conflicts(market, old, days) if days or has_transfers else ():
        problem = (
            f"the opening position of {deal.account} in {deal.instrument} at the end of "
            f"{opening.fact.date} ({opening.origin.file}, row {opening.row}) "
            f"already counts {deal.name}"
        )
        remedy = "Leave out the rows up to that date, or correct the opening position with --amend"
        error = RuleError(problem, remedy, "date")
        intake.faults.add(error.at(deal.file, deal.row, str(deal.date)))


def _check_lifetimes(intake: Intake) -> None:
    """New dates of a contract must not leave a recorded entry outside its life."""
    market = intake.journal.market()
    tables = facts.OpeningPosition, facts.Transfer, facts.Exercise
    for entry in (entry for table in tables for entry in market.all_entries(table)):
        if entry.event_number <= intake.before and (error := refusal_of(market, entry.fact)):
            remedy = "Correct this import, or cancel that row in it with --amend"
            error = RuleError(f"after this import, {error.problem}", remedy, error.column)
            intake.faults.add(fault_at(entry, error, intake.before))


def _warn_of_cash_before_openings(intake: Intake) -> None:
    market = intake.journal.market()
    openings = {opening.fact.key: opening for opening in market.all_entries(facts.OpeningBalance)}
    last = max((opening.fact.date for opening in openings.values()), default=dt.date.min)
    for cash in market.entries_before(facts.Cash, last):
        for account in cash.fact.legs():
            opening = openings.get((account, cash.fact.currency))
            if not opening or opening.fact.date <= cash.fact.date:
                continue
            if max(cash.event_number, opening.event_number) > intake.before:
                problem = (
                    f"it is dated before the opening balance of {account}, "
                    f"{opening.fact.date}, and both are booked"
                )
                remedy = "If that balance includes it, leave it out, or cancel it with --amend"
                warning = fault_at(cash, RuleError(problem, remedy, "date"), intake.before)
                intake.faults.warnings.add("cash before an opening balance", warning)

"""Openings, transfers and cash, checked against all else that an import leaves standing."""

import datetime as dt
from collections.abc import Iterator

from marginbook.application.intake.state import Intake
from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.facts import (
    CalendarDay,
    Cash,
    Decision,
    Fact,
    Listing,
    OpeningBalance,
    OpeningPosition,
    Product,
    Transfer,
)
from marginbook.domain.instruments.futures.entry_rules import (
    Dealing,
    check_entry,
    opening_conflicts,
)
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.trading_day import trades_stream
from marginbook.domain.market.market import Market

_DATE_SETTERS = {CalendarDay, Product, Listing, Decision}


def check_entries(intake: Intake, before: int) -> None:
    """`before` is the last event before the import, whose own events are in the log by now."""
    market = intake.journal.market()
    changed = {type(change.fact) for change in intake.fact_changes}
    for fault in _contradicted_openings(intake, before, Transfer in changed):
        intake.faults.add(fault)
    if changed & _DATE_SETTERS:
        for fault in _outliving_their_contracts(market, before):
            intake.faults.add(fault)
    if changed & {Cash, OpeningBalance}:
        for warning in _cash_before_openings(market, before):
            intake.faults.warnings.add("cash before an opening balance", warning)


def _contradicted_openings(intake: Intake, before: int, transfers: bool) -> Iterator[Fault]:
    market = intake.journal.market()
    last = market.last_opening_day
    if last is None:
        return
    openings = market.all_entries(OpeningPosition)
    days = [day for day in market.trade_days if day <= last]
    new = [opening for opening in openings if opening.event_number > before]
    for opening, deal in opening_conflicts(market, new, days):
        yield _at(opening, _against_opening(deal), before)
    # The older openings have stood against all but this import's deals.
    days = _written_since(intake, before, days)
    old = [opening for opening in openings if opening.event_number <= before]
    for opening, deal in opening_conflicts(market, old, days) if days or transfers else ():
        yield _against_deal(opening, deal).at(deal.file, deal.row, str(deal.date))


def _written_since(intake: Intake, before: int, days: list[dt.date]) -> list[dt.date]:
    streams = {link.originator_id for link in intake.journal.links(before + 1)} if days else ()
    return [day for day in days if trades_stream(day) in streams]


def _against_opening(deal: Dealing) -> RuleError:
    return RuleError(
        f"{deal.account} has {deal.name} in {deal.instrument} on {deal.date} "
        f"({deal.file}, row {deal.row}), which an opening position of this date already counts",
        "Give the position at the end of a day before the account's first trade or transfer, "
        "or leave those out",
        "date",
    )


def _against_deal(opening: Sourced[OpeningPosition], deal: Dealing) -> RuleError:
    return RuleError(
        f"the opening position of {deal.account} in {deal.instrument} at the end of "
        f"{opening.fact.date} ({opening.origin.file}, row {opening.row}) "
        f"already counts {deal.name}",
        "Leave out the rows up to that date, or correct the opening position with --amend",
        "date",
    )


def _outliving_their_contracts(market: Market, before: int) -> Iterator[Fault]:
    entries: list[Sourced[OpeningPosition | Transfer]] = [
        *market.all_entries(OpeningPosition),
        *market.all_entries(Transfer),
    ]
    for entry in entries:
        try:
            if entry.event_number <= before:
                check_entry(market, entry.fact)
        except RuleError as error:
            remedy = "Correct this import, or cancel that row in it with --amend"
            problem = f"after this import, {error.problem}"
            yield _at(entry, RuleError(problem, remedy, error.column), before)


def _cash_before_openings(market: Market, before: int) -> Iterator[Fault]:
    openings = {opening.fact.key: opening for opening in market.all_entries(OpeningBalance)}
    last = max((opening.fact.date for opening in openings.values()), default=dt.date.min)
    for cash in market.entries_before(Cash, last):
        for account in cash.fact.legs():
            opening = openings.get((account, cash.fact.currency))
            if (
                opening
                and cash.fact.date < opening.fact.date
                and max(cash.event_number, opening.event_number) > before
            ):
                problem = (
                    f"it is dated before the opening balance of {account}, "
                    f"{opening.fact.date}, and both are booked"
                )
                remedy = "If that balance includes it, leave it out, or cancel it with --amend"
                yield _at(cash, RuleError(problem, remedy, "date"), before)


def _at(row: Sourced[Fact], error: RuleError, before: int) -> Fault:
    recorded = f" (recorded as event {row.event_number})" * (row.event_number <= before)
    value = getattr(row.fact, error.column or "", None)
    return error.at(row.origin.file + recorded, row.row, None if value is None else str(value))

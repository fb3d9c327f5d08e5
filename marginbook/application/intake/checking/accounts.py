"""The accounts that an import's rows name, and the tree that it leaves."""

import datetime as dt
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from functools import partial

import polars as pl

from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.application.intake.state import FactChange, Intake, fault_at
from marginbook.application.names import Names
from marginbook.application.warnings.accounts import ACCOUNT_COLUMNS
from marginbook.domain.admission.account_rules import (
    check_account,
    check_own_commission,
    tree_faults,
)
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import BOOK_TABLES, AccountTerms, Listing, Offset, Tariff
from marginbook.domain.facts.controls import UNDECLARED_ACCOUNTS
from marginbook.domain.facts.firm import ANY_PRODUCT, GROUP
from marginbook.domain.instruments.futures.codes import folded, from_long_code
from marginbook.domain.log.trading_day import PARTIES
from marginbook.domain.market.market import Market


def check_traders(market: Market, batch: BatchValidator) -> None:
    """A cancellation may name any account: it may be just what mends a wrong one."""

    def check(column: str, account: str | None, day: dt.date, action: str | None) -> None:
        if action != "cancel":
            check_account(market, account, day, column)

    rows = market.history.sheet(AccountTerms.TABLE).where("type", GROUP, market.at)
    groups = [row.fact.account for row in rows]
    any_may_fail = market.control(UNDECLARED_ACCOUNTS) == "refuse"
    for column in ("account", *PARTIES.values()) if groups or any_may_fail else ():
        is_named = batch.sift() and batch.frame[column].count()
        if is_named and (any_may_fail or batch.frame[column].is_in(groups).any()):
            batch.derive([column, "date", "action"], partial(check, column), {})
    if "own_commission" in batch.frame and batch.sift():
        is_paid = (pl.col("own_commission") != "0") & ~batch.has_action("cancel")

        def check_paid(is_paid: bool | None, day: dt.date, *parties: str | None) -> None:
            if is_paid:
                check_own_commission(market, day, *parties)

        batch.check(check_paid, is_paid, *map(pl.col, ("date", *PARTIES.values())))


def check_accounts(intake: Intake) -> None:
    """The import's own events are in the log by now."""
    market, groups = intake.journal.market(), dict[str, FactChange]()
    for change in intake.fact_changes:
        fact = change.new
        if isinstance(fact, AccountTerms):
            if fact.type == GROUP:
                rows = intake.old_market.having(AccountTerms, fact.account)
                groups |= {} if any(r.fact.type == GROUP for r in rows) else {fact.account: change}
            continue
        for column in ACCOUNT_COLUMNS:
            account = getattr(fact, column, None)
            try:
                check_account(market, account, getattr(fact, "date", dt.date.max), column)
            except RuleError as error:
                intake.faults.add(change.fault(error, account))
    if any(isinstance(change.new, Tariff | Offset) for change in intake.fact_changes):
        _warn_of_unknown_products(intake)
    if not any(isinstance(change.fact, AccountTerms | Tariff) for change in intake.fact_changes):
        return
    for row, fault in tree_faults(market):
        intake.faults.add(fault_at(row, fault, intake.before))
    for group, place in dict(_bookings(market, groups, intake.before)).items():
        remedy = "Give the group another name, or first `undo` or correct those rows"
        refusal = RuleError(f"a group holds nothing, but {place} books to it", remedy, "account")
        intake.faults.add(groups[group].fault(refusal, group))
    _warn_of_unknown_tariffs(intake)


def _bookings(market: Market, accounts: Collection[str], before: int) -> Iterator[tuple[str, str]]:
    """Where earlier imports have booked to those accounts. It reads all of history."""
    for table in BOOK_TABLES if accounts else ():
        for entry in (e for e in market.all_entries(table) if e.event_number <= before):
            for name in (getattr(entry.fact, column, "") for column in ACCOUNT_COLUMNS):
                if name in accounts:
                    yield name, f"{entry.origin.file}, row {entry.row}"
    for day in sorted(market.trade_days) if accounts else ():
        trading_day, parties = market.history.trading_day(day), list(PARTIES.values())
        if not trading_day.batches_at(before):
            continue
        for trades in trading_day.trades(market.at, parties, None, accounts):
            names = (name for party in trades for name in party.unique() if name in accounts)
            yield from ((name, f"a trade of {day}") for name in names)


def _warn_of_unknown_products(intake: Intake) -> None:
    """A row that fits no instrument charges nothing, or offsets nothing."""
    codes, products = Names(intake.journal.market()).spellings()
    market, known = intake.journal.market(), {ANY_PRODUCT, *(product.code for product in products)}
    aliases = {folded(row.fact.short_code or "") for row in market.all(Listing)}
    for code in {*codes, *map(folded, market.codes())} - aliases:
        known |= {code, code.partition("-")[0]}
    for change in intake.fact_changes:
        if isinstance(row := change.new, Tariff | Offset):
            product = folded(row.product)
            if product not in known and not from_long_code(product, products):
                near = "".join(
                    f" (did you mean {name}?)" for name in get_close_matches(product, known, 1)
                )
                remedy = "Give a full code, or the part before its dash; or first list the contract"
                error = RuleError(
                    f"no known instrument is of this product{near}", remedy, "product"
                )
                intake.faults.warnings.add("unknown product", change.fault(error, row.product))


def _warn_of_unknown_tariffs(intake: Intake) -> None:
    for change in intake.fact_changes:
        name = change.new.tariff if isinstance(change.new, AccountTerms) else None
        if name and not intake.journal.market().having(Tariff, name):
            remedy = "Check its name, or import it. Until then its accounts' trades do not clear"
            error = RuleError("no such tariff is recorded", remedy, "tariff")
            intake.faults.warnings.add("unknown tariff", change.fault(error, name))

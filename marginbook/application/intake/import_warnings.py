"""The warnings of an import: which of its rows go to which check."""

import datetime as dt
from collections.abc import Sequence

import polars as pl

from marginbook.application.intake.state import Arrival, FactChange, Intake
from marginbook.application.warnings.accounts import ACCOUNT_COLUMNS, account_warnings
from marginbook.application.warnings.currencies import currency_warning, currency_warnings
from marginbook.application.warnings.dates import FUTURE, after_tomorrow, tomorrow
from marginbook.application.warnings.moves import warn_of_price_moves, warn_of_rate_moves
from marginbook.application.warnings.withdrawals import warn_of_new_withdrawals
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import WARNINGS_LISTED
from marginbook.domain.facts import Cash, Fixing, Price
from marginbook.domain.log.events import TradesRecorded
from marginbook.domain.log.trading_day import PARTIES, Batch, unpacked

_CURRENCY = "currency"


def warn_of_facts(intake: Intake) -> None:
    """At the import's end, when a price can be held against a limit of any of its tables."""
    warnings, market, last_day = intake.faults.warnings, intake.journal.market(), tomorrow()
    for change in intake.fact_changes:
        table, fact = change.arrival.table, change.new
        if isinstance(fact, Price | Fixing) and fact.date > last_day:
            warnings.add(FUTURE, after_tomorrow().at(table.file, change.row, str(fact.date)))
        # A publisher's own codes are no slips.
        for warning in currency_warnings(fact) if fact and not table.published else ():
            warnings.add(_CURRENCY, warning.at(table.file, change.row))
    facts = [change.new for change in intake.fact_changes]
    warn_of_price_moves(market, (fact for fact in facts if isinstance(fact, Price)), warnings)
    warn_of_rate_moves(market, (fact for fact in facts if isinstance(fact, Fixing)), warnings)
    warn_of_new_withdrawals(intake.journal, [f for f in facts if isinstance(f, Cash)], warnings)


def warn_of_accounts_in(intake: Intake, changes: Sequence[FactChange]) -> None:
    """Before they are recorded."""
    first: dict[str, tuple[str, int, str]] = {}
    for change in changes:
        for column in ACCOUNT_COLUMNS:
            if account := getattr(change.new, column, None):
                first.setdefault(account, (change.arrival.table.file, change.row, column))
    _warn_of_accounts(intake, first)


class Traders:
    """The accounts that an import's trades name, each with its first row."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._first: dict[str, tuple[str, int, str]] = {}
        self._named = pl.Series(dtype=pl.Categorical)

    def read(self, arrival: Arrival, trades: pl.DataFrame) -> None:
        file = arrival.table.file
        if trades["action"].count():
            trades = trades.filter(pl.col("action").ne_missing("cancel"))
        found = []
        for party in PARTIES.values():
            rows = trades["row", party][trades[party].arg_unique()].drop_nulls()
            new = rows.filter(~rows[party].is_in(self._named.implode()))
            found += [(row, party, account) for row, account in new.iter_rows()]
        accounts = pl.Series([account for _, _, account in found], dtype=pl.Categorical)
        self._named = pl.concat([self._named, accounts])
        for row, party, account in sorted(found):
            self._first.setdefault(account, (file, row, party))

    def warning(self) -> None:
        """Before any of them is recorded."""
        _warn_of_accounts(self._intake, self._first)


def warn_of_batch(intake: Intake, day: dt.date, event: TradesRecorded) -> None:
    file = event.origin.file
    if day <= tomorrow() and not event.fills("fee_currency"):
        return
    rows = next(unpacked([Batch(0, event)], ["row", "fee_currency"]))
    if day > tomorrow():
        _warn(intake, FUTURE, after_tomorrow(), file, rows["row"], str(day))
    for code in rows["fee_currency"].drop_nulls().unique():
        if warning := currency_warning("fee_currency", code):
            _warn(intake, _CURRENCY, warning, file, rows.filter(fee_currency=code)["row"], code)


def _warn(
    intake: Intake, kind: str, warning: RuleError, file: str, rows: pl.Series, value: str
) -> None:
    first = (warning.at(file, row, value) for row in rows.head(WARNINGS_LISTED))
    intake.faults.warnings.extend(kind, first, len(rows))


def _warn_of_accounts(intake: Intake, first: dict[str, tuple[str, int, str]]) -> None:
    for account, warning in account_warnings(intake.journal, first) if first else ():
        file, row, column = first[account]
        told = RuleError(warning.problem, warning.remedy, column)
        intake.faults.warnings.add(warning.kind, told.at(file, row, account))

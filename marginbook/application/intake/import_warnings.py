"""The warnings of an import: which of its rows go to which check."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from marginbook.application.intake.reading import DATACLASSES
from marginbook.application.intake.state import FactChange, Intake, recorded_file
from marginbook.application.warnings.accounts import ACCOUNT_COLUMNS, account_warnings
from marginbook.application.warnings.booked_twice import warn_of_new_cash
from marginbook.application.warnings.currencies import currency_warning, currency_warnings
from marginbook.application.warnings.dates import AFTER_TOMORROW, tomorrow
from marginbook.application.warnings.firm import house_warning
from marginbook.application.warnings.moves import warn_of_price_moves, warn_of_rate_moves
from marginbook.application.warnings.options import listed_as_future
from marginbook.application.warnings.trade_prices import far_trades, price_warning
from marginbook.application.warnings.withdrawals import warn_of_new_withdrawals
from marginbook.domain.basics.faults import WARNINGS_LISTED, RowWarning
from marginbook.domain.facts import Cash, Fixing, Listing, Price, Transfer
from marginbook.domain.facts.cells import spell
from marginbook.domain.log.events import TradesRecorded
from marginbook.domain.log.trading_day import PARTIES, Batch, unpacked
from marginbook.domain.market.market import LATEST

_PRICED = ["row", "instrument", "price"]


def warn_of_facts(intake: Intake) -> None:
    """These warnings come last, when a price can be held against a limit in any table."""
    warnings, market, last_day = intake.faults.warnings, intake.journal.market(), tomorrow()
    for change in intake.fact_changes:
        table, fact = change.arrival.table, change.new
        if isinstance(fact, Price | Fixing) and fact.date > last_day:
            warnings.add(AFTER_TOMORROW.kind, change.fault(AFTER_TOMORROW, str(fact.date)))
        if isinstance(fact, Cash) and (moved := house_warning(market, fact)):
            warnings.add(moved.kind, change.fault(moved, str(fact.amount)))
        if isinstance(fact, Listing) and (odd := listed_as_future(fact)):
            warnings.add(odd.kind, change.fault(odd, fact.instrument))
        if isinstance(fact, Transfer) and (
            far := price_warning(market, fact.instrument, fact.date, spell(fact.price))
        ):
            warnings.add(far.kind, change.fault(far, spell(fact.price)))
        # A publisher's own codes are no slips.
        for warning in currency_warnings(fact) if fact and not table.published else ():
            warnings.add(warning.kind, change.fault(warning))
    facts = [change.new for change in intake.fact_changes]
    warn_of_price_moves(market, (fact for fact in facts if isinstance(fact, Price)), warnings)
    warn_of_rate_moves(market, (fact for fact in facts if isinstance(fact, Fixing)), warnings)
    cash = [fact for fact in facts if isinstance(fact, Cash)]
    warn_of_new_withdrawals(intake.journal, cash, warnings)
    # A host's own rows are no sender's report, and its calls must stay quick.
    if cash and any(c.arrival.table.form != DATACLASSES for c in intake.fact_changes):
        warn_of_new_cash(intake.journal, {fact.date for fact in cash}, intake.before, warnings)
    _warn_of_earlier_trades(intake, [fact for fact in facts if isinstance(fact, Price)])


def _warn_of_earlier_trades(intake: Intake, prices: Sequence[Price]) -> None:
    """A day's settlement price often comes after its trades."""
    codes = defaultdict(set)
    for price in prices:
        if price.settlement_price is not None and price.date in intake.old_market.trade_days:
            codes[price.date].add(price.instrument)
    for day in sorted(codes):
        trading_day = intake.journal.trading_day(day)
        if not trading_day.batches_at(intake.before):
            continue
        for trades in trading_day.trades(LATEST, [*_PRICED, "event_number"], codes[day]):
            earlier = trades.filter(pl.col("event_number") <= intake.before)
            for rows, warning in far_trades(intake.journal.market(), day, earlier):
                event = rows["event_number"][0]
                file = recorded_file(trading_day.origin(event), event)
                _warn(intake, warning, file, rows.filter(event_number=event), "price")


def warn_of_accounts_in(intake: Intake, changes: Sequence[FactChange]) -> None:
    """The changes must not be recorded yet, or their accounts would be known ones."""
    first: dict[str, tuple[str, int, str]] = {}
    for change in changes:
        for column in ACCOUNT_COLUMNS:
            if account := getattr(change.new, column, None):
                first.setdefault(account, (change.arrival.table.file, change.row, column))
    warn_of_accounts(intake, first)


class Traders:
    """The accounts that an import's trades name, each with its first row."""

    def __init__(self) -> None:
        self.first: dict[str, tuple[str, int, str]] = {}
        self._named = pl.Series(dtype=pl.Categorical)

    def read(self, file: str, trades: pl.DataFrame) -> None:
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
            self.first.setdefault(account, (file, row, party))


def warn_of_batch(
    intake: Intake, day: dt.date, event: TradesRecorded, has_far_prices: bool
) -> None:
    file = event.origin.file
    if day <= tomorrow() and not (event.fills("fee_currency") or has_far_prices):
        return
    rows = next(unpacked([Batch(0, event)], [*_PRICED, "fee_currency"]))
    if day > tomorrow():
        _warn(intake, AFTER_TOMORROW, file, rows.with_columns(date=day), "date")
    for code in rows["fee_currency"].drop_nulls().unique():
        if warning := currency_warning("fee_currency", code):
            _warn(intake, warning, file, rows.filter(fee_currency=code), "fee_currency")
    for far, warning in far_trades(intake.journal.market(), day, rows) if has_far_prices else ():
        _warn(intake, warning, file, far, "price")


def _warn(intake: Intake, warning: RowWarning, file: str, rows: pl.DataFrame, column: str) -> None:
    cells = rows["row", column].head(WARNINGS_LISTED).rows()
    first = (warning.at(file, row, str(value)) for row, value in cells)
    intake.faults.warnings.extend(warning.kind, first, len(rows))


def warn_of_accounts(intake: Intake, first: dict[str, tuple[str, int, str]]) -> None:
    """`first` has the file, row and column that first name each account."""
    for account, warning in account_warnings(intake.journal, first) if first else ():
        file, row, column = first[account]
        fault = replace(warning.at(file, row, account), column=column)
        intake.faults.warnings.add(warning.kind, fault)

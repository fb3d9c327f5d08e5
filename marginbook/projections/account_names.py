"""The accounts that a ledger knows of, cleared or not."""

from collections.abc import Iterator
from dataclasses import replace

from marginbook.domain.facts import BOOK_TABLES, AccountTerms
from marginbook.projections.reports.fx import dealing_days
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.sql.tables import LADDER, VM
from marginbook.projections.view import View

_COLUMNS = "account", "counter_account", "from_account", "to_account"


def account_names(view: View) -> Iterator[str]:
    """Names repeat, and the cheapest places come first. `view` has no filters."""
    clearing, market = view.clearing, view.market
    yield from (row.account for row in balances_after(view, clearing.through(None)))
    yield from (row.fact.account for row in market.all(AccountTerms))
    for entry in (entry.fact for table in BOOK_TABLES for entry in market.all_entries(table)):
        yield from filter(None, (getattr(entry, column, None) for column in _COLUMNS))
    # An account has no balance while its VM was always zero, or its FX deals have not settled.
    if last := clearing.last_clearing(None):
        unsettled = dealing_days(replace(view, start=last.event.day))
        for table, seal in [(VM, last), *((LADDER, seal) for seal in unsettled)]:
            query = view.select(table, seal, "account").order_by(None).distinct()
            yield from view.journal.connection.scalars(query).all()
    through = clearing.reopened_from or clearing.cleared_through
    for day in (day for day in market.trade_days if day >= (through or day)):
        for frame in view.journal.trading_day(day).trades(view.at, ["buyer", "seller"]):
            yield from (name for party in frame for name in party.unique().drop_nulls())

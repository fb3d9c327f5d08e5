"""A report's rows for several accounts, or for all that are under a group."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from marginbook.domain.market.account_tree import accounts_on
from marginbook.projections.reports.registers import statement
from marginbook.projections.view import Row, View

_ACCOUNT_COLUMNS = {"account", "buyer", "seller", "counter_account", "from_account", "to_account"}
_ACCOUNT_COLUMNS |= {"debit_account", "credit_account"}


def selected(
    view: View, rows: Callable[[View], Iterable[Row]], columns: Sequence[str]
) -> Iterator[Row]:
    """A row is under the groups of its own date, or else of the report's last day."""

    def is_wanted(account: str | None, day: dt.date | None) -> bool:
        if view.under and account not in accounts_on(view.market, day or view.last_day).under(
            view.under
        ):
            return False
        return account in (view.accounts or [account])

    if rows is statement:  # it is made for one account at a time
        names = view.accounts or accounts_on(view.market, view.last_day).declared
        wanted = (name for name in sorted(names) if is_wanted(name, None))
        return (row for name in wanted for row in rows(replace(view, account=name)))
    places = [place for place, name in enumerate(columns) if name in _ACCOUNT_COLUMNS]
    dated = next(
        (columns.index(name) for name in ("effective_date", "date") if name in columns), None
    )
    return (
        row
        for row in rows(view)
        if any(is_wanted(row[place], None if dated is None else row[dated]) for place in places)
    )

"""The members' money and VM after a day, by currency: what the overview and a day's page share."""

import datetime as dt
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, islice
from operator import itemgetter

from marginbook import Report
from marginbook.web.page import Page
from marginbook.web.reading import MOST_ROWS
from marginbook.web.tables import Table, having, tabulate

_MOVERS = 5
_ZERO = Decimal("0.00")
_CURRENCY = itemgetter("currency")


@dataclass(frozen=True, slots=True)
class Money:
    """`movers` are the accounts with the largest VM, either way, in each currency."""

    accounts: int
    vm: Table
    balances: Table
    movers: Table


def money_after(page: Page, day: dt.date | None) -> Money:
    accounts = page.report("accounts", MOST_ROWS, end=day)
    totals = _by_currency(accounts)
    vm = tabulate(
        having(totals, lambda total: total["received"] or total["paid"]),
        None,
        columns="currency received paid net",
        link=page.links.to("/reports/vm", start=day, end=day),
    )
    balances = tabulate(
        totals,
        None,
        columns="currency trading margin balance",
        link=page.links.to("/reports/accounts", end=day),
    )
    movers = page.table(_movers(accounts), "account vm currency", end=day)
    return Money(len({row["account"] for row in accounts}), vm, balances, movers)


def _by_currency(accounts: Report) -> Report:
    """Sums of the rows in hand. `Ledger.totals` would sum the day's VM a second time."""
    rows = []
    for currency, group in groupby(sorted(accounts, key=_CURRENCY), _CURRENCY):
        members = list(group)
        received = sum(max(row["vm"], _ZERO) for row in members)
        paid = sum(min(row["vm"], _ZERO) for row in members)
        held = (sum(row[name] for row in members) for name in ("trading", "margin", "balance"))
        rows.append((currency, received, paid, received + paid, *held))
    names = "received", "paid", "net", "trading", "margin", "balance"
    return Report(
        "totals", {"currency": "text", **dict.fromkeys(names, "money")}, rows, accounts.known_at
    )


def _movers(accounts: Report) -> Report:
    moved = [row for row in accounts if row["vm"]]
    moved.sort(key=lambda row: (row["currency"], -abs(row["vm"])))
    by_currency = groupby(moved, _CURRENCY)
    rows = [tuple(row.values()) for _, members in by_currency for row in islice(members, _MOVERS)]
    return replace(accounts, rows=rows, more=len(rows) < len(moved))

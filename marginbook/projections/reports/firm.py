"""Reports on a firm's tree of accounts, its tariffs, and its clients' money."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import astuple, replace

from marginbook.domain.facts import AccountTerms, ChartLine, Fact, Tariff
from marginbook.domain.market import segregation as rule
from marginbook.domain.market.account_tree import accounts_on
from marginbook.projections.reports.accounts import accounts
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import Row, View


def groups(view: View) -> Iterator[Row]:
    """The `accounts` report, summed for each group over all that is under it."""
    tree = accounts_on(view.market, view.last_day)
    sums: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for account, currency, _, margin, balance, vm, _ in accounts(replace(view, account=None)):
        for group in tree.above(account):
            sums[group, currency].update(balance=balance, margin=margin, vm=vm)
    for (group, currency), of_group in sorted(sums.items()):
        if view.account in (None, group):
            yield group, currency, of_group["balance"], of_group["margin"], of_group["vm"]


def segregation(view: View) -> Iterator[Row]:
    for seal in view.days():
        day, balances = seal.event.day, balances_after(replace(view, account=None), seal)
        yield from (
            (day, *row) for row in rule.segregation(accounts_on(view.market, day), balances)
        )


def account_terms(view: View) -> Iterator[Row]:
    return (row for row in standing(view, AccountTerms) if view.account in (None, row[0]))


def tariffs(view: View) -> Iterator[Row]:
    return standing(view, Tariff)


def chart(view: View) -> Iterator[Row]:
    return standing(view, ChartLine)


def standing(view: View, table: type[Fact]) -> Iterator[Row]:
    for row in view.market.all(table):
        yield *astuple(row.fact), row.event_number, row.origin.file, row.row

"""What must hold of the tree of accounts, and of a row that names one of them."""

import datetime as dt
from collections.abc import Iterator

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import AccountTerms
from marginbook.domain.facts.cells import CCP
from marginbook.domain.facts.controls import UNDECLARED_ACCOUNTS
from marginbook.domain.facts.firm import GROUP
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.account_tree import AccountTree, accounts_on
from marginbook.domain.market.market import Market


def check_account(market: Market, account: str | None, day: dt.date, column: str) -> None:
    """Whether a row of that day may book to it."""
    if account is None or account == CCP:
        return
    rows = market.having(AccountTerms, account)
    if any(row.fact.type == GROUP for row in rows):
        remedy = f"Name an account under it. To compare {account} as a whole, use `reconcile`"
        raise RuleError("it is a group, which holds nothing itself", remedy, column)
    if market.control(UNDECLARED_ACCOUNTS) == "refuse" and not accounts_on(market, day).row(
        account
    ):
        when = f" on {day}" * bool(rows)
        remedy = f"Check the name, or import an accounts table: account,type / {account},client"
        raise RuleError(f"no such account is declared{when}", remedy, column)


def check_own_commission(market: Market, day: dt.date, *parties: str | None) -> None:
    account, *others = (party for party in parties if party not in (None, CCP))
    if others:
        problem = "the row has two accounts, and does not say whose commission it is"
        raise RuleError(problem, "Give each side a row, with account and side", "own_commission")
    if account and not accounts_on(market, day).terms(account).commission_to:
        remedy = f"Import an accounts table that gives {account}, or its group, a commission_to"
        raise RuleError("no account is there to receive it", remedy, "own_commission")


def tree_faults(market: Market) -> Iterator[tuple[Sourced[AccountTerms], RuleError]]:
    """Each row is checked on its own first day, and on that of each row that others rely on."""
    rows = market.all(AccountTerms)
    relied_on = {name for row in rows for name in (row.fact.parent, row.fact.commission_to)}
    changes = {row.fact.from_ or dt.date.min for row in rows if row.fact.account in relied_on}
    groups = {row.fact.account for row in rows if row.fact.type == GROUP}
    mixed = groups & {row.fact.account for row in rows if row.fact.type != GROUP}
    for row in rows:
        try:
            if row.fact.account in mixed:
                problem = "an account is a group on all days, or on none"
                raise RuleError(problem, "Give the group a name of its own", "type")
            for day in sorted({row.fact.from_ or dt.date.min, *changes}):
                if (tree := accounts_on(market, day)).row(row.fact.account) is row:
                    _check_place(tree, row.fact, "" if day == dt.date.min else f" on {day}")
        except RuleError as error:
            yield row, error


def _check_place(tree: AccountTree, row: AccountTerms, when: str) -> None:
    if row.parent and not tree.is_group(row.parent):
        remedy = (
            "Check the name. A group must be declared from the first day of each row under it, "
            f"and cannot be cancelled while it has one: account,type / {row.parent},group"
        )
        raise RuleError(f"no such group is declared{when}", remedy, "parent")
    if row.parent and row.account in tree.above(row.parent):
        circle = " → ".join([row.account, *tree.above(row.account)])
        raise RuleError(f"the groups make a circle{when}: {circle}", "Correct one parent", "parent")
    if row.commission_to and (tree.is_group(row.commission_to) or not tree.row(row.commission_to)):
        remedy = "Name a declared account that is no group, such as one of type internal"
        raise RuleError(f"no such account can receive it{when}", remedy, "commission_to")
    if tree.inherited(row.account, "commission_to"):
        return
    # A group may leave the receiver to the accounts under it.
    if (tariff := tree.terms(row.account).tariff) and not tree.under(row.account):
        problem = f"{row.account} has the tariff {tariff}{when}, and nobody to pay it to"
        raise RuleError(problem, "Give it, or a group above it, a commission_to", "commission_to")

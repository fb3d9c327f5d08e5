"""Whether a change of accounts or tariffs can bear on any cleared day. A new client's cannot."""

import datetime as dt
from collections.abc import Collection
from functools import cached_property

import sqlalchemy as sa

from marginbook.application.warnings.withdrawals import last_book
from marginbook.domain.facts import AccountTerms, Tariff
from marginbook.domain.facts.firm import INTERNAL
from marginbook.domain.market.account_tree import AccountTree, accounts_on, first_days
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.projections.sql.tables import DAYS, LADDER, VM

_NAMES_A_QUERY = 500


class FirmChanges:
    def __init__(self, journal: Journal, old: Market, new: Market) -> None:
        self._journal, self._old, self._new = journal, old, new
        self._users: dict[str, bool] = {}

    def may_bear(self, fact: AccountTerms | Tariff) -> bool:
        if not self._trees:
            return False
        trees = [tree for pair in self._trees for tree in pair]
        if isinstance(fact, AccountTerms):
            below = set[str]().union(*(tree.under(fact.account) for tree in trees))
            return not self._cleared_otherwise.isdisjoint({fact.account, *below})
        if fact.tariff not in self._users:
            users = {a for t in trees for a in t.declared if t.terms(a).tariff == fact.tariff}
            self._users[fact.tariff] = bool(with_history(self._journal, users))
        return self._users[fact.tariff]

    @cached_property
    def _trees(self) -> list[tuple[AccountTree, AccountTree]]:
        """As they were and as they are, from each cleared day on which either changes."""
        if not (through := self._journal.clearing().cleared_through):
            return []
        days = [day for day in (dt.date.min, *first_days(self._new)) if day <= through]
        return [(accounts_on(self._old, day), accounts_on(self._new, day)) for day in days]

    @cached_property
    def _cleared_otherwise(self) -> set[str]:
        changed = {
            account
            for old, new in self._trees
            for account in {*old.declared, *new.declared}
            if _read_by_clearing(old.terms(account)) != _read_by_clearing(new.terms(account))
        }
        return with_history(self._journal, changed)


def _read_by_clearing(terms: AccountTerms) -> tuple[object, ...]:
    return terms.tariff, terms.commission_to, terms.margin_factor, terms.type == INTERNAL


def with_history(journal: Journal, accounts: Collection[str]) -> set[str]:
    """Those that a cleared day knows. One whose VM was always zero is in no book."""
    if not accounts:
        return set()
    tables = last_book(journal).tables().values()
    found = {name for table in tables for name in table["account"].unique() if name in accounts}
    others = [account for account in accounts if account not in found]
    for start in range(0, len(others), _NAMES_A_QUERY):
        for table in (VM, LADDER):
            wanted = table.c.account.in_(others[start : start + _NAMES_A_QUERY])
            query = sa.select(table.c.account).where(
                table.c.seal.in_(sa.select(DAYS.c.seal)), wanted
            )
            found.update(journal.connection.scalars(query.distinct()))
    return found

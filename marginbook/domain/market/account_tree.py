"""The accounts as they are declared on one day."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from marginbook.domain.facts import AccountTerms, Haircut, Offset, Tariff
from marginbook.domain.facts.firm import CLIENT, GROUP
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import Market

INHERITED = ("tariff", "commission_to", "margin_factor")
Dated = TypeVar("Dated", AccountTerms, Haircut, Offset, Tariff)


def in_force(rows: Iterable[Sourced[Dated]], day: dt.date) -> Sourced[Dated] | None:
    """The row that has bound last. One with no date binds from the start."""
    begun = (row for row in rows if (row.fact.from_ or day) <= day)
    return max(begun, key=lambda row: row.fact.from_ or dt.date.min, default=None)


def accounts_on(market: Market, day: dt.date) -> "AccountTree":
    """Days between two dated rows share one tree."""

    def find() -> AccountTree:
        starts = market.remember(AccountTree, lambda: first_days(market))
        start = max((each for each in starts if each <= day), default=dt.date.min)
        return market.remember((AccountTree, start), lambda: AccountTree(market, start))

    return market.remember((accounts_on, day), find)


def first_days(market: Market) -> list[dt.date]:
    """The days from which some row of the accounts binds, or once did."""
    return sorted(filter(None, market.history.sheet(AccountTerms.TABLE).values("from_")))


class AccountTree:
    def __init__(self, market: Market, day: dt.date) -> None:
        self._sheet, self._at, self._day = market.history.sheet(AccountTerms.TABLE), market.at, day
        self._rows: dict[str, Sourced[AccountTerms] | None] = {}
        self._terms: dict[str, AccountTerms] = {}
        self._above: dict[str, list[str]] = {}
        self._by_type: dict[str, set[str]] = {}

    @cached_property
    def declared(self) -> list[str]:
        return [name for name in self._sheet.first_parts() if self.row(name)]

    def row(self, account: str) -> Sourced[AccountTerms] | None:
        if account not in self._rows:
            self._rows[account] = in_force(self._sheet.having(account, self._at), self._day)
        return self._rows[account]

    def terms(self, account: str) -> AccountTerms:
        """With what it takes from its groups. An account that is not declared is a client."""
        if account not in self._terms:
            rows = [row.fact for row in self._upward(account)]
            terms = rows[0] if rows else AccountTerms(account=account, type=CLIENT)
            # The nearest comes last, and so has the last word.
            cells = {c: cell for row in rows[::-1] for c in INHERITED if (cell := getattr(row, c))}
            self._terms[account] = replace(terms, **cells) if rows[1:] else terms
        return self._terms[account]

    def inherited(self, account: str, column: str) -> Any:
        """The account's own cell, or else its group's. Unlike `terms`, it copies no row."""
        if not (row := self.row(account)):
            return None
        own, parent = getattr(row.fact, column), row.fact.parent
        return own or (getattr(self.terms(parent), column) if parent else own)

    def type_of(self, account: str) -> str:
        return row.fact.type if (row := self.row(account)) else CLIENT

    def giver(self, account: str, column: str) -> Sourced[AccountTerms] | None:
        """The account's own row, or the nearest above it, that fills the column."""
        return next((row for row in self._upward(account) if getattr(row.fact, column)), None)

    def above(self, account: str) -> list[str]:
        """Its groups, the nearest first. In a circle, the last is one of them again."""
        if account not in self._above:
            self._above[account] = [r.fact.parent for r in self._upward(account) if r.fact.parent]
        return self._above[account]

    def under(self, group: str) -> set[str]:
        """All the accounts and groups below it."""
        return self._below.get(group, set())

    def of_type(self, type: str) -> set[str]:
        if type not in self._by_type:
            rows = self._sheet.where("type", type, self._at)
            self._by_type[type] = {r.fact.account for r in rows if self.row(r.fact.account) == r}
        return self._by_type[type]

    def is_group(self, account: str) -> bool:
        return self.type_of(account) == GROUP

    def _upward(self, account: str | None) -> Iterator[Sourced[AccountTerms]]:
        seen = set()
        while account and account not in seen and (row := self.row(account)):
            yield row
            seen.add(account)
            account = row.fact.parent

    @cached_property
    def _below(self) -> dict[str, set[str]]:
        below: dict[str, set[str]] = {}
        for account in self.declared:
            for group in self.above(account):
                below.setdefault(group, set()).add(account)
        return below

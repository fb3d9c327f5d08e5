"""The last cleared book, and what the log holds beyond it, as one account sees them."""

import datetime as dt
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import BookEntry, OpeningPosition, Transfer
from marginbook.domain.futures.contracts import Contract, contract_on
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.live.cash import cash_from, sheets_from
from marginbook.projections.live.segment import account_places
from marginbook.projections.live.tally import Tally, tally_of

T = TypeVar("T")
EntryT = TypeVar("EntryT", bound=BookEntry)

_ACCOUNTS_KEPT = 10_000


class Uncleared:
    """It lives until a fact is recorded or a day is cleared. Trades it looks up each time."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.market = journal.market()
        self.standing = standing = journal.clearing().standing(journal.position)
        through = standing.cleared_through
        # The first day whose clearing is still to come.
        self.first = standing.reopened_from or (through + ONE_DAY if through else dt.date.min)
        self.trade_days = sorted(day for day in self.market.trade_days if day >= self.first)

    @classmethod
    def of(cls, journal: Journal) -> "Uncleared":
        return journal.remember(cls, lambda: cls(journal))

    def remember(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """`make(market, *arguments)`, which must not depend on uncleared trades."""
        return self._journal.remember((make, arguments), lambda: make(self.market, *arguments))

    def contract(self, code: str, day: dt.date = dt.date.max) -> Contract:
        return self.remember(contract_on, code, day)

    def tallies(self) -> list[tuple[dt.date, Tally]]:
        return [(day, tally_of(self._journal, day)) for day in self.trade_days]

    def cleared(self) -> "ClearedBook":
        # The snapshot and not the SQL rows: it must give the sealed digests, so no rebuild can
        # leave this copy behind.
        def load() -> ClearedBook:
            return ClearedBook(load_book(self._journal, self.standing.before(self.first)))

        return self._journal.remember(ClearedBook, load, CLEARING_STREAM)

    def entries(self, table: type[EntryT], value: str, *columns: str) -> list[EntryT]:
        """Those not yet cleared that have the value in any of the columns."""

        def found() -> list[EntryT]:
            journal, first = self._journal, self.first
            facts = {
                sourced.fact.key: sourced.fact
                for sheet in sheets_from(journal, table, first)
                for column in columns
                for sourced in sheet.where(column, value, journal.position)
            }
            return [fact for fact in facts.values() if fact.date >= first]

        return self._journal.remember((table, value, columns), found)

    def cash(self, account: str) -> list[tuple[dt.date, str, Decimal]]:
        return cash_from(self._journal, account, self.first)

    def transfers(self, account: str) -> list[Transfer]:
        return self.entries(Transfer, account, "from_account", "to_account")

    def openings(self, account: str) -> list[OpeningPosition]:
        return [o for o in self.entries(OpeningPosition, account, "account") if o.position]


class ClearedBook:
    def __init__(self, book: Book) -> None:
        self._tables = book.tables()
        self._places = {name: account_places(table) for name, table in self._tables.items()}
        self.positions = lru_cache(_ACCOUNTS_KEPT)(self._positions)

    def rows(self, table: str, account: str) -> list[tuple[Any, ...]]:
        """The account's rows, without its name."""
        if place := self._places[table].get(account):
            return [row[1:] for row in self._tables[table].slice(*place).rows()]
        return []

    def _positions(self, account: str) -> dict[str, int]:
        return dict(self.rows("positions", account))

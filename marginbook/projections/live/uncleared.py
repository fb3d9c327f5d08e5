"""The last cleared book, and what the log holds beyond it, as one account sees them."""

import datetime as dt
from collections.abc import Callable, Hashable, Iterator, Mapping
from copy import copy
from decimal import Decimal
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import BookEntry, Exercise, OpeningPosition, Transfer
from marginbook.domain.instruments.futures.contracts import Contract, contract_on
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.live.cash import cash_from, sheets_from
from marginbook.projections.live.dealings import LooseSums
from marginbook.projections.live.exercises import changes_by
from marginbook.projections.live.segment import account_places
from marginbook.projections.live.tally import Tally, tally_of

T = TypeVar("T")
EntryT = TypeVar("EntryT", bound=BookEntry)

_ACCOUNTS_KEPT = 10_000


class Move(NamedTuple):
    """What an opening, or one day's transfers one way, add to an account's position."""

    instrument: str
    date: dt.date
    quantity: int
    price: Decimal | None = None  # of transfers that have one


class Uncleared:
    """It lives until a fact is recorded or a day is cleared. Trades it looks up each time."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.market = journal.market()
        self.clearing = clearing = journal.clearing().state()
        through = clearing.cleared_through
        # The first day whose clearing is still to come.
        self.first = clearing.reopened_from or (through + ONE_DAY if through else dt.date.min)
        self.trade_days = sorted(day for day in self.market.trade_days if day >= self.first)
        seal = clearing.before(self.first)
        self.last_cleared = seal.event.day if seal else None
        self.orders: Mapping[dt.date, LooseSums] = {}
        # Not among the journal's answers, which so many accounts would crowd out.
        self._entries: Callable[..., list[Any]] = lru_cache(_ACCOUNTS_KEPT)(self._find_entries)
        self._moves = lru_cache(4 * _ACCOUNTS_KEPT)(self._find_moves)

    @classmethod
    def of(cls, journal: Journal) -> "Uncleared":
        return journal.remember(cls, lambda: cls(journal))

    def counting(self, orders: Mapping[dt.date, LooseSums], market: Market) -> "Uncleared":
        """A view in which those orders are done. `market` has all the terms that they need."""
        view = copy(self)
        view.orders, view.market = orders, market
        return view

    def without_trades(self) -> "Uncleared":
        view = self.counting({}, self.market)
        view.trade_days = []
        return view

    def remember(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """`make(market, *arguments)`, which must not depend on uncleared trades."""
        return self.market.remember((make, arguments), lambda: make(self.market, *arguments))

    def contract(self, code: str, day: dt.date = dt.date.max) -> Contract:
        return self.remember(contract_on, code, day)

    def tallies(self) -> list[tuple[dt.date, Tally | LooseSums]]:
        """The recorded trades' sums and the orders' sums, by date. A day may have one of each."""
        return sorted([*self.recorded(), *self.orders.items()], key=itemgetter(0))

    def recorded(self) -> list[tuple[dt.date, Tally]]:
        return [(day, tally_of(self._journal, day)) for day in self.trade_days]

    def last_traded(self) -> dt.date | None:
        days = [day for day, sums in self.orders.items() if not sums.is_empty()]
        if self.trade_days and self.trade_days[-1] not in days:  # else none can be later
            days += (day for day, tally in self.recorded() if not tally.is_empty())
        return max(days, default=None)

    def cleared(self) -> "ClearedBook":
        # The snapshot and not the SQL rows: it must give the sealed digests, so no rebuild can
        # leave this copy behind.
        def load() -> ClearedBook:
            return ClearedBook(load_book(self._journal, self.clearing.before(self.first)))

        return self._journal.remember(ClearedBook, load, CLEARING_STREAM)

    def entries(self, table: type[EntryT], account: str) -> list[EntryT]:
        """The account's entries that are not yet cleared."""
        return self._entries(table, account)

    def _find_entries(self, table: type[BookEntry], account: str) -> list[Any]:
        return [
            sourced.fact
            for sheet in sheets_from(self._journal, table, self.first)
            for sourced in sheet.where("account", account, self._journal.last_event)
            if sourced.fact.date >= self.first
        ]

    def cash(self, account: str) -> list[tuple[dt.date, str, Decimal]]:
        return cash_from(self._journal, account, self.first)

    def transfers(self, account: str, through: dt.date) -> list[Move]:
        """With the exercises, which also move contracts at a price."""
        moves = self._moves(Transfer, account, through)
        if not (rows := self.entries(Exercise, account)):
            return moves
        changes = changes_by(self.market, rows, partial(self._held, account))
        return moves + [
            Move(c.instrument, d, c.quantity, c.price) for d, c in changes if d <= through
        ]

    def check_exercises(self, account: str) -> None:
        """What an exercise brings is worked out from recorded trades, so no order may alter it."""
        if not (rows := self.entries(Exercise, account)):
            return

        def with_orders(code: str, day: dt.date) -> int:
            orders = (sums for on, sums in self.orders.items() if on <= day)
            return self._held(account, code, day) + sum(o.position(account, code) for o in orders)

        recorded = changes_by(self.market, rows, partial(self._held, account))
        if list(recorded) != list(changes_by(self.market, rows, with_orders)):
            named = ", ".join(f"{row.instrument} on {row.date}" for row in rows)
            problem = f"The order would change what {account}'s rows of `exercises` do ({named})"
            raise RuleError(problem, "Correct the row first")

    def _held(self, account: str, code: str, day: dt.date) -> int:
        """After that day's recorded trades and transfers."""
        moves = self._moves(Transfer, account, day) + self.openings(account, day - ONE_DAY)
        days = (each for each in self.market.trade_days if self.first <= each <= day)
        return (
            self.cleared().positions(account).get(code, 0)
            + sum(tally_of(self._journal, each).position(account, code) for each in days)
            + sum(move.quantity for move in moves if move.instrument == code)
        )

    def openings(self, account: str, through: dt.date) -> list[Move]:
        return self._moves(OpeningPosition, account, through)

    def _find_moves(self, table: type[BookEntry], account: str, through: dt.date) -> list[Move]:
        return [
            Move(code, day, quantity, price)
            for sheet in sheets_from(self._journal, table, self.first)
            for (code, day, price, _), quantity in sheet.totals(_legs, account).items()
            if self.first <= day <= through
        ]


def _legs(fact: Transfer | OpeningPosition) -> Iterator[tuple[str, tuple[Any, ...], int]]:
    """Summed by sign, so that a day whose transfers cancel out is still seen."""
    terms = fact.instrument, fact.date, getattr(fact, "price", None)
    return ((account, (*terms, n > 0), n) for account, n in fact.legs().items())


class ClearedBook:
    def __init__(self, book: Book) -> None:
        self.book = book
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

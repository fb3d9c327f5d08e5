"""The last cleared book, and what the log holds beyond it, as one account sees them."""

import datetime as dt
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import BookEntry, OpeningPosition, Transfer
from marginbook.domain.futures.contracts import Contract, contract_on
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.live.tally import Tally, tally_of

T = TypeVar("T")
EntryT = TypeVar("EntryT", bound=BookEntry)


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

    def cleared(self, table: str, account: str) -> list[tuple[Any, ...]]:
        """The account's rows in a table of the book, without its name."""

        def rows() -> list[tuple[Any, ...]]:
            frame = self._book().tables()[table]
            first, end = (frame["account"].search_sorted(account, s) for s in ("left", "right"))
            return [row[1:] for row in frame.slice(first, end - first).rows()]

        return self._journal.remember((table, account), rows, CLEARING_STREAM)

    def carried(self, account: str, code: str) -> int:
        def positions() -> dict[str, int]:
            return dict(self.cleared("positions", account))

        if not self.standing.days:
            return 0
        return self._journal.remember(("carried", account), positions, CLEARING_STREAM).get(code, 0)

    def entries(self, table: type[EntryT], value: str, *columns: str) -> list[EntryT]:
        """Those not yet cleared that have the value in any of the columns."""

        def found() -> list[EntryT]:
            journal, first = self._journal, self.first
            months = (m for m in journal.streams(table.TABLE) if m >= first.isoformat()[:7])
            sheets = [journal.sheet(f"{table.TABLE}/{month}") for month in months]
            facts = {
                sourced.fact.key: sourced.fact
                for sheet in sheets
                for column in columns
                for sourced in sheet.where(column, value, journal.position)
            }
            return [fact for fact in facts.values() if fact.date >= first]

        return self._journal.remember((table, value, columns), found)

    def transfers(self, account: str) -> list[Transfer]:
        return self.entries(Transfer, account, "from_account", "to_account")

    def openings(self, account: str) -> list[OpeningPosition]:
        return [o for o in self.entries(OpeningPosition, account, "account") if o.position]

    def _book(self) -> Book:
        # The snapshot and not the SQL rows: it must give the sealed digests, so no rebuild can
        # leave this copy behind.
        def book() -> Book:
            return load_book(self._journal, self.standing.before(self.first))

        return self._journal.remember(Book, book, CLEARING_STREAM)

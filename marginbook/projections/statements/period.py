"""All accounts' books and lines of one period. Each day is replayed once, for all of them."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from typing import Any

import polars as pl

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.results import Book
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.facts import AccountTerms
from marginbook.domain.facts.firm import GROUP, INTERNAL
from marginbook.domain.log.events import Seal
from marginbook.domain.market.account_tree import accounts_on, first_days
from marginbook.domain.market.market import Market
from marginbook.domain.postings import NON_MEMBERS
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.reports.registers import margin_calls
from marginbook.projections.statements.bookings import Booked, book_after, booked_late, bookings
from marginbook.projections.statements.day_lines import DEALS, MONEY, Lines, day_lines
from marginbook.projections.statements.discretion import Discretion
from marginbook.projections.statements.purchase_and_sale import PurchaseAndSale
from marginbook.projections.view import View


class ByAccount:
    """A table that gives one account's rows without a search."""

    def __init__(self, frame: pl.DataFrame) -> None:
        frame = frame.sort("account", maintain_order=True)
        self._frame = frame.drop("account").rechunk()
        self.slices: dict[str, tuple[int, int]] = {}
        offset = 0
        for account, rows in frame.group_by("account", maintain_order=True).len().iter_rows():
            self.slices[account] = offset, rows
            offset += rows

    def of(self, account: str) -> list[dict[str, Any]]:
        found = self.slices.get(account)
        return self._frame.slice(*found).to_dicts() if found else []


class Period:
    """`booked` is what the lines' `booking` column counts: first what was booked late."""

    def __init__(
        self,
        view: View,
        replay: Callable[[Seal], DayResult],
        progress: Callable[[int, int], None],
    ) -> None:
        assert view.start
        assert view.end
        self.view, self.start, self.end = view, view.start, view.end
        self.head = view.journal.recorder.read_head(view.at)
        self._replay = replay
        self._lines_of = lru_cache(maxsize=2)(self._replayed)
        self._names: set[str] = set()

        everything = self._everything = bookings(view)
        within = sorted((b for b in everything if view.covers(b.date)), key=lambda b: b.date)
        self.booked = [*booked_late(everything, self.start), *within]
        lines = [Lines(pl.DataFrame(schema=MONEY), pl.DataFrame(schema=DEALS))]
        for done, each in enumerate(self.booked):
            progress(done, len(self.booked))
            lines.append(self._lines(each))
        self.money, self.deals = (
            ByAccount(pl.concat(f.with_columns(booking=n) for n, f in enumerate(frames, -1)))
            for frames in zip(*lines, strict=True)
        )
        eve = max(self.start, dt.date.min + ONE_DAY) - ONE_DAY
        self.opening = _by_account(book_after(view, everything, eve))
        self.closing = _by_account(book_after(view, everything, self.end))

        tables = self.money, self.deals, *self.opening.values(), *self.closing.values()
        known = {account for table in tables for account in table.slices} - {*NON_MEMBERS}
        wanted = known & {view.account} if view.account else known
        self.accounts = sorted(filter(has_statement(view), wanted))
        self.declared = accounts_on(view.market, self.end)
        self.discretion = Discretion({*self._all_names()} - {*NON_MEMBERS}, _holders(view.market))

    @cached_property
    def purchase_and_sale(self) -> PurchaseAndSale:
        return PurchaseAndSale(self.view, self._everything, self.discretion)

    @cached_property
    def last_clearing(self) -> tuple[Market, dt.date]:
        """The facts and the day that value the closing book: no later correction is in either."""
        later: Counter[int] = Counter()
        for each in self._everything:
            later[each.seal.event_number] += each.sign * (each.date > self.end)
        seals = self.view.journal.clearing().seals
        for day, in_force in reversed(self.view.clearing.days.items()):
            seal = in_force if day <= self.end else None
            while seal and later[seal.event_number] > 0:
                seal = seals.get(seal.event.replaces or 0)
            if seal and not seal.event.is_idle:
                return self.view.market_at(seal), day
        return Market(self.view.journal, 0), self.end

    def call_since(self, account: str, currency: str) -> dt.date:
        """A call that a later correction has closed is dated by the period's last cleared day."""
        last = self.view.clearing.through(self.end)
        return self._calls.get((account, currency)) or (last.event.day if last else self.end)

    @cached_property
    def _calls(self) -> dict[tuple[str, str], dt.date]:
        return {(call.account, call.currency): call.since for call in margin_calls(self.view)}

    def _lines(self, booked: Booked) -> Lines:
        lines, replaces = self._lines_of(booked.seal.event_number), booked.seal.event.replaces
        return (lines.less(self._lines_of(replaces)) if replaces else lines).times(booked.sign)

    def _replayed(self, event_number: int) -> Lines:
        journal = self.view.journal
        result = self._replay(journal.clearing().seals[event_number])
        self._names.update(result.vm["account"].unique(), result.ladder["account"].unique())
        return day_lines(Market(journal, event_number), result, self.view.account)

    def _all_names(self) -> Iterator[str]:
        """Every account's name, whether one statement is wanted or all."""
        yield from self._names
        latest = load_book(self.view.journal, self.view.clearing.through(None))
        for table in latest.tables().values():
            yield from table["account"].unique()
        for indexed in (*self.opening.values(), *self.closing.values()):
            yield from indexed.slices
        for made in self.view.journal.amendments().between(0, self.view.at):
            for change in made.event.changes:
                yield from change.accounts


def has_statement(view: View) -> Callable[[str], bool]:
    """An account gets none if it is internal or a group throughout the period."""
    assert view.start
    days = view.start, *filter(view.covers, first_days(view.market))
    trees = [accounts_on(view.market, day) for day in days]
    return lambda account: any(tree.type_of(account) not in (INTERNAL, GROUP) for tree in trees)


def _holders(market: Market) -> dict[str, set[str]]:
    """Each declared account, with the names that it bears at any date."""
    names: dict[str, set[str]] = {}
    for terms in (row.fact for row in market.all(AccountTerms)):
        names.setdefault(terms.account, set()).update(filter(None, [terms.name]))
        if terms.commission_to:
            names.setdefault(terms.commission_to, set())
    return names


def _by_account(book: Book) -> dict[str, ByAccount]:
    return {name: ByAccount(frame) for name, frame in book.tables().items()}

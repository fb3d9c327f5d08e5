"""One day while it is being cleared, and its results."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.results import SCHEMAS, Book, digest, gathered, table
from marginbook.domain.clearing.kernels.excess import NO_CALLS, NO_PLEDGES
from marginbook.domain.clearing.kernels.movements import (
    AMOUNTS,
    apply_postings,
    movements_of,
    vm_by_account,
)
from marginbook.domain.clearing.kernels.trade_totals import Totals, TradeTotals
from marginbook.domain.instruments.futures.marks import DayPrices
from marginbook.domain.market.market import Market
from marginbook.domain.postings import Amount, PostingKind

PLEDGES = "pledges"


@dataclass(frozen=True, slots=True, kw_only=True)
class DayResult:
    """A seal holds the digests of the tables. The changes and notices are in none."""

    day: dt.date
    marks: pl.DataFrame
    vm: pl.DataFrame
    movements: pl.DataFrame  # all but those of VM, which `vm` already gives
    breaches: pl.DataFrame
    deliveries: pl.DataFrame
    options: pl.DataFrame  # beside their marks
    exercises: pl.DataFrame
    ladder: pl.DataFrame  # the FX deals made that day, netted
    fx_rates: pl.DataFrame
    pledges: pl.DataFrame  # sealed, so that a corrected rate restates the day, but not stored
    calls: pl.DataFrame  # the margin calls among the breaches, with their `excess`
    book: Book
    position_changes: tuple[PositionChange, ...]  # all but trades, which stay in their batches
    notices: tuple[str, ...]

    def tables(self) -> dict[str, pl.DataFrame]:
        book = self.book.tables()
        return {name: book[name] if name in book else getattr(self, name) for name in SCHEMAS}

    def digests(self) -> dict[str, str]:
        """A table with no rows has no digest."""
        tables = self.tables() | {PLEDGES: self.pledges}
        return {name: digest(frame) for name, frame in tables.items() if frame.height}


class Day:
    """What the steps of a day share. It starts as yesterday's book, and each step adds to it."""

    def __init__(self, market: Market, book: Book, date: dt.date, totals: TradeTotals) -> None:
        self.market, self.date, self.totals = market, date, totals
        self.opening_book = book
        self.positions, self.unsettled = book.positions, book.unsettled
        self.prices = DayPrices({}, {}, [])
        self.traded = Totals(table("vm"), 0)
        self.marks, self.vm = table("marks"), table("vm")
        self.options, self.exercises = table("options"), table("exercises")
        self.ladder, self.fx_rates = table("ladder"), table("fx_rates")
        self.pledges, self.calls = NO_PLEDGES, NO_CALLS
        self.position_changes: list[PositionChange] = []
        self.breaches: list[pl.DataFrame] = []
        self.deliveries: list[pl.DataFrame] = []
        self.notices: list[str] = []
        self._balances = book.balances
        self._movements: dict[str, list[pl.DataFrame]] = {}  # by kind
        self._unapplied: list[pl.DataFrame] = []

    def post(self, kind: PostingKind, amounts: Iterable[Amount]) -> None:
        """Make one posting for each amount that is not zero."""
        if rows := list(amounts):
            self.post_columns(kind, pl.DataFrame(rows, AMOUNTS, orient="row"))

    def post_columns(self, kind: PostingKind, amounts: pl.DataFrame) -> None:
        """Post many amounts, given in columns of AMOUNTS."""
        movements = movements_of(kind, amounts)
        self._movements.setdefault(kind.name, []).append(movements)
        self._unapplied.append(movements)

    def post_vm(self) -> None:
        """Each row of `vm` is itself a posting, so that millions of figures are kept only once."""
        self._unapplied.append(vm_by_account(self.vm, self.marks))

    def balances(self) -> pl.DataFrame:
        """Every register, after all that is posted so far."""
        if self._unapplied:
            self._balances = apply_postings(self.date, self._balances, pl.concat(self._unapplied))
            self._unapplied.clear()
        return self._balances

    def result(self) -> DayResult:
        _check_double_entry(self.balances())
        return DayResult(
            day=self.date,
            marks=self.marks,
            vm=self.vm,
            movements=self._movements_in_order(),
            breaches=gathered("breaches", self.breaches),
            deliveries=gathered("deliveries", self.deliveries),
            options=self.options,
            exercises=self.exercises,
            ladder=self.ladder,
            fx_rates=self.fx_rates,
            pledges=self.pledges,
            calls=self.calls,
            book=Book(self.positions, self.balances(), self.unsettled),
            position_changes=tuple(self.position_changes),
            notices=tuple(self.notices),
        )

    def _movements_in_order(self) -> pl.DataFrame:
        """The kinds that have many rows mostly come in order, and so need no sorting."""
        kinds = [gathered("movements", parts) for _, parts in sorted(self._movements.items())]
        return pl.concat(kinds) if kinds else table("movements")


Step: TypeAlias = Callable[[Day], None]


def _check_double_entry(balances: pl.DataFrame) -> None:
    currencies, amounts = balances["currency"], balances["balance_hundredths"]
    for currency in set(currencies.to_list()):
        if total := amounts.filter(currencies == currency).sum():
            raise AssertionError(f"Balances do not sum to zero: {total} hundredths of {currency}")

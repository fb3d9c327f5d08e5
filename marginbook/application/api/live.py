"""The calls of a trading day: one trade in, and an answer at once."""

from __future__ import annotations

import datetime as dt
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from marginbook.application import gate
from marginbook.application.api.recording import RecordingCalls
from marginbook.application.following import entry_of, last_entry, page_after
from marginbook.application.queries import check_date, viewing
from marginbook.domain.basics.errors import LedgerNotFoundError, UsageError, shown
from marginbook.domain.facts import Trade
from marginbook.infrastructure.database import check_seconds
from marginbook.projections.output.report import Report

if TYPE_CHECKING:
    from marginbook.application.intake.recording.each_trade import TradeResult
    from marginbook.projections.live.account import AccountState
    from marginbook.projections.live.positions import IndicativeVM
    from marginbook.projections.live.verdict import Verdict

AccountName: TypeAlias = str | int
Number: TypeAlias = Decimal | int | str

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1


class LiveCalls(RecordingCalls):
    def record_trade(self, trade: Trade) -> bool:
        """Record one trade. False if it was recorded already."""
        from marginbook.application.intake.recording.single_trade import log_warning, record_one

        if isinstance(trade, Trade):
            with suppress(LedgerNotFoundError):  # `record` creates it
                work = partial(record_one, trade=trade, origin=self._origin())
                is_new = gate.write(self._store, work)
                if is_new is not None:
                    return is_new
        summary = self.record([trade])
        for warning in summary.warnings:
            log_warning(warning)
        return summary.new > 0

    def record_each(
        self,
        trades: Iterable[Trade],
        check: bool = False,
        prices: Mapping[str, Number] | None = None,
    ) -> list[TradeResult]:
        """Record trades in one transaction, with a result for each. A bad one stops no other.

        With `check`, each must pass `what_if` at `prices`, after those before it.
        """
        from marginbook.application.intake.recording.each_trade import record_each

        if not isinstance(check, bool):
            raise UsageError(f"check must be True or False, not {shown(check)}.", argument="check")
        work = partial(
            record_each,
            trades=list(trades),
            origin=self._origin(),
            check=check,
            prices=_given(prices),
        )
        return gate.write(self._store, work, create=True)

    def what_if(
        self,
        account: AccountName,
        orders: Iterable[Trade],
        prices: Mapping[str, Number] | None = None,
    ) -> Verdict:
        """Whether the account could bear those orders, if contracts were to settle at `prices`.

        It writes nothing, so another writer may spend the same funds: see `record_each`.
        """
        from marginbook.application.live_questions import read_as_cell, read_prices
        from marginbook.application.orders import what_if

        name, trades, given = read_as_cell("account", account), list(orders), _given(prices)
        with self._store.read(warm=True) as journal:
            return what_if(journal, name, trades, read_prices(journal, given))

    def position(self, account: AccountName, instrument: str) -> int:
        """The live position in a future: what is cleared, and all that has come since."""
        from marginbook.application import live_questions

        with self._store.read(warm=True) as journal:
            return live_questions.position(journal, account, instrument)

    def indicative_vm(self, account: AccountName, instrument: str, price: Number) -> IndicativeVM:
        """The VM since the last clearing, if the contract were to settle at `price`."""
        from marginbook.application import live_questions

        with self._store.read(warm=True) as journal:
            return live_questions.vm(journal, account, instrument, price)

    def account_state(
        self,
        account: AccountName,
        prices: Mapping[str, Number] | None = None,
        *,
        date: dt.date | None = None,
    ) -> AccountState:
        """Positions, VM, required margin and free funds, if contracts were to settle at `prices`.

        `date` is today's trading day. By default it is the one that the log has come to.
        """
        from marginbook.application import live_questions

        if date is not None:
            check_date("date", date)
        given = _given(prices)
        with self._store.read(warm=True) as journal:
            return live_questions.state(journal, account, given, date)

    def postings_after(self, entry: int | str, *, limit: int = 10_000, wait: float = 0) -> Report:
        """The postings after a page's `cursor`, or after an entry: they count from 1, with no gaps.

        A cursor is refused if the ledger's history is not the one that it came from. If there is no
        posting yet, it waits for one up to `wait` seconds, and holds no lock meanwhile.
        """
        check_seconds("wait", wait)
        if isinstance(entry, bool):
            raise UsageError(f"entry must be a number, not {entry}.", argument="entry")
        deadline, pause, last_when_asked = time.monotonic() + wait, _FIRST_PAUSE, None
        while True:
            left = deadline - time.monotonic()
            with viewing(self._store) as view:
                after, last = entry_of(view.journal, entry), last_entry(view.journal)
                if last_when_asked is None:
                    last_when_asked = last
                if left <= 0 or last > after:
                    return page_after(view, after, limit, last_when_asked)
            self._store.database.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE)


def _given(prices: Mapping[str, Number] | None) -> Mapping[str, Number]:
    if not isinstance(prices, Mapping | None):
        raise UsageError("prices must map each instrument to its price.", argument="prices")
    return prices or {}

"""The calls of a trading day: one trade in, and an answer at once."""

from __future__ import annotations

from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from typing import TYPE_CHECKING

from marginbook.api.recording import RecordingCalls
from marginbook.domain.basics.errors import LedgerNotFoundError, RuleError, UsageError
from marginbook.domain.facts import Trade, cells
from marginbook.operations import queries
from marginbook.operations.queries import code_in, viewing
from marginbook.projections.output.report import Report

if TYPE_CHECKING:
    from marginbook.operations.intake.recording.single_trade import SingleTrades
    from marginbook.projections.live.positions import IndicativeVM


class LiveCalls(RecordingCalls):
    def record_trade(self, trade: Trade) -> bool:
        """Record one trade. False if it was recorded already."""
        record = partial(self._single_trades.record, trade=trade, origin=self._origin())
        with suppress(LedgerNotFoundError):  # `record` creates it
            if isinstance(trade, Trade) and self._store.write(record):
                return True
        return self.record([trade]).new > 0

    def position(self, account: str, instrument: str) -> int:
        """The live position in a future: what is cleared, and all trades since."""
        from marginbook.projections.live.positions import live_position

        with viewing(self._store) as view:
            return live_position(view, account, code_in(view, instrument))

    def indicative_vm(self, account: str, instrument: str, price: Decimal) -> IndicativeVM:
        """The VM since the last clearing, if the contract were to settle at `price`."""
        from marginbook.projections.live.positions import indicative_vm

        try:
            exact = cells.number(cells.spell(price) or "")
        except RuleError as error:
            raise UsageError(f"The price {price!r}: {error}", argument="price") from None
        with viewing(self._store) as view:
            return indicative_vm(view, account, code_in(view, instrument), exact)

    def postings_after(self, entry: int, *, limit: int = 10_000) -> Report:
        """The postings after `entry`. Entries count from 1, with no gaps, and never change."""
        with viewing(self._store) as view:
            return queries.postings_after(view, entry, limit)

    @cached_property
    def _single_trades(self) -> SingleTrades:
        from marginbook.operations.intake.recording.single_trade import SingleTrades

        return SingleTrades()

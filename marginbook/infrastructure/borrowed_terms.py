"""A market that knows built-in terms which are not in the log, for a call that may not write."""

import datetime as dt
from collections.abc import Sequence
from copy import deepcopy

from marginbook.domain.facts import Fact
from marginbook.domain.log.events import Entry, FactsRecorded, Recorded
from marginbook.domain.log.fact_sheet import FactSheet, stream_of
from marginbook.domain.log.trading_day import TradingDay
from marginbook.domain.market.market import History, Market
from marginbook.infrastructure.builtin import BUILT_IN


def with_borrowed(market: Market, facts: Sequence[Fact]) -> Market:
    return Market(_Borrowing(market.history, facts), market.at, market.builtin_year)


class _Borrowing:
    """A history with one more event. The sheets that it changes are copies."""

    def __init__(self, history: History, facts: Sequence[Fact]) -> None:
        self._history = history
        self.last_event = history.last_event + 1
        self._sheets = {s: deepcopy(history.sheet(s)) for s in set(map(stream_of, facts))}
        for stream, sheet in self._sheets.items():
            entries = tuple(Entry(None, fact) for fact in facts if stream_of(fact) == stream)
            event = FactsRecorded(BUILT_IN, entries)
            sheet.apply(
                Recorded(self.last_event, dt.datetime.min, stream, sheet.version + 1, event)
            )

    def sheet(self, stream: str) -> FactSheet:
        return self._sheets.get(stream) or self._history.sheet(stream)

    def trading_day(self, day: dt.date) -> TradingDay:
        return self._history.trading_day(day)

    def streams(self, table: str) -> list[str]:
        return self._history.streams(table)

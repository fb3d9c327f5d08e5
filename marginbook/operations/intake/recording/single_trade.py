"""The short way for one plainly new trade. Anything else takes the way of an import.

It calls the same rules as an import, but builds no frame, and remembers the day's ids.
"""

import datetime as dt
from bisect import bisect_left
from contextlib import suppress
from weakref import WeakKeyDictionary

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FirstSeen, Trade
from marginbook.domain.facts.cells import CCP
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded
from marginbook.domain.log.trading_day import PARTIES, TradingDay, is_member, unpacked
from marginbook.infrastructure.journal import Journal
from marginbook.operations.intake.checking.one_trade import OneTrade


class _KnownSides:
    """Says surely that a side is new. A collision of hashes only sends a trade the long way."""

    def __init__(self) -> None:
        self._batches_read = 0
        self._loose: set[str] = set()
        self._hashes = pl.Series(dtype=pl.UInt64)

    def any_of(self, day: TradingDay, trade: TradeRow) -> bool:
        self._catch_up(day)
        sides = _sides(trade)
        if not self._loose.isdisjoint(sides):
            return True
        if self._hashes.is_empty():
            return False
        return any(self._has(value) for value in pl.Series(sides, dtype=pl.String).hash().to_list())

    def _has(self, value: int) -> bool:
        index = bisect_left(self._hashes, value)
        return index < len(self._hashes) and self._hashes[index] == value

    def _catch_up(self, day: TradingDay) -> None:
        packed = []
        for batch in day.batches[self._batches_read :]:
            if isinstance(batch.event.trades, tuple):
                self._loose.update(side for trade in batch.event.trades for side in _sides(trade))
            else:
                packed.append(batch)
        if packed:
            key = pl.col("source").cast(pl.String).fill_null(""), "instrument", "trade_id"
            hashes = [
                frame.filter(is_member(party))
                .select(pl.concat_str(*key, pl.lit(side), separator="\t").hash())
                .to_series()
                for frame in unpacked(
                    packed, ["source", "instrument", "trade_id", *PARTIES.values()]
                )
                for side, party in PARTIES.items()
            ]
            self._hashes = pl.concat([self._hashes, *hashes]).sort()
        self._batches_read = len(day.batches)


def _sides(trade: TradeRow) -> list[str]:
    return [
        f"{trade.source or ''}\t{trade.instrument}\t{trade.trade_id}\t{side}"
        for side, party in PARTIES.items()
        if getattr(trade, party) not in (None, CCP)
    ]


class SingleTrades:
    """Used under the ledger's write lock alone."""

    def __init__(self) -> None:
        self._known: WeakKeyDictionary[TradingDay, _KnownSides] = WeakKeyDictionary()

    def record(self, journal: Journal, trade: Trade, origin: Origin) -> bool:
        """False, with nothing written, if the trade must go the long way."""
        with suppress(RuleError):
            return self._record(journal, trade, origin)
        return False

    def _record(self, journal: Journal, given: Trade, origin: Origin) -> bool:
        market = journal.market()
        checked = journal.remember(OneTrade, lambda: OneTrade(market)).checked(given)
        if checked is None:
            return False
        day, row = checked
        code = row.instrument
        seen = market.get(FirstSeen, code)
        if not (seen and seen.fact.traded) or day < seen.fact.traded:
            return False
        if day <= max(
            journal.clearing().cleared_through or dt.date.min,
            market.last_opening_day or dt.date.min,
        ):
            return False
        trading_day = journal.trading_day(day)
        if trading_day not in self._known:
            self._known[trading_day] = _KnownSides()
        if self._known[trading_day].any_of(trading_day, row):
            return False
        journal.append(trading_day, TradesRecorded(origin, (code,), (row,)))
        return True

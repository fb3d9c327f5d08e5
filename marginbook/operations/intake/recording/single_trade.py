"""The short way for one plainly new trade. Anything else takes the way of an import.

It calls the same rules as an import, but builds no frame, and remembers the day's ids.
"""

import datetime as dt
from bisect import bisect_left
from contextlib import suppress
from weakref import WeakKeyDictionary

import polars as pl

from marginbook.domain.admission.sessions import sessions_of, stated_date
from marginbook.domain.admission.trade_cells import (
    check_fees,
    check_id,
    check_parties,
    check_quantity,
)
from marginbook.domain.admission.trade_rules import admit
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import FirstSeen, Trade
from marginbook.domain.facts.cells import CCP, spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded
from marginbook.domain.log.trading_day import PARTIES, TradingDay, is_member, unpacked
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.operations.names import Names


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
        self._names: tuple[Market, Names] | None = None

    def record(self, journal: Journal, trade: Trade, origin: Origin) -> bool:
        """False, with nothing written, if the trade must go the long way."""
        with suppress(RuleError):
            return self._record(journal, trade, origin)
        return False

    def _record(self, journal: Journal, given: Trade, origin: Origin) -> bool:
        cells = {
            name: column.value(spell(getattr(given, name)))
            for name, column in columns_of(Trade).items()
        }
        trade, market = Trade(**cells), journal.market()
        if trade.action or trade.replaces:
            return False
        check_id("trade_id", trade.trade_id)
        check_quantity(trade.quantity is not None, cancels=False)
        assert trade.quantity
        parties, dated = _parties(trade), stated_date(trade.date, trade.time)
        if self._names is None or self._names[0] is not market:
            self._names = market, Names(market)
        code = self._names[1].resolve(trade.instrument, dated)
        seen = market.get(FirstSeen, code)
        if not (seen and seen.fact.traded):
            return False
        day, time = sessions_of(market, code).place(trade.date, trade.time)
        if day < seen.fact.traded or day <= (journal.clearing().cleared_through or dt.date.min):
            return False
        admission = admit(market, code, day, trade.mode, trade.value_date, CCP in parties)
        admission.grid.check(trade.price, trade.base_rate)
        buyer_fee, seller_fee = _fees(trade, parties)
        row = TradeRow(
            row=1,
            trade_id=trade.trade_id,
            instrument=code,
            buyer=parties[0],
            seller=parties[1],
            quantity=trade.quantity,
            price=spell(trade.price),
            mode=admission.mode,
            time=time.isoformat(timespec="microseconds") if time else None,
            base_rate=spell(trade.base_rate),
            value_date=spell(admission.value_date),
            source=trade.source,
            buyer_fee=buyer_fee,
            seller_fee=seller_fee,
            fee_currency=trade.fee_currency,
        )
        trading_day = journal.trading_day(day)
        if trading_day not in self._known:
            self._known[trading_day] = _KnownSides()
        if self._known[trading_day].any_of(trading_day, row):
            return False
        journal.append(trading_day, TradesRecorded(origin, (code,), (row,)))
        return True


def _parties(trade: Trade) -> tuple[str | None, str | None]:
    filled = (cell is not None for cell in (trade.buyer, trade.seller, trade.account, trade.side))
    buyer, seller, account, side = filled
    check_parties(buyer, seller, account, side, trade.buyer == trade.seller == CCP, cancels=False)
    named = {"buyer": trade.buyer, "seller": trade.seller}
    if trade.side:
        named[PARTIES[trade.side]] = trade.account
    return named["buyer"], named["seller"]


def _fees(trade: Trade, parties: tuple[str | None, str | None]) -> tuple[str | None, str | None]:
    buyer, seller = (party not in (None, CCP) for party in parties)
    check_fees(bool(trade.fee), bool(trade.buyer_fee), bool(trade.seller_fee), buyer, seller)
    return (
        spell(trade.buyer_fee or trade.fee or None) if buyer else None,
        spell(trade.seller_fee or trade.fee or None) if seller else None,
    )

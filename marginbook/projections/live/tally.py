"""One day's standing trades, summed as they come, so that no answer takes a pass over them.

Loose trades are added at once, and then let go. Packed batches, withdrawals and undos are only
noted, and counted when somebody asks: an import does not pay for them.
"""

import datetime as dt
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

from marginbook.domain.instruments.instrument import Holding
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import Event, Recorded, TradeRow, TradesRecorded, TradesVoided
from marginbook.domain.log.trading_day import FEES, PARTIES, TradingDay, trades_stream
from marginbook.domain.market.market import LATEST
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.memory import STEPS_KEPT
from marginbook.projections.live.dealings import Dealings, LooseSums, Side, sides_of
from marginbook.projections.live.segment import BYTES_A_TRADE, Batches, Segment, trade_key
from marginbook.projections.live.spellings import Spellings

Voided = frozenset[tuple[int, str, str]]  # the row, id and side of each

_BYTES_A_LOOSE_TRADE = 700


class _Taken(NamedTuple):
    """The sides of one event that no longer stand. `voided` is None if all of it is undone."""

    voided: Voided | None
    sides: list[Side]


def tally_of(journal: Journal, day: dt.date) -> "Tally":
    return journal.repository.get_as(Tally, trades_stream(day), journal)


class Tally(Aggregate):
    def __init__(self, stream: str, journal: Journal) -> None:
        super().__init__(stream)
        self.size = 0
        self._journal = journal
        self._recent: deque[Recorded[Event]] = deque(maxlen=STEPS_KEPT)
        # The event numbers of the loose trades with each hash of a key.
        self._loose: dict[int, tuple[int, ...]] = {}
        self._sums = LooseSums()  # less the withdrawn sides, also those of packed batches
        self._spellings = Spellings()
        self._kinds: dict[str, type[Holding]] = {}
        self._first_events: dict[str, int] = {}  # of each code
        self._others: list[Recorded[Event]] = []  # all events but those of loose trades
        self._is_settled, self._lacks_batches = True, False
        self._segments: list[Segment] = []
        self._taken: dict[int, _Taken] = {}

    def has(self, code: str) -> bool:
        self._settle()
        return self._sums.sides[code] + sum(s.sides.get(code, 0) for s in self._segments) > 0

    def is_empty(self) -> bool:
        return not any(map(self.has, self._kinds))

    def codes(self, account: str) -> set[str]:
        """The instruments in which the account has a side that stands."""
        self._settle()
        loose = self._sums.by_account.get(account, {})
        sides = Counter({code: dealings.holding.sides for code, dealings in loose.items()})
        for segment in self._segments:
            sides.update({code: held.sides for code, held in segment.holders(account).items()})
        return set(+sides)

    def accounts_like(self, account: str, read: Callable[[str], str]) -> set[str]:
        """The accounts with a standing side whose names `read` the same as this one."""
        self._settle()
        parts = self._spellings, *(segment.spellings for segment in self._segments)
        return {name for part in parts for name in part.like(account, read) if self.codes(name)}

    def position(self, account: str, code: str) -> int:
        self._settle()
        packed = (segment.holders(account).get(code) for segment in self._segments)
        return self._sums.position(account, code) + sum(part.position for part in packed if part)

    def holdings(self, account: str, code: str) -> list[Holding]:
        """The parts of the account's holding. Only their sum means anything."""
        self._settle()
        packed = (segment.dealings(account, code) for segment in self._segments)
        return [*(part.holding for part in packed if part), *self._sums.holdings(account, code)]

    def dealings_of(self, account: str) -> list[tuple[str, Dealings]]:
        """Those parts in all instruments, each after its code."""
        self._settle()
        packed = ((c, s.dealings(account, c)) for s in self._segments for c in s.holders(account))
        parts = [(code, part) for code, part in packed if part] + self._sums.dealings_of(account)
        if not self._taken:
            return parts
        standing = self.codes(account)
        return [(code, part) for code, part in parts if code in standing]

    def versions(self, trade: TradeRow) -> Iterator[tuple[TradeRow, TradeRow]]:
        """The rows under that trade's key: each as recorded, and less its withdrawn sides."""
        if self._lacks_batches:
            self._settle()
        key = trade_key(trade)
        found = [version for segment in self._segments for version in segment.versions(key)]
        for event_number in dict.fromkeys(self._loose.get(hash(key), ())):
            rows = self._rows(event_number)
            found += [(event_number, row) for row in rows if trade_key(row) == key]
        if found:
            self._settle()
        for event_number, row in sorted(found, key=lambda version: version[0]):
            taken = self._taken.get(event_number)
            voided = taken.voided if taken else frozenset()
            if voided is not None:
                gone = [side for side in PARTIES if (row.row, row.trade_id, side) in voided]
                blanks: Any = {column[side]: None for side in gone for column in (PARTIES, FEES)}
                yield row, row._replace(**blanks)

    def _apply(self, recorded: Recorded[Event]) -> None:
        event, event_number = recorded.event, recorded.event_number
        self._recent.append(recorded)
        self.size += _size(event)
        for code in event.instruments if isinstance(event, TradesRecorded) else ():
            if code not in self._kinds:
                self._kinds[code] = instrument_of(self._journal.market(), code).HOLDING
                self._first_events[code] = event_number
        if not (trades := _loose_trades(event)):
            self._others.append(recorded)
            self._unsettle(event)
        for trade in trades:
            key = hash(trade_key(trade))
            self._loose[key] = (*self._loose.get(key, ()), event_number)
            self._count(sides_of(trade), 1)

    def rewind(self) -> bool:
        """Take back the last event, which was never committed. It reads nothing."""
        if not self._recent:
            return False
        recorded = self._recent.pop()
        self.size -= _size(recorded.event)
        if taken := self._taken.pop(recorded.event_number, None):
            self._count(taken.sides, 1)
        if not (trades := _loose_trades(recorded.event)):
            self._unsettle(self._others.pop().event)
            self._segments = [s for s in self._segments if s.batches[-1][0] < recorded.event_number]
        for trade in trades:
            key = hash(trade_key(trade))
            if earlier := self._loose.pop(key)[:-1]:
                self._loose[key] = earlier
            self._count(sides_of(trade), -1)
        for code, first in list(self._first_events.items()):
            if first == recorded.event_number:
                del self._kinds[code], self._first_events[code]
        self.version -= 1
        return True

    def _count(self, sides: list[Side], times: int) -> None:
        for trade, side in sides:
            if (account := getattr(trade, PARTIES[side])) not in self._sums.by_account:
                self._spellings.add(account)
            self._sums.count(trade, side, self._kinds[trade.instrument], times)

    def _unsettle(self, event: Event) -> None:
        self._is_settled = False
        self._lacks_batches |= not isinstance(event, TradesVoided)

    def _settle(self) -> None:
        """Bring the sums up to the batches and withdrawals that TradingDay holds to be in force."""
        if self._is_settled:
            return
        day = TradingDay(self.id)
        for version, recorded in enumerate(self._others, 1):
            day.apply(replace(recorded, originator_version=version))
        packed = tuple((batch.event_number, batch.event.trades) for batch in day.batches_at(LATEST))
        self._gather(cast("Batches", packed))
        voids = defaultdict(set)
        for void in day.voids(LATEST):
            voids[void.position].add((void.row, void.trade_id, void.side))
        wanted: dict[int, Voided | None] = {n: frozenset(sides) for n, sides in voids.items()}
        wanted |= dict.fromkeys(day.undone(LATEST))
        for event_number in wanted.keys() | self._taken.keys():
            voided, old = wanted.get(event_number, frozenset()), self._taken.get(event_number)
            if old is None or old.voided != voided:
                sides = self._withdrawn(event_number, voided)
                self._count(old.sides if old else [], 1)
                self._count(sides, -1)
                self._taken[event_number] = _Taken(voided, sides)
        self._is_settled, self._lacks_batches = True, False

    def _gather(self, batches: Batches) -> None:
        """Each segment is larger than the next, so they are few, and few trades are redone."""
        segments, done = [], 0
        for segment in self._segments:
            if segment.batches != batches[done : done + len(segment.batches)]:
                break
            segments.append(segment)
            done += len(segment.batches)
        if new := batches[done:]:
            while segments and len(segments[-1]) < 2 * sum(len(trades) for _, trades in new):
                new = segments.pop().batches + new
            segments.append(Segment.of(new, frozenset(self._kinds.items())))
        self._segments = segments

    def _withdrawn(self, event_number: int, voided: Voided | None) -> list[Side]:
        if voided is None:  # a packed batch that is undone is in no segment
            return [side for trade in self._rows(event_number) for side in sides_of(trade)]
        segment = next((s for s in self._segments if event_number in dict(s.batches)), None)
        ids = [trade_id for _, trade_id, _ in voided]
        trades = segment.rows(event_number, ids) if segment else self._rows(event_number)
        sides = (side for trade in trades for side in sides_of(trade))
        return [
            (trade, side) for trade, side in sides if (trade.row, trade.trade_id, side) in voided
        ]

    def _rows(self, event_number: int) -> tuple[TradeRow, ...]:
        """The loose trades of an event."""
        links = self._journal.links_between(event_number, event_number)
        return _loose_trades(self._journal.event_of(links[0])) if links else ()


def _loose_trades(event: Event) -> tuple[TradeRow, ...]:
    if isinstance(event, TradesRecorded) and isinstance(event.trades, tuple):
        return event.trades
    return ()


def _size(event: Event) -> int:
    if not isinstance(event, TradesRecorded):
        return _BYTES_A_LOOSE_TRADE * (len(event.voids) if isinstance(event, TradesVoided) else 1)
    each = _BYTES_A_LOOSE_TRADE if isinstance(event.trades, tuple) else BYTES_A_TRADE
    return each * len(event.trades)

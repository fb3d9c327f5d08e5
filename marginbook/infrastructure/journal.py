"""The log: it appends events, and replays them into aggregates."""

from __future__ import annotations

import datetime as dt
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

import sqlalchemy as sa
from eventsourcing.application import LocalNotificationLog
from eventsourcing.persistence import EventStore

from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import Fact
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.amendments import AMENDMENTS_STREAM, Amendments
from marginbook.domain.log.clearing_record import CLEARING_STREAM, ClearingRecord
from marginbook.domain.log.events import Entry, Event, FactsRecorded, Origin, Recorded
from marginbook.domain.log.fact_sheet import FactSheet, stream_of
from marginbook.domain.market.market import Market
from marginbook.infrastructure.builtin import BUILT_IN, builtin_year
from marginbook.infrastructure.chain import Head, Link
from marginbook.infrastructure.mapper import EventMapper
from marginbook.infrastructure.memory import Kept, Memory
from marginbook.infrastructure.recorder import ChainRecorder, Step, timestamp
from marginbook.infrastructure.schema import FORMAT_VERSION

if TYPE_CHECKING:
    from marginbook.domain.log.trading_day import TradingDay

T = TypeVar("T")
AggregateT = TypeVar("AggregateT", bound=Aggregate)
EventT = TypeVar("EventT", bound=Event)

_TRADING_DAYS_KEPT = 3
_EVENTS_AT_A_TIME = 5000
_DECODED_PER_STORED_BYTE = 3
_CLOCK_SKEW = dt.timedelta(minutes=1)  # between machines whose clocks are right


class Journal:
    """One view of the log, for one transaction at a time. It keeps what it has read."""

    log_section_size = 64
    format_version = FORMAT_VERSION  # a reader takes an older ledger as it is
    schema_warning: Fault | None = None  # this may not be the ledger that the caller means

    def __init__(self) -> None:
        self.recorder = ChainRecorder()
        self.mapper = EventMapper()
        self.events = EventStore(self.mapper, self.recorder)
        self.notification_log = LocalNotificationLog(self.recorder, self.log_section_size)
        self.memory = Memory()
        self._trading_days: OrderedDict[dt.date, str] = OrderedDict()
        self._recorded_at: str | None = None

    @property
    def connection(self) -> sa.Connection:
        return self.recorder.connection

    @property
    def last_event(self) -> int:
        return self.recorder.head.event_number

    @property
    def warnings(self) -> tuple[str, ...]:
        return (str(self.schema_warning),) if self.schema_warning else ()

    @property
    def notices(self) -> tuple[str, ...]:
        """Times never go back, so one write by a clock that was ahead dates all that follow."""
        latest = self.recorder.head.recorded_at
        if latest <= timestamp(dt.datetime.now(dt.UTC) + _CLOCK_SKEW):
            return ()
        return (
            f"The log has reached {latest[:16]} UTC, which is later than this machine's clock, and "
            "new events bear that time too. So give --known-at and --since event numbers, not "
            "times: `report events` lists them.",
        )

    def attach(self, connection: sa.Connection, head: Head) -> None:
        """Join a transaction, whose log ends at `head`."""
        recorder = self.recorder
        recorder.connection, recorder.head = connection, head
        recorder.bytes_read = recorder.bytes_written = 0
        self._recorded_at = None
        self.memory.follow(recorder)

    def detach(self) -> None:
        del self.recorder.connection

    def forget(self) -> None:
        """Trust nothing that was read before."""
        self.memory.forget(self.recorder.head)

    def remember(self, key: object, make: Callable[[], T], stream: str | None = None) -> T:
        """What `make` gives, kept until `stream` changes.

        With no stream, until anything changes but the trades of a day that already had some.
        """
        return self.memory.answer(key, make, stream)

    def links(self, start: int | None = None) -> Iterator[Link]:
        """The stored events from a position on, a few in memory at a time."""
        while section := self.notification_log.select(start, self.log_section_size):
            yield from cast("Sequence[Link]", section)
            start = section[-1].id + 1

    def links_between(self, first: int, last: int) -> Sequence[Link]:
        return cast("Sequence[Link]", self.notification_log.select(first, last - first + 1, last))

    def decoded(self, link: Link) -> Recorded[Event]:
        return self.mapper.to_domain_event(link)

    def streams(self, table: str) -> list[str]:
        known, prefix = self.memory.streams, f"{table}/"
        if table not in known:
            known[table] = [name.removeprefix(prefix) for name in self.recorder.streams(prefix)]
        return list(known[table])

    def sheet(self, stream: str) -> FactSheet:
        return self.aggregate(stream, FactSheet)

    def clearing(self) -> ClearingRecord:
        return self.aggregate(CLEARING_STREAM, ClearingRecord)

    def amendments(self) -> Amendments:
        return self.aggregate(AMENDMENTS_STREAM, Amendments)

    def trading_day(self, day: dt.date) -> TradingDay:
        from marginbook.domain.log.trading_day import TradingDay, trades_stream

        self._trading_days[day] = stream = trades_stream(day)
        self._trading_days.move_to_end(day)
        if len(self._trading_days) > _TRADING_DAYS_KEPT:
            self.memory.drop(self._trading_days.popitem(last=False)[1], TradingDay)
        return self.aggregate(stream, TradingDay)

    def aggregate(self, stream: str, kind: type[AggregateT], *arguments: object) -> AggregateT:
        """Up to date. One stream may be read by several kinds."""
        kept = self.memory.find(stream, kind) or Kept(kind(stream, *arguments))
        if not kept.is_current:
            self.memory.drop(stream, kind)  # so that none is kept that failed halfway
            before = self.recorder.bytes_read
            self._catch_up(kept.aggregate)
            self._keep(kept, self.recorder.bytes_read - before)
        return cast("AggregateT", kept.aggregate)

    def _catch_up(self, aggregate: Aggregate) -> None:
        last = aggregate.version
        while last == aggregate.version:
            first, last = last, last + _EVENTS_AT_A_TIME
            for recorded in self.events.get(aggregate.id, gt=first, lte=last):
                aggregate.apply(cast("Recorded[Event]", recorded))

    def _keep(self, kept: Kept, more_bytes: int) -> None:
        estimate = kept.size + _DECODED_PER_STORED_BYTE * more_bytes
        kept.size = getattr(kept.aggregate, "size", estimate)
        self.memory.keep(kept)

    def market(self) -> Market:
        """The facts as they stand now, with the built-in calendars to fall back on."""
        return self.remember(Market, lambda: Market(self, builtin_year=builtin_year))

    def upcoming(self, aggregate: Aggregate, event: EventT) -> Recorded[EventT]:
        """The event as it will be recorded, if it is the next."""
        if self._recorded_at is None:
            # A clock that is set back must not make "known at" ambiguous.
            now = timestamp(dt.datetime.now(dt.UTC))
            self._recorded_at = max(now, self.recorder.head.recorded_at)
        time = dt.datetime.fromisoformat(self._recorded_at)
        return Recorded(self.last_event + 1, time, aggregate.id, aggregate.version + 1, event)

    def append(self, aggregate: Aggregate, event: EventT) -> Recorded[EventT]:
        recorded, stream = self.upcoming(aggregate, event), aggregate.id
        before = self.recorder.bytes_written
        self.events.put([recorded], recorded_at=self._recorded_at)
        current = [kept for kept in self.memory.all_of(stream) if kept.is_current]
        self.memory.note(Step(self.recorder.head, stream, recorded.originator_version))
        for kept in current:
            self.memory.drop(stream, type(kept.aggregate))
            kept.aggregate.apply(recorded)
            self._keep(kept, self.recorder.bytes_written - before)
        if aggregate.version < recorded.originator_version:  # the journal has let go of it
            aggregate.apply(recorded)
        return recorded

    def record_facts(self, origin: Origin, entries: Iterable[Entry]) -> None:
        by_stream: dict[str, list[Entry]] = {}
        for entry in entries:
            by_stream.setdefault(stream_of(entry.fact), []).append(entry)
        for stream, own in sorted(by_stream.items()):
            self.append(self.sheet(stream), FactsRecorded(origin, tuple(own)))

    def adopt(self, facts: Iterable[Fact]) -> None:
        """Copy built-in facts into the log, so that no replay depends on an installed release."""
        new = [
            fact for fact in facts if not self.sheet(stream_of(fact)).get(fact.key, self.last_event)
        ]
        self.record_facts(BUILT_IN, (Entry(None, fact) for fact in new))

"""The eventsourcing application: it appends events, and replays them into aggregates."""

from __future__ import annotations

import datetime as dt
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast

import sqlalchemy as sa
from eventsourcing.application import Application
from eventsourcing.persistence import InfrastructureFactory
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.factory import SQLAlchemyFactory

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
from marginbook.infrastructure.recorder import ChainRecorder, Datastore, timestamp
from marginbook.infrastructure.schema import FORMAT_VERSION

if TYPE_CHECKING:
    from marginbook.domain.log.trading_day import TradingDay

AggregateT = TypeVar("AggregateT", bound=Aggregate)
EventT = TypeVar("EventT", bound=Event)

_TRADING_DAYS_KEPT = 3
_EVENTS_CAUGHT_UP = 1000


class _Factory(SQLAlchemyFactory):
    datastore_class = Datastore


class Journal(Application[str]):
    """One view of the log, for one thread at a time. It keeps the aggregates that it has read."""

    name = "marginbook"
    log_section_size = 64

    recorder: ChainRecorder
    format_version = FORMAT_VERSION  # a reader takes an older ledger as it is

    def __init__(self) -> None:
        super().__init__()
        self._aggregates: dict[str, Aggregate] = {}
        self._trading_days: OrderedDict[dt.date, str] = OrderedDict()
        self._market: Market | None = None
        self._recorded_at: str | None = None

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The process's environment is the host's: its settings are not meant for this store.
        return Environment(name, {"CREATE_TABLE": "no"})

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        return _Factory(env)

    def construct_mapper(self) -> EventMapper:
        return EventMapper()

    def construct_recorder(self) -> ChainRecorder:
        return ChainRecorder(cast("Datastore", cast("_Factory", self.factory).datastore))

    @property
    def connection(self) -> sa.Connection:
        return self.recorder.datastore.connection

    @property
    def position(self) -> int:
        return self.recorder.head.position

    def attach(self, connection: sa.Connection) -> None:
        """Join a new transaction, and catch up with what other writers did since the last one."""
        self.recorder.datastore.connection = connection
        self._recorded_at = None
        known, self.recorder.head = self.recorder.head, self.recorder.read_head()
        if known == self.recorder.head:
            return
        self._market = None
        behind = self.position - known.position
        if not (self._aggregates and behind <= _EVENTS_CAUGHT_UP and self._is_in_the_log(known)):
            self.forget()
            return
        for link in self.links(known.position + 1):
            if aggregate := self._aggregates.get(str(link.originator_id)):
                aggregate.apply(self.decoded(link))

    def _is_in_the_log(self, head: Head) -> bool:
        """False if the transaction that wrote it was rolled back."""
        return self.recorder.read_head(head.position) == head

    def forget(self) -> None:
        self._aggregates.clear()
        self._market = None

    def links(self, start: int | None = None) -> Iterator[Link]:
        """The stored events from a position on, a few in memory at a time."""
        while section := self.notification_log.select(start, self.log_section_size):
            yield from cast("Sequence[Link]", section)
            start = section[-1].id + 1

    def links_between(self, first: int, last: int) -> Sequence[Link]:
        return cast("Sequence[Link]", self.notification_log.select(first, last - first + 1, last))

    def decoded(self, link: Link) -> Recorded[Event]:
        return cast("Recorded[Event]", self.mapper.to_domain_event(link))

    def streams(self, table: str) -> list[str]:
        return [name.removeprefix(f"{table}/") for name in self.recorder.streams(f"{table}/")]

    def sheet(self, stream: str) -> FactSheet:
        return self._aggregate(stream, FactSheet)

    def clearing(self) -> ClearingRecord:
        return self._aggregate(CLEARING_STREAM, ClearingRecord)

    def amendments(self) -> Amendments:
        return self._aggregate(AMENDMENTS_STREAM, Amendments)

    def trading_day(self, day: dt.date) -> TradingDay:
        from marginbook.domain.log.trading_day import TradingDay, trades_stream

        self._trading_days[day] = stream = trades_stream(day)
        self._trading_days.move_to_end(day)
        if len(self._trading_days) > _TRADING_DAYS_KEPT:
            self._aggregates.pop(self._trading_days.popitem(last=False)[1], None)
        return self._aggregate(stream, TradingDay)

    def _aggregate(self, stream: str, kind: Callable[[str], AggregateT]) -> AggregateT:
        if stream not in self._aggregates:

            def replay(_: object, events: Iterable[Any]) -> Any:
                aggregate = kind(stream)
                for recorded in events:
                    aggregate.apply(recorded)
                return aggregate

            self._aggregates[stream] = self.repository.get(stream, projector_func=replay)
        return cast("AggregateT", self._aggregates[stream])

    def market(self) -> Market:
        """The facts as they stand now, with the built-in calendars to fall back on."""
        if self._market is None:
            self._market = Market(self, builtin_year=builtin_year)
        return self._market

    def append(self, aggregate: Aggregate, event: EventT) -> Recorded[EventT]:
        if self._recorded_at is None:
            # A clock that is set back must not make "known at" ambiguous.
            now = timestamp(dt.datetime.now(dt.UTC))
            self._recorded_at = max(now, self.recorder.head.recorded_at)
        time = dt.datetime.fromisoformat(self._recorded_at)
        recorded = Recorded(self.position + 1, time, aggregate.id, aggregate.version + 1, event)
        self.events.put([recorded], recorded_at=self._recorded_at)
        aggregate.apply(recorded)
        if isinstance(event, FactsRecorded) or aggregate.version == 1:
            self._market = None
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
            fact for fact in facts if not self.sheet(stream_of(fact)).get(fact.key, self.position)
        ]
        self.record_facts(BUILT_IN, (Entry(None, fact) for fact in new))


# The library defines its ORM classes on first use, with no lock. An import holds one.
Journal().factory.aggregate_recorder("snapshots")

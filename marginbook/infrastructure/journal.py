"""The ledger as an eventsourcing application: it saves events, and loads aggregates."""

from __future__ import annotations

import datetime as dt
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, TypeVar, cast

import sqlalchemy as sa
from eventsourcing.application import Application
from eventsourcing.utils import Environment, EnvType

from marginbook.domain.basics.errors import Fault, MarginbookError
from marginbook.domain.facts import Fact
from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.amendments import AMENDMENTS_STREAM, Amendments
from marginbook.domain.log.clearing_record import CLEARING_STREAM, ClearingRecord
from marginbook.domain.log.events import Entry, Event, FactsRecorded, Origin, Recorded
from marginbook.domain.log.fact_sheet import FactSheet, stream_of
from marginbook.domain.log.oversight import OVERSIGHT_STREAM, Oversight
from marginbook.domain.market.market import LATEST, Market
from marginbook.infrastructure.builtin import BUILT_IN, builtin_year
from marginbook.infrastructure.chain import Head, Link
from marginbook.infrastructure.mapper import EventMapper
from marginbook.infrastructure.recorder import ChainRecorder, timestamp
from marginbook.infrastructure.repository import WarmRepository
from marginbook.infrastructure.schema import FORMAT_VERSION

if TYPE_CHECKING:
    from marginbook.domain.log.trading_day import TradingDay

T = TypeVar("T")
EventT = TypeVar("EventT", bound=Event)

_TRADING_DAYS_KEPT = 3
_CLOCK_SKEW = dt.timedelta(minutes=1)  # between machines whose clocks are right


class Journal(Application[str]):
    """One view of the log, for one transaction at a time. It keeps what it has read."""

    name = "marginbook"
    log_section_size = 16  # a batch of trades may have 8 MB
    format_version = FORMAT_VERSION  # a reader takes an older ledger as it is
    schema_warning: Fault | None = None  # this may not be the ledger that the caller means

    recorder: ChainRecorder
    mapper: EventMapper
    repository: WarmRepository

    def __init__(self) -> None:
        super().__init__()
        self.memory = self.repository.memory
        # The gate sets this for each write, and is shown every event. Without it nothing is saved.
        self.show_to_gate: Callable[[Recorded[Event]], None] | None = None
        self._trading_days: OrderedDict[dt.date, str] = OrderedDict()
        self._recorded_at: str | None = None

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """A host's settings for its other applications must not reach the ledger."""
        return Environment(name, {})

    def construct_recorder(self) -> ChainRecorder:
        return ChainRecorder()

    def construct_mapper(self) -> EventMapper:
        return EventMapper()

    def construct_repository(self) -> WarmRepository:
        return WarmRepository(self.events, self.recorder)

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
        self.show_to_gate = None

    def forget(self) -> None:
        """Trust nothing that was read before."""
        self.memory.forget(self.recorder.head)

    def remember(self, key: object, make: Callable[[], T], stream: str | None = None) -> T:
        """What `make` gives, kept until `stream` changes.

        With no stream, until anything changes but the trades of a day that already had some.
        """
        return self.memory.answer(key, make, stream)

    def links(self, start: int | None = None) -> Iterator[Link]:
        """The stored events from a number on, a few in memory at a time."""
        while section := self.notification_log.select(start, self.log_section_size):
            yield from cast("Sequence[Link]", section)
            start = section[-1].id + 1

    def links_between(self, first: int, last: int) -> Sequence[Link]:
        return cast("Sequence[Link]", self.notification_log.select(first, last - first + 1, last))

    def links_backwards(self, last: int, after: int = 0) -> Iterator[Link]:
        for end in range(last, after, -self.log_section_size):
            yield from reversed(
                self.links_between(max(end - self.log_section_size, after) + 1, end)
            )

    def event_of(self, link: Link) -> Event:
        return self.mapper.to_domain_event(link).event

    def event(self, number: int) -> Event:
        return self.event_of(self.links_between(number, number)[0])

    def streams(self, table: str) -> list[str]:
        known, prefix = self.memory.streams, f"{table}/"
        if table not in known:
            known[table] = [name.removeprefix(prefix) for name in self.recorder.streams(prefix)]
        return list(known[table])

    def sheet(self, stream: str) -> FactSheet:
        return self.repository.get_as(FactSheet, stream)

    def clearing(self) -> ClearingRecord:
        return cast("ClearingRecord", self.repository.get(CLEARING_STREAM))

    def amendments(self) -> Amendments:
        return cast("Amendments", self.repository.get(AMENDMENTS_STREAM))

    def oversight(self) -> Oversight:
        return self.repository.get_as(Oversight, OVERSIGHT_STREAM)

    def trading_day(self, day: dt.date) -> TradingDay:
        from marginbook.domain.log.trading_day import TradingDay, trades_stream

        self._trading_days[day] = stream = trades_stream(day)
        self._trading_days.move_to_end(day)
        if len(self._trading_days) > _TRADING_DAYS_KEPT:
            self.memory.drop(self._trading_days.popitem(last=False)[1], TradingDay)
        return self.repository.get_as(TradingDay, stream)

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
        """Save the aggregate's next event, and apply it."""
        if self.show_to_gate is None:
            raise AssertionError("An event was saved outside the gate")
        recorded = self.upcoming(aggregate, event)
        (recording,) = self.save(recorded, recorded_at=self._recorded_at)
        self.repository.apply_saved(recorded, len(recording.notification.state))
        if aggregate.version < recorded.originator_version:  # the repository has let go of it
            aggregate.apply(recorded)
        self.show_to_gate(recorded)
        return recorded

    def rehearsal(self) -> AbstractContextManager[None]:
        """What is written inside is taken back at the end, so the gate need not see it."""
        return self.savepoint(lambda _: None, keep=False)

    @contextmanager
    def savepoint(self, show_to: Callable[[Recorded[Event]], None], keep: bool) -> Iterator[None]:
        """A refusal inside takes back only what was written there. `show_to` sees those events."""
        head, show_to_gate = self.recorder.head, self.show_to_gate

        def end(take_back: bool) -> None:
            self.show_to_gate = show_to_gate
            if take_back:
                self.connection.exec_driver_sql("ROLLBACK TO SAVEPOINT marginbook_part")
                self.recorder.head = head
                self.memory.follow(self.recorder)
            self.connection.exec_driver_sql("RELEASE SAVEPOINT marginbook_part")

        self.connection.exec_driver_sql("SAVEPOINT marginbook_part")
        self.show_to_gate = show_to
        try:
            yield
        except MarginbookError:  # any other ends the whole transaction
            end(take_back=True)
            raise
        end(take_back=not keep)

    def record_facts(self, origin: Origin, entries: Iterable[Entry]) -> None:
        by_stream: dict[str, list[Entry]] = {}
        for entry in entries:
            by_stream.setdefault(stream_of(entry.fact), []).append(entry)
        for stream, its_entries in sorted(by_stream.items()):
            self.append(self.sheet(stream), FactsRecorded(origin, tuple(its_entries)))

    def adopt(self, facts: Iterable[Fact]) -> None:
        """Copy built-in facts into the log, so that no replay depends on an installed release."""
        new = (fact for fact in facts if not self.sheet(stream_of(fact)).get(fact.key, LATEST))
        self.record_facts(BUILT_IN, (Entry(None, fact) for fact in new))

"""The repository of aggregates. It keeps what it has loaded, across transactions and rollbacks."""

from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Any, TypeVar, cast

from eventsourcing.application import Repository
from eventsourcing.persistence import EventStore

from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.amendments import AMENDMENTS_STREAM, Amendments
from marginbook.domain.log.clearing_record import CLEARING_STREAM, ClearingRecord
from marginbook.domain.log.events import Event, Recorded
from marginbook.domain.log.fact_sheet import FactSheet
from marginbook.domain.log.oversight import OVERSIGHT_STREAM, Oversight
from marginbook.infrastructure.memory import TRADES, Kept, Memory
from marginbook.infrastructure.recorder import ChainRecorder, Step

AggregateT = TypeVar("AggregateT", bound=Aggregate)

_EVENTS_AT_A_TIME = 5000
_DECODED_PER_STORED_BYTE = 3


class WarmRepository(Repository[str]):
    """The library's cache trusts a version, which a rollback reuses. This one trusts a hash."""

    def __init__(self, events: EventStore[str], recorder: ChainRecorder) -> None:
        super().__init__(events)
        self.memory = Memory()
        self._recorder = recorder

    def get(self, aggregate_id: str, **options: Any) -> Any:
        """The stream's aggregate. With no options it is the one that is kept, and may be empty."""
        kind = _aggregate_class(aggregate_id)
        if not options:
            return self.get_as(kind, aggregate_id)
        return super().get(aggregate_id, projector_func=partial(_replayed, kind), **options)

    def get_as(self, kind: type[AggregateT], stream: str, *arguments: object) -> AggregateT:
        """A stream may be replayed by several kinds of aggregate. Each is kept up to date."""
        kept = self.memory.find(stream, kind) or Kept(kind(stream, *arguments))
        if not kept.is_current:
            self.memory.drop(stream, kind)  # so that none is kept that failed halfway
            before = self._recorder.bytes_read
            self._catch_up(kept.aggregate)
            self._keep(kept, self._recorder.bytes_read - before)
        return cast("AggregateT", kept.aggregate)

    def apply_saved(self, recorded: Recorded[Event], stored_bytes: int) -> None:
        """Bring the kept aggregates of its stream up to an event that has just been saved."""
        stream = recorded.originator_id
        current = [kept for kept in self.memory.all_of(stream) if kept.is_current]
        self.memory.note(Step(self._recorder.head, stream, recorded.originator_version))
        for kept in current:
            self.memory.drop(stream, type(kept.aggregate))
            kept.aggregate.apply(recorded)
            self._keep(kept, stored_bytes)

    def _catch_up(self, aggregate: Aggregate) -> None:
        last = aggregate.version
        while last == aggregate.version:
            first, last = last, last + _EVENTS_AT_A_TIME
            # Decoding copies a batch of trades, so each stored event is let go at once.
            stored = deque(self._recorder.select_events(aggregate.id, gt=first, lte=last))
            while stored:
                recorded = self.event_store.mapper.to_domain_event(stored.popleft())
                aggregate.apply(cast("Recorded[Event]", recorded))

    def _keep(self, kept: Kept, more_bytes: int) -> None:
        estimate = kept.size + _DECODED_PER_STORED_BYTE * more_bytes
        kept.size = getattr(kept.aggregate, "size", estimate)
        self.memory.keep(kept)


def _aggregate_class(stream: str) -> type[Aggregate]:
    if stream.startswith(TRADES):
        from marginbook.domain.log.trading_day import TradingDay  # it loads polars

        return TradingDay
    if stream == CLEARING_STREAM:
        return ClearingRecord
    if stream == OVERSIGHT_STREAM:
        return Oversight
    return Amendments if stream == AMENDMENTS_STREAM else FactSheet


def _replayed(kind: type[Aggregate], aggregate: Any, events: Iterable[Any]) -> Any:
    for recorded in events:
        aggregate = aggregate or kind(recorded.originator_id)
        aggregate.apply(recorded)
    return aggregate

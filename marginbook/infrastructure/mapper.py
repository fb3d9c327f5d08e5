"""Between events and their stored bytes: a line of JSON, then Parquet for a large batch."""

import datetime as dt
from typing import Any

import orjson
from eventsourcing.persistence import Mapper, StoredEvent, Transcoder

from marginbook.domain.basics.errors import DamagedLedgerError, LedgerFormatError
from marginbook.domain.facts import INPUT_TABLES, CalendarYear, Fact, FirstSeen, Trade
from marginbook.domain.log.events import (
    AmendmentMade,
    DayCleared,
    DaysReopened,
    Entry,
    Event,
    FactsRecorded,
    Origin,
    Recorded,
    TradeRow,
    TradesRecorded,
    TradesUndone,
    TradesVoided,
)
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged, ProposalApproved
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.infrastructure.chain import Link
from marginbook.infrastructure.legacy.events import seal_class, upcast
from marginbook.infrastructure.structure import from_plain, to_plain

_TABLES: tuple[type[Fact], ...] = (*INPUT_TABLES, CalendarYear, FirstSeen)
_FACTS: dict[str, Any] = {f"{t.TABLE}.recorded": t for t in _TABLES if t is not Trade}
_OTHER_EVENTS: tuple[type[Event], ...] = (
    *(TradesRecorded, TradesVoided, TradesUndone, AmendmentMade),
    *(DaysReopened, DayCleared, SealReversed, DaysUnsealed),
    *(CloseMoved, OfficerChanged, ProposalApproved),
)
EVENT_CLASSES = dict.fromkeys(_FACTS, FactsRecorded) | {
    event.TOPIC: event for event in _OTHER_EVENTS
}


class OrjsonTranscoder(Transcoder):
    def encode(self, obj: Any) -> bytes:
        return orjson.dumps(obj)

    def decode(self, data: bytes) -> Any:
        return orjson.loads(data)


class EventMapper(Mapper[str]):
    """Topics are looked up here, never imported by name: stored data cannot name code to run."""

    def __init__(self) -> None:
        super().__init__(OrjsonTranscoder())

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        event: Event = domain_event.event
        state, attachment = state_of(event)
        line = self.transcoder.encode({"version": event.VERSION} | state)
        return StoredEvent(
            originator_id=domain_event.originator_id,
            originator_version=domain_event.originator_version,
            topic=event.topic,
            state=line + b"\n" + attachment if attachment else line,
        )

    def to_domain_event(self, stored_event: StoredEvent) -> Recorded[Event]:
        assert isinstance(stored_event, Link)
        link = stored_event
        try:
            line, _, attachment = link.state.partition(b"\n")
            state = self.transcoder.decode(line)
            event = _event_of(link, _upcast(link, state), attachment)
            recorded_at = dt.datetime.fromisoformat(link.recorded_at)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            problem = f"it cannot be decoded ({type(error).__name__}: {error})"
            raise DamagedLedgerError(f"event {link.id}", problem) from error
        stream = str(link.originator_id)
        return Recorded(link.id, recorded_at, stream, link.originator_version, event)


def _upcast(link: Link, state: dict[str, Any]) -> dict[str, Any]:
    kind, stored = EVENT_CLASSES[link.topic], state.pop("version")
    if stored > kind.VERSION:
        raise LedgerFormatError(f"event {link.id}", "a newer release wrote it. Upgrade marginbook.")
    upcast(link.topic, state, stored, kind.VERSION)
    return state


def state_of(event: Event) -> tuple[dict[str, Any], bytes]:
    if isinstance(event, FactsRecorded):
        rows = [
            {"row": row} | to_plain(fact) | ({"action": "cancel"} if cancelled else {})
            for row, fact, cancelled in event.entries
        ]
        return {"origin": to_plain(event.origin), "rows": rows}, b""
    if not isinstance(event, TradesRecorded):
        return to_plain(event), b""
    state = {"origin": to_plain(event.origin), "instruments": event.instruments}
    state |= {"moved": event.moved} if event.moved else {}
    if isinstance(event.trades, tuple):
        rows = [{k: v for k, v in row._asdict().items() if v is not None} for row in event.trades]
        return state | {"rows": rows}, b""
    batch = event.trades
    state |= {"count": len(batch), "columns": batch.columns}
    return state | ({"ids": batch.ids} if batch.ids else {}), batch.data


def _event_of(link: Link, state: dict[str, Any], attachment: bytes) -> Event:
    kind: Any = EVENT_CLASSES[link.topic]
    if kind is FactsRecorded:
        fact = from_plain(_FACTS[link.topic])
        places = [(row.pop("row"), row.pop("action", None) == "cancel") for row in state["rows"]]
        entries = (
            Entry(number, fact(row), cancelled)
            for (number, cancelled), row in zip(places, state["rows"], strict=True)
        )
        return FactsRecorded(from_plain(Origin)(state["origin"]), tuple(entries))
    if kind is DayCleared:
        kind = seal_class(state["edition"])
    if kind is not TradesRecorded:
        event: Event = from_plain(kind)(state)
        return event
    origin, instruments = from_plain(Origin)(state["origin"]), tuple(state["instruments"])
    moved = state.get("moved", {})
    if not attachment:
        rows = (TradeRow._make(map(row.get, TradeRow._fields)) for row in state["rows"])
        return TradesRecorded(origin, instruments, tuple(rows), moved)
    from marginbook.infrastructure.parquet import ParquetTrades

    columns = tuple(state["columns"])
    ids = tuple(state.get("ids", ()))
    trades = ParquetTrades(attachment, state["count"], columns, ids, link.id)
    return TradesRecorded(origin, instruments, trades, moved)

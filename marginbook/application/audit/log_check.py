"""What can be checked of a log without clearing any day again."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa

from marginbook.application.progress import Progress, silent
from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.clearing_record import ClearingRecord, Reversal
from marginbook.domain.log.events import DayCleared, Seal, TradeRow, TradesRecorded, seal_place
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.domain.log.trading_day import trades_stream
from marginbook.infrastructure.chain import checked
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import EVENTS

_VERSION_AT = (
    sa.select(EVENTS.c.originator_version)
    # Not by the primary key, which would make it a pass over the whole log.
    .where(EVENTS.c.originator_id == sa.bindparam("stream"), EVENTS.c.id + 0 <= sa.bindparam("at"))
    .order_by(EVENTS.c.originator_version.desc())
    .limit(1)
)


class Batch(NamedTuple):
    event_number: int
    stream: str
    bytes: int


def check_events(
    journal: Journal, after: int, last: int, progress: Progress = silent
) -> list[Batch]:
    """Rehash and decode a range of events. Returns the packed batches of trades among them."""
    links = checked(journal.links())
    if after:
        head, earlier = journal.recorder.read_head(after), partial(version_at, journal, after)
        links = checked(journal.links(after + 1), head, earlier)
    batches = []
    for link in links:
        progress("Rehashing", link.id, last)
        event = journal.event_of(link)
        if isinstance(event, TradesRecorded) and event.packed:
            batches.append(Batch(link.id, str(link.originator_id), len(link.state)))
        if link.id == last:
            break
    return batches


def version_at(journal: Journal, event_number: int, stream: str) -> int:
    """How many events a stream had by then."""
    version = journal.connection.scalar(_VERSION_AT, {"stream": stream, "at": event_number})
    return version if isinstance(version, int) else 0


def check_seals(journal: Journal, batches: Iterable[Batch]) -> list[Seal]:
    """The log's seals, once they are found to be in order."""
    record = journal.clearing()
    replayed_at = {
        trades_stream(seal.event.day): event_number
        for event_number, seal in record.seals.items()
        if not isinstance(seal.event, SealReversed)
    }
    # No replay will open the batches of days that are not yet cleared.
    for event_number, stream, _ in batches:
        if event_number > replayed_at.get(stream, 0):
            batch: Any = journal.event(event_number)
            batch.trades.unpack(TradeRow._fields)
    _check_sequence(record)
    return list(record.seals.values())


def _check_sequence(record: ClearingRecord) -> None:
    """Each seal must start from the book of the day before it, as that day then stood."""
    dates: list[dt.date] = []
    in_force: dict[dt.date, int] = {}
    reversals: list[SealReversed] = []
    for recorded in record.events:
        event = recorded.event
        if isinstance(event, SealReversed):
            reversals.append(event)
        elif isinstance(event, DaysUnsealed):
            due = record.state(recorded.event_number - 1).reversals_from(event.first_day)
            _check_reversals(recorded.event_number, reversals, due)
            reversals.clear()
            del dates[bisect_left(dates, event.first_day) :]
            in_force = {day: in_force[day] for day in dates}
        elif isinstance(event, DayCleared):
            index = bisect_left(dates, event.day)
            expected = in_force[dates[index - 1]] if index else None, in_force.get(event.day)
            out_of_turn = reversals or (dates[index:] and not event.adjusted_on)
            if (event.follows, event.replaces) != expected or out_of_turn:
                place = seal_place(record.seals[recorded.event_number])
                raise DamagedLedgerError(place, "it does not follow the day before it")
            if event.day not in in_force:
                dates.insert(index, event.day)
            in_force[event.day] = recorded.event_number
    if reversals:
        _check_reversals(record.events[-1].event_number, reversals, [])


def _check_reversals(event_number: int, found: list[SealReversed], due: Iterable[Reversal]) -> None:
    expected: list[object] = [
        (r.seal.event_number, r.seal.event.day, r.booked_on, r.rebooks, {}) for r in due
    ]
    if [(r.seal, r.day, r.adjusted_on, r.rebooks, r.digests) for r in found] != expected:
        problem = "the reversals up to it are not those of the days that were reopened"
        raise DamagedLedgerError(f"event {event_number}", problem)

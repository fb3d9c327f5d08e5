"""What can be checked of a log without clearing any day again."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.clearing_record import ClearingRecord, Reversal
from marginbook.domain.log.events import DayCleared, Seal, TradeRow, TradesRecorded, seal_place
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.domain.log.trading_day import trades_stream
from marginbook.infrastructure.journal import Journal
from marginbook.operations.progress import Progress, checked_links


def check_log(journal: Journal, progress: Progress) -> list[Seal]:
    """Its seals, once every event is found to be in its place and to decode."""
    unreplayed: dict[str, list[int]] = {}
    for link in checked_links(journal, progress):
        event = journal.decoded(link).event
        if isinstance(event, TradesRecorded) and not isinstance(event.trades, tuple):
            unreplayed.setdefault(str(link.originator_id), []).append(link.id)
        elif isinstance(event, DayCleared) and not isinstance(event, SealReversed):
            unreplayed.pop(trades_stream(event.day), None)
    # No replay will open the batches of days that are not yet cleared.
    for position in sorted(p for positions in unreplayed.values() for p in positions):
        batch: Any = journal.decoded(journal.links_between(position, position)[0]).event
        batch.trades.unpack(TradeRow._fields)
    _check_sequence(journal.clearing())
    return list(journal.clearing().seals.values())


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
            due = record.standing(recorded.position - 1).reversals_from(event.first_day)
            _check_reversals(recorded.position, reversals, due)
            reversals.clear()
            del dates[bisect_left(dates, event.first_day) :]
            in_force = {day: in_force[day] for day in dates}
        elif isinstance(event, DayCleared):
            index = bisect_left(dates, event.day)
            expected = in_force[dates[index - 1]] if index else None, in_force.get(event.day)
            out_of_turn = reversals or (dates[index:] and not event.adjusted_on)
            if (event.follows, event.replaces) != expected or out_of_turn:
                place = seal_place(record.seals[recorded.position])
                raise DamagedLedgerError(place, "it does not follow the day before it")
            if event.day not in in_force:
                dates.insert(index, event.day)
            in_force[event.day] = recorded.position
    if reversals:
        _check_reversals(record.events[-1].position, reversals, [])


def _check_reversals(position: int, found: list[SealReversed], due: Iterable[Reversal]) -> None:
    expected = [(r.seal.position, r.seal.event.day, r.booked_on, r.rebooks, {}) for r in due]
    if [(r.seal, r.day, r.adjusted_on, r.rebooks, r.digests) for r in found] != expected:
        problem = "the reversals up to it are not those of the days that were reopened"
        raise DamagedLedgerError(f"event {position}", problem)

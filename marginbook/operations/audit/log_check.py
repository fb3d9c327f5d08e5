"""What can be checked of a log without clearing any day again."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.events import DayCleared, Seal, TradeRow, TradesRecorded, seal_place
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
        elif isinstance(event, DayCleared):
            unreplayed.pop(trades_stream(event.day), None)
    # No replay will open the batches of days that are not yet cleared.
    for position in sorted(p for positions in unreplayed.values() for p in positions):
        batch: Any = journal.decoded(journal.links_between(position, position)[0]).event
        batch.trades.unpack(TradeRow._fields)
    seals = list(journal.clearing().seals.values())
    _check_sequence(seals)
    return seals


def _check_sequence(seals: Sequence[Seal]) -> None:
    """Each seal must start from the book of the day before it, as that day then stood."""
    dates: list[dt.date] = []
    in_force: dict[dt.date, int] = {}
    for seal in seals:
        event = seal.event
        index = bisect_left(dates, event.day)
        expected = in_force[dates[index - 1]] if index else None, in_force.get(event.day)
        if (event.follows, event.replaces) != expected or (dates[index:] and not event.adjusted_on):
            raise DamagedLedgerError(seal_place(seal), "it does not follow the day before it")
        if event.day not in in_force:
            dates.insert(index, event.day)
        in_force[event.day] = seal.position

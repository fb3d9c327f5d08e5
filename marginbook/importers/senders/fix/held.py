"""The trades that the ledger already holds under any id that the logs mention."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from marginbook.domain.basics.calendars import days_from
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fills import Fill, Row
from marginbook.importers.senders.fix.marks import further_ids
from marginbook.importers.senders.fix.records import RecordedSide, Records
from marginbook.importers.senders.fix.reports import Report
from marginbook.importers.senders.fix.statuses import Effect

_LOOKS_BACK = dt.timedelta(14)
# A session's trading day may be the one after a run of holidays.
_LOOKS_AHEAD = dt.timedelta(10)


class Held:
    def __init__(self, records: Records, reports: Sequence[Report]) -> None:
        ids: set[str] = set()
        spans = set()
        for report in filter(_may_have_other_ids, reports):
            texts = [name.text for name in report.ids + report.references]
            texts += [fill.exec_id for fill in report.fills if fill.exec_id]
            ids.update(texts, *(further_ids(t, fill.marks) for t in texts for fill in report.fills))
            if report.named_day:
                spans.add((report.named_day, report.named_day))
            if on := report.on:
                is_new = report.effect is Effect.TRADE and not (report.references or report.void)
                spans.add((on if is_new else on - _LOOKS_BACK, report.day or on + _LOOKS_AHEAD))
        days = {day for first, last in spans for day in days_from(first, last)}
        self._sides: dict[str, list[RecordedSide]] = defaultdict(list)
        for side in records.sides(ids, days) if ids else ():
            self._sides[side.trade_id].append(side)

    def same_day(self, trade_id: str, fill: Fill, report: Report) -> list[RecordedSide]:
        """The records of this very fill, in the order in which they were made."""
        return [side for side in self._of(trade_id, fill) if _is_on_day_of(side, report)]

    def when(self, trade_id: str, fill: Fill, report: Report) -> Row | None:
        """Its day and time, if it was recorded from another message, with another time."""
        sides = self.same_day(trade_id, fill, report)
        if not sides or any(_has_time_of(side, report) for side in sides):
            return None
        return {"date": str(sides[0].day), "time": sides[0].time}

    def latest(self, trade_id: str, fill: Fill, report: Report) -> list[RecordedSide]:
        """The records of the trade that a later report names, from the last day that has one."""
        found = self._of(trade_id, fill)
        if report.named_day:
            found = [side for side in found if side.day == report.named_day]
        elif report.on:
            found = [side for side in found if side.day <= report.on or _is_on_day_of(side, report)]
        last = max((side.day for side in found), default=None)
        return sorted((side for side in found if side.day == last), key=lambda s: not s.stands)

    def knows(self, trade_id: str) -> bool:
        return trade_id in self._sides

    def _of(self, trade_id: str, fill: Fill) -> list[RecordedSide]:
        """On a day with a further fill of these marks, the shared id is another fill's."""
        further = self._under(further_ids(trade_id, fill.marks), fill)
        days = {side.day for side in further}
        return further + [side for side in self._under([trade_id], fill) if side.day not in days]

    def _under(self, ids: list[str], fill: Fill) -> list[RecordedSide]:
        sides = (side for trade_id in dict.fromkeys(ids) for side in self._sides.get(trade_id, ()))
        return [side for side in sides if fill.fits(side.instrument, side.side)]


def _may_have_other_ids(report: Report) -> bool:
    is_plain_fill = (report.kind, report.effect) == (tag.EXECUTION_REPORT, Effect.TRADE)
    return not is_plain_fill or len(report.ids) > 1 or report.multileg == "3"


def _is_on_day_of(side: RecordedSide, report: Report) -> bool:
    if report.day or report.on is None:
        return side.day == report.day
    if side.time is None or report.when["time"] is None:
        return side.day == report.on
    days_apart = abs(dt.date.fromisoformat(side.time[:10]) - report.on).days
    return days_apart == 0 or (days_apart == 1 and _has_time_of(side, report))


def _has_time_of(side: RecordedSide, report: Report) -> bool:
    """The one is local and the other in UTC, so only the minute and the second are compared."""
    return (side.time or "")[14:19] == (report.when["time"] or "")[14:19]

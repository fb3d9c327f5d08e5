"""Following each side of a trade through its reports, under whichever ids they name it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fills import Fill, Row
from marginbook.importers.senders.fix.held import Held
from marginbook.importers.senders.fix.records import RecordedSide
from marginbook.importers.senders.fix.reports import ID_TAGS, Name, Report
from marginbook.importers.senders.fix.statuses import Stage
from marginbook.importers.senders.fix.tags import ASK_SENDER

# An id that more sides share is a placeholder, such as 880=0, and tells no two apart.
_MOST_NAMESAKES = 100


@dataclass(eq=False, slots=True)
class Booking:
    """One side of a trade as its latest report has it. With no `report`, the ledger has it."""

    trade_id: str
    fill: Fill
    report: Report | None
    ids: dict[int, str] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list)  # all that have spoken of it
    stands: bool = True
    changed: bool = False


class Bookings:
    def __init__(self, held: Held) -> None:
        self.held = held
        self._named: dict[Name, dict[Booking, None]] = defaultdict(dict)
        self._used: set[tuple[object, ...]] = set()

    def note(self, booking: Booking, report: Report, fill: Fill) -> None:
        """From now on, each of the report's ids names this booking."""
        booking.reports.append(report)
        for name in names_of(report, fill):
            booking.ids.setdefault(name.tag, name.text)
            self._named[name][booking] = None
        self.use(booking.trade_id, booking.fill, report)

    def use(self, trade_id: str, fill: Fill, report: Report) -> None:
        self._used.add((trade_id, fill.instrument, fill.side, report.on))
        self._used.add((trade_id, fill.instrument, fill.side))

    def uses(self, side: RecordedSide) -> bool:
        return (side.trade_id, side.instrument, side.side) in self._used

    def knows(self, names: Iterable[Name]) -> bool:
        return any(name in self._named for name in names)

    def twin(self, report: Report, fill: Fill) -> Booking | None:
        """The booking that another report made of the same fill."""
        names = names_of(report, fill)
        ids = {name.tag: name.text for name in reversed(names)}
        for name in names:
            for booking in islice(reversed(self._named.get(name, {})), _MOST_NAMESAKES):
                # Many fills may share a match's id, so the most telling id of both decides.
                deciding = next((key for key in ID_TAGS if key in ids and key in booking.ids), 0)
                if (
                    name.tag == deciding
                    and (booking.report and booking.report.on == report.on)
                    and fill.fits(booking.fill.instrument, booking.fill.side)
                ):
                    return booking
        return None

    def new_id(self, report: Report, fill: Fill) -> str | None:
        """The id under which the ledger has the fill already, else the most telling one."""
        ids = [name.text for name in names_of(report, fill) if name.tag in ID_TAGS[:-1]]
        if report.stage is Stage.ACCEPTED and not ids:
            ids += [name.text for name in report.references]
        ids += [report.own_id] if report.own_id else []
        accounts = {row.get("account") for row in fill.rows}
        recorded = [
            side
            for trade_id in ids
            for side in self.held.same_day(trade_id, fill, report)
            if trade_id in (ids[0], report.own_id)
            or (
                side.account in accounts
                and (trade_id, fill.instrument, fill.side, report.on) not in self._used
            )
        ]
        side = min(recorded, key=lambda side: not side.stands, default=None)
        return side.trade_id if side else next(iter(ids), None)

    def targets(self, report: Report, fill: Fill) -> list[Booking]:
        """What a bust, a correction or an acceptance is about, in the logs or else the ledger."""
        names = targets_names(report, fill)
        for name in names:
            found = [b for b in self._named.get(name, ()) if fill.fits(*b.fill.key)]
            if found := _of_one_day(found, report):
                if name.tag == tag.TRD_MATCH_ID and len({b.fill.key for b in found}) < len(found):
                    raise RuleError(f"880={name.text[:80]} names several fills", ASK_SENDER)
                return found
        for name in names:
            if sides := self.held.latest(name.text, fill, report):
                ones = {(side.instrument, side.side): side for side in reversed(sides)}
                return [Booking(side.trade_id, fill_of(side), None) for side in ones.values()]
        return []


def names_of(report: Report, fill: Fill) -> list[Name]:
    """A side's own ExecID leads, so that a fill reported by both kinds of message is one trade."""
    return [Name(tag.EXEC_ID, fill.exec_id), *report.ids] if fill.exec_id else report.ids


def targets_names(report: Report, fill: Fill) -> list[Name]:
    """The ids by which a report may name an earlier one. It may keep that one's own ids."""
    if report.kind == tag.EXECUTION_REPORT and report.references:
        return report.references
    ids = [name for name in names_of(report, fill) if name.tag in ID_TAGS]
    if report.references:
        ids = [name for name in ids if name.tag != tag.TRADE_REPORT_ID]
    return [*report.references, *ids]


def fill_of(side: RecordedSide) -> Fill:
    row: Row = {"date": str(side.day), "instrument": side.instrument, "side": side.side}
    return Fill(side.instrument, side.side, rows=[row])


def _of_one_day(bookings: list[Booking], report: Report) -> list[Booking]:
    """Ids begin again each day, so an id means the report's own day, or else the last."""
    days = [booking.report and booking.report.on for booking in bookings]
    day = report.on if report.on in days else next(reversed(days), None)
    return [booking for booking, on in zip(bookings, days, strict=True) if on == day]

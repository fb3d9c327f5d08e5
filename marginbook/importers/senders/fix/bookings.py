"""Following each side of a trade through its reports, under whichever ids they name it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fills import Fill, Row
from marginbook.importers.senders.fix.held import Held
from marginbook.importers.senders.fix.marks import HINTS, PROOFS, Marks, differing, further_ids
from marginbook.importers.senders.fix.records import RecordedSide
from marginbook.importers.senders.fix.reports import ID_TAGS, Name, Report
from marginbook.importers.senders.fix.statuses import Effect, Stage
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
    marked: list[tuple[Report, Marks]] = field(default_factory=list)  # how each of those did
    stands: bool = True
    changed: bool = False
    held: int = 0  # the contracts that the ledger has of it, if it is known only from there

    @property
    def days(self) -> set[str | None]:
        """The day on which it was traded, and any to which a correction has moved it."""
        dates = {row.get("date") for row in self.fill.rows}
        return dates | {str(r.on) for r in (self.reports[0], self.report) if r and self.report}

    def deciding_tag(self, names: Iterable[Name]) -> int:
        """Many fills may share a match's id, so the most telling id of both decides."""
        given = {name.tag for name in names}
        return next((key for key in ID_TAGS if key in given and key in self.ids), 0)

    def is_other_than(self, report: Report, fill: Fill) -> bool:
        """Only like reports are compared: another kind or sender may have numbers of its own.

        The id of a fill that was busted is free for the next.
        """
        alike = [
            marks
            for other, marks in self.marked
            if (other.kind, other.session) == (report.kind, report.session)
        ]
        return self.stands and bool(alike) and all(differing(fill.marks, marks) for marks in alike)

    def doubt(self, report: Report, fill: Fill) -> int | None:
        """A tag by which the report may be of a further fill, though nothing proves it."""
        if report.stage is Stage.ACCEPTED or report.references or self.changed:
            return None
        deciding = self.deciding_tag(names_of(report, fill))
        alike = [other for other in self.reports if other.kind == report.kind]
        if not alike:
            tags = [] if deciding == tag.EXEC_ID else differing(fill.marks, self.fill.marks)
            return next(iter(tags), None)
        marks = next((marks for other, marks in self.marked if other.kind == report.kind), {})
        is_proved = fill.marks.keys() & marks.keys() & {tag.SIDE_TRADE_ID, tag.SECONDARY_EXEC_ID}
        if is_proved or any(other.content == report.content for other in alike):
            return None
        if tags := differing(fill.marks, marks, HINTS):
            return tags[0]
        if report.repeats or report.status != alike[0].status:
            return None
        # A trade's id is meant for one trade, so it takes another time as well to doubt it.
        is_later = deciding == tag.TRADE_ID and report.when != alike[0].when
        is_new_report = all(other.report_id != report.report_id for other in alike)
        is_doubtful = is_new_report and (is_later or deciding == tag.TRD_MATCH_ID)
        return tag.TRADE_REPORT_ID if is_doubtful else None


class Bookings:
    def __init__(self, held: Held, reports: Sequence[Report]) -> None:
        self.held = held
        self._named: dict[Name, dict[Booking, None]] = defaultdict(dict)
        self._used: set[tuple[object, ...]] = set()
        self._further: list[tuple[str, Fill, Report, list[Booking]]] = []
        trades = (report for report in reports if report.holds and report.effect is Effect.TRADE)
        is_needed = any(report.named_day for report in reports)
        self._traded = {(name.text, r.on) for r in trades for name in r.ids} if is_needed else set()

    def note(self, booking: Booking, report: Report, fill: Fill) -> None:
        """From now on, each of the report's ids names this booking."""
        booking.reports.append(report)
        if not booking.marked or any(number in fill.marks for number in PROOFS):
            booking.marked.append((report, fill.marks))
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

    def namesakes(self, report: Report, fill: Fill) -> list[Booking]:
        """The bookings that other reports made under this fill's id, the likest to it first."""
        names = names_of(report, fill)
        found = [
            booking
            for name in names
            for booking in islice(reversed(self._named.get(name, {})), _MOST_NAMESAKES)
            if name.tag == booking.deciding_tag(names)
            and (booking.report and booking.report.on == report.on)
            and fill.fits(*booking.fill.key)
        ]
        return sorted(found, key=lambda booking: bool(differing(fill.marks, booking.fill.marks)))

    def further_id(self, fill: Fill, namesakes: list[Booking], report: Report) -> str:
        """The first fill keeps the shared id. A further one adds a mark that no other has."""
        names = names_of(report, fill)
        shared = next(name.text for name in names if name.tag in ID_TAGS)
        marks = [marks for booking in namesakes for _, marks in booking.marked]
        taken = {trade_id for each in marks for trade_id in further_ids(shared, each)}
        ids = further_ids(shared, fill.marks)
        trade_id = next((trade_id for trade_id in ids if trade_id not in taken), ids[-1])
        self._further.append((trade_id, fill, report, namesakes))
        return trade_id

    def keep_recorded_ids(self) -> None:
        """The ledger may have a further fill under the id that a later report gives one of them."""
        for trade_id, fill, report, namesakes in self._further:
            if self.held.same_day(trade_id, fill, report):
                continue
            own = [b for name in report.ids for b in self._named[name] if b.trade_id == trade_id]
            reports = [other for booking in own + namesakes for other in booking.reports]
            sides = (s for r in reports for s in self.held.same_day(r.own_id or "", fill, report))
            if side := next((side for side in sides if not self.uses(side)), None):
                self.use(side.trade_id, fill, report)
                when = self.held.when(side.trade_id, fill, report) or {}
                for row in (row for other in reports for row in other.rows):
                    if row["trade_id"] == trade_id:
                        row.update(when, trade_id=side.trade_id)
                    if row.get("replaces") == trade_id:
                        row["replaces"] = side.trade_id

    def is_taken(self, trade_id: str, fill: Fill, report: Report) -> bool:
        """Whether the day of a correction has a trade of its own with the id that it names."""
        if (trade_id, report.on) in self._traded:
            return True
        ids = dict.fromkeys((trade_id, report.own_id or trade_id))
        versions = [side for each in ids for side in self.held.latest(each, fill, report)]
        # If it has one version on its old day, and that is withdrawn, it has moved already.
        is_there = len(versions) > 1 or any(side.stands for side in versions)
        return is_there and bool(self.held.same_day(trade_id, fill, report))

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
        marks = fill.marks or next((each.marks for each in report.fills), {})
        for name in names:
            found = [b for b in self._named.get(name, ()) if fill.fits(*b.fill.key)]
            if found := _of_one_day(found, report):
                meant = [b for b in found if not differing(marks, b.fill.marks)]
                keys = {b.fill.key for b in meant}
                found = [b for b in found if b in meant or b.fill.key not in keys]
                if name.tag == tag.TRD_MATCH_ID and len({b.fill.key for b in found}) < len(found):
                    raise RuleError(f"880={name.text[:80]} names several fills", ASK_SENDER)
                return found
        for name in names:
            if sides := self.held.latest(name.text, fill, report):
                ones = {(side.instrument, side.side): side for side in reversed(sides)}
                return [
                    Booking(side.trade_id, fill_of(side), None, held=_contracts(sides, side))
                    for side in ones.values()
                ]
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


def _contracts(sides: Sequence[RecordedSide], one: RecordedSide) -> int:
    alike = (s for s in sides if s.stands and (s.instrument, s.side) == (one.instrument, one.side))
    return sum(side.contracts or 0 for side in alike)


def fill_of(side: RecordedSide) -> Fill:
    row: Row = {"date": str(side.day), "instrument": side.instrument, "side": side.side}
    return Fill(side.instrument, side.side, rows=[row])


def _of_one_day(bookings: list[Booking], report: Report) -> list[Booking]:
    """Ids begin again each day, so an id means the report's own day, or else the last."""
    if report.named_day:
        return [booking for booking in bookings if str(report.named_day) in booking.days]
    days = [booking.report and booking.report.on for booking in bookings]
    day = report.on if report.on in days else next(reversed(days), None)
    return [booking for booking, on in zip(bookings, days, strict=True) if on == day]

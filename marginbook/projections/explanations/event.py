"""An event as a person reads it."""

from dataclasses import asdict, astuple, dataclass, fields
from typing import Any

from marginbook.domain.basics.errors import NotFoundError
from marginbook.domain.facts.cells import spell
from marginbook.domain.log.events import (
    AmendmentMade,
    Change,
    DayCleared,
    DaysReopened,
    Event,
    FactsRecorded,
    TradeRow,
    TradesRecorded,
    TradesUndone,
    TradesVoided,
    Void,
)
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged, ProposalApproved
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.projections.output.formats import Kind
from marginbook.projections.output.report import Report
from marginbook.projections.view import Row, View


@dataclass(frozen=True, slots=True, kw_only=True)
class EventDetail:
    """One event: its place in the chain, its origin if it has one, and its rows as text."""

    position: int
    recorded_at: str
    topic: str
    stream: str
    hash: str
    summary: str
    file: str | None
    sha256: str | None
    recorded_by: str | None
    reason: str | None
    rows: Report
    profile: str | None = None
    profile_sha256: str | None = None
    approved_by: str | None = None


def summary(event: Event) -> str:
    match event:
        case FactsRecorded():
            table = event.entries[0].fact.TABLE
            return f"{_count(len(event.entries), 'row')} of {table} from {event.origin.file}"
        case TradesRecorded():
            return f"{_count(len(event.trades), 'trade')} from {event.origin.file}"
        case TradesVoided():
            return f"{_count(len(event.voids), 'trade side')} withdrawn by {event.origin.file}"
        case TradesUndone():
            return f"what import {event.origin.undoes} did to the day's trades is taken back"
        case AmendmentMade():
            return f"{_count(len(event.changes), 'change')} by {event.by}: {event.reason}"
        case DaysReopened():
            return f"the days from {event.first_day} are to be restated"
        case DaysUnsealed():
            return f"the days from {event.first_day} are reopened"
        case SealReversed():
            verb = "booked again" if event.rebooks else "reversed"
            return f"{_count(event.entries, 'posting')} of {event.day} {verb}"
        case CloseMoved():
            return f"{event.change.new}, by {event.by}: {event.reason}"
        case OfficerChanged():
            return f"officer {event.name} {event.change.change} by {event.by}: {event.reason}"
        case ProposalApproved():
            who = f"{event.approved_by} approved what {event.proposal.proposed_by} proposed"
            return f"{who}, from event {event.first} on"
    assert isinstance(event, DayCleared)
    verb = "restated" if event.adjusted_on else "cleared"
    return f"{event.day} {verb}, with {_count(event.entries, 'posting')}"


def event_detail(view: View, number: int, row: int | None, offset: int, limit: int) -> EventDetail:
    if not 1 <= number <= view.at:
        raise NotFoundError(f"There is no event {number}: the log ends at {view.at}.")
    (link,) = view.journal.links_between(number, number)
    event = view.journal.event_of(link)
    names, rows = _rows(event, row, offset, limit + 1)
    columns: dict[str, Kind] = dict.fromkeys(names, "text")
    texts = [tuple(map(_text, cells)) for cells in rows[:limit]]
    origin = getattr(event, "origin", None)
    return EventDetail(
        position=number,
        recorded_at=link.recorded_at,
        topic=link.topic,
        stream=str(link.originator_id),
        hash=link.hash,
        summary=summary(event),
        file=getattr(origin, "file", None),
        sha256=getattr(origin, "sha256", None),
        recorded_by=getattr(origin or event, "by", None),
        reason=getattr(origin or event, "reason", None),
        rows=Report("event", columns, list(texts), view.at, more=len(rows) > limit),
        profile=getattr(origin, "profile", None),
        profile_sha256=getattr(origin, "profile_sha256", None),
        approved_by=view.journal.oversight().approver_of(number, view.at),
    )


def _rows(event: Event, row: int | None, offset: int, limit: int) -> tuple[list[str], list[Row]]:
    rows: list[Row]
    match event:
        case TradesRecorded(trades=tuple() as trades):
            names, rows = list(TradeRow._fields), list(trades)
        case TradesRecorded(trades=packed) if not isinstance(packed, tuple):
            frame = packed.unpack(TradeRow._fields)
            frame = frame if row is None else frame.filter(row=min(row, 2**62))
            return frame.columns, frame[offset : offset + limit].rows()
        case FactsRecorded():
            names = ["row", *_names(event.entries[0].fact), "action"]
            rows = [(e.row, *astuple(e.fact), "cancel" * e.cancelled) for e in event.entries]
        case TradesVoided():
            names, rows = _names(Void), [astuple(void) for void in event.voids]
        case TradesUndone():
            return ["event"], [(number,) for number in event.events]
        case AmendmentMade():
            names, rows = _names(Change), [astuple(change) for change in event.changes]
        case DayCleared() if not isinstance(event, SealReversed):
            return ["table", "sha256"], list(event.digests.items())
        case ProposalApproved():
            signed = asdict(event)
            signed = signed.pop("proposal") | signed
            signed |= {f"results of {day}": each for day, each in signed.pop("results").items()}
            names, rows = ["field", "value"], list(signed.items())
        case CloseMoved() | OfficerChanged():
            names, rows = _names(Change), [astuple(event.change)]
        case _:
            return _names(event), [astuple(event)]
    if row is not None and "row" in names:
        rows = [cells for cells in rows if cells[names.index("row")] == row]
    return names, rows[offset : offset + limit]


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def _text(cell: object) -> str | None:
    return spell(", ".join(map(str, cell)) if isinstance(cell, tuple | dict) else cell)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"

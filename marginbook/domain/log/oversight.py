"""The close, the officers and their approvals: three events, and the aggregate of their stream.

None is a fact, so no table can bring one in, and no undo can take one back.
"""

import datetime as dt
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from typing import cast

from marginbook.domain.log.aggregate import Aggregate
from marginbook.domain.log.events import Change, Event, Recorded

OVERSIGHT_STREAM = "oversight"


@dataclass(frozen=True, slots=True, kw_only=True)
class CloseMoved(Event):
    """From here on, the days up to `through` are closed, and no others."""

    TOPIC = "close.moved"

    by: str
    reason: str
    through: dt.date | None
    previous: dt.date | None

    @property
    def change(self) -> Change:
        old, new = (
            f"closed through {day}" if day else "no day closed"
            for day in (self.previous, self.through)
        )
        is_back = (self.through or dt.date.min) < (self.previous or dt.date.min)
        return Change(
            change="unclosed" if is_back else "closed",
            table="days",
            date=self.through,
            key=f"after {self.through or 'the start'}" if is_back else f"to {self.through}",
            old=old,
            new=new,
            file="(close)",
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class OfficerChanged(Event):
    TOPIC = "officer.changed"

    by: str
    reason: str
    name: str
    public_key: str  # its 32 bytes, in hex
    removed: bool

    @property
    def change(self) -> Change:
        key = f"key {self.public_key}"
        return Change(
            change="removed" if self.removed else "appointed",
            table="officers",
            key=self.name,
            old=key if self.removed else None,
            new=None if self.removed else key,
            file="(officer)",
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Proposal:
    """What a proposer signs. The `head` at event `position` tells which ledger it is for."""

    proposed_by: str
    position: int
    head: str
    content_sha256: str
    events_sha256: str


@dataclass(frozen=True, slots=True, kw_only=True)
class ProposalApproved(Event):
    """Two officers answer for the events from `first` up to this one.

    `results` has, by closed day, the hash of the digests that its restatement is to seal.
    """

    TOPIC = "proposal.approved"

    proposal: Proposal
    proposer_signature: str
    first: int
    results: dict[str, str]
    approved_by: str
    approver_signature: str


@dataclass(frozen=True, slots=True)
class Standing:
    """What is in force after one event. `officers` gives each name's key."""

    closed_through: dt.date | None = None
    officers: dict[str, str] = field(default_factory=dict)
    results: dict[str, str] = field(default_factory=dict)

    @property
    def has_two_officers(self) -> bool:
        return len(self.officers) >= 2

    def is_closed(self, day: dt.date) -> bool:
        return self.closed_through is not None and day <= self.closed_through

    def officer_with(self, public_key: str) -> str | None:
        return next((name for name, key in self.officers.items() if key == public_key), None)

    def after(self, event: Event) -> "Standing":
        if isinstance(event, CloseMoved):
            # Results that were signed under an earlier close say nothing of a later one.
            is_forward = event.through and not self.is_closed(event.through)
            return Standing(event.through, self.officers, {} if is_forward else self.results)
        if isinstance(event, OfficerChanged):
            others = {name: key for name, key in self.officers.items() if name != event.name}
            joining = {} if event.removed else {event.name: event.public_key}
            return replace(self, officers=others | joining)
        assert isinstance(event, ProposalApproved)
        return replace(self, results=event.results or self.results)


class Oversight(Aggregate):
    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self.events: list[Recorded[Event]] = []
        self.approvals: list[Recorded[ProposalApproved]] = []
        self._numbers: list[int] = []
        self._standings = [Standing()]

    def _apply(self, recorded: Recorded[Event]) -> None:
        self._standings.append(self._standings[-1].after(recorded.event))
        self._numbers.append(recorded.event_number)
        self.events.append(recorded)
        if isinstance(recorded.event, ProposalApproved):
            self.approvals.append(cast("Recorded[ProposalApproved]", recorded))

    def standing(self, at: int) -> Standing:
        return self._standings[bisect_right(self._numbers, at)]

    def appointments(self, at: int) -> list[OfficerChanged]:
        """All who were ever officers by then."""
        events = (each.event for each in self.events if each.event_number <= at)
        return [e for e in events if isinstance(e, OfficerChanged) and not e.removed]

    def application_of(self, proposal: Proposal) -> int | None:
        """The event that first approved it."""
        return next((a.event_number for a in self.approvals if a.event.proposal == proposal), None)

    def approver_of(self, event_number: int, at: int) -> str | None:
        index = bisect_left(self.approvals, event_number, key=lambda each: each.event_number)
        for approval in self.approvals[index : index + 1]:
            if approval.event.first <= event_number and approval.event_number <= at:
                return approval.event.approved_by
        return None

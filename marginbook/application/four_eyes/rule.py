"""Which events need two officers, and whether they have them.

The gate shows it the events of a write, and `verify` those of the log. It judges each by what was
in force just before it, so both come to the same answer.
"""

import datetime as dt
from functools import cache
from typing import NamedTuple

from marginbook.application.four_eyes import signed
from marginbook.domain.facts import AccountTerms, BookEntry, ChartLine, Control
from marginbook.domain.facts.controls import APPROVAL
from marginbook.domain.facts.firm import CLIENT, GROUP
from marginbook.domain.log.events import (
    AmendmentMade,
    DayCleared,
    DaysReopened,
    Event,
    FactsRecorded,
    Recorded,
)
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged, ProposalApproved, Standing
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.domain.market.account_tree import in_force
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.memory import TRADES

_PROPOSE = "Repeat it with --propose FILE --key NAME.key, and have another officer `approve FILE`"
_TOO_FEW = "This ledger has fewer than two. Record them with `officer`, or first"
_MOVE_BACK = "move the close back with `close --through DATE --reason TEXT`"


class Objection(NamedTuple):
    event_number: int
    problem: str
    remedy: str
    lacks_approval: bool = False  # no approval mends the others


class FourEyes:
    """Sees events in order. The `objections` that are left at the end stand."""

    def __init__(self, journal: Journal) -> None:
        self.objections: list[Objection] = []
        self._journal = journal

    def see(self, recorded: Recorded[Event]) -> None:
        journal, event, number = self._journal, recorded.event, recorded.event_number
        standing = journal.oversight().standing(number - 1)
        if fault := _fault(journal, recorded, standing):
            self.objections.append(Objection(number, *fault))
        elif isinstance(event, ProposalApproved):
            self.objections = [
                o for o in self.objections if o.event_number < event.first or not o.lacks_approval
            ]
        elif need := _needs_two(journal, recorded, standing):
            why, way_on = need
            remedy = _PROPOSE if standing.has_two_officers else f"{_TOO_FEW} {way_on}"
            self.objections.append(Objection(number, f"{why} needs two officers", remedy, True))


def days_entered(recorded: Recorded[Event]) -> set[dt.date]:
    """The days whose trades or book entries the event changes."""
    if recorded.originator_id.startswith(TRADES):
        return {dt.date.fromisoformat(recorded.originator_id.removeprefix(TRADES))}
    entries = recorded.event.entries if isinstance(recorded.event, FactsRecorded) else ()
    return {entry.fact.date for entry in entries if isinstance(entry.fact, BookEntry)}


def _days_changed(recorded: Recorded[Event]) -> set[dt.date]:
    """The days that the event changes, even if no day is restated or reopened for it."""
    if isinstance(recorded.event, SealReversed):  # it may move an adjustment to an earlier day
        return {recorded.event.booked_on}
    return days_entered(recorded)


def _regrouping(journal: Journal, recorded: Recorded[Event], standing: Standing) -> str | None:
    """What it sums otherwise in the closed days' groups, segregation or journal."""
    event = recorded.event
    if not isinstance(event, FactsRecorded):
        return None
    before = Market(journal, recorded.event_number - 1)

    @cache
    def with_money() -> set[str]:
        from marginbook.infrastructure.snapshots import load_book

        seal = journal.clearing().state(before.at).through(standing.closed_through)
        return set(load_book(journal, seal).balances["account"])

    for _, fact, is_cancelled in event.entries:
        if isinstance(fact, ChartLine) and before.get(ChartLine, *fact.key):
            return f"closed days are journalled by the chart's line for {fact.type}, so changing it"
        if isinstance(fact, AccountTerms) and standing.is_closed(fact.from_ or dt.date.min):
            old = in_force(before.having(AccountTerms, fact.account), fact.from_ or dt.date.min)
            was = (old.fact.type, old.fact.parent) if old else (CLIENT, fact.parent)
            is_changed = is_cancelled or was != (fact.type, fact.parent)
            if is_changed and (was[0] == GROUP or fact.account in with_money()):
                return (
                    f"with no `from` after {standing.closed_through}, it changes the type or the "
                    f"group of {fact.account} on closed days, which"
                )
    return None


def _needs_two(
    journal: Journal, recorded: Recorded[Event], standing: Standing
) -> tuple[str, str] | None:
    """What it does that needs two officers, and the way on for a ledger that has fewer."""
    event = recorded.event
    reopens = event.first_day if isinstance(event, DaysReopened | DaysUnsealed) else None
    if standing.closed_through:
        day = reopens or min(_days_changed(recorded), default=None)
        if day and standing.is_closed(day):
            moves = isinstance(event, SealReversed) and event.rebooks
            what = "moving a reopened day's adjustments to" if moves else "a change to"
            return f"{day} is closed, so {what} it", _MOVE_BACK
        if why := _regrouping(journal, recorded, standing):
            return why, _MOVE_BACK
    if standing.has_two_officers:
        if isinstance(event, OfficerChanged):
            return "a change of officers", ""
        if recorded.originator_id == Control.TABLE:
            return "a change of controls", ""
        if isinstance(event, CloseMoved) and _moves_back(event, standing):
            return "moving the close back", ""
    is_amendment = reopens or (isinstance(event, AmendmentMade) and not _is_of_controls(event))
    if is_amendment and Market(journal, recorded.event_number - 1).control(APPROVAL) == "all":
        why = f"{APPROVAL} is all, so an amendment, an undo or a reopening"
        return why, f"amend that control: control,value / {APPROVAL},closed-days"
    return None


def _moves_back(close: CloseMoved, standing: Standing) -> bool:
    return (close.through or dt.date.min) < (standing.closed_through or dt.date.min)


def _is_of_controls(amendment: AmendmentMade) -> bool:
    """Controls have their own rule, or `all` would lock a ledger that has too few officers."""
    return {change.table for change in amendment.changes} - {"imports"} == {Control.TABLE}


def _fault(
    journal: Journal, recorded: Recorded[Event], standing: Standing
) -> tuple[str, str] | None:
    """What is wrong with it whoever signs, and the remedy."""
    event, before = recorded.event, recorded.event_number - 1
    if isinstance(event, DayCleared) and not isinstance(event, SealReversed):
        approved = standing.results.get(str(event.day))
        if standing.is_closed(event.day) and approved != signed.sha256_of(event.digests):
            problem = f"{event.day} is closed, and no two officers approved these results for it"
            return problem, f"Find the cause with `verify` and `report events`. Then {_MOVE_BACK}"
    elif isinstance(event, CloseMoved):
        return _fault_of_close(journal, event, standing, before)
    elif isinstance(event, OfficerChanged):
        return _fault_of_officer(journal, event, standing, before)
    elif isinstance(event, ProposalApproved) and (flaw := _unsound(journal, event, before)):
        return flaw, "Propose it anew"
    return None


def _fault_of_close(
    journal: Journal, close: CloseMoved, standing: Standing, before: int
) -> tuple[str, str] | None:
    if close.through is None or standing.is_closed(close.through):
        return None
    clearing = journal.clearing().state(before)
    if (last := clearing.cleared_through) is None:
        return "no day is cleared, and only cleared days can be closed", "Run `clear` first"
    if close.through > last:
        problem = f"the ledger is cleared only through {last}, and only cleared days can be closed"
        return problem, f"Run `clear` first, or close through {last}"
    # Else an amendment by one person would be restated after the close.
    if clearing.reopened_from and clearing.reopened_from <= close.through:
        return f"the days from {clearing.reopened_from} wait to be restated", "Run `clear` first"
    return None


def _fault_of_officer(
    journal: Journal, officer: OfficerChanged, standing: Standing, before: int
) -> tuple[str, str] | None:
    name, key = officer.name, officer.public_key
    if officer.removed:
        if name not in standing.officers:
            return f"{name} is not an officer", "`status` names the officers"
        if standing.officers[name] != key:
            return f"that is not the key of {name}", "Give that officer's public key, or none"
        return None
    if name in standing.officers:
        return f"{name} is an officer already", "To change the key, --remove the officer first"
    for earlier in journal.oversight().appointments(before):
        if earlier.public_key == key and earlier.name != name:
            problem = f"that key was recorded for {earlier.name}, and a key never has two names"
            return problem, "Each officer makes a pair of their own with `keygen`"
    return None


def _unsound(journal: Journal, approval: ProposalApproved, last: int) -> str | None:
    """What is wrong with an approval of the events up to `last`."""
    from marginbook.infrastructure.checkpoints import is_signed

    proposal, oversight, head_at = (
        approval.proposal,
        journal.oversight(),
        journal.recorder.read_head,
    )
    officers = oversight.standing(approval.first - 1).officers
    proposer, approver = proposal.proposed_by, approval.approved_by
    if proposer == approver or not {proposer, approver} <= officers.keys():
        return f"{proposer} and {approver} were not two officers at that time"
    if oversight.application_of(proposal) != last + 1:
        return "its proposal was applied before"
    message = signed.proposers_message(proposal)
    if not is_signed(message, approval.proposer_signature, officers[proposer]):
        return f"the signature of {proposer} does not match the proposal"
    if head_at(proposal.position).hash != proposal.head:
        return f"it was proposed for another log: event {proposal.position} has another hash"
    events = signed.proposed_events(journal, approval.first, last)
    if signed.sha256_of(events) != proposal.events_sha256:
        return f"events {approval.first} to {last} are not those that {proposer} proposed"
    message = signed.approvers_message(approval, head_at(last).hash)
    if not is_signed(message, approval.approver_signature, officers[approver]):
        return f"the signature of {approver} does not match the approval and the log before it"
    return None

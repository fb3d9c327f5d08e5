"""The report of what was changed, by whom and why, and of the money that it moved."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from marginbook.domain.log.events import AmendmentMade, Change, DayCleared, Recorded, Seal
from marginbook.domain.log.oversight import CloseMoved, OfficerChanged, ProposalApproved
from marginbook.domain.log.reopening import DaysUnsealed
from marginbook.infrastructure.builtin import BUILT_IN
from marginbook.infrastructure.recorder import timestamp
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import Row, View

Amendment = Recorded[AmendmentMade]


def amendments(view: View) -> Iterator[Row]:
    """Each change, and after those that one restatement or reopening booked, the money moved."""
    after = 0
    for end, seals, causes in _adjustments(view):
        yield from _changes(view, _between(view, max(after, view.since), end))
        if end > view.since and causes:
            yield from _money_moved(view, causes, seals)
        after = end
    yield from _changes(view, _between(view, max(after, view.since), view.at))


def _between(view: View, after: int, through: int) -> list[Amendment]:
    """The amendments, and in the same form each change of the close or the officers."""
    record, oversight = view.journal.amendments(), view.journal.oversight()
    found, previous = record.between(after, through), 0
    for recorded in oversight.events:
        event, number, made = recorded.event, recorded.event_number, None
        if isinstance(event, CloseMoved | OfficerChanged):
            made = AmendmentMade(event.by, event.reason, None, (event.change,))
        # An approved import that amends nothing, such as a first control, has no other row.
        elif isinstance(event, ProposalApproved) and previous < event.first:
            made = (
                None if record.between(event.first - 1, number) else _approved(view, event, number)
            )
        if made and after < number <= through:
            found.append(cast("Amendment", replace(recorded, event=made)))
        previous = number
    return sorted(found, key=lambda each: each.event_number)


def _approved(view: View, approval: ProposalApproved, number: int) -> AmendmentMade:
    events = map(view.journal.event, range(approval.first, number))
    origin = next(o for e in events if (o := getattr(e, "origin", BUILT_IN)) != BUILT_IN)
    change = Change(change="approved", table="imports", key=str(approval.first), file=origin.file)
    return AmendmentMade(origin.by, origin.reason or "", None, (change,))


def _adjustments(view: View) -> Iterator[tuple[int, list[Seal], list[Amendment]]]:
    """For each restatement and reopening: its last event, its seals, and what called for it."""
    record, after = view.journal.clearing(), 0
    seals: list[Seal] = []
    waiting: list[Amendment] = []
    for recorded in record.events:
        event, end = recorded.event, recorded.event_number
        if end > view.at:
            break
        if isinstance(event, DayCleared) and event.adjusted_on:
            seals.append(record.seals[end])
        restated = isinstance(event, DayCleared) and event.ends_restatement
        if not (restated or isinstance(event, DaysUnsealed)):
            continue
        waiting += view.journal.amendments().between(after, end)
        causes = [waiting.pop()] if not restated else waiting
        yield end, seals, [made for made in causes if made.event.first_day]
        # Amendments of days that a reopening leaves cleared still wait for their restatement.
        through = None if restated else record.state(end).cleared_through
        waiting = [m for m in waiting if through and (m.event.first_day or through) <= through]
        seals, after = [], end


def _heading(made: Amendment) -> Row:
    return made.event_number, timestamp(made.recorded_at), made.event.by, made.event.reason


def _approvers(view: View, *amendments: Amendment) -> str | None:
    names = (view.journal.oversight().approver_of(m.event_number, view.at) for m in amendments)
    return ", ".join(dict.fromkeys(filter(None, names))) or None


def _changes(view: View, amendments: list[Amendment]) -> Iterator[Row]:
    for made in amendments:
        end = None, None, _approvers(view, made)
        for c in made.event.changes:
            # A price or a rate belongs to no account, and so concerns them all.
            if view.account is not None and c.accounts and view.account not in c.accounts:
                continue
            if c.instrument and view.instrument not in (None, c.instrument):
                continue
            if c.date is None or view.covers(c.date):
                what = c.change, c.table, c.date, c.instrument, ", ".join(c.accounts) or None
                yield *_heading(made), *what, c.key, c.old, c.new, c.file, c.row, *end


def _money_moved(view: View, causes: list[Amendment], seals: list[Seal]) -> Iterator[Row]:
    moved: Counter[tuple[str, str]] = Counter()
    for seal in seals:
        for posting in postings_of(view, seal) if view.covers(seal.event.day) else ():
            for leg in posting.members_legs():
                moved[leg.account, leg.currency] += leg.hundredths
    # Amendments that were restated together moved the money together.
    reasons = "; ".join(dict.fromkeys(made.event.reason for made in causes))
    people = ", ".join(dict.fromkeys(made.event.by for made in causes))
    heading = *_heading(causes[-1])[:2], people, reasons, "money moved", None
    key = f"amendment {', '.join(str(made.event_number) for made in causes)}"
    # Money that one person's amendment helped to move is not shown as approved.
    approvers = _approvers(view, *causes) if all(_approvers(view, m) for m in causes) else None
    for (account, currency), amount in sorted(moved.items()):
        if amount and view.account in (None, account):
            place = max(seal.event.day for seal in seals), view.instrument, account
            yield *heading, *place, key, None, None, None, None, amount, currency, approvers

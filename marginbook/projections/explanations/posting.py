"""Explains any posting, by finding what it is for."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from marginbook.domain.basics.errors import NotFoundError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.log.events import Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.postings import (
    COLLATERAL,
    COMMISSION,
    FEE,
    FX_SETTLEMENT,
    OPENING,
    PREMIUM,
    VARIATION_MARGIN,
    Posting,
)
from marginbook.projections.explanations import money
from marginbook.projections.explanations.commission import commission_sections, payer_of
from marginbook.projections.explanations.explanation import Explanation, Section
from marginbook.projections.explanations.fx import fx_sections
from marginbook.projections.explanations.options import premium_sections
from marginbook.projections.explanations.parts import (
    last_reopening,
    postings_report,
    reopening_sections,
    restatement_section,
)
from marginbook.projections.explanations.vm import explain_vm
from marginbook.projections.reports.registers import postings_after
from marginbook.projections.view import View

_WORKINGS = {
    OPENING: money.opening_sections,
    FX_SETTLEMENT: fx_sections,
    PREMIUM: premium_sections,
    FEE: money.fee_sections,
    COMMISSION: commission_sections,
    COLLATERAL: money.collateral_sections,
}


def explain_posting(view: View, entry: int) -> Explanation:
    record = view.journal.clearing()
    known = isinstance(entry, int) and 0 < entry < record.next_entry
    found = list(islice(postings_after(view, entry - 1), 1)) if known else []
    if not found:
        raise NotFoundError(f"There is no posting {entry}. See `report postings`.")
    posting = found[0]
    seal = [s for s in view.clearing.seals if record.first_entries[s.event_number] <= entry][-1]
    day, account = seal.event.day, posting.members[0]
    if posting.original_kind is COMMISSION:
        account = payer_of(view, money.original_of(view, seal, entry)[0], posting)
    amount = f"{from_hundredths(posting.hundredths)} {posting.currency}"
    title = f"Entry {entry}: {posting.kind} of {account} for {day}, {amount}"
    postings = postings_report(view, found)

    if isinstance(seal.event, SealReversed):
        original = money.original_of(view, seal, entry)[1]
        working = explain_posting(view, original)
        does = "books again" if seal.event.rebooks else "reverses"
        step = f"this {does} entry {original}, whose date was reopened. That entry is worked below"
        sections = Section("Reopening", (step,), entry=original), *working.sections
        return replace(working, title=title, vm=None, sections=sections, postings=postings)

    # The posting is explained as it was booked, whatever was restated later.
    later = (s for s in view.clearing.seals if s.event_number >= seal.event_number)
    end = next(s for s in later if s.event.ends_restatement or not s.event.adjusted_on)
    booked = replace(view, at=end.event_number, account=account).on(day)
    is_reopened = last_reopening(view, day) > seal.event_number
    reopened = reopening_sections(view, day) if is_reopened else []
    kind = posting.original_kind
    if kind is VARIATION_MARGIN and posting.instrument:
        # A VM figure tells its restatements, so it is shown as it stands, if it still does.
        working = explain_vm(booked if reopened else view, day, account, posting.instrument)
        return replace(working, sections=(*reopened, *working.sections))
    change = f"this books the difference in the day's {kind.name}, which now stands as below"
    changes = [(seal.event_number, change)]
    restated = [restatement_section(booked, changes)] if seal.event.adjusted_on else []
    return Explanation(
        title=title,
        date=day,
        account=account,
        instrument=posting.instrument,
        currency=posting.currency,
        seal=seal.event_number,
        sections=(*reopened, *restated, *_working(booked, seal, posting)),
        postings=postings,
    )


def _working(view: View, seal: Seal, posting: Posting) -> Iterable[Section]:
    """A kind with no working in detail is told by its purpose."""
    kind = posting.original_kind
    if posting.transfer_id is not None:
        return money.cash_sections(view, seal, posting)
    if kind in _WORKINGS:
        return _WORKINGS[kind](view, seal, posting)
    return [Section(kind.title, (kind.purpose.format(posting.instrument),))]

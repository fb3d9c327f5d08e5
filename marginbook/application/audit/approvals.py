"""That each change which needed two officers has them, by the gate's own rule."""

from marginbook.application.four_eyes.rule import FourEyes
from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.facts import Control
from marginbook.domain.facts.controls import APPROVAL
from marginbook.infrastructure.journal import Journal


def check_approvals(journal: Journal, after: int = 0) -> None:
    # Nothing needs two officers before the first close, officer or `approval`.
    starts = [each.event_number for each in journal.oversight().events[:1]]
    starts += [each.event_number for each in journal.sheet(Control.TABLE).versions((APPROVAL,))]
    four_eyes = FourEyes(journal)
    for link in journal.links(max(min(starts), after + 1)) if starts else ():
        try:
            four_eyes.see(journal.mapper.to_domain_event(link))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise DamagedLedgerError(f"event {link.id}", f"it makes no sense ({error})") from error
    if objections := four_eyes.objections:
        # An unsound approval says more than the events that it leaves unapproved.
        first = min(objections, key=lambda each: each.lacks_approval)
        problem = first.problem + ", and it has no approval" * first.lacks_approval
        raise DamagedLedgerError(f"event {first.event_number}", problem)

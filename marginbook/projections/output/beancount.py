"""The postings as a Beancount ledger, so that an outside tool can check the double entry."""

import re
from collections.abc import Iterator
from dataclasses import replace

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.postings import REGISTER_CLASSES
from marginbook.projections.reports.registers import balances_after, postings
from marginbook.projections.view import View


def beancount_lines(view: View) -> Iterator[str]:
    """Postings stand on their effective dates, and the last day's balances are asserted."""
    if view.account or view.instrument or view.start:
        raise UsageError(
            "Balances add up only over all postings: Beancount takes no filter but `to`."
        )
    last = view.clearing.through(view.end)
    if last is None:
        return
    opened: set[str] = set()
    first_day = min(seal.event.day for seal in view.clearing.seals)
    for posting in postings(replace(view, end=None)):
        if posting.effective_date > last.event.day:
            continue
        legs = [(_name(leg.account, leg.register), leg.hundredths) for leg in posting.legs()]
        for name in sorted({name for name, _ in legs} - opened):
            opened.add(name)
            yield f"{first_day} open {name}\n"
        words = " ".join(filter(None, (posting.kind, posting.instrument)))
        narration = words.replace("\\", "\\\\").replace('"', '\\"')
        yield f'{posting.effective_date} * "{narration}"'
        yield f"  entry: {posting.entry}\n  booked: {posting.date}"
        for name, hundredths in legs:
            yield f"  {name}  {from_hundredths(hundredths)} {posting.currency}"
        yield ""
    # Beancount checks a balance at the start of its date, and would forgive a kopeck unless told.
    morning = last.event.day + ONE_DAY
    for account, register, currency, balance in balances_after(view, last):
        name, amount = _name(account, register), from_hundredths(balance)
        yield f"{morning} balance {name}  {amount} ~ 0 {currency}"


def _name(account: str, register: str) -> str:
    """Beancount allows few characters in a name. Others go in hex, so no two accounts merge."""
    safe = re.sub(r"[^A-Za-z0-9]", lambda match: f"-{ord(match[0]):X}-", account)
    safe = safe if re.match(r"[A-Z0-9]", safe) else f"X--{safe}"
    return f"{REGISTER_CLASSES.get(register, 'Assets')}:{safe}:{register.title().replace('_', '')}"

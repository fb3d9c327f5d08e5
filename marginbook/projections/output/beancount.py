"""The postings as a Beancount ledger, so that an outside tool can check the double entry."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.postings import REGISTER_CLASSES, Leg
from marginbook.projections.reports.registers import balances_after, postings_of
from marginbook.projections.view import View


def beancount_lines(view: View) -> Iterator[str]:
    """Postings stand on their effective dates, between opening and asserted closing balances."""
    if view.account or view.instrument:
        raise UsageError(
            "Balances add up only over all postings: Beancount takes no filter but `from` and `to`."
        )
    last = view.clearing.through(view.end)
    if last is None:
        return
    opened: set[str] = set()
    first_day = min(seal.event.day for seal in view.clearing.seals)
    for heading, legs in _transactions(view, last.event.day):
        names = [_name(leg.account, leg.register) for leg in legs]
        for name in sorted({*names} - opened):
            opened.add(name)
            yield f"{first_day} open {name}\n"
        yield heading
        for name, leg in zip(names, legs, strict=True):
            yield f"  {name}  {from_hundredths(leg.hundredths)} {leg.currency}"
        yield ""
    # Beancount checks a balance at the start of its date, and would forgive a kopeck unless told.
    morning = last.event.day + ONE_DAY
    for account, register, currency, balance in balances_after(view, last):
        name, amount = _name(account, register), from_hundredths(balance)
        yield f"{morning} balance {name}  {amount} ~ 0 {currency}"


def _transactions(view: View, last_day: dt.date) -> Iterator[tuple[str, Sequence[Leg]]]:
    before = view.clearing.before(view.start) if view.start else None
    if before and (balances := [Leg(*balance) for balance in balances_after(view, before)]):
        yield f'{before.event.day} * "opening balances"', balances
    for seal in view.clearing.seals:
        day = seal.event.day
        for posting in postings_of(view, seal) if view.covers(day) and day <= last_day else ():
            adjusted = posting.adjusts and f"of {posting.adjusts}"
            words = " ".join(filter(None, (posting.kind, adjusted, posting.instrument)))
            narration = words.replace("\\", "\\\\").replace('"', '\\"')
            heading = f'{day} * "{narration}"\n  entry: {posting.entry}\n  booked: {posting.date}'
            yield heading, posting.legs()


def _name(account: str, register: str) -> str:
    """Beancount allows few characters in a name. Others go in hex, so no two accounts merge."""
    safe = re.sub(r"[^A-Za-z0-9]", lambda match: f"-{ord(match[0]):X}-", account)
    safe = safe if re.match(r"[A-Z0-9]", safe) else f"X--{safe}"
    return f"{REGISTER_CLASSES.get(register, 'Assets')}:{safe}:{register.title().replace('_', '')}"

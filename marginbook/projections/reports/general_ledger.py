"""Reports for the firm's general ledger, by booking date: the trial balance and the journal."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache

from marginbook.domain.facts import ChartLine
from marginbook.domain.log.events import Seal
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.postings import NON_MEMBERS, Leg
from marginbook.projections.reports.registers import balances_after, postings_of
from marginbook.projections.view import Row, View

UNMAPPED = "unmapped"


def trial_balance(view: View) -> Iterator[Row]:
    """Balances have the sign of `report balances`: a credit adds to one."""
    view = replace(view, instrument=None)
    opening, debits, credits = _opening(view), Counter[Row](), Counter[Row]()
    for leg in _legs(view, (s for s in view.clearing.seals if view.covers(s.event.booked_on))):
        (debits if leg.hundredths < 0 else credits)[leg[:3]] += abs(leg.hundredths)
    for key in sorted({*opening, *debits, *credits}):
        if any(figures := (opening[key], debits[key], credits[key])):
            yield *key, *figures, opening[key] - debits[key] + credits[key]


def _opening(view: View) -> Counter[Row]:
    """The book before the period as it now stands, less its corrections that were booked later."""
    opening = Counter[Row]()
    if start := view.start:
        for balance in balances_after(view, view.clearing.before(start)):
            opening[balance[:3]] = balance.hundredths
        later = (s for s in view.clearing.seals if s.event.day < start <= s.event.booked_on)
        for leg in _legs(view, later):
            opening[leg[:3]] -= leg.hundredths
    return opening


def journal(view: View) -> Iterator[Row]:
    """Debits and credits are not netted. It takes no account, since a part would not balance."""
    view = replace(view, account=None, instrument=None)
    booked: dict[dt.date, list[Seal]] = defaultdict(list)
    for seal in view.clearing.seals:
        booked[seal.event.booked_on].append(seal)
    for day in sorted(filter(view.covers, booked)):
        gl_account, debits, credits = _chart_on(view, day), Counter[Row](), Counter[Row]()
        for account, register, currency, hundredths in _legs(view, booked[day]):
            sums = debits if hundredths < 0 else credits
            sums[gl_account(account, register), currency] += abs(hundredths)
        for key in sorted({*debits, *credits}):
            yield day, *key, debits[key], credits[key]


def unmapped(view: View) -> list[str]:
    """What the journal would call the registers of its last day that the chart lacks."""
    if (seal := view.clearing.through(view.end)) is None:
        return []
    gl_account = _chart_on(view, seal.event.day)
    balances = balances_after(replace(view, account=None), seal)
    names = {gl_account(balance.account, balance.register) for balance in balances}
    return sorted(names - {line.fact.gl_account for line in view.market.all(ChartLine)})


def _chart_on(view: View, day: dt.date) -> Callable[[str, str], str]:
    """A register that the chart lacks gets a name of its own, so the journal still balances."""
    accounts = accounts_on(view.market, day)

    @cache
    def gl_account(account: str, register: str) -> str:
        type = account if account in NON_MEMBERS else accounts.type_of(account)
        line = view.market.get(ChartLine, type, register)
        return line.fact.gl_account if line else f"{UNMAPPED} {type} {register}"

    return gl_account


def _legs(view: View, seals: Iterable[Seal]) -> Iterator[Leg]:
    for seal in seals:
        for posting in postings_of(view, seal):
            yield from (leg for leg in posting.legs() if view.account in (None, leg.account))

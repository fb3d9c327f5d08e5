"""Reports on money: postings, balances and an account's statement."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import sqlalchemy as sa

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.vm_registers import PAYS_VM, RECEIVES_VM
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.log.events import Seal
from marginbook.projections.reports.futures import currencies
from marginbook.projections.sql.tables import BALANCES, POSTINGS, VM
from marginbook.projections.view import Row, View

_POSTING_COLUMNS = (
    *("entry", "kind", "debit_account", "debit_register", "credit_account", "credit_register"),
    *("amount_hundredths", "currency", "instrument"),
)


def postings(view: View) -> Iterator[Row]:
    for seal in view.standing.seals:
        if view.covers(seal.event.booked_on):
            yield from postings_of(view, seal)


def postings_of(view: View, seal: Seal, after_entry: int = 0) -> Iterator[Row]:
    """The postings that one seal booked, in order of entry."""
    account, day = view.account, seal.event.day
    if account in (CCP, BANK):  # rows are keyed by the member's account
        view = replace(view, account=None)
    query = view.select(POSTINGS, seal, *_POSTING_COLUMNS).where(POSTINGS.c.entry > after_entry)
    if account in (CCP, BANK):
        sides = POSTINGS.c["debit_account", "credit_account"]
        query = query.where(sa.or_(*(side == account for side in sides)))
    parts = [view.rows(query.order_by(None).order_by(POSTINGS.c.entry))]
    if account != BANK and seal.event.adjusted_on is None:
        parts.append(_vm_postings(view, seal, after_entry))
    for entry, *posting in heapq.merge(*parts):
        yield entry, seal.event.booked_on, day, *posting


def _vm_postings(view: View, seal: Seal, after_entry: int) -> Iterator[Row]:
    currency = currencies(view, seal)
    query = view.select(VM, seal, "entry", "account", "instrument", "vm_hundredths")
    for entry, account, code, vm in view.rows(query.where(VM.c.entry > after_entry)):
        paid, received = (
            (account, PAYS_VM, CCP, "clearing"),
            (CCP, "clearing", account, RECEIVES_VM),
        )
        yield entry, "vm", *(paid if vm < 0 else received), abs(vm), currency[code], code


def postings_after(view: View, entry: int) -> Iterator[Row]:
    first_entries = view.journal.clearing().first_entries
    for seal in view.standing.seals:
        if first_entries[seal.position] + seal.event.entries - 1 > entry:
            yield from postings_of(view, seal, entry)


def balances(view: View) -> Iterator[Row]:
    return balances_after(view, view.standing.through(view.end))


def balances_after(view: View, seal: Seal | None) -> Iterator[Row]:
    if seal:
        columns = "account", "register", "currency", "balance_hundredths"
        yield from view.rows(view.select(BALANCES, seal, *columns))


def statement(view: View) -> Iterator[Row]:
    """By effective date, so that an adjustment stands with the day that it restates."""
    account = view.account
    if account is None:
        raise UsageError("A statement is for one account. Name it.", argument="account")
    view = replace(view, instrument=None)
    before = view.standing.before(view.start) if view.start else None
    opening = {(register, c): balance for _, register, c, balance in balances_after(view, before)}
    movements: dict[Row, list[Row]] = defaultdict(list)
    for seal in view.standing.seals:
        for row in postings_of(view, seal) if view.covers(seal.event.day) else ():
            entry, booked, effective, kind, *registers, amount, currency, instrument = row
            for owner, register, sign in ((*registers[:2], -1), (*registers[2:], 1)):
                if owner == account:
                    movement = effective, booked, entry, kind, instrument, sign * amount
                    movements[register, currency].append(movement)
    last_day = min(filter(None, (view.end, view.standing.cleared_through)), default=None)
    for key in sorted(opening.keys() | movements.keys()):
        balance = opening.get(key, 0)
        yield account, *key, view.start, None, None, "opening", None, None, balance
        for movement in sorted(movements[key], key=lambda movement: movement[:3]):
            balance += movement[-1]
            yield account, *key, *movement, balance
        yield account, *key, last_day, None, None, "closing", None, None, balance

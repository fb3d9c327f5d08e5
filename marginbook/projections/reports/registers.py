"""Reports on money: postings, balances and an account's statement."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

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
    for seal in view.clearing.seals:
        if view.covers(seal.event.booked_on):
            yield from postings_of(view, seal)


def postings_of(view: View, seal: Seal, after_entry: int = 0) -> Iterator[Row]:
    """The postings that one seal booked, in order of entry."""
    account, day = view.account, seal.event.day
    view = replace(view, account=None) if account in (CCP, BANK) else view
    query = replace(view, account=None).select(POSTINGS, seal, *_POSTING_COLUMNS)
    query = query.where(POSTINGS.c.entry > after_entry)
    if view.account is not None:
        # A row is filed under its member's account, and cash between two members under CCP.
        query = query.where(POSTINGS.c.account.in_([view.account, CCP]))
    if account is not None:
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


class Leg(NamedTuple):
    """One side of a posting. `amount` is signed as it enters the register."""

    account: str
    register: str
    currency: str
    kind: str
    amount: int


def members_legs(postings: Iterable[Row]) -> Iterator[Leg]:
    for _, _, _, kind, debited, paying, credited, receiving, amount, currency, _ in postings:
        if debited not in (CCP, BANK):
            yield Leg(debited, paying, currency, kind, -amount)
        if credited not in (CCP, BANK):
            yield Leg(credited, receiving, currency, kind, amount)


def postings_after(view: View, entry: int) -> Iterator[Row]:
    first_entries = view.journal.clearing().first_entries
    for seal in view.clearing.seals:
        if first_entries[seal.event_number] + seal.event.entries - 1 > entry:
            yield from postings_of(view, seal, entry)


def balances(view: View) -> Iterator[Row]:
    return balances_after(view, view.clearing.through(view.end))


def balances_after(view: View, seal: Seal | None) -> Iterator[Row]:
    if seal:
        columns = "account", "register", "currency", "balance_hundredths"
        yield from view.rows(view.select(BALANCES, seal, *columns))


def opening_balances(view: View) -> Iterator[Row]:
    """A day's closing money, as the input table that starts another ledger from it."""
    seal = view.clearing.last_clearing(view.end)
    money: Counter[Row] = Counter()
    for account, _, currency, balance in balances_after(view, seal):
        if seal and account not in (CCP, BANK):
            money[seal.event.day, account, currency] += balance
    yield from ((*key, balance) for key, balance in sorted(money.items()) if balance)


def margin_calls(view: View) -> Iterator[Row]:
    """`days` counts the clearings in a row, from `since` on, that ended with the call open."""
    seals = list(view.clearing.clearings(view.end))
    if not seals:
        return
    query = _overdrawn(view, seals[0], "account", "currency", "balance_hundredths")
    calls = {f"{row[0]}\t{row[1]}": row for row in view.rows(query)}
    days: dict[str, int] = {}
    still_open = set(calls)
    for count, seal in enumerate(seals[1:], 1):
        if not still_open:
            break
        begun_after = still_open.difference(_calls_open(view, seal))
        days |= dict.fromkeys(begun_after, count)
        still_open -= begun_after
    for key, (account, currency, balance) in calls.items():
        count = days.get(key, len(seals))
        yield account, currency, -balance, seals[count - 1].event.day, count


def _overdrawn(view: View, seal: Seal, *columns: str) -> sa.Select[Any]:
    return view.select(BALANCES, seal, *columns).where(
        BALANCES.c.register == "trading", BALANCES.c.balance_hundredths < 0
    )


def _calls_open(view: View, seal: Seal) -> list[str]:
    """Fetched as one text, since a call may be years old and a day may have thousands."""
    keys = sa.func.aggregate_strings(BALANCES.c.account + "\t" + BALANCES.c.currency, "\n")
    query = _overdrawn(view, seal, "account").order_by(None).with_only_columns(keys)
    return str(view.journal.connection.scalar(query) or "").split("\n")


def statement(view: View) -> Iterator[Row]:
    """By effective date, so that an adjustment stands with the day that it restates."""
    account = view.account
    if account is None:
        raise UsageError("A statement is for one account. Name it.", argument="account")
    view = replace(view, instrument=None)
    before = view.clearing.before(view.start) if view.start else None
    opening = {(register, c): balance for _, register, c, balance in balances_after(view, before)}
    movements: dict[Row, list[Row]] = defaultdict(list)
    for seal in view.clearing.seals:
        for row in postings_of(view, seal) if view.covers(seal.event.day) else ():
            entry, booked, effective, kind, *registers, amount, currency, instrument = row
            for owner, register, sign in ((*registers[:2], -1), (*registers[2:], 1)):
                if owner == account:
                    movement = effective, booked, entry, kind, instrument, sign * amount
                    movements[register, currency].append(movement)
    last_day = min(filter(None, (view.end, view.clearing.cleared_through)), default=None)
    for key in sorted(opening.keys() | movements.keys()):
        balance = opening.get(key, 0)
        yield account, *key, view.start, None, None, "opening", None, None, balance
        for movement in sorted(movements[key], key=lambda movement: movement[:3]):
            balance += movement[-1]
            yield account, *key, *movement, balance
        yield account, *key, last_day, None, None, "closing", None, None, balance

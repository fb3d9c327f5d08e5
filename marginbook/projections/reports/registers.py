"""Reports on money: postings, balances and an account's statement."""

import datetime as dt
import heapq
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import sqlalchemy as sa

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import AccountTerms
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.log.events import Seal
from marginbook.domain.postings import NON_MEMBERS, VARIATION_MARGIN, Posting
from marginbook.infrastructure.legacy.schema import has_earlier_layout
from marginbook.projections.causes import causes_of, with_amendment
from marginbook.projections.margin_calls import calls_after
from marginbook.projections.reports.futures import currencies
from marginbook.projections.sql import tables
from marginbook.projections.sql.tables import BALANCES, POSTINGS, RUNS, VM
from marginbook.projections.view import Row, View

_POSTING_COLUMNS = POSTINGS.c.keys()[2:]  # from `entry` on, and ending in `transfer_id, adjusts`


class Balance(NamedTuple):
    account: str
    register: str
    currency: str
    hundredths: int


class MarginCall(NamedTuple):
    account: str
    currency: str
    hundredths: int
    since: dt.date
    days: int


def postings(view: View) -> Iterator[Posting]:
    for seal in view.clearing.seals:
        if view.covers(seal.event.booked_on):
            yield from postings_of(view, seal)


def postings_of(view: View, seal: Seal, after_entry: int = 0) -> Iterator[Posting]:
    """The postings that one seal booked, in order of entry."""
    account, day = view.account, seal.event.day
    view = replace(view, account=None) if account in NON_MEMBERS else view
    rows = _singles(view, seal, account, after_entry)
    if seal.event.entries > tables.MANY_POSTINGS and not has_earlier_layout(seal):
        rows = heapq.merge(rows, _in_runs(view, seal, account, after_entry))
    stored = (
        Posting._make((entry, seal.event.booked_on, day, *cells, adjusts, None, transfer_id))
        for entry, *cells, transfer_id, adjusts in rows
    )
    if seal.event.adjusted_on:
        causes = causes_of(view.journal, seal)
        return (with_amendment(posting, causes) for posting in stored)
    if account == BANK:
        return stored
    return heapq.merge(stored, _vm_postings(view, seal, after_entry))


def _singles(view: View, seal: Seal, account: str | None, after_entry: int) -> Iterator[Row]:
    query = _filed(view, POSTINGS, seal, account, *_POSTING_COLUMNS)
    return view.rows(query.where(POSTINGS.c.entry > after_entry))


def _in_runs(view: View, seal: Seal, account: str | None, after_entry: int) -> Iterator[Row]:
    """As rows of single postings."""
    query = _filed(view, RUNS, seal, account, *RUNS.c.keys()[2:])
    rows = view.rows(query.where(RUNS.c.entry + RUNS.c.entries - 1 > after_entry))
    for first, *sides, currency, adjusts, _, lines in rows:
        for entry, (code, hundredths) in enumerate(json.loads(lines), first):
            if entry > after_entry and view.instrument in (None, code):
                yield entry, *sides, hundredths, currency, code, None, adjusts


def _filed(
    view: View, table: sa.Table, seal: Seal, account: str | None, *columns: str
) -> sa.Select[Any]:
    """The rows that have `account` on a side, in order of entry."""
    query = replace(view, account=None).select(table, seal, *columns)
    receivers = view.journal.sheet(AccountTerms.TABLE).values("commission_to")
    if view.account is not None and view.account not in receivers:
        # A row is filed under its member's account, and cash between two members under CCP.
        query = query.where(table.c.account.in_([view.account, CCP]))
    if account is not None:
        sides = table.c["debit_account", "credit_account"]
        query = query.where(sa.or_(*(side == account for side in sides)))
    return query.order_by(None).order_by(table.c.entry)


def _vm_postings(view: View, seal: Seal, after_entry: int) -> Iterator[Posting]:
    day, currency = seal.event.day, currencies(view, seal)
    query = view.select(VM, seal, "entry", "account", "instrument", "vm_hundredths")
    for entry, account, code, vm in view.rows(query.where(VM.c.entry > after_entry)):
        debit, credit = VARIATION_MARGIN.debit_and_credit(account, vm)
        money = abs(vm), currency[code]
        yield Posting(entry, day, day, VARIATION_MARGIN.name, *debit, *credit, *money, code)


def postings_after(view: View, entry: int) -> Iterator[Posting]:
    first_entries = view.journal.clearing().first_entries
    for seal in view.clearing.seals:
        if first_entries[seal.event_number] + seal.event.entries - 1 > entry:
            yield from postings_of(view, seal, entry)


def balances(view: View) -> Iterator[Row]:
    return balances_after(view, view.clearing.through(view.end))


def balances_after(view: View, seal: Seal | None) -> Iterator[Balance]:
    if seal:
        columns = "account", "register", "currency", "balance_hundredths"
        yield from map(Balance._make, view.rows(view.select(BALANCES, seal, *columns)))


def opening_balances(view: View) -> Iterator[Row]:
    """A day's closing money, as the input table that starts another ledger from it."""
    seal = view.clearing.last_clearing(view.end)
    money: Counter[Row] = Counter()
    for account, _, currency, balance in balances_after(view, seal):
        if seal and account not in NON_MEMBERS:
            money[seal.event.day, account, currency] += balance
    yield from ((*key, balance) for key, balance in sorted(money.items()) if balance)


def margin_calls(view: View) -> Iterator[MarginCall]:
    """`days` counts the clearings in a row, from `since` on, that ended with the call open."""
    seals = list(view.clearing.clearings(view.end))
    for *call, days in calls_after(view, seals[0]) if seals else ():
        yield MarginCall._make((*call, seals[days - 1].event.day, days))


def statement(view: View) -> Iterator[Row]:
    """One account's lines by effective date, so an adjustment stands with its day."""
    account = view.account
    if account is None:
        raise UsageError("A statement is for one account. Name it.", argument="account")
    view = replace(view, instrument=None)
    before = view.clearing.before(view.start) if view.start else None
    opening = {(register, c): balance for _, register, c, balance in balances_after(view, before)}
    lines: dict[Row, list[Row]] = defaultdict(list)
    for seal in view.clearing.seals:
        for posting in postings_of(view, seal) if view.covers(seal.event.day) else ():
            when = posting.effective_date, posting.date, posting.entry
            for leg in (leg for leg in posting.legs() if leg.account == account):
                line = *when, posting.kind, posting.instrument, leg.hundredths
                lines[leg.register, leg.currency].append(line)
    last_day = min(filter(None, (view.end, view.clearing.cleared_through)), default=None)
    for key in sorted(opening.keys() | lines.keys()):
        balance = opening.get(key, 0)
        yield account, *key, view.start, None, None, "opening", None, None, balance
        for *cells, amount in sorted(lines[key]):
            balance += amount
            yield account, *key, *cells, amount, balance
        yield account, *key, last_day, None, None, "closing", None, None, balance

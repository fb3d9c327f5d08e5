"""Reports on money: postings, balances and an account's statement."""

import datetime as dt
import heapq
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.clearing.day import PLEDGES
from marginbook.domain.facts import AccountTerms
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.facts.firm import INTERNAL
from marginbook.domain.log.events import Seal
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.postings import NON_MEMBERS, TRADING, VARIATION_MARGIN, Posting
from marginbook.projections.causes import causes_of, with_amendment
from marginbook.projections.reports.futures import currencies
from marginbook.projections.sql.tables import BALANCES, BREACHES, POSTINGS, VM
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
    query = replace(view, account=None).select(POSTINGS, seal, *_POSTING_COLUMNS)
    query = query.where(POSTINGS.c.entry > after_entry)
    receivers = view.journal.sheet(AccountTerms.TABLE).values("commission_to")
    if view.account is not None and view.account not in receivers:
        # A row is filed under its member's account, and cash between two members under CCP.
        query = query.where(POSTINGS.c.account.in_([view.account, CCP]))
    if account is not None:
        sides = POSTINGS.c["debit_account", "credit_account"]
        query = query.where(sa.or_(*(side == account for side in sides)))
    rows = view.rows(query.order_by(None).order_by(POSTINGS.c.entry))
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
    if not seals:
        return
    calls = _calls(view, seals[0])
    days: dict[str, int] = {}
    still_open = set(calls)
    for count, seal in enumerate(seals[1:], 1):
        if not still_open:
            break
        begun_after = still_open.difference(_calls_open(view, seal))
        days |= dict.fromkeys(begun_after, count)
        still_open -= begun_after
    for key, amount in calls.items():
        (account, currency), count = key.split("\t"), days.get(key, len(seals))
        yield MarginCall(account, currency, amount, seals[count - 1].event.day, count)


def _calls(view: View, seal: Seal) -> dict[str, int]:
    """What is called, by account and currency, in order."""
    if PLEDGES in seal.event.digests:  # the balances alone do not say, but the day's breaches do
        query = replace(view, instrument=None).select(BREACHES, seal, "account", "detail")
        calls = []
        for account, detail in view.rows(query.where(BREACHES.c.rule == "margin-call")):
            _, amount, currency = json.loads(detail)
            calls.append((f"{account}\t{currency}", to_hundredths(Decimal(amount))))
        return dict(sorted(calls))
    internal = accounts_on(view.market, seal.event.day).of_type(INTERNAL)
    rows = view.rows(_overdrawn(view, seal, "account", "currency", "balance_hundredths"))
    return {f"{name}\t{currency}": -n for name, currency, n in rows if name not in internal}


def _overdrawn(view: View, seal: Seal, *columns: str) -> sa.Select[Any]:
    return view.select(BALANCES, seal, *columns).where(
        BALANCES.c.register == TRADING, BALANCES.c.balance_hundredths < 0
    )


def _calls_open(view: View, seal: Seal) -> list[str]:
    """A day's open calls, fetched as one text: there may be thousands, over years."""
    if PLEDGES in seal.event.digests:
        return list(_calls(view, seal))
    keys = sa.func.aggregate_strings(BALANCES.c.account + "\t" + BALANCES.c.currency, "\n")
    query = _overdrawn(view, seal, "account").order_by(None).with_only_columns(keys)
    return str(view.journal.connection.scalar(query) or "").split("\n")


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

"""Reports on what enters a book beside trades. Each lists what stands, cleared or not."""

import heapq
from collections.abc import Iterator
from operator import itemgetter
from typing import TypeVar

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.facts import (
    BookEntry,
    Cash,
    MarginRequirement,
    OpeningBalance,
    OpeningPosition,
    Transfer,
)
from marginbook.projections.view import Row, View

EntryT = TypeVar("EntryT", bound=BookEntry)


def cash(view: View) -> Iterator[Row]:
    for c, origin in _standing(view, Cash):
        if view.account in (None, c.account, c.counter_account):
            money = c.account, c.currency, to_hundredths(c.amount), c.counter_account
            yield c.date, c.transfer_id, *money, c.memo, c.source, *origin


def transfers(view: View) -> Iterator[Row]:
    for t, origin in _standing(view, Transfer):
        parties = t.from_account, t.to_account
        if view.account in (None, *parties) and view.instrument in (None, t.instrument):
            yield (
                t.date,
                t.transfer_id,
                t.instrument,
                *parties,
                t.quantity,
                t.source,
                *origin,
                t.price,
            )


def openings(view: View) -> Iterator[Row]:
    """A row has either an instrument and a position, or a currency and a balance."""
    balances = (
        (b.date, b.account, None, None, b.currency, to_hundredths(b.balance), *origin)
        for b, origin in _standing(view, OpeningBalance)
    )
    positions = (
        (p.date, p.account, p.instrument, p.position, None, None, *origin)
        for p, origin in _standing(view, OpeningPosition)
    )
    for day, account, code, *cells in heapq.merge(balances, positions, key=itemgetter(0, 1)):
        if view.account in (None, account) and view.instrument in (None, code):
            yield day, account, code, *cells


def margins(view: View) -> Iterator[Row]:
    for m, origin in _standing(view, MarginRequirement):
        if view.account in (None, m.account):
            yield m.date, m.account, m.currency, to_hundredths(m.required_margin), *origin


def _standing(view: View, table: type[EntryT]) -> Iterator[tuple[EntryT, Row]]:
    """The wanted entries by date and key, each with its event, file and row."""
    first, last = (day and day.isoformat()[:7] for day in (view.start, view.end))
    for month in view.journal.streams(table.TABLE):
        if (first or month) <= month <= (last or month):
            entries = view.journal.sheet(f"{table.TABLE}/{month}").all(view.at)
            for entry in sorted(entries, key=lambda entry: entry.fact.date):
                if view.covers(entry.fact.date):
                    yield entry.fact, (entry.event_number, entry.origin.file, entry.row)

"""Reports on the record itself: trades, amendments, restatements, seals and events."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from marginbook.domain.log.events import AmendmentMade, Recorded, Seal
from marginbook.infrastructure.recorder import timestamp
from marginbook.projections.explanations.event import summary
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import Row, View

_MEMBERS_REGISTERS = ("trading", "margin")


def trades(view: View) -> Iterator[Row]:
    """The trades that stand, cleared or not."""
    columns = "trade_id instrument buyer seller quantity price mode time base_rate source"
    only = [None if wanted is None else [wanted] for wanted in (view.instrument, view.account)]
    for day in sorted(filter(view.covers, view.market.trade_days)):
        trading_day = view.journal.trading_day(day)
        for frame in trading_day.trades(view.at, [*columns.split(), "position", "row"], *only):
            for *trade, position, row in frame.sort("position", "row").iter_rows():
                yield day, *trade, position, trading_day.origin(position).file, row


def amendments(view: View) -> Iterator[Row]:
    """Each change, and after the changes that one `clear` restated, the money that it moved."""
    record, after = view.journal.amendments(), 0
    restatement: list[Seal] = []
    for seal in view.standing.seals:
        if seal.event.adjusted_on:
            restatement.append(seal)
        if seal.event.ends_restatement:
            made = record.between(after, seal.position)
            yield from _changes(view, made)
            yield from _money_moved(view, [m for m in made if m.event.first_day], restatement)
            restatement, after = [], seal.position
    yield from _changes(view, record.between(after, view.at))


def _heading(made: Recorded[AmendmentMade]) -> Row:
    return made.position, timestamp(made.recorded_at), made.event.by, made.event.reason


def _changes(view: View, amendments: list[Recorded[AmendmentMade]]) -> Iterator[Row]:
    for made in amendments:
        for c in made.event.changes:
            # A price or a rate belongs to no account, and so concerns them all.
            if view.account is not None and c.accounts and view.account not in c.accounts:
                continue
            if c.instrument and view.instrument not in (None, c.instrument):
                continue
            if c.date is None or view.covers(c.date):
                what = c.change, c.table, c.date, c.instrument, ", ".join(c.accounts) or None
                yield *_heading(made), *what, c.key, c.old, c.new, c.file, c.row, None, None


def _money_moved(
    view: View, causes: list[Recorded[AmendmentMade]], restatement: list[Seal]
) -> Iterator[Row]:
    moved: Counter[tuple[str, str]] = Counter()
    for seal in restatement:
        for row in postings_of(view, seal) if view.covers(seal.event.day) else ():
            debited, debit_register, credited, credit_register, amount, currency = row[4:10]
            if debit_register in _MEMBERS_REGISTERS:
                moved[debited, currency] -= amount
            if credit_register in _MEMBERS_REGISTERS:
                moved[credited, currency] += amount
    # Amendments that were restated together moved the money together.
    reasons = "; ".join(dict.fromkeys(made.event.reason for made in causes))
    heading = *_heading(causes[-1])[:3], reasons, "money moved", None
    key = f"amendment {', '.join(str(made.position) for made in causes)}"
    for (account, currency), amount in sorted(moved.items()):
        if amount and view.account in (None, account):
            place = restatement[-1].event.day, view.instrument, account
            yield *heading, *place, key, None, None, None, None, amount, currency


def restatements(view: View) -> Iterator[Row]:
    """Each VM row that a restatement changed. A row that came or went has one side empty."""
    seals = view.journal.clearing().seals
    for seal in view.standing.seals:
        if not (seal.event.adjusted_on and view.covers(seal.event.day)):
            continue
        earlier = seals.get(seal.event.replaces or 0)
        if earlier and earlier.event.digests.get("vm") == seal.event.digests.get("vm"):
            continue
        # Both come in key order, so a first page need not wait for the whole day.
        old = ((row[:3], 0, row[3:]) for row in (vm_of(view, earlier) if earlier else ()))
        new = ((row[:3], 1, row[3:]) for row in vm_of(view, seal))
        for key, rows in groupby(heapq.merge(old, new), itemgetter(0)):
            sides = {side: figures for _, side, figures in rows}
            was, now = (sides.get(side, (None,) * 3) for side in (0, 1))
            if was != now:
                yield *key, was[0], now[0], was[1], now[1], now[2] or was[2], seal.position


def days(view: View) -> Iterator[Row]:
    for seal in view.days():
        status = "restated" if seal.event.adjusted_on else "cleared"
        yield seal.event.day, seal.position, timestamp(seal.recorded_at), status, seal.event.entries


def events(view: View) -> Iterator[Row]:
    """Newest first, so that `known_at` pages back through a log of any length."""
    journal, section = view.journal, view.journal.log_section_size
    for last in range(view.at, 0, -section):
        for link in reversed(journal.links_between(max(last - section + 1, 1), last)):
            words = summary(journal.decoded(link).event)
            yield link.id, link.recorded_at, link.topic, link.originator_id, words, link.hash

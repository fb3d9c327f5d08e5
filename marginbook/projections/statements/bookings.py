"""The ledger by booking date: what each seal booked, when and why, and the book that follows."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import Book
from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.log.events import AmendmentMade, Change, Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.postings import FX_SETTLEMENT
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.view import View

_MONEY, _MONEY_TABLES = "", (Cash.TABLE, OpeningBalance.TABLE)


@dataclass(frozen=True)
class Cause:
    """An amendment's number, reason and changes. With no changes, it concerns everyone."""

    amendment: int
    reason: str
    changes: tuple[Change, ...] = ()

    @cached_property
    def _subjects(self) -> dict[str | None, set[str | None]]:
        """What the changes concern, by account. None stands for all accounts, or instruments."""
        found: dict[str | None, set[str | None]] = {}
        for change in self.changes:
            subject = _MONEY if change.table in _MONEY_TABLES else change.instrument
            for account in change.accounts or (None,):
                found.setdefault(account, set()).add(subject)
        return found

    def bears_on(self, account: str, kind: str, instrument: str | None) -> bool:
        """Whether it can explain such a line. Another client's reason is that client's business."""
        if not self.changes:
            return True
        subjects = {subject for who in (account, None) for subject in self._subjects.get(who, ())}
        if kind == FX_SETTLEMENT.name:  # netted over instruments
            return bool(subjects - {_MONEY})
        return bool(subjects & ({instrument, None} if instrument else {_MONEY}))


@dataclass(frozen=True, slots=True)
class Booked:
    """What one seal changed of its day or, with a `sign` of -1, the reversal of that."""

    event_number: int
    date: dt.date
    seal: Seal
    causes: tuple[Cause, ...]
    is_correction: bool = True
    sign: int = 1


def bookings(view: View) -> list[Booked]:
    """All of them, in the order of the log."""
    amendments = view.journal.amendments()
    found: dict[int, Booked] = {}
    reopened: dict[dt.date, tuple[Cause, ...]] = {}
    settled_at = 0  # no amendment before this event waits to be restated
    for seal in view.clearing.seals:
        at, event = seal.event_number, seal.event
        made = amendments.between(settled_at, at)
        if isinstance(event, SealReversed):
            first = found[event.seal]
            reopening = (Cause(made[-1].event_number, made[-1].event.reason),)
            causes = (*first.causes, *reopening) if event.rebooks else reopening
            sign = 1 if event.rebooks else -1
            found[at] = Booked(at, event.booked_on, first.seal, causes, sign=sign)
            reopened[event.day] = reopening
        elif event.adjusted_on:
            reaching = (m for m in made if _reaches(m.event, event.day))
            causes = tuple(Cause(m.event_number, m.event.reason, m.event.changes) for m in reaching)
            found[at] = Booked(at, event.booked_on, seal, causes)
        else:
            found[at] = Booked(at, event.day, seal, reopened.get(event.day, ()), False)
        if event.ends_restatement or not event.adjusted_on:
            settled_at = at
    return list(found.values())


def _reaches(amendment: AmendmentMade, day: dt.date) -> bool:
    return amendment.first_day is not None and amendment.first_day <= day


def booked_late(booked: Sequence[Booked], start: dt.date) -> list[Booked]:
    """What is dated before `start`, but was booked after the last such day was first cleared.

    The period before could have been closed and sent by then, without any of this.
    """
    before = [each for each in booked if each.date < start]
    cleared = [each for each in before if not each.is_correction]
    if not cleared:
        return []
    first_close = max(cleared, key=lambda each: (each.date, -each.event_number))
    return [each for each in before if each.event_number > first_close.event_number]


def seals_as_booked(booked: Sequence[Booked], day: dt.date) -> list[Seal]:
    """Each day's last seal of those that were booked up to `day`, and not reversed."""
    standing: Counter[int] = Counter()
    for each in booked:
        if each.date <= day:
            standing[each.seal.event_number] += each.sign
    seals = {each.seal.event.day: each.seal for each in booked if standing[each.event_number]}
    return [seals[cleared] for cleared in sorted(seals)]


def book_after(view: View, booked: Sequence[Booked], day: dt.date) -> Book:
    """The sum of all that was booked up to `day`: that day's book, less its later corrections."""
    seals, last = view.journal.clearing().seals, view.clearing.through(day)
    # Each book is named by its seal. What a day did is its book less the one before it.
    times: Counter[int | None] = Counter([last.event_number] if last else [])
    for each in booked:
        if each.seal.event.day <= day < each.date:
            earlier = seals.get(each.seal.event.replaces or 0)
            for seal, sign in ((each.seal, -each.sign), (earlier, each.sign)):
                if seal:
                    times[seal.event_number] += sign
                    times[seal.event.follows] -= sign
    books = [(load_book(view.journal, seals[at]), n) for at, n in times.items() if at and n]
    return Book(
        **{
            name: netted([empty, *(scaled(book.tables()[name], n) for book, n in books)])
            for name, empty in Book.empty().tables().items()
        }
    )


def scaled(frame: pl.DataFrame, factor: int) -> pl.DataFrame:
    """The last column of each of these tables is the one that adds up."""
    return frame.with_columns(pl.nth(-1) * factor)

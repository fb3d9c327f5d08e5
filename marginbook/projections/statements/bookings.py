"""The ledger by booking date: what each seal booked, when and why, and the book that follows."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import Book
from marginbook.domain.log.events import Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.infrastructure.snapshots import load_book
from marginbook.projections.causes import Cause, causes_of
from marginbook.projections.view import View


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
    found: dict[int, Booked] = {}
    reopened: dict[dt.date, tuple[Cause, ...]] = {}
    for seal in view.clearing.seals:
        at, event = seal.event_number, seal.event
        if isinstance(event, SealReversed):
            first, reopening = found[event.seal], causes_of(view.journal, seal)
            causes = (*first.causes, *reopening) if event.rebooks else reopening
            sign = 1 if event.rebooks else -1
            found[at] = Booked(at, event.booked_on, first.seal, causes, sign=sign)
            reopened[event.day] = reopening
        elif event.adjusted_on:
            found[at] = Booked(at, event.booked_on, seal, causes_of(view.journal, seal))
        else:
            found[at] = Booked(at, event.day, seal, reopened.get(event.day, ()), False)
    return list(found.values())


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

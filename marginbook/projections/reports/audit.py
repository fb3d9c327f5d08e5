"""Reports on the record itself: restatements, seals and events."""

import datetime as dt
import heapq
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.infrastructure.recorder import timestamp
from marginbook.projections.explanations.event import summary
from marginbook.projections.reports.futures import VMFigure, vm_of
from marginbook.projections.sql.tables import VM
from marginbook.projections.view import Row, View


class Restatement(NamedTuple):
    """A VM figure that a restatement changed. One that came or went has one side empty."""

    date: dt.date
    account: str
    instrument: str
    earlier_position: int | None
    position: int | None
    earlier_hundredths: int | None
    hundredths: int | None
    currency: str
    event_number: int


def restatements(view: View) -> Iterator[Restatement]:
    for seal in view.clearing.seals:
        if seal.event.restates and seal.event_number > view.since and view.covers(seal.event.day):
            yield from _restated_by(view, seal)


def _restated_by(view: View, seal: Seal) -> Iterator[Restatement]:
    earlier = view.journal.clearing().seals.get(seal.event.replaces or 0)
    if earlier and earlier.event.digests.get("vm") == seal.event.digests.get("vm"):
        return
    changed = [_stored_by(seal)] if seal.event.patches else []
    old = vm_of(view, earlier, *changed) if earlier else ()
    for was, now in _paired(old, vm_of(view, seal, *changed)):
        if was != now and (figure := now or was):
            yield Restatement(
                date=figure.date,
                account=figure.account,
                instrument=figure.instrument,
                earlier_position=was.position if was else None,
                position=now.position if now else None,
                earlier_hundredths=was.hundredths if was else None,
                hundredths=now.hundredths if now else None,
                currency=figure.currency,
                event_number=seal.event_number,
            )


def _paired(
    old: Iterable[VMFigure], new: Iterable[VMFigure]
) -> Iterator[tuple[VMFigure | None, VMFigure | None]]:
    """Both come in order of holder, so a first page need not wait for the whole day."""
    olds = (((figure.account, figure.instrument), "old", figure) for figure in old)
    news = (((figure.account, figure.instrument), "new", figure) for figure in new)
    for _, rows in groupby(heapq.merge(olds, news), itemgetter(0)):
        sides = {side: figure for _, side, figure in rows}
        yield sides.get("old"), sides.get("new")


def _stored_by(seal: Seal) -> sa.ColumnElement[bool]:
    stored = VM.alias()
    keys = sa.select(*stored.c["account", "instrument"]).where(stored.c.seal == seal.event_number)
    return sa.tuple_(VM.c.account, VM.c.instrument).in_(keys)


def days(view: View) -> Iterator[Row]:
    for seal in (seal for seal in view.days() if seal.event_number > view.since):
        status, at = "restated" if seal.event.restates else "cleared", timestamp(seal.recorded_at)
        yield seal.event.day, seal.event_number, at, status, seal.event.entries


def events(view: View) -> Iterator[Row]:
    """The events, newest first, so that `known_at` pages back through a log of any length."""
    for link in view.journal.links_backwards(view.at, view.since):
        words = summary(view.journal.event_of(link))
        yield link.id, link.recorded_at, link.topic, link.originator_id, words, link.hash

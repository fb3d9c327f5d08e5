"""Reports on the record itself: restatements, seals and events."""

import datetime as dt
import heapq
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.domain.log.reopening import DaysUnsealed, SealReversed
from marginbook.infrastructure.recorder import timestamp
from marginbook.projections.explanations.event import summary
from marginbook.projections.reports.futures import VMFigure, vm_of
from marginbook.projections.sql.tables import VM
from marginbook.projections.view import Row, View


class Restatement(NamedTuple):
    """A VM figure that changed when its day was restated, or reopened and cleared again.

    One that came or went has one side empty. Each side stood until an event, or stands yet.
    """

    date: dt.date
    account: str
    instrument: str
    earlier_position: int | None
    position: int | None
    earlier_hundredths: int | None
    hundredths: int | None
    currency: str
    event_number: int
    earlier_stood_until: int | None
    stood_until: int | None


class _Resealing(NamedTuple):
    event_number: int
    day: dt.date
    earlier: Seal | None
    seal: Seal | None


def restatements(view: View) -> Iterator[Restatement]:
    resealings, stood_until = _resealings(view)
    for resealing in resealings:
        if resealing.event_number > view.since and view.covers(resealing.day):
            yield from _changed_by(view, resealing, stood_until)


def _resealings(view: View) -> tuple[list[_Resealing], dict[int, int]]:
    """Each time that a day's results changed, and for each seal that gave way, its last event."""
    known = {
        s.event_number: s for s in view.clearing.seals if not isinstance(s.event, SealReversed)
    }
    sealed: dict[dt.date, Seal] = {}
    reopened: dict[dt.date, Seal] = {}
    resealings, stood_until = [], {}
    for recorded in view.journal.clearing().events:
        event, number = recorded.event, recorded.event_number
        if isinstance(event, DaysUnsealed) and number <= view.at:
            for day in [day for day in sealed if day >= event.first_day]:
                reopened[day] = sealed.pop(day)
                stood_until[reopened[day].event_number] = number - 1
        elif seal := known.get(number):
            day = seal.event.day
            # Clearing passed these by, as they have nothing to clear any more.
            for empty in sorted(other for other in reopened if other < day):
                resealings.append(_Resealing(number, empty, reopened.pop(empty), None))
            if earlier := sealed.get(day) or reopened.pop(day, None):
                stood_until.setdefault(earlier.event_number, number - 1)
            if earlier or seal.event.restates:
                resealings.append(_Resealing(number, day, earlier, seal))
            sealed[day] = seal
    return resealings, stood_until


def _changed_by(
    view: View, resealing: _Resealing, stood_until: dict[int, int]
) -> Iterator[Restatement]:
    event_number, _, earlier, seal = resealing
    if earlier and seal and earlier.event.digests.get("vm") == seal.event.digests.get("vm"):
        return
    changed = [_stored_by(seal)] if seal and seal.event.patches else []
    old, new = (vm_of(view, each, *changed) if each else () for each in (earlier, seal))
    ends = [stood_until.get(each.event_number) if each else None for each in (earlier, seal)]
    for was, now in _paired(old, new):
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
                event_number=event_number,
                earlier_stood_until=ends[0],
                stood_until=ends[1],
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

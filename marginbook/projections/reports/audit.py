"""Reports on the record itself: restatements, seals and events."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from marginbook.domain.log.clearing_record import patched_seal
from marginbook.domain.log.events import Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.infrastructure.recorder import timestamp
from marginbook.projections.explanations.event import summary
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.sql.tables import VM
from marginbook.projections.view import Row, View


def restatements(view: View) -> Iterator[Row]:
    """Each VM row that a restatement changed. A row that came or went has one side empty."""
    seals = view.journal.clearing().seals
    for seal in view.clearing.seals:
        restates = seal.event.adjusted_on and not isinstance(seal.event, SealReversed)
        if not (restates and seal.event_number > view.since and view.covers(seal.event.day)):
            continue
        earlier = seals.get(seal.event.replaces or 0)
        if earlier and earlier.event.digests.get("vm") == seal.event.digests.get("vm"):
            continue
        changed = [_stored_by(seal)] if patched_seal(seal) else []
        # Both come in key order, so a first page need not wait for the whole day.
        old = ((row[:3], 0, row[3:]) for row in (vm_of(view, earlier, *changed) if earlier else ()))
        new = ((row[:3], 1, row[3:]) for row in vm_of(view, seal, *changed))
        for key, rows in groupby(heapq.merge(old, new), itemgetter(0)):
            sides = {side: figures for _, side, figures in rows}
            was, now = (sides.get(side, (None,) * 3) for side in (0, 1))
            if was != now:
                yield *key, was[0], now[0], was[1], now[1], now[2] or was[2], seal.event_number


def _stored_by(seal: Seal) -> sa.ColumnElement[bool]:
    own = VM.alias()
    keys = sa.select(own.c.account, own.c.instrument).where(own.c.seal == seal.event_number)
    return sa.tuple_(VM.c.account, VM.c.instrument).in_(keys)


def days(view: View) -> Iterator[Row]:
    for seal in (seal for seal in view.days() if seal.event_number > view.since):
        status = "restated" if seal.event.adjusted_on else "cleared"
        yield (
            seal.event.day,
            seal.event_number,
            timestamp(seal.recorded_at),
            status,
            seal.event.entries,
        )


def events(view: View) -> Iterator[Row]:
    """Newest first, so that `known_at` pages back through a log of any length."""
    journal, section = view.journal, view.journal.log_section_size
    for last in range(view.at, view.since, -section):
        for link in reversed(journal.links_between(max(last - section, view.since) + 1, last)):
            words = summary(journal.decoded(link).event)
            yield link.id, link.recorded_at, link.topic, link.originator_id, words, link.hash

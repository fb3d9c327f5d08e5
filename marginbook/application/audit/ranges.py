"""Cutting the hash chain and the days into ranges for workers.

Results are taken in the order of the log, so the first fault is the same however it was cut.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import sqlalchemy as sa

from marginbook.application.audit import days
from marginbook.application.audit.log_check import Batch, check_events
from marginbook.application.audit.workers import Hire, Load, Workers
from marginbook.application.progress import Progress
from marginbook.domain.log.events import Seal
from marginbook.domain.log.trading_day import trades_stream
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.schema import EVENTS

# Rough seconds for each. They only decide how the work is shared out.
_AN_EVENT, _A_BYTE_HASHED = 3e-5, 2e-9
_A_SEAL, _A_BYTE_CLEARED, _A_POSTING = 0.01, 5e-8, 5e-6
_LONGEST_RANGE = 3.0


def check_chain(journal: Journal, after: int, hire: Hire, progress: Progress) -> list[Batch]:
    last, batches = journal.last_event, []
    sizes = sa.select(sa.func.count(), sa.func.sum(sa.func.length(EVENTS.c.state)))
    events, size = journal.connection.execute(sizes.where(EVENTS.c.id > after)).one()
    load = Load(events * _AN_EVENT, int(size or 0) * _A_BYTE_HASHED)
    with hire(load) as workers:
        step = math.ceil((last - after) * _share(load, workers))
        cuts = [*range(after, last, step), last] if last > after else [after, last]
        tasks = (partial(check_events, after=a, last=b) for a, b in pairwise(cuts))
        for done, found in zip(cuts[1:], workers.results(tasks), strict=True):
            progress("Rehashing", done, last)
            batches += found
    return batches


def check_days(
    journal: Journal, seals: list[Seal], batches: list[Batch], hire: Hire, progress: Progress
) -> Counter[str]:
    traded: Counter[str] = Counter()
    for batch in batches:
        traded[batch.stream] += batch.bytes
    unlocked = [
        traded[trades_stream(seal.event.day)] * _A_BYTE_CLEARED + seal.event.entries * _A_POSTING
        for seal in seals
    ]
    load, done = Load(len(seals) * _A_SEAL, sum(unlocked)), 0
    counts: Counter[str] = Counter()
    with hire(load) as workers:
        ranges = list(_ranges(seals, unlocked, sum(load) * _share(load, workers)))
        halves = days.replayed, days.stored
        results = workers.results(partial(half, numbers=r) for r in ranges for half in halves)
        for numbers in ranges:
            progress("Replaying", done, len(seals))
            replayed, stored = next(results), next(results)
            for event_number in numbers:
                counts += days.compare(journal, event_number, replayed, stored)
            done += len(numbers)
    return counts


def _share(load: Load, workers: Workers) -> float:
    """The part of the work in one range. Each worker gets as many, and none is long."""
    each = max(2, math.ceil(sum(load) / _LONGEST_RANGE / workers.size))
    return 1 / (each * workers.size)


def _ranges(
    seals: Sequence[Seal], unlocked: Sequence[float], seconds: float
) -> Iterator[list[int]]:
    numbers, cost = [], 0.0
    for seal, its_seconds in zip(seals, unlocked, strict=True):
        numbers.append(seal.event_number)
        cost += _A_SEAL + its_seconds
        if cost >= seconds or seal is seals[-1]:
            yield numbers
            numbers, cost = [], 0.0

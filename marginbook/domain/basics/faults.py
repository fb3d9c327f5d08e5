"""Gathering what is wrong with input, and what is doubtful, to tell it all at once."""

import threading
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from marginbook.domain.basics.errors import Fault, InputError

FAULTS_LISTED = 100
WARNINGS_LISTED = 3


class Warnings:
    """Doubts that stop no work. Each kind is told once, with a count and its first rows."""

    def __init__(self) -> None:
        self._first: dict[str, list[Fault]] = {}
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()

    def add(self, kind: str, doubt: Fault) -> None:
        self.extend(kind, [doubt], 1)

    def extend(self, kind: str, first: Iterable[Fault], count: int) -> None:
        """Count `count` doubts, of which `first` need hold only the first WARNINGS_LISTED."""
        with self._lock:
            if count:
                listed = self._first.setdefault(kind, [])
                listed.extend(islice(first, WARNINGS_LISTED - len(listed)))
                self._counts[kind] += count

    def texts(self) -> tuple[str, ...]:
        return tuple(_told(first, self._counts[kind]) for kind, first in self._first.items())

    def raise_any(self) -> None:
        """For strict work, where any doubt is a refusal."""
        if self._first:
            doubts = (doubt for first in self._first.values() for doubt in first)
            raise InputError(doubts, self._counts.total())


def _told(first: list[Fault], count: int) -> str:
    if count == 1:
        return str(first[0])
    others = "; ".join(f"{doubt.place}: {doubt.problem}" for doubt in first[1:])
    return f"{first[0]} There are {count:,} like it" + (f", next {others}." if others else ".")


class Faults:
    """Gathers faults, so that they are all reported together."""

    def __init__(self) -> None:
        self.listed: list[Fault] = []
        self.count = 0
        self.warnings = Warnings()
        self._lock = threading.Lock()  # a file is read and checked in two threads

    def add(self, fault: Fault) -> None:
        self.extend([fault], 1)

    def extend(self, first: Iterable[Fault], count: int) -> None:
        """Count `count` faults, of which `first` need hold only the first FAULTS_LISTED."""
        with self._lock:
            self.count += count
            self.listed.extend(first)
            if len(self.listed) > 2 * FAULTS_LISTED:
                self._keep_first()

    def raise_any(self) -> None:
        if self.count:
            self._keep_first()
            raise InputError(self.listed, self.count)

    def _keep_first(self) -> None:
        self.listed.sort(key=lambda fault: (fault.file, fault.row or 0))
        del self.listed[FAULTS_LISTED:]

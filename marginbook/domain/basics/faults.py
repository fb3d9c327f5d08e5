"""Gathering the faults and the warnings of an input, to report them all at once."""

import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from marginbook.domain.basics.errors import Fault, InputError, RuleError

FAULTS_LISTED = 100
WARNINGS_LISTED = 3
REPEATS_LISTED = 5


class RowWarning(RuleError):  # noqa: N818
    """What a rule gives back, and does not raise, for a row that stands but may be wrong."""

    def __init__(self, kind: str, problem: str, remedy: str, column: str) -> None:
        super().__init__(problem, remedy, column)
        self.kind = kind


class Warnings:
    """Warnings stop no work. Each kind is reported once, with a count and its first rows."""

    def __init__(self) -> None:
        self._first: dict[str, list[Fault]] = {}
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()

    def add(self, kind: str, warning: Fault) -> None:
        self.extend(kind, [warning], 1)

    def extend(self, kind: str, first: Iterable[Fault], count: int) -> None:
        """Count `count` warnings, of which `first` need hold only the first WARNINGS_LISTED."""
        with self._lock:
            if count:
                listed = self._first.setdefault(kind, [])
                listed.extend(islice(first, WARNINGS_LISTED - len(listed)))
                self._counts[kind] += count

    def texts(self) -> tuple[str, ...]:
        return tuple(_text(first, self._counts[kind]) for kind, first in self._first.items())

    def kinds(self) -> list[tuple[list[Fault], int]]:
        """The first warnings of each kind, and how many there are."""
        return [(first, self._counts[kind]) for kind, first in self._first.items()]

    def raise_any(self) -> None:
        """Strict work takes any warning for a refusal."""
        if self._first:
            warnings = (warning for first in self._first.values() for warning in first)
            raise InputError(warnings, self._counts.total())


def _text(first: list[Fault], count: int) -> str:
    if count == 1:
        return str(first[0])
    others = "; ".join(f"{warning.place}: {warning.problem}" for warning in first[1:])
    return f"{first[0]} There are {count:,} like it" + (f", next {others}." if others else ".")


@dataclass(slots=True)
class _Repeats:
    """One problem in one column of one file."""

    count: int = 0
    first: list[Fault] = field(default_factory=list)

    def add(self, fault: Fault) -> None:
        """Past the first few rows, only a value that is not yet shown is worth a place."""
        self.count += 1
        shown = len(self.first)
        if shown < REPEATS_LISTED or (
            shown < 2 * REPEATS_LISTED and all(fault.value != each.value for each in self.first)
        ):
            self.first.append(fault)

    def __str__(self) -> str:
        first, *others = sorted(self.first, key=_order)
        if self.count == 1:
            return str(first)
        rows = ", ".join(
            f"row {each.row}" + f" ({(each.value or '')[:40]!r})" * (each.value != first.value)
            for each in others
            if each.row
        )
        return f"{first} There are {self.count:,} like it{f', next {rows}' * bool(rows)}."


def _order(fault: Fault) -> tuple[str, int]:
    return fault.file, fault.row or 0


class Faults:
    """Gathers faults, so that they are all reported together, and each repeated one once."""

    def __init__(self) -> None:
        self.listed: list[Fault] = []
        self.count = 0
        self.warnings = Warnings()
        # The cells that nobody has accounted for. The control `unread-columns` may refuse them.
        self.unread = Warnings()
        self._repeats: dict[tuple[str, str | None, str], _Repeats] = {}
        self._lock = threading.Lock()  # a file is read and checked in two threads

    def add(self, fault: Fault) -> None:
        self.extend([fault], 1)

    def guess(self, kind: str, warning: Fault) -> None:
        """A warning that the control makes a refusal. So its remedy must settle it for good."""
        self.warnings.add(kind, warning)
        self.unread.add(kind, warning)

    def extend(self, first: Iterable[Fault], count: int) -> None:
        """Count `count` faults, of which `first` need hold only the first FAULTS_LISTED."""
        given = list(first)
        kinds = [(fault.file, fault.column, fault.problem) for fault in given]
        with self._lock:
            self.count += count
            self.listed += given
            if len(self.listed) > 2 * FAULTS_LISTED:
                self._keep_first()
            for kind, fault in zip(kinds, given, strict=True):
                if kind in self._repeats or len(self._repeats) < FAULTS_LISTED:
                    self._repeats.setdefault(kind, _Repeats()).add(fault)
            if len(set(kinds)) == 1 and kinds[0] in self._repeats:
                self._repeats[kinds[0]].count += count - len(given)

    def raise_any(self, last_word: str | None = None) -> None:
        if not self.count:
            return
        with self._lock:
            self._keep_first()
            kinds = sorted(self._repeats.values(), key=lambda kind: min(map(_order, kind.first)))
            lines = list(map(str, kinds))
            if unlisted := self.count - sum(kind.count for kind in kinds):
                lines.append(f"{unlisted:,} more are not shown.")
            raise InputError(self.listed, self.count, [*lines, *filter(None, [last_word])])

    def _keep_first(self) -> None:
        self.listed.sort(key=_order)
        del self.listed[FAULTS_LISTED:]

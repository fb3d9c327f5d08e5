"""What the rows of one import make of the fact under one key."""

from dataclasses import fields
from typing import Any

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import BookEntry, Fact, Fixing
from marginbook.domain.facts.cells import spell
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.log.rulings import Outcome
from marginbook.operations.intake.checking.facts import FactRow
from marginbook.operations.intake.state import AMEND_REMEDY, Arrival, FactChange


class FactThread:
    """Rows apply in turn, but only their net effect is recorded."""

    def __init__(self, kind: type[Fact], versions: list[Sourced[Fact]], amend: bool) -> None:
        self._kind = kind
        self._amend = amend
        self._versions = sorted(versions, key=lambda version: version.position)
        latest = self._versions[-1] if versions else None
        self._recorded = None if latest and latest.cancelled else latest
        self._fact = self._recorded.fact if self._recorded else None
        self._stated: dict[str, tuple[Any, str]] = {}  # each cell given so far, and where
        self._senders: list[Arrival] = []
        self._changed_by: tuple[Arrival, FactRow] | None = None

    def apply(self, arrival: Arrival, row: FactRow) -> None:
        fact = None
        if row.cancels:
            if not (self._versions or self._senders):
                raise RuleError("no such fact is recorded", "Check the row", self._kind.KEY[0])
            if self._fact and not self._amend:
                raise RuleError("a cancellation is an amendment", AMEND_REMEDY, "action")
        elif not self._stays_cancelled(merged := self._merged(arrival, row)):
            fact = merged
        if fact is None:
            self._stated.clear()
        if fact != self._fact:
            self._fact, self._changed_by = fact, (arrival, row)
        self._senders.append(arrival)

    def conclude(self) -> FactChange | None:
        """Count each row for its table, and give the net change if there is one."""
        old, new = self._recorded.fact if self._recorded else None, self._fact
        for arrival in self._senders:
            arrival.outcomes[Outcome.DUPLICATE] += 1
        if old == new or self._changed_by is None:
            return None
        arrival, row = self._changed_by
        was, now = _cells(old), _cells(new)
        amends = any(value not in (None, now.get(name)) for name, value in was.items())
        amendment = Outcome.CORRECTED if new else Outcome.CANCELLED
        arrival.outcomes[Outcome.DUPLICATE] -= 1
        arrival.outcomes[amendment if amends else Outcome.BOOKED] += 1
        return FactChange(arrival, row.row, old, new, amends)

    def _stays_cancelled(self, fact: Fact) -> bool:
        """Sent again, a cancelled fact stays so. An amendment brings back all but book entries."""
        cancelled = any(version.cancelled and version.fact == fact for version in self._versions)
        return self._fact is None and cancelled and (isinstance(fact, BookEntry) or not self._amend)

    def _merged(self, arrival: Arrival, row: FactRow) -> Fact:
        """An empty cell says nothing, but in an amendment it withdraws the recorded value."""
        cells, old = _in_the_same_nominal(row.cells, self._fact), _cells(self._fact)
        given = {name: value for name, value in cells.items() if value is not None}
        for name, value in given.items():
            self._check_agreement(name, value, old.get(name))
        where = f"{arrival.table.file}, row {row.row}"
        self._stated |= {name: (value, where) for name, value in given.items()}
        if self._amend and not arrival.table.published:
            old = {name: old[name] for name in old if name not in cells or name in self._stated}
        return self._kind(**old | given)

    def _check_agreement(self, column: str, value: object, old: object) -> None:
        stated, where = self._stated.get(column, (value, ""))
        if stated != value:
            problem = f"{where} gives {spell(stated)} for the same fact"
            raise RuleError(problem, "Keep only the right row", column)
        if old not in (None, value) and self._recorded and not self._amend:
            file, row = self._recorded.origin.file, self._recorded.row
            where = f"{file}, row {row}" if row else file
            raise RuleError(f"{spell(old)} is recorded, from {where}", AMEND_REMEDY, column)


def _cells(fact: Fact | None) -> dict[str, Any]:
    return {field.name: getattr(fact, field.name) for field in fields(fact)} if fact else {}


def _in_the_same_nominal(cells: dict[str, Any], known: Fact | None) -> dict[str, Any]:
    """61.25 for 100 yen and 0.6125 for one are the same rate."""
    if not isinstance(known, Fixing) or cells["nominal"] == known.nominal:
        return cells
    rates = {
        c: v * known.nominal / cells["nominal"]
        for c in ("rate", "lower", "upper")
        if (v := cells.get(c))
    }
    return cells | rates | {"nominal": known.nominal}

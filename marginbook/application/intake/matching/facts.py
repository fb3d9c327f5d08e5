"""What the rows of one import make of the fact under one key."""

from typing import Any

from marginbook.application.intake.checking.facts import FactRow
from marginbook.application.intake.state import Arrival, FactChange, Intake
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Cash, Fact, Fixing, RecordedProfile
from marginbook.domain.facts.cells import spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.market import LATEST
from marginbook.domain.trades.row_refusals import AMEND, AMEND_REMEDY, emptied_cell
from marginbook.domain.trades.rulings import Outcome
from marginbook.importers.fields import ADDITIVE

_TRANSFER_ID = "transfer_id"


class FactMerger:
    """The rows of one key. They apply in turn, but only their net effect is recorded."""

    def __init__(self, kind: type[Fact], versions: list[Sourced[Fact]], intake: Intake) -> None:
        self._kind = kind
        self._amend = intake.amend
        self._warnings = intake.faults.warnings
        self._versions = _not_undone(versions)
        latest = self._versions[-1] if self._versions else None
        self._recorded = None if latest and latest.cancelled else latest
        self._fact = self._recorded.fact if self._recorded else None
        self._stated: dict[str, tuple[Any, str]] = {}  # each cell given so far, and where
        self._is_known = bool(self._versions)
        self._repeats_of_cancelled: list[tuple[Arrival, FactRow, Sourced[Fact]]] = []
        self._changed_by: tuple[Arrival, FactRow] | None = None

    def apply(self, arrival: Arrival, row: FactRow) -> None:
        fact = None
        if row.cancels:
            if not self._is_known:
                raise RuleError("no such fact is recorded", "Check the row", self._kind.KEY[0])
            if self._fact and not self._amend:
                raise RuleError("a cancellation is an amendment", AMEND_REMEDY, "action")
            self._repeats_of_cancelled.clear()  # the import cancels them itself, so no warning
        elif cancelled := self._stays_cancelled(merged := self._merged(arrival, row)):
            self._repeats_of_cancelled.append((arrival, row, cancelled))
        else:
            fact = merged
        if fact is None:
            self._stated.clear()
        if fact != self._fact:
            self._fact, self._changed_by = fact, (arrival, row)
        self._is_known = True
        arrival.outcomes[Outcome.DUPLICATE] += 1  # until `conclude` knows better

    def conclude(self) -> FactChange | None:
        """Count each row for its table, and give the net change if there is one."""
        old, new = self._recorded.fact if self._recorded else None, self._fact
        for arrival, row, cancelled in self._repeats_of_cancelled:
            arrival.outcomes[Outcome.DUPLICATE] -= 1
            arrival.outcomes[Outcome.STAYS_WITHDRAWN] += 1
            warning = _not_recorded(cancelled)
            self._warnings.add("cancelled", warning.at(arrival.table.file, row.row))
        if old == new or self._changed_by is None:
            return None
        arrival, row = self._changed_by
        amends = old is not None and self._amends(old, arrival, row)
        amendment = Outcome.CORRECTED if new else Outcome.CANCELLED
        arrival.outcomes[Outcome.DUPLICATE] -= 1
        arrival.outcomes[amendment if amends else Outcome.BOOKED] += 1
        return FactChange(arrival, row.row, old, new, amends)

    def _amends(self, old: Fact, arrival: Arrival, row: FactRow) -> bool:
        """Whether a recorded cell is changed. One that is emptied is warned of."""
        was = {name: value for name, value in _cells(old).items() if value is not None}
        for column in (name for name in was if self._fact and getattr(self._fact, name) is None):
            warning = emptied_cell(column, spell(was[column]))
            self._warnings.add("emptied", warning.at(arrival.table.file, row.row))
        return any(getattr(self._fact, name, None) != value for name, value in was.items())

    def _stays_cancelled(self, fact: Fact) -> Sourced[Fact] | None:
        """Sent again, a cancelled fact stays so. An amendment brings back one that has no id."""
        if self._fact or (self._amend and _TRANSFER_ID not in fact.KEY):
            return None
        for old in reversed(self._versions):
            if old.cancelled and old.fact == fact:
                return old
        return None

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
            remedy = "Keep only the right row"
            if column in ADDITIVE:
                remedy += ', or if they are parts of one, give a profile equal_rows = "add"'
            problem = f"{where} gives {str(spell(stated))[:200]} for the same fact"
            raise RuleError(problem, self._remedy(remedy), column)
        if old not in (None, value) and self._recorded and not self._amend:
            file, row = self._recorded.origin.file, self._recorded.row
            where = f"{file}, row {row}" if row else file
            what = "another profile for its titles" if self._kind is RecordedProfile else spell(old)
            problem = f"{what} is recorded, from {where}"
            raise RuleError(problem, self._remedy(AMEND_REMEDY), column)

    def _remedy(self, if_it_is_wrong: str) -> str:
        """Two senders may use one id, and an amendment would then overwrite the first's row."""
        if _TRANSFER_ID not in self._kind.KEY:
            return if_it_is_wrong
        remedies = ["If it is another transfer, give it its own id or a `source`"]
        if self._kind is Cash:
            remedies.append("Money between two accounts is one row, with a `counter_account`")
        if if_it_is_wrong == AMEND_REMEDY:
            remedies.append('Only to overwrite the recorded one, use --amend --reason "why"')
        return ". ".join(remedies)


def _not_undone(versions: list[Sourced[Fact]]) -> list[Sourced[Fact]]:
    """A key's versions in order, as if the imports that were undone had never been made."""
    kept: list[Sourced[Fact]] = []
    before = LATEST
    for version in sorted(versions, key=lambda version: version.event_number, reverse=True):
        if version.event_number < before:
            if version.origin.undoes:
                before = version.origin.undoes
            else:
                kept.append(version)
    return kept[::-1]


def _not_recorded(cancelled: Sourced[Fact]) -> RuleError:
    how = AMEND
    if _TRANSFER_ID in cancelled.fact.KEY:
        how = "`undo` the import that cancelled it, or give it a new id"
    problem = f"it was not recorded: {cancelled.origin.file}, row {cancelled.row}, cancelled it"
    return RuleError(problem, f"To bring it back, {how}")


def _cells(fact: Fact | None) -> dict[str, Any]:
    return {name: getattr(fact, name) for name in columns_of(type(fact))} if fact else {}


def _in_the_same_nominal(cells: dict[str, Any], known: Fact | None) -> dict[str, Any]:
    """61.25 for 100 yen and 0.6125 for one are the same rate."""
    if not isinstance(known, Fixing) or cells["nominal"] == known.nominal:
        return cells
    rates = {
        column: rate * known.nominal / cells["nominal"]
        for column in ("rate", "lower", "upper")
        if (rate := cells.get(column))
    }
    return cells | rates | {"nominal": known.nominal}

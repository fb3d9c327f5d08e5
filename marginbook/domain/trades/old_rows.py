"""Rows that did their work in an earlier import, and must not do it again.

Taken one by one, the first rows of a growing log would undo the corrections that follow them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.events import Origin
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.cancellations import cancelled_as
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord, ccp_sides


class OldRows:
    def __init__(self, record: TradeRecord, rows: Sequence[Row]) -> None:
        """`rows` are those of the whole import."""
        self._record = record
        self._about: dict[tuple[str | None, str], list[Row]] = defaultdict(list)
        for row in rows:
            for trade_id in _ids(row):
                self._about[row.key.source, trade_id].append(row)

    def rule_on(self, row: Row) -> Ruling | None:
        """None, unless the row is an old one."""
        keys = self._record.lineage(row.key, row.names)
        if not (row.ccp or any(s.withdrawal for key in keys for s in self._record.versions(key))):
            return None
        if not (sides := self._would_change(row)) or not (traces := self._traces(row)):
            return None
        if all(self._is_overtaken(row, side) for side in sides) and not self._has_work_left(row):
            if self._is_surely_old(row):
                return Ruling(Outcome.OLD_ROW)
        elif not self._is_copy(row, traces):
            return None
        return Ruling(Outcome.OLD_ROW, warning=refusals.old_row(self._record, row, traces[-1]))

    def warning(self, row: Row) -> RuleError | None:
        """Of a row that is no old one, and withdraws something."""
        sha256 = row.origin.sha256
        again = sha256 and any(origin.sha256 == sha256 for origin in self._told_in(row))
        return refusals.applied_before() if again and not self._is_edited(row) else None

    def _is_surely_old(self, row: Row) -> bool:
        """Of one that is overtaken. Another file alone does not prove which of them is right."""
        own = row.origin
        if row.in_log or any(later.origin is own for later in self._after(row)):
            return True
        return any(own.sha256 == o.sha256 or own.file == o.file for o in self._told_in(row))

    def _would_change(self, row: Row) -> set[str]:
        """The sides that do not stand as the row says."""
        if row.cancels:
            standing = self._record.standing(self._record.target(row))
            return {side.side for side in standing if side.side in row.names}
        standing = self._record.standing(row.key)
        return {side.side for side in row.missing_from(standing) + row.contradicts(standing)}

    def _traces(self, row: Row) -> list[Side]:
        """What such a row may have booked or cancelled before, or have found done already."""
        if row.cancels:
            keys = self._record.lineage(row.key, row.names)
            versions = (side for key in keys for side in self._record.versions(key))
            return [side for side in versions if side.withdrawal and side.side in row.names]
        same = [s for s in self._record.versions(row.key) if any(map(s.repeats, row.sides))]
        return [] if row.missing_from(same) else same

    def _is_recorded(self, row: Row) -> bool:
        """Whether its traces bear out all that it says."""
        if row.cancels:
            return bool(cancelled_as(self._record, row))
        return any(_names_ccp_as(row, side) for side in self._traces(row))

    def _is_overtaken(self, row: Row, side: str) -> bool:
        """Whether the import goes on to tell how that side came to stand as it does."""
        waiting = [later for later in self._after(row) if side in later.names or _flips(later, row)]
        seen, is_recorded = {row, *waiting}, self._is_recorded(row) or self._told_in(row)
        while waiting:
            if self._traces(later := waiting.pop()):
                # A row that changed nothing has left no record, but the file's later rows have.
                has_passed = is_recorded or (later.origin is row.origin and self._told_in(later))
                if has_passed and self._is_in_effect(later, side):
                    return True
                waiting += (new := [next_ for next_ in self._after(later) if next_ not in seen])
                seen.update(new)
        return False

    def _is_in_effect(self, row: Row, side: str) -> bool:
        """A cancellation is not, if its trade is merely away. A move may be, for one side."""
        if row.replaces and side in row.names:
            return side not in self._would_change(row)
        done = not row.cancels or any(side.is_cancelled for side in self._traces(row))
        return done and not self._would_change(row)

    def _has_work_left(self, row: Row) -> bool:
        """Whether a trade that it would replace stands, and no later row says that it should."""
        if not row.replaces:
            return False
        keys = self._record.named(row.key.source, row.replaces)
        near = (key for key in keys if key.reaches(row.key))
        standing = {key for key in near if row.replaces_among(self._record.standing(key))}
        own = (o for o in self._related(row) if o.origin is row.origin)
        later = [*self._after(row), *(o for o in own if o.trade.row > row.trade.row)]
        confirmed = {o.key for o in later if self._confirms(o)}
        told = any(self._told_in(o) for o in (row, *self._after(row)) if o.origin is row.origin)
        return bool(standing - confirmed - {row.key}) and not told

    def _confirms(self, row: Row) -> bool:
        """Whether what is left of its trade stands as it says. One side may have moved on."""
        left = [side for side in self._record.standing(row.key) if side.side in row.names]
        return bool(left) and not (row.cancels or row.contradicts(left))

    def _after(self, row: Row) -> Iterator[Row]:
        """The rows that would change what this one does: later in its file, or in another."""
        related = self._related(row)
        # Files have no order, so another's row is the later only if this one is surely old.
        plain = not (row.action or row.replaces)
        yields = plain and all(map(self._would_change, self._before(row, related)))
        yields = yields or any(o.sha256 == row.origin.sha256 for o in self._told_in(row))
        for other in related:
            later = other.trade.row > row.trade.row if other.origin is row.origin else yields
            if later and self._supersedes(other, row):
                yield other

    def _supersedes(self, later: Row, row: Row) -> bool:
        if later.replaces in _ids(row) and later.key.reaches(row.key):
            return True
        if row.key == later.key or not (later.cancels or later.replaces):
            return row.key == later.key
        # It may have named the trade by an earlier id.
        named = later.key._replace(trade_id=later.replaces or later.key.trade_id)
        return row.key in self._record.lineage(named, later.names)

    def _is_copy(self, row: Row, traces: Sequence[Side]) -> bool:
        """Whether this very row of this file, or of a shorter copy, is the one that was applied."""
        own, told_in = row.origin, self._told_in(row)
        named_so = [o for o in told_in if own.sha256 and o.file == own.file]
        named_so = [] if self._is_edited(row) else named_so
        # A new reason restores a version, but never makes an old cancellation take a new trade.
        same = [origin for origin in named_so if origin.sha256 == own.sha256]
        if any(row.cancels or origin.reason == own.reason for origin in same):
            return True
        if row.action or row.replaces:
            return bool(told_in) and self._withdrew_a_row_before(row)
        if row.in_log:
            return any(side.withdrawal for side in traces)
        return any(origin.sha256 != own.sha256 for origin in named_so)

    def _withdrew_a_row_before(self, row: Row) -> bool:
        """Whether the record has both of them at their places in this file."""
        return any(
            (side.trade.row, side.withdrawal.row) == (earlier.trade.row, row.trade.row)
            for earlier in self._before(row, self._related(row))
            for side in self._traces(earlier)
            if side.withdrawal
        )

    def _is_edited(self, row: Row) -> bool:
        """Whether the last word on the trade came from another text under this file's name."""
        key = self._record.successor(row.key, row.names)
        versions = [side for side in self._record.versions(key) if side.side in row.names]
        last = [side.origin for side in versions if not side.withdrawal]
        last = last or [side.withdrawal.origin for side in versions[-1:] if side.withdrawal]
        return any(o.file == row.origin.file and o.sha256 != row.origin.sha256 for o in last)

    def _told_in(self, row: Row) -> list[Origin]:
        """The earlier imports that had such a row at the same place in their file."""
        traces, number = self._traces(row), row.trade.row
        if row.cancels:
            ends = (side.withdrawal for side in traces if side.is_cancelled)
            origins = [by.origin for by in ends if by and by.row == number]
        else:
            here = [s for s in traces if s.trade.row == number and _names_ccp_as(row, s)]
            files = {s.origin: [other for other in here if other.origin == s.origin] for s in here}
            origins = [origin for origin, sides in files.items() if not row.missing_from(sides)]
        return [origin for origin in origins if origin is not row.origin]

    def _related(self, row: Row) -> list[Row]:
        about = (self._about[row.key.source, trade_id] for trade_id in _ids(row))
        return [other for others in about for other in others if other is not row]

    def _before(self, row: Row, related: Sequence[Row]) -> list[Row]:
        own = (other for other in related if other.origin is row.origin)
        return [o for o in own if o.trade.row < row.trade.row and self._supersedes(row, o)]


def _ids(row: Row) -> list[str]:
    return list(dict.fromkeys(filter(None, (row.key.trade_id, row.replaces))))


def _names_ccp_as(row: Row, side: Side) -> bool:
    return set(row.ccp) <= set(ccp_sides(side.trade))


def _flips(later: Row, row: Row) -> bool:
    accounts = {side.account for side in row.sides}
    return bool(later.replaces) and any(side.account in accounts for side in later.sides)

"""Which rows of one import supersede which, and whether the later ones have been applied."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from marginbook.domain.trades.row_history import (
    came_before_in_the_same_text,
    earlier_imports_of,
    sides_it_would_change,
    traces_of,
    was_once_true,
)
from marginbook.domain.trades.trade_record import Row, TradeRecord


def mark_who_follows_corrections(rows: Sequence[Row]) -> None:
    """An import that gives a trade a new id knows that id, so by the old it means the old trade.

    In a FIX log the old id always means the correction.
    """
    new_ids_of = Counter((row.key.source, row.replaces) for row in rows if row.gives_new_id)
    for row in rows:
        by_other_rows = new_ids_of[row.key.source, row.named_key.trade_id] - row.gives_new_id
        row.follows_corrections = row.in_fix_log or not by_other_rows


class ImportRows:
    """The rows of all the files of one import, by the ids that they have or replace."""

    def __init__(self, record: TradeRecord, rows: Iterable[Row]) -> None:
        self._record = record
        self._by_id: dict[tuple[str | None, str], list[Row]] = defaultdict(list)
        for row in rows:
            for trade_id in _ids(row):
                self._by_id[row.key.source, trade_id].append(row)

    def superseded_by(self, row: Row) -> list[Row]:
        """The rows above this one in its file whose work it changes."""
        above = (other for other in self._sharing_an_id(row) if _is_below(row, other))
        return [other for other in above if self._supersedes(row, other)]

    def superseding(self, row: Row) -> list[Row]:
        """The rows that change this one's work: below it in its file, or in another file."""
        others = self._sharing_an_id(row)
        later = [other for other in others if _is_below(other, row)]
        in_other_files = [other for other in others if other.origin is not row.origin]
        if in_other_files and self._yields_to_other_files(row):
            later += in_other_files
        return [other for other in later if self._supersedes(other, row)]

    def lead_to_what_stands(self, row: Row, side: str) -> bool:
        """Whether a chain of superseding rows, each with traces, ends in how that side stands."""
        record = self._record
        row_has_passed = was_once_true(record, row) or earlier_imports_of(record, row)
        chain = [later for later in self.superseding(row) if _bears_on(later, row, side)]
        seen = {row, *chain}
        while chain:
            if not traces_of(record, later := chain.pop()):
                continue
            # A row that changed nothing has left no record, but the file's later rows have.
            has_passed = row_has_passed or (
                later.origin is row.origin and earlier_imports_of(record, later)
            )
            if has_passed and self._is_in_effect(later, side):
                return True
            chain += (other for other in self.superseding(later) if other not in seen)
            seen.update(chain)
        return False

    def has_a_trade_left_to_replace(self, row: Row) -> bool:
        """Whether a trade that the row would replace stands, and no later row says that it should.

        It has none if it, or a row of its file that supersedes it, was imported before.
        """
        if not row.replaces:
            return False
        record, superseding = self._record, self.superseding(row)
        of_its_file = (other for other in (row, *superseding) if other.origin is row.origin)
        if any(earlier_imports_of(record, other) for other in of_its_file):
            return False
        below = [other for other in self._sharing_an_id(row) if _is_below(other, row)]
        should_stand = {later.key for later in superseding + below if self._still_stands(later)}
        named = set(record.within_reach(row.named_key)) - should_stand - {row.key}
        return any(row.replaces_among(record.standing(key)) for key in named)

    def _yields_to_other_files(self, row: Row) -> bool:
        """Files have no order, so another file's row is the later only if this one looks old.

        It does if its file came before. A plain row does too, unless it corrects a row above it
        that still stands.
        """
        return came_before_in_the_same_text(self._record, row) or (
            row.is_plain
            and all(sides_it_would_change(self._record, old) for old in self.superseded_by(row))
        )

    def _supersedes(self, later: Row, row: Row) -> bool:
        """Whether `later` speaks of the row's trade: by its key, in `replaces`, or by an old id."""
        if later.key == row.key or (later.replaces in _ids(row) and later.key.reaches(row.key)):
            return True
        withdraws = later.cancels or bool(later.replaces)
        return withdraws and row.key in self._record.lineage(later.named_key, later.named_sides)

    def _is_in_effect(self, row: Row, side: str) -> bool:
        """Whether things stand as the row says. For a row with `replaces`, that side is enough."""
        would_change = sides_it_would_change(self._record, row)
        if row.replaces and side in row.named_sides:
            return side not in would_change
        if row.cancels and not any(trace.is_cancelled for trace in traces_of(self._record, row)):
            return False  # its trade was moved away, and not cancelled
        return not would_change

    def _still_stands(self, row: Row) -> bool:
        """Whether what is left of the row's trade stands as it says. One side may have moved on."""
        left = row.named_among(self._record.standing(row.key))
        return bool(left) and not (row.cancels or row.contradicts(left))

    def _sharing_an_id(self, row: Row) -> list[Row]:
        groups = (self._by_id[row.key.source, trade_id] for trade_id in _ids(row))
        return [other for group in groups for other in group if other is not row]


def _ids(row: Row) -> set[str]:
    return {row.key.trade_id, row.replaces or row.key.trade_id}


def _is_below(row: Row, other: Row) -> bool:
    return row.origin is other.origin and row.number > other.number


def _bears_on(later: Row, row: Row, side: str) -> bool:
    """Whether `later` names that side, or may move one of the row's accounts to the other side."""
    accounts = {each.account for each in row.sides}
    moves_an_account = later.replaces and any(each.account in accounts for each in later.sides)
    return side in later.named_sides or bool(moves_an_account)

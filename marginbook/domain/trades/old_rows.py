"""Rows that did their work in an earlier import: the table "Old rows" of docs/corrections.md.

Say row 2 of a growing log books 10 lots, and row 3 corrects that to 12. When the log comes again,
row 2 differs from what stands. Taken by itself, it would correct the trade back to 10.

The questions that the rules put to the record, such as `traces_of`, are in `row_history.py`.
"""

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.events import Origin
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.later_rows import ImportRows
from marginbook.domain.trades.row_history import (
    came_before_in_the_same_text,
    earlier_imports_of,
    is_edited_back,
    sides_it_would_change,
    traces_of,
    was_once_true,
)
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, TradeRecord, ccp_sides


def pass_over(record: TradeRecord, row: Row, rows: ImportRows) -> Ruling | None:
    """The outcome `old row`, if the row may be old and one of RULES fits."""
    if not _may_be_old(record, row):
        return None
    fitting = next((rule for rule in RULES if rule(record, row, rows)), None)
    if fitting is None:
        return None
    if fitting is is_superseded_in_its_import and _is_surely_the_older(record, row, rows):
        return Ruling(Outcome.OLD_ROW)
    warning = refusals.old_row(record, row, traces_of(record, row)[-1])
    return Ruling(Outcome.OLD_ROW, warning=warning)


def _may_be_old(record: TradeRecord, row: Row) -> bool:
    """Whether the trade has changed, the row would change it again, and such a row was applied."""
    # "A buys from CCP" can become "A buys from B" with nothing withdrawn: the CCP has no side.
    has_changed = ccp_sides(row.trade) or record.withdrawals(row.key)
    return bool(has_changed and sides_it_would_change(record, row) and traces_of(record, row))


def is_superseded_in_its_import(record: TradeRecord, row: Row, rows: ImportRows) -> bool:
    """The same import goes on to tell how the trade came to stand as it does."""
    sides = sides_it_would_change(record, row)
    is_explained = all(rows.lead_to_what_stands(row, side) for side in sides)
    return is_explained and not rows.has_a_trade_left_to_replace(row)


def is_in_the_same_file_again(record: TradeRecord, row: Row, rows: ImportRows) -> bool:
    """The file has the same name, SHA-256 and reason as before. For a cancellation, any reason.

    A new reason restores a version, but never makes an old cancellation take a new trade.
    """
    return any(
        file.sha256 == row.origin.sha256 and (row.cancels or file.reason == row.origin.reason)
        for file in _earlier_copies_of_its_file(record, row, rows)
    )


def is_at_its_old_place_in_a_changed_file(record: TradeRecord, row: Row, rows: ImportRows) -> bool:
    """It has the same row number as in another text of that name, as when a file grows."""
    if row.in_fix_log or not was_once_true(record, row):
        return False
    copies = _earlier_copies_of_its_file(record, row, rows)
    return any(file.sha256 != row.origin.sha256 for file in copies)


def is_a_withdrawn_fill_of_a_fix_log(record: TradeRecord, row: Row, _: ImportRows) -> bool:
    """A fill repeats a version that was withdrawn. A log would mark it if it were a correction."""
    is_fill = row.is_plain and row.in_fix_log
    return is_fill and any(side.withdrawal for side in traces_of(record, row))


def withdrew_a_row_above_it_before(record: TradeRecord, row: Row, rows: ImportRows) -> bool:
    """A row with `action` or `replaces`, and the row that it withdrew, are at their old places."""
    if row.is_plain or not earlier_imports_of(record, row):
        return False
    return any(
        side.trade.row == above.number and side.withdrawal and side.withdrawal.row == row.number
        for above in rows.superseded_by(row)
        for side in traces_of(record, above)
    )


RULES = (
    is_superseded_in_its_import,
    is_in_the_same_file_again,
    is_at_its_old_place_in_a_changed_file,
    is_a_withdrawn_fill_of_a_fix_log,
    withdrew_a_row_above_it_before,
)


def _is_surely_the_older(record: TradeRecord, row: Row, rows: ImportRows) -> bool:
    """A superseded row needs no warning, unless only another file says so and its own is new."""
    if row.in_fix_log or any(later.origin is row.origin for later in rows.superseding(row)):
        return True
    name_is_known = any(file.file == row.origin.file for file in earlier_imports_of(record, row))
    return name_is_known or came_before_in_the_same_text(record, row)


def _earlier_copies_of_its_file(record: TradeRecord, row: Row, rows: ImportRows) -> list[Origin]:
    """The files of the same name that applied the row. An edit back to an old text has none."""
    if not row.origin.sha256 or is_edited_back(record, row, rows.superseding(row)):
        return []
    return [file for file in earlier_imports_of(record, row) if file.file == row.origin.file]


def applied_before_warning(record: TradeRecord, row: Row) -> RuleError | None:
    """The warning for a row that is not old and withdraws something, if its file came before."""
    came_before = row.origin.sha256 and came_before_in_the_same_text(record, row)
    return refusals.applied_before() if came_before and not is_edited_back(record, row) else None

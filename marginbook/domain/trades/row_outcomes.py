"""Whether a trade counts: the table "What a trade row does" of docs/corrections.md, line by line.

Start at `rule_on`. A rule gives None if its line does not fit, and a refusal is a RuleError.

A row that is sent again unchanged meets `stands_as_it_says` if its trade still stands. If the trade
has changed since, it meets `did_its_work_in_an_earlier_import` or `repeats_a_withdrawn_trade`.
Failing those it is taken as any other row: a correction if a side stands, and otherwise new.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.events import Origin, TradeRow
from marginbook.domain.trades import cancellations, old_rows, replacements, withdrawn_trades
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.late_fees import with_late_fees
from marginbook.domain.trades.later_rows import ImportRows
from marginbook.domain.trades.row_history import brought_back
from marginbook.domain.trades.rulings import AMENDING, Outcome, Ruling
from marginbook.domain.trades.trade_record import (
    Row,
    Side,
    TradeKey,
    TradeRecord,
    member_sides,
    named_sides,
)


@dataclass(slots=True, kw_only=True)
class Case:
    """One row, and all that the rules may look at."""

    row: Row
    record: TradeRecord  # as the import's earlier rows have left it
    standing: list[Side]  # the sides that stand under the row's key
    import_rows: ImportRows
    stated_in_file: set[Side]  # the sides that earlier rows of its file booked or repeated
    amend: bool
    day_is_cleared: bool


def rule_on(case: Case) -> Ruling:
    """The first of RULES that fits decides, and then a fee that the trade lacked is added.

    One check waits for the end of the import: `twins.check_no_twin`.
    """
    ruling = next(ruling for rule in RULES if (ruling := rule(case)))
    may_add_fees = case.amend or not case.day_is_cleared
    ruling = with_late_fees(case.row, case.standing, ruling, may_add_fees)
    warning = ruling.warning
    if ruling.outcome in AMENDING and not warning:
        warning = old_rows.applied_before_warning(case.record, case.row)
    return replace(ruling, warning=warning or _brings_back_warning(case, ruling))


def _brings_back_warning(case: Case, ruling: Ruling) -> RuleError | None:
    """The warning for a withdrawn side or fee that comes back, and takes no other's place."""
    if not ruling.books or case.row.action == "new":
        return None
    exchanged = {side.side for side in ruling.withdraws} if ruling.outcome in AMENDING else ()
    added = [side for side in brought_back(case.record, case.row) if side.side not in exchanged]
    return refusals.brings_back(added[-1]) if added else None


def did_its_work_in_an_earlier_import(case: Case) -> Ruling | None:
    """The row does nothing, though its trade has changed since. See the table "Old rows"."""
    return old_rows.pass_over(case.record, case.row, case.import_rows)


def cancels_a_trade_that_is_withdrawn_already(case: Case) -> Ruling | None:
    """The row does nothing, even if another trade now stands under that id."""
    return cancellations.already_withdrawn(case.record, case.row) if case.row.cancels else None


def has_action_cancel(case: Case) -> Ruling | None:
    """The row withdraws the sides that it names, or all if it names none."""
    return cancellations.cancel(case.record, case.row) if case.row.cancels else None


def stands_as_it_says(case: Case) -> Ruling | None:
    """The row does nothing, unless it brings a fee. This is the ordinary resent trade."""
    if not case.row.stands_in(case.standing):
        return None
    return Ruling(Outcome.DUPLICATE, warning=replacements.too_late_warning(case.record, case.row))


def has_replaces(case: Case) -> Ruling | None:
    """The row withdraws the standing trade of that id and source, and is booked."""
    return replacements.replace_trade(case.record, case.row) if case.row.replaces else None


def has_action_new(case: Case) -> Ruling | None:
    """The row is booked, even if it looks like a cancelled trade or one of another day."""
    if case.row.action != "new":
        return None
    if differing := case.row.contradicts(case.standing):
        raise refusals.conflict(case.row, differing[0], case.amend)
    return anything_else(case)


def repeats_a_withdrawn_trade(case: Case) -> Ruling | None:
    """The row does nothing, with a warning that says how to book it again."""
    return withdrawn_trades.stays_withdrawn(case.record, case.row, case.amend)


def differs_from_a_standing_side(case: Case) -> Ruling | None:
    """The row stands as it says with --amend. Without, it is refused."""
    row = case.row
    for side in row.contradicts(case.standing):
        # Files of one import have no order, so one cannot correct another without naming it.
        from_another_file = not side.is_recorded and side not in case.stated_in_file
        if from_another_file or not case.amend:
            raise refusals.conflict(row, side, case.amend)
    if case.amend and row.corrects(case.standing):
        return Ruling(Outcome.CORRECTED, withdraws=row.named_among(case.standing), books=row.sides)
    return None


def anything_else(case: Case) -> Ruling:
    """The row is booked whole. Sides that already stand as it says are kept."""
    return Ruling(Outcome.BOOKED, books=case.row.missing_from(case.standing))


RULES = (
    did_its_work_in_an_earlier_import,
    cancels_a_trade_that_is_withdrawn_already,
    has_action_cancel,
    stands_as_it_says,
    has_replaces,
    has_action_new,
    repeats_a_withdrawn_trade,
    differs_from_a_standing_side,
    anything_else,
)


# Two shortcuts for a single trade with no `action` or `replaces`. They need no record.


def is_plainly_new(versions: Sequence[TradeRow], trade: TradeRow) -> bool:
    """Whether none of the trade's stored rows has a side that the new row speaks of."""
    return not any(side in named_sides(trade) for row in versions for side in member_sides(row))


def is_plain_duplicate(standing: Sequence[TradeRow], trade: TradeRow) -> bool:
    """Whether it stands as it says, and brings no fee. `standing` has withdrawn sides blanked."""
    key, origin = TradeKey(None, "", dt.date.min, ""), Origin("", None, "")

    def sides_of(*rows: TradeRow) -> list[Side]:
        return [Side(key, side, row, 0, origin) for row in rows for side in member_sides(row)]

    row = Row(
        key=key, trade=trade, origin=origin, sides=sides_of(trade), named_sides=named_sides(trade)
    )
    sides = sides_of(*standing)
    return row.stands_in(sides) and not row.fees_lacked_by(sides)

"""The words in which a trade row is refused or warned of. No remedy may do harm if followed."""

from collections.abc import Sequence

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.trades.trade_record import REACH, Row, Side, TradeKey, TradeRecord

AMEND = 'import it with --amend --reason "why"'
AMEND_REMEDY = f"If that is meant, {AMEND}"


def conflict(row: Row, standing: Side, amend: bool) -> RuleError:
    given = next((side for side in row.sides if side.side == standing.side), None)
    difference = given.first_difference(standing) if given else None
    column, value = difference or (PARTIES[standing.side], standing.account)
    remedy = "Give a different trade its own id or source"
    if row.action == "new":
        remedy += f"; to correct this one, leave `action` empty and {AMEND}"
    elif amend:
        remedy += ", or keep only the right row"
    else:
        remedy += f"; to correct this one, {AMEND}"
    return RuleError(f"{_where_it_is(standing)}, with {column} {value}", remedy, column)


def id_taken(standing: Side) -> RuleError:
    problem = f"{_where_it_is(standing)}, and is not the one that this row replaces"
    return RuleError(problem, "Give the correction an id that no other trade has", "trade_id")


def needs_amendment(row: Row, old: Side) -> RuleError:
    verb, column = ("cancels", "action") if row.cancels else ("corrects", "replaces")
    return RuleError(f"it {verb} {old.key}, which is an amendment", AMEND_REMEDY, column)


def twin(key: TradeKey, column: str) -> RuleError:
    problem = f"it equals {key} in all but its {column}, and both would stand"
    remedy = f"To correct that trade, give this row `replaces` = {key.trade_id}; "
    return RuleError(problem, f"{remedy}to book both, give it `action` = new", column)


def ambiguous(keys: Sequence[TradeKey]) -> RuleError:
    problem = f"it could mean {' or '.join(map(str, sorted(keys, key=str)))}"
    remedy = (
        "Cancel the wrong trade by its own date and instrument, and give this row no `replaces`"
    )
    return RuleError(problem, remedy, "replaces")


def nothing_to_replace() -> RuleError:
    problem = f"no such trade is recorded for that source and side within {REACH.days} days"
    remedy = (
        "Check them, or import the trade first. To move a trade further, cancel it, "
        "and give this row no `replaces`"
    )
    return RuleError(problem, remedy, "replaces")


def nothing_to_cancel() -> RuleError:
    problem = "no such trade is recorded for that source, instrument, day and side"
    return RuleError(problem, "Check them against `report trades`", "trade_id")


def another_party(holders: Sequence[Side]) -> RuleError:
    party, accounts = PARTIES[holders[0].side], " and ".join(side.account for side in holders)
    problem = f"{_where_it_is(holders[0])}, with {party} {accounts}"
    return RuleError(problem, "Check the id, the source and the account", party)


def withdrawn(record: TradeRecord, row: Row, gone: Side) -> RuleError:
    by = gone.withdrawal
    assert by
    verb = "replaced" if by.replaced_by else "cancelled"
    problem = f"it was not booked: {by.origin.file}, row {by.row}, {verb} that trade"
    return RuleError(problem, f"To book it again, {_way_back(record, row, gone)}", "trade_id")


def brings_back(gone: Side) -> RuleError:
    by = gone.withdrawal
    assert by
    problem = f"it books again what {by.origin.file}, row {by.row}, took away from {gone.account}"
    remedy = (
        "If that is meant, and the side stands under no other day or id, give it `action` = new. "
        "If not, leave the row out; if it was recorded, `undo` its import"
    )
    return RuleError(problem, remedy, "trade_id")


def old_row(record: TradeRecord, row: Row, trace: Side) -> RuleError:
    problem = "it was passed over: this row was imported before, and its trade has changed since"
    latest = {side.side: side for side in row.named_among(record.versions(row.key))}
    if not (row.cancels or all(side.is_cancelled for side in latest.values())):
        # What took its place may be anywhere by now, so this row again could double it.
        remedy = (
            "To go back, `undo` what changed it, or correct each side that `report trades` has, "
            "and send a cancelled one alone with `action` = new"
        )
        return RuleError(problem, remedy, "trade_id")
    how = AMEND if row.cancels else _way_back(record, row, trace)
    return RuleError(problem, f"To apply it again, put it in a new file, and {how}", "trade_id")


def cancels_nothing(record: TradeRecord, row: Row) -> RuleError:
    later = record.successor(row.key, row.named_sides)
    how = f"{later} replaced it" if later != row.key else "a correction moved that trade"
    remedy = "To cancel the correction, give its own id, date and instrument, as in `report trades`"
    return RuleError(f"it cancels nothing: {how}", remedy, "trade_id")


def withdraws_correction(row: Row, key: TradeKey) -> RuleError:
    problem = f"the trade that it names was corrected, so it withdraws that correction: {key}"
    remedy = (
        "If that should stand, mend the file; if it was recorded, first `undo` its import. "
        "If the trade was split, its other parts still stand"
    )
    return RuleError(problem, remedy, "trade_id" if row.cancels else "replaces")


def split(row: Row, other: TradeKey) -> RuleError:
    problem = f"this import replaces trade {row.replaces} by {other} too, and both stand"
    remedy = "If only one should, cancel the other. From now on, name each part by its own id"
    return RuleError(problem, remedy, "replaces")


def namesake(other: TradeKey) -> RuleError:
    problem = f"the trade that it names was withdrawn, and {other} is taken for another and stands"
    return RuleError(problem, "If that should go, cancel it by its own date", "replaces")


def withdraws_part(part: Side) -> RuleError:
    problem = f"it withdraws the correction in {part.origin.file}, row {part.trade.row}"
    remedy = (
        "If both are parts of one trade, give each a new id; "
        "if this was recorded, first `undo` its import"
    )
    return RuleError(problem, remedy, "replaces")


def applied_before() -> RuleError:
    problem = "a file with the same SHA-256 was applied before, and this withdraws what came since"
    remedy = "If that is not meant, leave the file out; if it was recorded, `undo` its import"
    return RuleError(problem, remedy, "trade_id")


def first_version() -> RuleError:
    problem = "no earlier version of that side is recorded, so it was booked as a new trade"
    return RuleError(problem, "Check the id and the source", "replaces")


def replaces_too_late(other: TradeKey) -> RuleError:
    problem = f"it stands already, so it replaces nothing, and {other} stands too"
    remedy = "If only one should, cancel the other by its own id, date and instrument"
    return RuleError(problem, remedy, "replaces")


def fee_left_out(side: Side) -> RuleError:
    problem = f"the fee was left out, since {side.key.day} is cleared"
    return RuleError(problem, f"To book it, {AMEND}", FEES[side.side])


def emptied_cell(column: str, was: object) -> RuleError:
    remedy = "To keep that value, give it in the row"
    return RuleError(f"the amendment empties it, where {was} was recorded", remedy, column)


def _way_back(record: TradeRecord, row: Row, gone: Side) -> str:
    """How to book a trade again. `action` = `new` is safe only if nothing took its place."""
    successor = record.successor(row.key, row.named_sides)
    if successor == row.key:
        place_is_free = gone.is_cancelled and not row.contradicts(record.standing(row.key))
    else:
        place_is_free = not record.standing(successor)
    if place_is_free and (others := record.standing_elsewhere(row, row.key)):
        return (
            f"mind that {others[0]} stands. To move that back, give this row `replaces` = "
            f"{row.key.trade_id} and {AMEND}; only to have both, give it `action` = new"
        )
    if place_is_free:
        return "give it `action` = new"
    parts = ". If it was split, cancel its other parts too" * (successor != row.key)
    return f"give it `replaces` = {successor.trade_id} and {AMEND}{parts}"


def _where_it_is(side: Side) -> str:
    where = "recorded from" if side.is_recorded else "also in"
    return f"trade {side.trade.trade_id} is {where} {side.origin.file}, row {side.trade.row}"

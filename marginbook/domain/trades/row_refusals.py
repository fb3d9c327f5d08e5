"""The words in which a trade row is refused or doubted. No remedy may do harm if followed."""

from collections.abc import Sequence

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.trades.rulings import Ruling
from marginbook.domain.trades.trade_record import (
    REACH,
    Row,
    Side,
    TradeKey,
    TradeRecord,
    Withdrawal,
)

_AMEND = 'import it with --amend --reason "why"'


def conflict(row: Row, standing: Side, amend: bool) -> RuleError:
    column, value = PARTIES[standing.side], standing.account
    if own := next((side for side in row.sides if side.side == standing.side), None):
        column, _, old = next(iter(own.differences(standing)), (column, None, value))
        value = str(old)
    remedy = f"Give a different trade its own id or source; to correct this one, {_AMEND}"
    if row.action == "new":
        remedy = remedy.replace("this one,", "this one, leave `action` empty and")
    elif amend:
        remedy = "Give a different trade its own id or source, or keep only the right row"
    return RuleError(f"{_whence(standing)}, with {column} {value}", remedy, column)


def taken(standing: Side) -> RuleError:
    problem = f"{_whence(standing)}, and is not the one that this row replaces"
    return RuleError(problem, "Give the correction an id that no other trade has", "trade_id")


def needs_amendment(row: Row, old: Side) -> RuleError:
    verb, column = ("cancels", "action") if row.cancels else ("corrects", "replaces")
    problem = f"it {verb} {old.key}, which is an amendment"
    return RuleError(problem, f"If that is meant, {_AMEND}", column)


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
    party = PARTIES[holders[0].side]
    problem = f"{_whence(holders[0])}, with {party} {' and '.join(s.account for s in holders)}"
    return RuleError(problem, "Check the id, the source and the account", party)


def withdrawn(record: TradeRecord, row: Row, gone: Sequence[Side]) -> RuleError:
    """A row that repeats a withdrawn trade."""
    by = gone[0].withdrawal
    assert by
    verb = "replaced" if by.replaced_by else "cancelled"
    problem = f"it was not booked: {by.origin.file}, row {by.row}, {verb} that trade"
    return RuleError(problem, f"To book it again, {_way_back(record, row, gone[0])}", "trade_id")


def old_row(record: TradeRecord, row: Row, trace: Side) -> RuleError:
    """A row that was imported before, and whose work a later import has changed."""
    problem = "it was passed over: this row was imported before, and its trade has changed since"
    how = _AMEND if row.cancels else _way_back(record, row, trace)
    return RuleError(problem, f"To apply it again, put it in a new file, and {how}", "trade_id")


def spared(record: TradeRecord, row: Row) -> RuleError:
    """A cancellation of a trade that a correction has withdrawn already."""
    later = record.successor(row.key, row.names)
    how = f"{later} replaced it" if later != row.key else "a correction moved that trade"
    remedy = "To cancel the correction, give its own id, date and instrument, as in `report trades`"
    return RuleError(f"it cancels nothing: {how}", remedy, "trade_id")


def reached(row: Row, key: TradeKey) -> RuleError:
    """A row that names one version of a trade, and withdraws a later one."""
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


def overtakes(record: TradeRecord, row: Row, old: Sequence[Side]) -> RuleError | None:
    """A row that withdraws a correction of its own import, which may be meant as a split."""
    for side in (s for s in old if s.batch < 0 and s.key != row.key and not row.in_log):
        keys = record.named(side.key.source, side.key.trade_id)
        versions = (version for key in keys for version in record.versions(key))
        larger = (v.withdrawal for v in versions if v.trade.quantity > side.trade.quantity)
        if Withdrawal(side.origin, side.trade.row, side.key.trade_id) in larger:
            problem = f"it withdraws the correction in {side.origin.file}, row {side.trade.row}"
            remedy = (
                "If both are parts of one trade, give each a new id; "
                "if this was recorded, first `undo` its import"
            )
            return RuleError(problem, remedy, "replaces")
    return None


def applied_before() -> RuleError:
    problem = "a file with the same SHA-256 was applied before, and this withdraws what came since"
    remedy = "If that is not meant, leave the file out; if it was recorded, `undo` its import"
    return RuleError(problem, remedy, "trade_id")


def first_version() -> RuleError:
    problem = "no earlier version of that side is recorded, so it was booked as a new trade"
    return RuleError(problem, "Check the id and the source", "replaces")


def replaces_too_late(record: TradeRecord, row: Row) -> RuleError | None:
    """A correction that stands already, beside the trade that it says it replaces."""
    if not row.replaces:
        return None
    others = record.elsewhere(row, row.replaces)
    here = row.key._replace(trade_id=row.replaces)
    if here != row.key and any(side.side in row.names for side in record.standing(here)):
        others.insert(0, here)
    # If it has replaced a trade, then the others only share that trade's id.
    booked_by = {(side.origin, side.trade.row) for side in record.standing(row.key)}
    keys = [row.key, *record.named(row.key.source, row.replaces)]
    ends = (side.withdrawal for key in keys for side in record.versions(key))
    if not others or any(end and (end.origin, end.row) in booked_by for end in ends):
        return None
    problem = f"it stands already, so it replaces nothing, and {others[0]} stands too"
    remedy = "If only one should, cancel the other by its own id, date and instrument"
    return RuleError(problem, remedy, "replaces")


def emptied(ruling: Ruling) -> RuleError | None:
    """A trade is corrected whole, so what its new row leaves out is gone."""
    for old in ruling.withdraws:
        for new in (side for side in ruling.books if side.side == old.side):
            for column in (FEES[old.side], "time", "value_date"):
                if (was := getattr(old.trade, column)) and not getattr(new.trade, column):
                    return emptied_cell(column, was)
    return None


def emptied_cell(column: str, was: object) -> RuleError:
    remedy = "To keep that value, give it in the row"
    return RuleError(f"the amendment empties it, where {was} was recorded", remedy, column)


def _way_back(record: TradeRecord, row: Row, gone: Side) -> str:
    """`action` = `new` would book it beside the trade that took its place."""
    successor = record.successor(row.key, row.names)
    if successor == row.key:
        free = gone.is_cancelled and not row.contradicts(record.standing(row.key))
    else:
        free = not record.standing(successor)
    if free and (others := record.elsewhere(row, row.key.trade_id)):
        return (
            f"mind that {others[0]} stands. To move that back, give this row `replaces` = "
            f"{row.key.trade_id} and {_AMEND}; only to have both, give it `action` = new"
        )
    if free:
        return "give it `action` = new"
    parts = ". If it was split, cancel its other parts too" * (successor != row.key)
    return f"give it `replaces` = {successor.trade_id} and {_AMEND}{parts}"


def _whence(side: Side) -> str:
    where = "recorded from" if side.batch > 0 else "also in"
    return f"trade {side.trade.trade_id} is {where} {side.origin.file}, row {side.trade.row}"

"""What a row with `replaces` does: the list "Rows with `replaces`" of docs/corrections.md."""

from collections.abc import Iterable

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeKey, TradeRecord, Withdrawal
from marginbook.domain.trades.withdrawn_trades import stays_withdrawn

# For each trade that has the id in `replaces`, the trade that the row would mean by it.
Meanings = dict[TradeKey, TradeKey]


def replace_trade(record: TradeRecord, row: Row) -> Ruling:
    """Find the trade that the row means, withdraw it, and book the row."""
    namesakes = _namesakes(record, row)
    meanings = {key: key for key in record.within_reach(row.named_key) if key not in namesakes}
    warning = _namesake_warning(record, row, namesakes)

    if row.gives_new_id and not _replaceable(record, row, [row.named_key]):
        if row.action != "new" and (ruling := stays_withdrawn(record, row, amend=True)):
            return ruling
        meanings, correction_warning = _follow_corrections(record, row, meanings)
        warning = correction_warning or warning

    replaced = _the_trade_meant(record, row, meanings)
    standing = record.standing(row.key)
    _check_new_id_is_free(row, standing, replaced)
    if replaced or row.corrects(standing):
        withdraws = list(dict.fromkeys(replaced + row.named_among(standing)))
        warning = warning or _part_withdrawn_warning(record, row, replaced)
        return Ruling(Outcome.REPLACED, withdraws, row.sides, warning)

    # Nothing stands to be replaced. Either it is withdrawn already, or it was never recorded.
    if not any(row.replaces_among(record.versions(key)) for key in meanings):
        _check_may_be_a_first_version(record, row)
        warning = refusals.first_version()
    return Ruling(Outcome.BOOKED, books=row.missing_from(standing), warning=warning)


def _namesakes(record: TradeRecord, row: Row) -> list[TradeKey]:
    """Where ids restart each day, the trades that only share the id of the one that is meant.

    Say Monday and Tuesday each had a trade 1, and Tuesday's is withdrawn. A row of Tuesday that
    replaces 1 still means Tuesday's, and Monday's is a namesake.
    """
    meant = row.replaces_among(record.versions(row.named_key))
    withdrawal = meant[-1].withdrawal if meant and all(side.withdrawal for side in meant) else None
    if not withdrawal or withdrawal.replaced_by == row.replaces:  # it stands, or was only moved
        return []
    # Sent later under its own id, the row moves the other trade back.
    if not row.gives_new_id and _is_of_an_earlier_import(withdrawal, row):
        return []
    others = (key for key in record.within_reach(row.named_key) if key != row.named_key)
    return [key for key in others if _was_booked_before(record.versions(key), withdrawal)]


def _namesake_warning(record: TradeRecord, row: Row, namesakes: list[TradeKey]) -> RuleError | None:
    """A namesake is left alone, with a warning if the withdrawal was in an earlier import."""
    if any(_is_of_an_earlier_import(each, row) for each in record.withdrawals(row.named_key)):
        return next(map(refusals.namesake, _replaceable(record, row, namesakes)), None)
    return None


def _follow_corrections(
    record: TradeRecord, row: Row, named: Iterable[TradeKey]
) -> tuple[Meanings, RuleError | None]:
    """After a correction under a new id, the old id means that correction, with a warning.

    Say 2 replaced 1, and now 3 replaces 1. From a later import, 3 withdraws 2. From the same
    import it does not: the two rows split the trade, and both stand.
    """
    meanings = {key: record.successor(key, row.named_sides) for key in named}
    if _is_a_part_of_the_named_trade(record, row):
        meanings[row.named_key] = row.key
    corrections = {old: new for old, new in meanings.items() if new not in (old, row.key)}
    standing = list(_replaceable(record, row, corrections.values()))
    if not row.follows_corrections:
        meanings |= {old: old for old in corrections}
        return meanings, refusals.split(row, standing[0]) if standing else None
    warns = standing and not row.in_fix_log
    return meanings, refusals.withdraws_correction(row, standing[0]) if warns else None


def _is_a_part_of_the_named_trade(record: TradeRecord, row: Row) -> bool:
    """Whether the row's own trade stands, and came in a file that gave the named one new ids."""
    withdrawals = record.withdrawals(row.named_key)
    files = [each.origin for each in withdrawals if each.replaced_by not in (None, row.replaces)]
    came_in_one = any(side.origin in files for side in record.versions(row.key))
    return came_in_one and bool(record.standing(row.key))


def _the_trade_meant(record: TradeRecord, row: Row, meanings: Meanings) -> list[Side]:
    """The sides to replace: of the row's own day and instrument, else of the only trade to fit."""
    fitting = _replaceable(record, row, meanings.values())
    if (preferred := meanings.get(row.named_key)) in fitting:
        return fitting[preferred]
    if len(fitting) > 1:
        raise refusals.ambiguous(list(fitting))
    return next(iter(fitting.values()), [])


def _check_new_id_is_free(row: Row, standing: list[Side], replaced: list[Side]) -> None:
    for side in row.contradicts(standing):
        if row.gives_new_id and side not in replaced:
            raise refusals.id_taken(side)


def _check_may_be_a_first_version(record: TradeRecord, row: Row) -> None:
    """Only a row that replaces its own id may be, unless that trade stands beyond 14 days."""
    if row.gives_new_id or any(
        key.instrument == row.key.instrument and not key.reaches(row.key) and record.standing(key)
        for key in record.with_id_of(row.key)
    ):
        raise refusals.nothing_to_replace()


def _part_withdrawn_warning(record: TradeRecord, row: Row, old: list[Side]) -> RuleError | None:
    """A part of a split that keeps the old id is withdrawn by the next part, with a warning.

    Such a part came in this import, and replaced a larger trade.
    """
    for part in old:
        if part.is_recorded or part.key == row.key or row.in_fix_log:
            continue
        by_part = Withdrawal(part.origin, part.trade.row, part.key.trade_id)
        for version in record.versions(*record.with_id_of(part.key)):
            if version.withdrawal == by_part and version.trade.quantity > part.trade.quantity:
                return refusals.withdraws_part(part)
    return None


def too_late_warning(record: TradeRecord, row: Row) -> RuleError | None:
    """A row that stands already replaces nothing. It is warned of if the named trade stands too."""
    if not row.replaces:
        return None
    others = record.standing_elsewhere(row, row.named_key)
    if row.gives_new_id and row.named_among(record.standing(row.named_key)):
        others.insert(0, row.named_key)
    # If it has replaced a trade, then the others only share that trade's id.
    withdrawals = record.withdrawals(row.key, *record.with_id_of(row.named_key))
    standing = record.standing(row.key)
    has_replaced = any(side.was_booked_by(each) for side in standing for each in withdrawals)
    return refusals.replaces_too_late(others[0]) if others and not has_replaced else None


def _replaceable(
    record: TradeRecord, row: Row, keys: Iterable[TradeKey]
) -> dict[TradeKey, list[Side]]:
    """Those of the trades in which the row has something to replace, each with those sides."""
    return {key: sides for key in keys if (sides := row.replaces_among(record.standing(key)))}


def _is_of_an_earlier_import(withdrawal: Withdrawal, row: Row) -> bool:
    return withdrawal.origin.import_number != row.origin.import_number


def _was_booked_before(versions: list[Side], withdrawal: Withdrawal) -> bool:
    """The files of one import have no order, and nor have events with no import number."""
    return any(
        side.trade.row < withdrawal.row
        if side.origin == withdrawal.origin
        else (side.origin.import_number or 0) < (withdrawal.origin.import_number or 0)
        for side in versions
    )

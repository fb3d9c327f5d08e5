"""What the record shows of an arriving row: whether it came before, and what it would change."""

from collections.abc import Iterable

from marginbook.domain.log.events import Origin
from marginbook.domain.trades.cancellations import describes_a_cancelled_trade, trade_to_cancel
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord, Withdrawal, ccp_sides


def sides_it_would_change(record: TradeRecord, row: Row) -> set[str]:
    """The sides, "buy" or "sell", that do not stand as the row says."""
    if row.cancels:
        sides = row.named_among(record.standing(trade_to_cancel(record, row)))
    else:
        standing = record.standing(row.key)
        sides = row.missing_from(standing) + row.contradicts(standing) + brought_back(record, row)
    return {side.side for side in sides}


def brought_back(record: TradeRecord, row: Row) -> list[Side]:
    """Of a trade that stands in part as the row says, the withdrawn sides that it would restore.

    It may restore a whole side, or only the fee that the side had.
    """
    standing = record.standing(row.key)
    missing, fees = row.missing_from(standing), row.fees_lacked_by(standing).values()
    if missing == row.sides:
        return []
    return [
        side
        for side in record.versions(row.key)
        if side.withdrawal
        and (any(map(side.repeats, missing)) or (side.is_charged and any(map(side.repeats, fees))))
    ]


def traces_of(record: TradeRecord, row: Row) -> list[Side]:
    """The sides that such a row may have booked or cancelled before, or have found so already.

    A cancellation's traces are the withdrawn sides that it names. Another row's are the sides that
    it repeats, standing or not, and it has none unless each of its own sides is among them.
    """
    if row.cancels:
        versions = record.versions(*record.lineage(row.key, row.named_sides))
        return [side for side in row.named_among(versions) if side.withdrawal]
    repeated = [side for side in record.versions(row.key) if row.repeats(side)]
    return [] if row.missing_from(repeated) else repeated


def was_once_true(record: TradeRecord, row: Row) -> bool:
    """Whether the row's traces bear out all that it says, even a bust's figures and the CCP."""
    if row.cancels:
        return describes_a_cancelled_trade(record, row)
    return any(_has_the_ccp_of(row, side) for side in traces_of(record, row))


def earlier_imports_of(record: TradeRecord, row: Row) -> list[Origin]:
    """The files, under any name, that applied such a row at the same row number before."""
    traces = traces_of(record, row)
    if row.cancels:
        busts = (side.withdrawal for side in traces if side.is_cancelled)
        files = [bust.origin for bust in busts if bust and _is_the_same_bust(record, row, bust)]
    else:
        booked_by: dict[Origin, list[Side]] = {}
        for side in traces:
            if side.trade.row == row.number and _has_the_ccp_of(row, side):
                booked_by.setdefault(side.origin, []).append(side)
        files = [file for file, sides in booked_by.items() if not row.missing_from(sides)]
    return [file for file in files if file is not row.origin]


def _is_the_same_bust(record: TradeRecord, row: Row, bust: Withdrawal) -> bool:
    """Whether that cancellation had this row's number, and named the same sides.

    Its text is not kept, so what it named is told by the sides that it took and that it spared.
    """
    taken = {side.side for side in record.versions(row.key) if side.withdrawal == bust}
    spared = any(
        side.is_recorded and side.event_number < (bust.origin.import_number or 0)
        for side in row.named_among(record.standing(row.key))
    )
    return bust.row == row.number and taken.issubset(row.named_sides) and not spared


def came_before_in_the_same_text(record: TradeRecord, row: Row) -> bool:
    """Whether a file with the same SHA-256 applied the row. Two calls from a program count too."""
    return any(file.sha256 == row.origin.sha256 for file in earlier_imports_of(record, row))


def is_edited_back(record: TradeRecord, row: Row, later: Iterable[Row] = ()) -> bool:
    """Whether the sides that it would change were last changed by another text of its file.

    Say trades.csv gave 10 lots, was edited to 12, and now gives 10 again. That is a new correction.
    But if the row that gave 12 is still in its place, among the `later` rows, the file only grew.
    """
    changed, key = sides_it_would_change(record, row), record.successor(row.key, row.named_sides)
    versions = [side for side in record.versions(key) if side.side in changed]
    files = [side.origin for side in versions if not side.withdrawal]
    files = files or [side.withdrawal.origin for side in versions[-1:] if side.withdrawal]
    edits = set(files).difference(*(earlier_imports_of(record, other) for other in later))
    return any(file.file == row.origin.file and file.sha256 != row.origin.sha256 for file in edits)


def _has_the_ccp_of(row: Row, side: Side) -> bool:
    return set(ccp_sides(row.trade)) <= set(ccp_sides(side.trade))

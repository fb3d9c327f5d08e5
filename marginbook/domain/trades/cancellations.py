"""What a row with `action` = `cancel` does."""

from collections.abc import Sequence

from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import (
    Row,
    Side,
    TradeRecord,
    to_the_second,
    trades_among,
)

_VALUES = ("quantity", "price", "base_rate")


def cancel(record: TradeRecord, row: Row) -> Ruling:
    key = record.target(row)
    standing = record.standing(key)
    versions = [side for side in record.versions(key) if side.side in row.names]
    named = [side for side in standing if side.side in row.names]
    if not versions:
        raise refusals.nothing_to_cancel()
    if not named:
        moved = not any(side.is_cancelled for side in versions)
        return Ruling(Outcome.DUPLICATE, warning=refusals.spared(record, row) if moved else None)
    # A log's bust means the fill as it now stands, whichever of its ids and values it gives.
    replaced = [side for side in record.versions(row.key) if side.withdrawal and not row.in_log]
    outdated = not describes(row, standing) and any(
        describes(row, t) for t in trades_among(replaced)
    )
    if outdated and key != row.key and not cancelled_as(record, row):
        return Ruling(Outcome.DUPLICATE, warning=refusals.spared(record, row))
    # A bust's time may be its own, so it tells two trades apart only where it fits one.
    for timed in (False, True):
        if cancelled_as(record, row, timed) and not describes(row, standing, timed):
            return Ruling(Outcome.DUPLICATE)
    for side in row.names:
        holders = [holder for holder in named if holder.side == side]
        given = {own.account for own in row.sides if own.side == side}
        held = {holder.account for holder in holders}
        # The bust of an allocated fill may name the block's account, which holds no share.
        if given and held and given != held and (len(held) == 1 or given & held):
            raise refusals.another_party(holders)
    doubtful = outdated or (key != row.key and not row.in_log)
    return Ruling(
        Outcome.CANCELLED, named, warning=refusals.reached(row, key) if doubtful else None
    )


def cancelled_as(record: TradeRecord, row: Row, timed: bool = False) -> list[Side]:
    """The sides of the cancelled trades that have all the values that the row gives."""
    versions = (side for key in record.lineage(row.key, row.names) for side in record.versions(key))
    trades = trades_among([side for side in versions if side.is_cancelled])
    return [side for trade in trades if describes(row, trade, timed) for side in trade]


def describes(row: Row, sides: Sequence[Side], timed: bool = False) -> bool:
    named = [side for side in sides if side.side in row.names]
    held = {(side.side, side.account) for side in named}
    shared = len(held) > len({side for side, _ in held})
    if not (shared or held.issuperset((own.side, own.account) for own in row.sides)):
        return False
    if not named or any(side.side in row.ccp for side in sides):
        return False
    if (
        timed
        and row.trade.time
        and {to_the_second(s.trade) for s in named} != {to_the_second(row.trade)}
    ):
        return False
    given = {c: value for c in _VALUES if (value := getattr(row.trade, c)) and not shared}
    return all(getattr(side.trade, c) == value for side in named for c, value in given.items())

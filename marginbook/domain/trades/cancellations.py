"""What a row with `action` = `cancel` does."""

from collections.abc import Sequence

from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import (
    Row,
    Side,
    TradeKey,
    TradeRecord,
    ccp_sides,
    to_the_second,
    trades_among,
)

_FIGURES = ("quantity", "price", "base_rate")


def trade_to_cancel(record: TradeRecord, row: Row) -> TradeKey:
    """The trade that the row names, or the correction that has taken its place under a new id."""
    return record.successor(row.key, row.named_sides) if row.follows_corrections else row.key


def has_found_its_trade(record: TradeRecord, row: Row) -> bool:
    """Whether a trade with the row's values stands, or is cancelled already."""
    standing = record.standing(trade_to_cancel(record, row))
    return _describes(row, standing) or describes_a_cancelled_trade(record, row)


def already_withdrawn(record: TradeRecord, row: Row) -> Ruling | None:
    """A duplicate, if the trade that the row means is gone. It warns if a correction stands."""
    key = trade_to_cancel(record, row)
    versions, standing = row.named_among(record.versions(key)), record.standing(key)
    if not versions:
        return None
    if not row.named_among(standing):
        was_corrected = not any(side.is_cancelled for side in versions)
    elif _describes_a_cancelled_trade_instead(record, row, standing):
        was_corrected = False
    elif key != row.key and _describes_an_old_version_instead(record, row, standing):
        was_corrected = True
    else:
        return None
    warning = refusals.cancels_nothing(record, row) if was_corrected else None
    return Ruling(Outcome.DUPLICATE, warning=warning)


def cancel(record: TradeRecord, row: Row) -> Ruling:
    """Withdraw the sides that the row names. An unknown trade, or another account, is refused."""
    key = trade_to_cancel(record, row)
    standing = record.standing(key)
    if not (cancelled := row.named_among(standing)):
        raise refusals.nothing_to_cancel()
    _check_accounts(row, cancelled)
    by_old_id = key != row.key and not row.in_fix_log
    warns = by_old_id or _describes_an_old_version_instead(record, row, standing)
    warning = refusals.withdraws_correction(row, key) if warns else None
    return Ruling(Outcome.CANCELLED, withdraws=cancelled, warning=warning)


def _check_accounts(row: Row, cancelled: Sequence[Side]) -> None:
    for name in row.named_sides:
        holders = [side for side in cancelled if side.side == name]
        given = {side.account for side in row.sides if side.side == name}
        held = {side.account for side in holders}
        # The bust of an allocated fill may name the block's account, which holds no share.
        names_the_block = len(held) > 1 and given.isdisjoint(held)
        if given and held and given != held and not names_the_block:
            raise refusals.another_party(holders)


def _describes_a_cancelled_trade_instead(
    record: TradeRecord, row: Row, standing: Sequence[Side]
) -> bool:
    """A bust's time may be its own, so it tells two trades apart only where it fits one."""
    return any(
        describes_a_cancelled_trade(record, row, with_time)
        and not _describes(row, standing, with_time)
        for with_time in (False, True)
    )


def _describes_an_old_version_instead(
    record: TradeRecord, row: Row, standing: Sequence[Side]
) -> bool:
    """A FIX log's bust never does: it means the fill as it now stands, whatever values it gives."""
    if row.in_fix_log or _describes(row, standing):
        return False
    withdrawn = (side for side in record.versions(row.key) if side.withdrawal)
    return any(_describes(row, trade) for trade in trades_among(withdrawn))


def describes_a_cancelled_trade(record: TradeRecord, row: Row, with_time: bool = False) -> bool:
    versions = record.versions(*record.lineage(row.key, row.named_sides))
    cancelled = trades_among(side for side in versions if side.is_cancelled)
    return any(_describes(row, trade, with_time) for trade in cancelled)


def _describes(row: Row, trade: Sequence[Side], with_time: bool = False) -> bool:
    """Whether the trade has all the values that the cancellation gives. It may give none."""
    named = row.named_among(trade)
    if not named or any(side.side in ccp_sides(row.trade) for side in trade):
        return False
    time = to_the_second(row.trade) if with_time else None
    if time and any(to_the_second(side.trade) != time for side in named):
        return False
    holders = {(side.side, side.account) for side in named}
    if len(holders) > len({side.side for side in named}):
        return True  # the fill is allocated, and its bust gives the block's account and figures
    given = {column: value for column in _FIGURES if (value := getattr(row.trade, column))}
    return holders.issuperset((side.side, side.account) for side in row.sides) and all(
        getattr(side.trade, column) == value for side in named for column, value in given.items()
    )

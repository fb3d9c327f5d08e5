"""The check at the end of an amendment: a row meant to move a trade must not double it."""

from collections.abc import Sequence

from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeKey, TradeRecord, to_the_second
from marginbook.domain.trades.withdrawn_trades import withdrawn_trade_repeated


def check_no_twin(record: TradeRecord, row: Row, ruling: Ruling) -> None:
    """Refuse a row that equals a standing trade in all but one of day, side and instrument."""
    if not _may_be_meant_as_a_move(record, row, ruling):
        return
    for key in record.within_reach(row.key):
        # Of two rows of one file, it is the later that may be meant to correct.
        earlier = [
            side
            for side in record.standing(key)
            if side.origin is not row.origin or side.trade.row < row.number
        ]
        if column := _only_difference(row, key, earlier):
            raise refusals.twin(key, column)


def _may_be_meant_as_a_move(record: TradeRecord, row: Row, ruling: Ruling) -> bool:
    # A FIX log says of each message whether it is a correction.
    if not row.is_plain or row.in_fix_log:
        return False
    if ruling.outcome is Outcome.STAYS_WITHDRAWN:  # it may be meant to move its trade back
        repeated = withdrawn_trade_repeated(record, row, amend=True)
        return not all(side.is_cancelled for side in repeated)
    return ruling.outcome is Outcome.BOOKED and not any(side.withdrawal for side in ruling.books)


def _only_difference(row: Row, key: TradeKey, sides: Sequence[Side]) -> str | None:
    """The column `side`, `date` or `instrument`, if the row equals those sides in all else."""
    named = row.named_among(sides)
    if key == row.key:
        opposite = (side for side in sides if side not in named)
        return "side" if any(_alike(old, new) for old in opposite for new in row.sides) else None
    if not named or (key.day != row.key.day and key.instrument != row.key.instrument):
        return None
    if row.corrects(named) and not row.contradicts(named):  # an account is not the CCP's twin
        return None
    if all(any(old.side == new.side and _alike(old, new) for new in row.sides) for old in named):
        return "date" if key.day != row.key.day else "instrument"
    return None


def _alike(*sides: Side) -> bool:
    """The mode and the value date are left out, since they follow from day and instrument."""
    times_of_day = {time[-8:] for side in sides if (time := to_the_second(side.trade))}
    figures = {
        (side.account, side.trade.quantity, side.trade.price, side.trade.base_rate)
        for side in sides
    }
    return len(times_of_day) < 2 and len(figures) == 1

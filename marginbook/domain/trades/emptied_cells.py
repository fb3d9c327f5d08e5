"""A trade is corrected whole, so what its new row leaves out is gone. That is warned of."""

from collections.abc import Iterable
from itertools import product

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.trading_day import FEES
from marginbook.domain.trades.row_refusals import emptied_cell
from marginbook.domain.trades.rulings import Ruling
from marginbook.domain.trades.trade_record import Side


def emptied_cell_warnings(ruling: Ruling) -> list[RuleError]:
    pairs = list(product(ruling.withdraws, ruling.books))
    same_side = [(old, new) for old, new in pairs if old.side == new.side]
    other_side = [(old, new) for old, new in pairs if old.side != new.side]
    if not any(old.account == new.account for old, new in other_side):
        lost = _cells_lost(same_side)
    elif len({new.side for new in ruling.books}) == 1:  # an account's buy is now a sale, or back
        lost = _cells_lost(other_side)
    else:  # buyer and seller change places, and a fee may stay with its account or with its side
        lost = min(_cells_lost(other_side), _cells_lost(same_side), key=len)
    return [emptied_cell(column, was) for column, was in lost]


def _cells_lost(pairs: Iterable[tuple[Side, Side]]) -> list[tuple[str, object]]:
    """Each column that an old side fills and its new side does not, with the old value."""
    lost = []
    for old, new in pairs:
        for column in ("time", "value_date", "own_commission"):
            if not getattr(new.trade, column):
                lost.append((column, getattr(old.trade, column)))
        if not new.fee:
            lost.append((FEES[new.side], getattr(old.trade, FEES[old.side])))
        if old.is_charged and new.is_charged and new.currency not in (None, old.trade.fee_currency):
            lost.append(("fee_currency", old.trade.fee_currency))
    return [(column, was) for column, was in dict.fromkeys(lost) if was]

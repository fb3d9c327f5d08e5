"""A trade that is sent again with a fee that it lacked is one trade, with that fee."""

from dataclasses import replace

from marginbook.domain.log.trading_day import FEES
from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.stored_rows import with_cells
from marginbook.domain.trades.trade_record import Row, Side


def with_late_fees(row: Row, standing: list[Side], ruling: Ruling, allowed: bool) -> Ruling:
    """The ruling, with the fees that the row brings for sides that stand already."""
    if ruling.outcome not in (Outcome.DUPLICATE, Outcome.BOOKED) or row.cancels:
        return ruling
    if not (fees := row.fees_lacked_by(standing)):
        return ruling
    books_a_side = ruling.outcome is Outcome.BOOKED
    if not allowed:
        outcome = Outcome.BOOKED if books_a_side else Outcome.FEE_LEFT_OUT
        return replace(ruling, outcome=outcome, warning=refusals.fee_left_out(next(iter(fees))))
    # A stored row is booked again whole, so that a trade of two accounts stays one.
    stored_rows = {(side.event_number, side.trade.row) for side in fees}
    old = [side for side in standing if (side.event_number, side.trade.row) in stored_rows]
    new = [*ruling.books, *(_booked_again(side, fees.get(side), row) for side in old)]
    return Ruling(Outcome.BOOKED if books_a_side else Outcome.FEE_ADDED, old, new, ruling.warning)


def _booked_again(side: Side, with_fee: Side | None, row: Row) -> Side:
    cells: dict[str, object] = {"row": row.number}
    if with_fee:
        cells[FEES[side.side]] = getattr(with_fee.trade, FEES[side.side])
        cells["fee_currency"] = with_fee.trade.fee_currency
    trade, event_number = with_cells(side.trade, cells), (with_fee or row.sides[0]).event_number
    return replace(side, trade=trade, event_number=event_number, origin=row.origin)

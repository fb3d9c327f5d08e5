"""A trade that is sent again with a fee that it lacked is one trade, with that fee."""

from dataclasses import replace

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.log.trading_day import FEES
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.stored_rows import changed
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord


def with_late_fees(record: TradeRecord, row: Row, ruling: Ruling, allowed: bool) -> Ruling:
    """The ruling, and the fees of the sides that it keeps."""
    if ruling.outcome not in (Outcome.DUPLICATE, Outcome.BOOKED) or row.cancels:
        return ruling
    standing = record.standing(row.key)
    if not (fees := row.fees_lacked_by(standing)):
        return ruling
    if not allowed:
        problem = f"the fee was left out, since {row.key.day} is cleared"
        remedy = 'To book it, import it with --amend --reason "why"'
        warning = RuleError(problem, remedy, FEES[next(iter(fees)).side])
        return replace(ruling, outcome=_named(ruling, Outcome.FEE_LEFT_OUT), warning=warning)
    # A stored row is booked again whole, so that a trade of two accounts stays one.
    stored = {(side.batch, side.trade.row) for side in fees}
    old = [side for side in standing if (side.batch, side.trade.row) in stored]
    new = [*ruling.books, *(_booked_again(side, fees.get(side), row) for side in old)]
    return Ruling(_named(ruling, Outcome.FEE_ADDED), old, new, ruling.warning)


def _named(ruling: Ruling, outcome: Outcome) -> Outcome:
    return outcome if ruling.outcome is Outcome.DUPLICATE else ruling.outcome


def _booked_again(side: Side, paying: Side | None, row: Row) -> Side:
    cells: dict[str, object] = {"row": row.trade.row}
    if paying:
        cells[FEES[side.side]] = getattr(paying.trade, FEES[side.side])
        cells["fee_currency"] = paying.trade.fee_currency
    trade, batch = changed(side.trade, cells), (paying or row.sides[0]).batch
    return replace(side, trade=trade, batch=batch, origin=row.origin)

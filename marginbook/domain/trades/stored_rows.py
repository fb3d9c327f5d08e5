"""From sides back to the rows in which they are stored."""

from collections import defaultdict
from collections.abc import Iterable

from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.trades.trade_record import Side, member_sides


def stored_rows(sides: Iterable[Side]) -> list[TradeRow]:
    """The rows that hold just those sides. Two share a row if they came in one."""
    rows: dict[TradeRow, list[TradeRow]] = defaultdict(list)
    for side in sides:
        trade, own = side.trade, side.side
        unpaid = trade._replace(buyer_fee=None, seller_fee=None, fee_currency=None)
        for other in member_sides(trade):
            if other != own:
                trade = changed(trade, {PARTIES[other]: None, FEES[other]: None})
        rows[unpaid].append(trade)
    return [row for halves in rows.values() for row in _joined(halves)]


def _joined(halves: list[TradeRow]) -> list[TradeRow]:
    """A row has one currency for both its fees."""
    paid = {half.fee_currency for half in halves if half.buyer_fee or half.seller_fee}
    if len(halves) != 2 or halves[0].buyer == halves[1].buyer or len(paid) > 1:
        return halves
    one, other = halves
    joined = TradeRow._make(b if a is None else a for a, b in zip(one, other, strict=True))
    return [joined._replace(fee_currency=next(iter(paid), None))]


def changed(trade: TradeRow, cells: dict[str, object]) -> TradeRow:
    return TradeRow._make((trade._asdict() | cells).values())

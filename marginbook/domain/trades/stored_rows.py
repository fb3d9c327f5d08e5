"""The rows in which sides are stored."""

from collections import defaultdict
from collections.abc import Iterable

from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.trading_day import FEES, PARTIES
from marginbook.domain.trades.trade_record import Side, member_sides


def stored_rows(sides: Iterable[Side]) -> list[TradeRow]:
    """The rows that hold just those sides. Two share a row if they came in one."""
    halves_of: dict[TradeRow, list[TradeRow]] = defaultdict(list)
    for side in sides:
        half = side.trade
        for other in member_sides(half):
            if other != side.side:
                half = with_cells(half, {PARTIES[other]: None, FEES[other]: None})
        without_fees = side.trade._replace(buyer_fee=None, seller_fee=None, fee_currency=None)
        halves_of[without_fees].append(half)
    return [row for halves in halves_of.values() for row in _joined(halves)]


def _joined(halves: list[TradeRow]) -> list[TradeRow]:
    """Two halves make one row, unless their fees are in two currencies."""
    currencies = {half.fee_currency for half in halves if half.buyer_fee or half.seller_fee}
    if len(halves) != 2 or halves[0].buyer == halves[1].buyer or len(currencies) > 1:
        return halves
    cells = zip(*halves, strict=True)
    joined = TradeRow._make(second if first is None else first for first, second in cells)
    return [joined._replace(fee_currency=next(iter(currencies), None))]


def with_cells(trade: TradeRow, cells: dict[str, object]) -> TradeRow:
    return TradeRow._make((trade._asdict() | cells).values())

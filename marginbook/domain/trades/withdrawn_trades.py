"""A trade that was withdrawn does not come back merely by being sent again."""

from marginbook.domain.trades import row_refusals as refusals
from marginbook.domain.trades.rulings import Outcome, Ruling
from marginbook.domain.trades.trade_record import Row, Side, TradeRecord, ccp_sides, trades_among


def stays_withdrawn(record: TradeRecord, row: Row, amend: bool) -> Ruling | None:
    if trade := withdrawn_trade_repeated(record, row, amend):
        return Ruling(Outcome.STAYS_WITHDRAWN, warning=refusals.withdrawn(record, row, trade[0]))
    return None


def withdrawn_trade_repeated(record: TradeRecord, row: Row, amend: bool) -> list[Side]:
    """The latest withdrawn trade that all of the row's sides repeat, if there is one.

    Where the row would correct what stands, only a cancelled trade counts. So 10 lots that were
    corrected to 12 can be corrected back to 10.
    """
    versions, standing = record.versions(row.key), record.standing(row.key)
    withdrawn = [side for side in versions if side.withdrawal and row.repeats(side)]
    if withdrawn and (row.corrects(standing) if amend else row.contradicts(standing)):
        withdrawn = [side for side in withdrawn if side.is_cancelled]
    # The CCP in the place of an account makes it another trade.
    for ccp_side in {side.side for side in versions}.intersection(ccp_sides(row.trade)):
        withdrawn = [side for side in withdrawn if ccp_side in ccp_sides(side.trade)]
    trades = trades_among(reversed(withdrawn))
    return next((trade for trade in trades if not row.missing_from(trade)), [])

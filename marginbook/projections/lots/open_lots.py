"""The lots that are open after a day, found by going back from its sealed positions.

They are the last contracts that each holder bought, or sold. So match only the latest deals, after
one stand-in for whatever was held before them, and go further back where the stand-in still counts.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.clearing.kernels.holders import HOLDER
from marginbook.domain.log.events import seal_place
from marginbook.projections.lots.day import Day
from marginbook.projections.lots.deals import chunks_of, of_holders
from marginbook.projections.lots.fees import with_fees
from marginbook.projections.lots.matching import matched
from marginbook.projections.reports.futures import vm_of
from marginbook.projections.sql.tables import VM

_POSITION = pl.Schema(dict.fromkeys(HOLDER, pl.Categorical()) | {"position": pl.Int64()})
_IS_STAND_IN = pl.col("date").is_null()


def positions_of(days: Sequence[Day]) -> pl.DataFrame:
    """After the last of these days, whose seals need not be those in force."""
    marked: dict[dt.date, set[str]] = defaultdict(set)
    for code, contract in days[-1].contracts.items() if days else ():
        marked[contract.marked_on].add(code)
    # A contract whose exchange was closed has its positions on the day that it was last marked.
    rows = [
        (held.account, held.instrument, held.position)
        for day in days
        if day.date in marked
        for held in vm_of(day.view, day.seal, VM.c.position != 0)
        if held.instrument in marked[day.date]
    ]
    return pl.DataFrame(rows, _POSITION, orient="row")


def lots_of(positions: pl.DataFrame, days: Sequence[Day]) -> Iterator[pl.DataFrame]:
    """The lots that make up those positions. A holder's are in one frame, the oldest first."""
    by_date = {day.date: day for day in days}
    later: list[pl.DataFrame] = []
    end, span = len(days), 1
    while positions.height:
        if end <= 0:
            raise DamagedLedgerError(seal_place(days[-1].seal), "no deals give its positions")
        for chunk in chunks_of(days[max(0, end - span) : end], positions, backward=True):
            chunk = of_holders(chunk, positions)
            deals = pl.concat([with_fees(days[0].view, by_date, chunk), *later])
            lots, unsure = _from_stand_ins(positions, deals)
            yield lots.join(unsure, HOLDER, "anti", maintain_order="left")
            positions, later = of_holders(positions, unsure), [of_holders(deals, unsure)]
            if positions.is_empty():
                return
        end, span = end - span, 2 * span


def _from_stand_ins(
    positions: pl.DataFrame, deals: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lots, and the holders whose lots depend on earlier deals."""
    dealt = deals.group_by(HOLDER).agg(pl.col("quantity").sum())
    nothing = pl.lit(0, pl.Int128)
    stand_ins = positions.join(dealt, HOLDER, "left").select(
        *HOLDER,
        quantity=pl.col("position") - pl.col("quantity").fill_null(0),
        fee=nothing,
        other_fee=nothing,
    )
    deals = pl.concat([deals.clear(), stand_ins, deals], how="diagonal")
    is_charged = (pl.col("fee") != 0) | (pl.col("other_fee") != 0)
    opening, closing, lots = matched(deals.with_columns(is_charged=is_charged).with_row_index())
    # What is left of a fee depends on the sizes of the lots that its deal closed.
    rounded = closing.filter(opening["date"].is_null(), "is_charged")["index"].implode()
    unsure = lots.filter(_IS_STAND_IN | pl.col("index").is_in(rounded))
    return lots.drop("index", "is_charged"), unsure[HOLDER]

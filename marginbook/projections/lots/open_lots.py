"""The lots that are open after a day, found by going back from its sealed positions.

They are the last contracts that each holder bought, or sold.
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
_QUANTITY, _HELD, _OLDER = pl.col("quantity"), pl.col("position"), pl.col("older")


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
    """One frame, if there are any lots, with each holder's oldest first.

    `wanted` says of each position how many of its oldest contracts must be among them.
    """
    if positions.is_empty():
        return
    by_date = {day.date: day for day in days}
    lots = with_fees(days[0].view, by_date, _last_deals(positions, days))
    # The oldest lot may be the rest of a deal. What is left of its fee depends on the sizes of its
    # closed parts, which are those of the last deals the other way.
    is_charged = (pl.col("fee") != 0) | (pl.col("other_fee") != 0)
    parts = lots.filter(is_charged, _OLDER < 0).select(
        *HOLDER, position=_OLDER * _QUANTITY.sign(), wanted=_OLDER.abs()
    )
    if parts.is_empty():
        yield lots.with_columns(_rest()).drop("older")
        return
    lots = lots.with_columns(pl.when(is_charged).then(_QUANTITY).otherwise(_rest()))
    closing = _last_deals(parts, days).select(*HOLDER, _rest())
    deals = pl.concat([lots.drop("older"), closing], how="diagonal")
    yield matched(deals.with_columns(pl.col("fee", "other_fee").fill_null(0))).lots


def _rest() -> pl.Expr:
    """A deal's quantity, less what lies beyond the position."""
    return (_QUANTITY + _OLDER.clip(None, 0) * _QUANTITY.sign()).cast(pl.Int64)


def _last_deals(positions: pl.DataFrame, days: Sequence[Day]) -> pl.DataFrame:
    """The latest deals in each position's direction that add up to it, as far as they are wanted.

    `older` is how much of the position is older than the deal. The first may overshoot, to below 0.
    """
    left, found = positions.cast({"position": pl.Int128}), []
    size = _QUANTITY.abs().cast(pl.Int128)
    end, span = len(days), 1  # most lots are young, so the first steps back are short
    while left.height:
        if end <= 0:
            raise DamagedLedgerError(seal_place(days[-1].seal), "no deals give its positions")
        for chunk in chunks_of(days[max(0, end - span) : end], left, backward=True):
            deals = chunk.join(left, HOLDER, maintain_order="left")
            deals = deals.filter(_QUANTITY.sign() == _HELD.sign())
            sums = deals.group_by(HOLDER).agg(dealt=size.sum())
            left = left.join(sums, HOLDER, "left").with_columns(
                older=_HELD.abs() - pl.col("dealt").fill_null(0)
            )
            reached = of_holders(deals, left.filter(pl.col("wanted") > _OLDER))
            reached = reached.with_columns(
                older=_HELD.abs() - size.cum_sum(reverse=True).over(HOLDER)
            )
            found.append(reached.filter(_OLDER + size > 0, pl.col("wanted") > _OLDER))
            left = left.filter(_OLDER > 0).select(*HOLDER, "wanted", position=_OLDER * _HELD.sign())
            if left.is_empty():
                break
        end, span = end - span, 2 * span
    return pl.concat(rows.drop("position", "wanted") for rows in reversed(found))

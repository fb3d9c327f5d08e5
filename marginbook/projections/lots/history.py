"""The closed parts of lots and the open lots, with their results."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial

import polars as pl

from marginbook.domain.clearing.kernels.holders import HOLDER
from marginbook.domain.log.events import Seal
from marginbook.domain.market.market import Market
from marginbook.projections.lots.day import Day
from marginbook.projections.lots.deals import chunks_of, with_executions
from marginbook.projections.lots.fees import other_fees, with_fees
from marginbook.projections.lots.levels import Levels
from marginbook.projections.lots.matching import matched
from marginbook.projections.lots.open_lots import lots_of, positions_of
from marginbook.projections.view import View


class Lots:
    """Those of the view's account and instrument. `seals` has one for each day, in order.

    The frames have the columns of the reports, with money in hundredths.
    """

    def __init__(self, view: View, seals: Iterable[Seal]) -> None:
        self._view = view
        # A long history must not keep the answers of every day's market.
        market_at = lru_cache(maxsize=1)(partial(Market, view.journal))
        self._days = [Day(view, seal, market_at) for seal in seals if not seal.event.is_idle]

    def closed(self, start: dt.date) -> Iterator[pl.DataFrame]:
        """The parts closed from that day on, in order."""
        before = [day for day in self._days if day.date < start]
        if not (period := self._days[len(before) :]):
            return
        levels, by_date = Levels(self._days), {day.date: day for day in period}
        held = _valued(lots_of(_reduced(positions_of(before), period), before), levels)
        for chunk in chunks_of(period):
            deals = with_fees(self._view, by_date, chunk).with_columns(levels.of(chunk))
            opening, closing, lots = matched(with_executions(pl.concat([*held, deals])))
            held = [lots]
            yield closing.select(
                "date",
                *HOLDER,
                "trade_id",
                opened=opening["date"],
                quantity=opening["quantity"],
                realised=(pl.col("level") - opening["level"]) * opening["quantity"],
                fees=pl.col("fee") + opening["fee"],
                open_price=opening["price"],
                close_price="price",
                currency="currency",
                other_fees=other_fees(opening, closing),
            )

    def standing(self) -> Iterator[pl.DataFrame]:
        """After the last day, by account and contract, the oldest first."""
        if (positions := positions_of(self._days)).is_empty():
            return
        levels, last = Levels(self._days), self._days[-1].date
        whole = positions.with_columns(wanted=pl.col("position").abs())
        (lots,) = _valued(lots_of(whole, self._days), levels)
        closing = {code: levels.closing(code, last) for code in lots["instrument"].unique()}
        level = pl.col("instrument").replace_strict(
            list(closing), pl.Series(closing.values(), dtype=pl.Int128)
        )
        yield lots.select(
            *HOLDER,
            opened="date",
            quantity="quantity",
            unrealised=(level - pl.col("level")) * pl.col("quantity"),
            open_price="price",
            currency="currency",
            trade_id="trade_id",
            fees="fee",
            other_fees=other_fees(lots),
        ).sort(pl.col(HOLDER).cast(pl.String), maintain_order=True)


def _reduced(positions: pl.DataFrame, period: Sequence[Day]) -> pl.DataFrame:
    """Those that the period's deals go against, each `wanted` as far as they do."""
    if positions.is_empty():
        return positions
    held, quantity = pl.col("position"), pl.col("quantity")
    positions = positions.with_columns(wanted=pl.lit(0, pl.Int128))
    for deals in chunks_of(period):
        executed = deals.filter(pl.col("account").is_null())["instrument"].implode()
        against = deals.join(positions, HOLDER).filter(quantity.sign() != held.sign())
        sums = against.group_by(HOLDER).agg(more=quantity.abs().cast(pl.Int128).sum())
        more = pl.when(pl.col("instrument").is_in(executed)).then(held.abs()).otherwise("more")
        positions = positions.join(sums, HOLDER, "left").select(
            *HOLDER, held, pl.col("wanted") + more.fill_null(0)
        )
    return positions.filter(pl.col("wanted") > 0)


def _valued(frames: Iterable[pl.DataFrame], levels: Levels) -> list[pl.DataFrame]:
    return [lots.with_columns(levels.of(lots)) for lots in frames]

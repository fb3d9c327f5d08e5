"""Matching deals first in, first out. This is the only place where the rule stands.

A holder's k-th contract bought is matched with its k-th contract sold. Of the two deals, the
earlier one opened the lot, and the later one closes it. What is not matched is open.
"""

from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.money import MAX_HUNDREDTHS
from marginbook.domain.basics.results import magnitude
from marginbook.domain.clearing.kernels.holders import HOLDER, pair_of
from marginbook.projections.lots.fees import shared


class Matches(NamedTuple):
    """`opening` and `closing` have a row for each closed part, in the order of the closing deals.

    Each row is that part of its deal: of its quantity and of its fees. `lots` is what is left.
    """

    opening: pl.DataFrame
    closing: pl.DataFrame
    lots: pl.DataFrame


def matched(deals: pl.DataFrame) -> Matches:
    deals = deals.rechunk()
    sizes = _sizes(deals)
    parts = _parts(sizes)
    sign = deals["quantity"].sign()
    # Back from the order of holders to that of the deals.
    closed = sizes["closed"].clone().scatter(sizes["deal"], sizes["closed"]).cast(pl.Int64)
    quantity = parts["size"].cast(pl.Int64) * sign.gather(parts["opening"])
    opening, closing, rest = zip(
        *(shared(deals[name], deals["quantity"], parts) for name in ("fee", "other_fee")),
        strict=True,
    )
    lots = deals.with_columns(*rest, quantity=deals["quantity"] - sign * closed)
    return Matches(
        deals[parts["opening"]].with_columns(*opening, quantity=quantity),
        deals[parts["closing"]].with_columns(*closing, quantity=-quantity),
        lots.filter(pl.col("quantity") != 0),
    )


def _sizes(deals: pl.DataFrame) -> pl.DataFrame:
    """The deals holder by holder, each with how much of its `size` is `closed`."""
    # Sums of 64 bits wrap silently, so they are used only where all sizes together fit.
    whole = pl.Int64 if magnitude(deals["quantity"]) <= MAX_HUNDREDTHS else pl.Int128
    sizes = deals.select(
        deal=pl.int_range(pl.len(), dtype=pl.UInt32),
        holder=pair_of(*HOLDER),
        buys=pl.col("quantity") > 0,
        size=pl.col("quantity").abs().cast(whole),
    ).sort("holder", maintain_order=True)
    holder, size, buys = sizes["holder"], sizes["size"], sizes["buys"]
    bought, bought_before = _sums(holder, size * buys)
    sold, sold_before = _sums(holder, size * ~buys)
    before = pl.when(buys).then(bought_before).otherwise(sold_before)
    return sizes.with_columns(closed=(pl.min_horizontal(bought, sold) - before).clip(0, size))


def _sums(holder: pl.Series, size: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The holder's total, and its sum before each row. `over` takes several times as long."""
    is_first, running = holder.ne_missing(holder.shift(1)), size.cum_sum()
    number, before = is_first.cum_sum() - 1, running - size
    start = before.filter(is_first).gather(number)
    end = running.filter(is_first.shift(-1, fill_value=True)).gather(number)
    return end - start, before - start


def _parts(sizes: pl.DataFrame) -> pl.DataFrame:
    """Lay all matched purchases end to end, and all matched sales beside them.

    Each holder has as many of both, so the two lines keep step. A part ends wherever a deal does.
    """
    sides = [
        sizes.filter(pl.col("closed") > 0, buys=buys).select("deal", end=pl.col("closed").cum_sum())
        for buys in (True, False)
    ]
    ends = pl.concat(side["end"] for side in sides).sort().unique(maintain_order=True)
    purchase, sale = (
        side["deal"].gather(side["end"].search_sorted(ends, "left")) for side in sides
    )
    return pl.select(
        opening=pl.min_horizontal(purchase, sale),
        closing=pl.max_horizontal(purchase, sale),
        size=ends - ends.shift(1, fill_value=0),
    ).sort("closing", maintain_order=True)

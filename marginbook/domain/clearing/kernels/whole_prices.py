"""Prices as whole numbers, for the rules that are linear in the price."""

from typing import cast

import polars as pl

from marginbook.domain.basics.categories import distinct_values, looked_up

_MAX_INT64, MAX_INT128 = 10**18, 10**37


class WholePrices:
    """Each price is a `size` / 10**places. No size is further from 0 than `largest`.

    It serves the rows whose prices it was made from, or any part of them.
    """

    def __init__(self, prices: pl.Series) -> None:
        self._distinct = distinct_values(prices).drop_nulls()
        texts = self._distinct.cast(pl.String)
        decimals = texts.str.len_bytes() - texts.str.find(".", literal=True) - 1
        self.places = cast("int", decimals.max() or 0)
        self._sizes = texts.cast(pl.Decimal(38, self.places), strict=False).to_physical()
        all_fit = not self._sizes.has_nulls()
        self.largest = cast("int", self._sizes.abs().max() or 0) if all_fit else 10**38

    def size(self, whole: pl.DataType) -> pl.Expr:
        return looked_up(self._distinct, self._sizes.cast(whole))


def whole_type(most: int) -> pl.DataType:
    """The integer type that holds figures up to `most`. Int128 is far slower to divide."""
    return pl.Int64() if most <= _MAX_INT64 else pl.Int128()

"""Adding up millions of rows by holder, which is an account and an instrument."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import polars as pl

from marginbook.domain.basics.categories import distinct_values, places_among
from marginbook.domain.log.trading_day import is_member

HOLDER = ["account", "instrument"]
_MANY_ROWS = 10_000
_CODES = 2**32  # that a categorical column can have


def engine_for(rows: pl.DataFrame) -> Literal["streaming", "in-memory"]:
    return "streaming" if rows.height > _MANY_ROWS else "in-memory"


def pair_of(first: str, second: str) -> pl.Expr:
    """One whole number is quicker to group, sort or join by than two categorical columns."""
    high, low = (pl.col(name).cat.physical().cast(pl.UInt64) for name in (first, second))
    return (high * _CODES + low).alias("pair")


def unpaired(first: str, second: str) -> list[pl.Expr]:
    codes = {first: pl.col("pair") // _CODES, second: pl.col("pair") % _CODES}
    return [code.cast(pl.UInt32).cat.to(pl.Categorical()).alias(n) for n, code in codes.items()]


def summed(
    chunks: Iterable[pl.DataFrame],
    rows_of: Callable[[pl.DataFrame], Iterable[pl.LazyFrame]],
    amounts: Sequence[str],
) -> pl.DataFrame | None:
    """The members' sums, in order of holder. None if there is no chunk."""
    totals: pl.DataFrame | None = None
    for chunk in chunks:
        parts = [*rows_of(chunk), *([] if totals is None else [totals.lazy()])]
        rows = pl.concat(part.select(*HOLDER, *amounts) for part in parts)
        sums = rows.group_by(pair_of(*HOLDER)).agg(pl.col(amounts).sum())
        totals = sums.select(*unpaired(*HOLDER), *amounts).collect(engine=engine_for(chunk))
    return None if totals is None else _of_members(totals)


def _of_members(totals: pl.DataFrame) -> pl.DataFrame:
    """In order of holder, with the names as text."""
    members = totals.filter(is_member("account")).rechunk()
    if members.height <= _MANY_ROWS:
        return members.cast({pl.Categorical: pl.String}).sort(HOLDER)
    # Ranking the few names first leaves one whole number to sort by.
    accounts, account = _ranked(members["account"])
    instruments, instrument = _ranked(members["instrument"])
    order = (account.cast(pl.UInt64) * _CODES + instrument).arg_sort()
    names = accounts.gather(account[order]), instruments.gather(instrument[order])
    return pl.DataFrame(names).hstack(members.drop(HOLDER)[order])


def _ranked(names: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The distinct names in order, and each row's place among them."""
    in_order = distinct_values(names).cast(pl.String).sort()
    return in_order, places_among(names, in_order.cast(pl.Categorical))

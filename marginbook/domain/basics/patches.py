"""The difference between two versions of a table, from which the later one can be made."""

from collections.abc import Sequence

import polars as pl


def patch(new: pl.DataFrame, old: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """The rows that came or changed, and for each that went, its key with all else empty."""
    values = [column for column in new.columns if column not in key]
    if new.select(key).equals(old.select(key)):
        return new.filter(pl.any_horizontal(new[c].ne_missing(old[c]) for c in values))
    changed = new.join(old, on=new.columns, how="anti", nulls_equal=True)
    gone = old.select(key).join(new, on=key, how="anti")
    return pl.concat([changed, gone], how="diagonal").sort(key)


def patched(old: pl.DataFrame, changes: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    if changes.is_empty():
        return old
    stands = pl.any_horizontal(pl.exclude(key).is_not_null())
    return pl.concat([old.join(changes, on=key, how="anti"), changes.filter(stands)]).sort(key)

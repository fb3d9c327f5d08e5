"""The difference between two versions of a table, from which the later one can be made."""

from collections.abc import Container, Sequence
from functools import reduce
from operator import or_

import polars as pl

from marginbook.domain.basics.netting import FEW_ROWS, rows_where


def without_twins(new: pl.DataFrame, old: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Tables of one height, less the rows that stand in the same place in both."""
    if new.height != old.height or new.is_empty():
        return new, old
    changed = reduce(or_, (new[name].ne_missing(old[name]) for name in new.columns))
    return rows_where(new, changed), rows_where(old, changed)


def differing(new: pl.DataFrame, old: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each table's rows less those that the other has too. Both are sorted by a unique key."""
    if new.equals(old):
        return new.clear(), old.clear()
    if max(new.height, old.height) > FEW_ROWS:
        new, old = without_twins(new, old)
        new_hashes, old_hashes = new.hash_rows(), old.hash_rows()
        stays = new_hashes.is_in(old_hashes.implode())
        stayed = old_hashes.is_in(new_hashes.implode())
        if new.filter(stays).equals(old.filter(stayed)):
            return new.filter(~stays), old.filter(~stayed)
    # The rows are few, or two that differ have the same hash.
    new_rows, old_rows = new.rows(), old.rows()
    shared = set(new_rows) & set(old_rows)
    return _without(new, new_rows, shared), _without(old, old_rows, shared)


def _without(frame: pl.DataFrame, rows: Sequence[object], same: Container[object]) -> pl.DataFrame:
    return pl.DataFrame([row for row in rows if row not in same], frame.schema, orient="row")


def patch(new: pl.DataFrame, old: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """The rows that came or changed, and for each that went, its key with all else empty."""
    came, went = differing(new, old)
    if went.is_empty() or all(went[name].equals(came[name]) for name in key):
        return came
    gone = went.select(key).join(came, on=key, how="anti")
    return pl.concat([came, gone], how="diagonal").sort(key) if gone.height else came


def patched(old: pl.DataFrame, changes: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    if changes.is_empty():
        return old
    stands = pl.any_horizontal(pl.exclude(key).is_not_null())
    return pl.concat([old.join(changes, on=key, how="anti"), changes.filter(stands)]).sort(key)

"""A large day's postings that differ only in instrument and amount are stored as one row.

Commission has a posting for each account and instrument, and would else double a day's rows.
"""

from functools import reduce
from operator import or_

import polars as pl
import sqlalchemy as sa

from marginbook.domain.basics.netting import rows_where
from marginbook.projections.sql import tables

_SHARED = [name for name in tables.RUNS.c.keys()[1:-2] if name != "entry"]


def singles_and_runs(postings: pl.DataFrame) -> dict[sa.Table, pl.DataFrame]:
    """A run's entries follow each other. Its `lines` are JSON: [[instrument, hundredths], …]."""
    if postings.height <= tables.MANY_POSTINGS:
        return {tables.POSTINGS: postings}
    if not postings["entry"].is_sorted():
        postings = postings.sort("entry")
    unlike = (postings[name].ne_missing(postings[name].shift()) for name in _SHARED)
    is_alone = postings["instrument"].is_null() | postings["transfer_id"].is_not_null()
    begins = reduce(or_, unlike, postings["entry"].diff().ne_missing(1))
    begins |= is_alone | is_alone.shift(fill_value=True)
    is_single = begins & begins.shift(-1, fill_value=True)
    # No name holds a control character, so these two are all that JSON needs escaped.
    code = pl.col("instrument").str.replace_many(["\\", '"'], ["\\\\", '\\"'])
    lines = (
        postings.select(
            run=begins.cum_sum(), line=pl.format('["{}",{}]', code, "amount_hundredths")
        )
        .filter(~is_single)
        .group_by("run", maintain_order=True)
        .agg(entries=pl.len(), lines=pl.col("line").str.join(","))
        .select("entries", lines=pl.format("[{}]", "lines"))
    )
    runs = rows_where(postings["entry", *_SHARED], begins & ~is_single).hstack(lines)
    return {tables.POSTINGS: rows_where(postings, is_single), tables.RUNS: runs}

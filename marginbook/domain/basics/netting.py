"""Adding up amounts over the rows that agree in their keys."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import or_

import polars as pl

# A query costs as much to start as Python needs for about this many rows.
FEW_ROWS = 100
# With fewer rows than this, the plainest query is also the quickest.
MANY_ROWS = 1000


def netted(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Sum the last column over rows that agree in all others. The result is sorted.

    All frames have the same columns.
    """
    *keys, amount = frames[0].columns
    if sum(frame.height for frame in frames) <= FEW_ROWS:
        totals = Counter[tuple[object, ...]]()
        for row in (row for frame in frames for row in frame.rows()):
            totals[row[:-1]] += row[-1]
        in_order = [(*key, totals[key]) for key in sorted(totals, key=empty_first)]
        return pl.DataFrame(in_order, frames[0].schema, orient="row")
    rows = pl.concat(frames)
    if rows.height > MANY_ROWS and all(_is_name(rows[key]) for key in keys):
        return runs_summed(_in_order(runs_summed(rows, keys, [amount]), keys), keys, [amount])
    sums = rows.lazy().group_by(keys).agg(pl.col(amount).sum())
    return sums.sort(keys).collect(engine="in-memory")


def rows_where(frame: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """A frame's `filter` starts a query, which takes longer than all the work on a small table."""
    return pl.DataFrame([column.filter(wanted) for column in frame])


def empty_first(row: Sequence[object]) -> list[tuple[bool, object]]:
    """Sorts rows as the columns would."""
    return [(cell is not None, cell) for cell in row]


def runs_summed(rows: pl.DataFrame, keys: Sequence[str], amounts: Sequence[str]) -> pl.DataFrame:
    """The last of each run of neighbours that agree in `keys`, with the sums of the run."""
    if rows.is_empty():
        return rows
    rows = rows.rechunk()
    ends_run = reduce(or_, (rows[key][:-1].ne_missing(rows[key][1:]) for key in keys))
    if ends_run.all():
        return rows
    ends = ends_run.append(pl.Series([True])).rechunk()
    running = (rows[amount].cum_sum().filter(ends) for amount in amounts)
    return rows_where(rows, ends).with_columns(
        [sums - sums.shift(1, fill_value=0) for sums in running]
    )


def _is_name(column: pl.Series) -> bool:
    return column.dtype == pl.String and not column.has_nulls()


def _in_order(rows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """A stable sort by one text is several times as fast, since the parts are sorted already."""
    # No name holds this separator, and it sorts before all that a name can hold.
    joined = pl.concat_str(names, separator="\0")
    return rows.sort(joined, maintain_order=True, multithreaded=False)

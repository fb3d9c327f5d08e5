"""Adding up the rows that give one fact, where a profile says that they are its parts."""

from collections.abc import Iterable, Iterator

import polars as pl

from marginbook.domain.facts import Fact, Trade
from marginbook.importers.checks.booked_rows import telling_columns
from marginbook.importers.fields import ADDITIVE, FEES
from marginbook.importers.meaning.figures import total_of


def added_up(kind: type[Fact], chunks: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The first of such rows takes their sums, and keeps its other cells."""
    texts = [chunk.cast({pl.Categorical: pl.String}) for chunk in chunks]
    if not texts:
        return
    rows = pl.concat(texts, how="diagonal_relaxed")
    summed = [name for name in (*ADDITIVE, *FEES) if name in rows]
    key = [pl.col(name) for name in telling_columns(kind, rows) if name not in summed]
    if kind is Trade and "time" in rows and "date" not in rows:
        key.append(pl.col("time").str.head(10))
    rows = rows.with_columns(fact=pl.struct(key))
    facts = rows.group_by("fact", maintain_order=True).agg(
        pl.exclude(summed).first(), *(pl.col(name) for name in summed)
    )
    sums = (pl.Series(name, map(total_of, facts[name].to_list()), pl.String) for name in summed)
    yield facts.drop("fact").with_columns(sums)

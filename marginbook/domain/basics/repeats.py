"""Finding what occurs twice among millions of hashes."""

import polars as pl

_SORTED_AT_ONCE = 4_000_000  # since a sort takes two copies


def repeated(hashes: pl.Series) -> pl.Series:
    """Each value that occurs more than once."""
    shares, found = len(hashes) // _SORTED_AT_ONCE + 1, []
    for number in range(shares):
        share = hashes
        if shares > 1:
            share = pl.concat(part.filter(part % shares == number) for part in hashes.get_chunks())
        in_order = share.sort()
        found.append(in_order.filter(in_order == in_order.shift()).unique())
    return pl.concat(found)

import polars as pl
import pytest

from marginbook.domain.basics import repeats


@pytest.mark.parametrize("at_once", [2, 3, 100])
def test_repeats_are_found_across_chunks_and_shares(monkeypatch, at_once):
    monkeypatch.setattr(repeats, "_SORTED_AT_ONCE", at_once)
    chunks = [7, 2**63 + 1, 4, 0], [5, 7, 7], [0, 6, 2**63 + 1]
    hashes = pl.concat(pl.Series(chunk, dtype=pl.UInt64) for chunk in chunks)
    assert sorted(repeats.repeated(hashes)) == [0, 7, 2**63 + 1]

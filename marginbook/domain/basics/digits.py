"""Columns such as times, whose cells are written alike and differ only in their digits."""

import polars as pl

_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def one_for_all(texts: pl.Series) -> pl.Series:
    """The first text, if all differ from it only in their digits, and else all of them.

    A pattern that treats all digits alike finds the same in either, and is slow on millions.
    """
    given = texts.drop_nulls()
    if given.is_empty():
        return given
    first = given[0].encode().translate(_TO_ZEROS)
    if not (given.str.len_bytes() == len(first)).all():
        return given
    joined = given.str.join().cast(pl.Binary).item().translate(_TO_ZEROS)
    return given[:1] if joined == first * len(given) else given

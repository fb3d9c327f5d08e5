"""The id by which two records of one trade are known to be the same."""

import re

import polars as pl

# MOEX's FIX gateway follows the trade's number with its side and time.
_LONG_ID = r"^([0-9]+)\|[BS]\|[0-9:.]+$"


def plain_id(trade_id: str) -> str:
    return re.sub(_LONG_ID, r"\1", trade_id) if "|" in trade_id else trade_id


def plain_ids(ids: pl.Series) -> pl.Series:
    return ids.str.replace(_LONG_ID, "$1") if ids.str.contains("|", literal=True).any() else ids


def id_hashes(ids: pl.Series, numbers: pl.Series | None = None) -> pl.Series:
    """Ids with one plain id have one hash. A number is its own hash, so most come sorted.

    `numbers` are the ids as numbers, if they are parsed already.
    """
    if numbers is None:
        numbers = ids.cast(pl.UInt64, strict=False)
    if not numbers.has_nulls():
        return numbers
    plain = plain_ids(ids)
    return plain.cast(pl.UInt64, strict=False).fill_null(plain.hash())

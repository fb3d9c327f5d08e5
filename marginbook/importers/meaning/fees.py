"""A fee that a broker gives in its own way is booked only if it is beyond doubt."""

import re

import polars as pl

from marginbook.importers.layout.header import Header
from marginbook.importers.meaning.figures import FEES, is_negative, is_zero
from marginbook.importers.meaning.remarks import Remarks, filled, put, text, where

_AMOUNT = re.compile(r"[+-]?[0-9]{0,15}(\.[0-9]{0,2}0*)?")


def sure_fees(rows: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    for name in FEES:
        is_none = where(rows, name, lambda cell: cell.lower() in ("-", "—", "–", "n/a"))
        rows = put(rows, is_none, **{name: None})
    if "fee" in header.lenient:
        rows = put(rows, where(rows, "fee", is_zero), fee=None)
        for marked, problem, remedy in _doubts(rows, header):
            remarks.warn(
                rows, marked, "fee", f"{problem}, so the trade is booked with no fee", remedy
            )
            rows = put(rows, marked, fee=None)
    if "fee_currency" in rows:
        has_fee = pl.any_horizontal(filled(rows, name) for name in FEES)
        rows = put(rows, filled(rows, "fee_currency") & ~has_fee, fee_currency=None)
    return rows


def _doubts(rows: pl.DataFrame, header: Header) -> list[tuple[pl.Expr, str, str]]:
    doubts = [
        (
            where(rows, "fee", lambda cell: not _AMOUNT.fullmatch(cell)),
            "it is not plainly an amount with at most two decimals",
            "Round it as its sender did, or name the decimal mark with --decimal",
        )
    ]
    if not (header.profile and "fee" in header.profile.scale):
        remedy = "Say which in a --profile: under [scale], fee = -1 for a charge, or 1 for a rebate"
        doubts.append((where(rows, "fee", is_negative), "it may be a charge or a rebate", remedy))
    if "buyer" in rows and "seller" in rows:
        has_two = (text("buyer") != "CCP") & (text("seller") != "CCP") & filled(rows, "fee")
        doubts.append((has_two, "either account may pay it", "Give buyer_fee and seller_fee"))
    return doubts

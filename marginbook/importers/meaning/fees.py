"""A fee that a broker gives in its own way is booked only if it is beyond doubt."""

import re

import polars as pl

from marginbook.importers.chunk import Chunk
from marginbook.importers.plain_values import is_negative, is_zero, text
from marginbook.importers.spellings.titles import FEES
from marginbook.importers.vocabulary import words

_AMOUNT = re.compile(r"[+-]?[0-9]{0,15}(\.[0-9]{0,2}0*)?")
_SAY_WHICH = "Say which in a --profile: under [scale], fee = -1 for a charge, or 1 for a rebate"


def keep_sure_fees(chunk: Chunk) -> None:
    for name in FEES:
        is_none = chunk.where(name, lambda cell: cell.lower() in words("cells.no_fee"))
        chunk.put(is_none, **{name: None})
    if "fee" in chunk.header.lenient:
        chunk.put(chunk.where("fee", is_zero), fee=None)
        is_odd = chunk.where("fee", lambda cell: not _AMOUNT.fullmatch(cell))
        remedy = "Round it as its sender did, or name the decimal mark with --decimal"
        _leave_out(chunk, is_odd, "it is not plainly an amount with at most two decimals", remedy)
        if "fee" not in chunk.header.scale:
            has_minus = chunk.where("fee", is_negative)
            _leave_out(chunk, has_minus, "it may be a charge or a rebate", _SAY_WHICH)
        if "buyer" in chunk and "seller" in chunk:
            has_two = (text("buyer") != "CCP") & (text("seller") != "CCP") & chunk.has("fee")
            _leave_out(chunk, has_two, "either account may pay it", "Give buyer_fee and seller_fee")
    if "fee_currency" in chunk:
        has_fee = pl.any_horizontal(map(chunk.has, FEES))
        chunk.put(chunk.has("fee_currency") & ~has_fee, fee_currency=None)


def _leave_out(chunk: Chunk, marked: pl.Expr, problem: str, remedy: str) -> None:
    chunk.warn(marked, "fee", f"{problem}, so the trade is booked with no fee", remedy)
    chunk.put(marked, fee=None)

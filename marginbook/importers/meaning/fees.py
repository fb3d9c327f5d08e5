"""A trade's fee. One that a broker gives in its own way is booked only if it is beyond doubt."""

import re

import polars as pl

from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.fields import FEES
from marginbook.importers.plain_values import is_negative, is_zero, text
from marginbook.importers.vocabulary import words

_AMOUNT = re.compile(r"[+-]?[0-9]{0,15}(\.[0-9]{0,2}0*)?")
_SIGN = "a fee with a minus may be a charge or a rebate"
_SAY_WHICH = "Say which in a --profile: under [scale], {} = -1 for a charge, or 1 for a rebate"


class Fees:
    """A column has one sign. If a minus may mark a charge, its other cells may be rebates."""

    def __init__(self) -> None:
        self._has_minus = self._has_booked = False

    def keep_sure(self, chunk: Chunk) -> None:
        for name in FEES:
            is_none = chunk.where(name, lambda cell: cell.lower() in words("cells.no_fee"))
            chunk.put(is_none, **{name: None})
        if "fee" in chunk.header.lenient:
            chunk.put(chunk.where("fee", is_zero), fee=None)
            if "fee" not in chunk.header.declared.scale:
                self._check_sign(chunk)
            is_odd = chunk.where("fee", lambda cell: not _AMOUNT.fullmatch(cell))
            remedy = 'Name the decimal mark with --decimal, or give a --profile round = ["fee"]'
            _drop(chunk, is_odd, "it is not plainly an amount with at most two decimals", remedy)
            if "buyer" in chunk and "seller" in chunk:
                has_two = (text("buyer") != "CCP") & (text("seller") != "CCP") & chunk.has("fee")
                _drop(chunk, has_two, "either account may pay it", "Give buyer_fee and seller_fee")
            self._has_booked |= bool(chunk.distinct("fee"))
        else:
            _doubt_signs(chunk)
        if "fee_currency" in chunk:
            has_fee = pl.any_horizontal(map(chunk.has, FEES))
            chunk.put(chunk.has("fee_currency") & ~has_fee, fee_currency=None)

    def _check_sign(self, chunk: Chunk) -> None:
        has_minus, remedy = chunk.where("fee", is_negative), _SAY_WHICH.format("fee")
        self._has_minus |= has_minus is not NO_ROWS
        if self._has_booked:  # in a file so large that its first rows have gone on already
            chunk.refuse(has_minus, "fee", _SIGN, remedy)
        elif self._has_minus:
            _drop(chunk, has_minus, "it may be a charge or a rebate", remedy)
            _drop(
                chunk, chunk.has("fee"), "if other rows' minus is a charge, it is a rebate", remedy
            )


def _drop(chunk: Chunk, marked: pl.Expr, problem: str, remedy: str) -> None:
    chunk.guess(marked, "fee", f"{problem}, so the trade is booked with no fee", remedy)
    chunk.put(marked, fee=None)


def _doubt_signs(chunk: Chunk) -> None:
    """A minus is a rebate under the ledger's own title, but many a sender writes a charge so."""
    declared = chunk.header.declared
    for name in FEES:
        if chunk.title(name) != name and name not in declared.scale and not declared.ignore_others:
            chunk.doubt(chunk.where(name, is_negative), name, _SIGN, _SAY_WHICH.format(name))

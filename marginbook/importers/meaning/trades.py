"""A broker's columns, folded into the fields of a trade."""

import re

import polars as pl

from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import FEES, PARTIES, PRICE
from marginbook.importers.plain_values import is_negative, is_zero, text
from marginbook.importers.spellings.units import UNITS, is_currency, unit_of
from marginbook.importers.vocabulary import anywhere, fragment, words

_AMOUNT = re.compile(r"[+-]?[0-9]{0,15}(\.[0-9]{0,2}0*)?")
_SAY_WHICH = "Say which in a --profile: under [scale], fee = -1 for a charge, or 1 for a rebate"


def apply_unit(chunk: Chunk) -> None:
    """A quantity of currency, and not of lots, becomes `units`."""
    if "unit" in chunk and "quantity" not in chunk.header.declared.scale:
        is_scaled = chunk.where("unit", anywhere("figure.scale", "figure.short_scale").finds)
        remedy = "Give the quantity in lots or in units, or its factor under [scale] in a --profile"
        chunk.refuse(is_scaled, "unit", "the quantity is not counted one by one", remedy)
    for cell in chunk.distinct("unit"):
        unit, marked = unit_of(cell), text("unit") == cell
        if unit and is_currency(unit):
            is_lot_currency = text("instrument").str.to_uppercase().str.starts_with(unit)
            chunk.put(marked & is_lot_currency, counted_in=UNITS)
            marked &= ~is_lot_currency
        elif unit:
            chunk.put(marked, counted_in=unit)
            continue
        problem = "this unit is not known, and the quantity is booked as contracts or lots"
        chunk.warn(marked, "unit", problem, "Check that it counts those")
    in_units = chunk.where("counted_in", UNITS.__eq__)
    if "quantity" in chunk:
        chunk.put(in_units & ~chunk.has("units"), units=text("quantity"), quantity=None)
    chunk.put(in_units, counted_in=None)


def make_one_sided(chunk: Chunk) -> None:
    """A row that names one party is that account's trade alone."""
    for party, side, other in (("buyer", "buy", "seller"), ("seller", "sell", "buyer")):
        if party in chunk:
            fee = text(f"{party}_fee") if f"{party}_fee" in chunk else None
            emptied = {name: None for name in (party, "buyer_fee", "seller_fee") if name in chunk}
            alone = chunk.has(party) & ~chunk.has(other)
            chunk.put(alone, account=text(party), side=side, fee=fee, **emptied)


def apply_board(chunk: Chunk) -> None:
    if "board" in chunk:
        is_negotiated = chunk.where("board", words("moex_boards.negotiated").__contains__)
        chunk.put(is_negotiated & ~chunk.has("mode"), mode="negotiated")


def keep_sure_fees(chunk: Chunk) -> None:
    """A fee that a broker gives in its own way is booked only if it is beyond doubt."""
    for name in FEES:
        is_none = chunk.where(name, lambda cell: cell.lower() in words("cells.no_fee"))
        chunk.put(is_none, **{name: None})
    if "fee" in chunk.header.lenient:
        chunk.put(chunk.where("fee", is_zero), fee=None)
        is_odd = chunk.where("fee", lambda cell: not _AMOUNT.fullmatch(cell))
        remedy = "Round it as its sender did, or name the decimal mark with --decimal"
        _drop_fee(chunk, is_odd, "it is not plainly an amount with at most two decimals", remedy)
        if "fee" not in chunk.header.declared.scale:
            has_minus = chunk.where("fee", is_negative)
            _drop_fee(chunk, has_minus, "it may be a charge or a rebate", _SAY_WHICH)
        if "buyer" in chunk and "seller" in chunk:
            has_two = (text("buyer") != "CCP") & (text("seller") != "CCP") & chunk.has("fee")
            _drop_fee(chunk, has_two, "either account may pay it", "Give buyer_fee and seller_fee")
    if "fee_currency" in chunk:
        has_fee = pl.any_horizontal(map(chunk.has, FEES))
        chunk.put(chunk.has("fee_currency") & ~has_fee, fee_currency=None)


def _drop_fee(chunk: Chunk, marked: pl.Expr, problem: str, remedy: str) -> None:
    chunk.warn(marked, "fee", f"{problem}, so the trade is booked with no fee", remedy)
    chunk.put(marked, fee=None)


def check_needs(chunk: Chunk) -> None:
    """The table is refused if these rows prove to need a column that it lacks."""
    if not (unmet := chunk.header.unmet):
        return
    booked = chunk.frame.filter(chunk.is_booking)
    if "account" in chunk and "side" in chunk:
        unmet = [need for need in unmet if need != PARTIES]
    if unmet == [PRICE]:
        booked = booked.filter(~text("instrument").str.contains(fragment("figure.unpriced_deal")))
    if unmet and booked.height:
        raise chunk.header.lacking(unmet, booked["row"][0])

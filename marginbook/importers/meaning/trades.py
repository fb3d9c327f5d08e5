"""A broker's columns, folded into the fields of a trade."""

from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import PARTIES, PRICE
from marginbook.importers.plain_values import text
from marginbook.importers.spellings.units import UNITS, is_currency, unit_of
from marginbook.importers.vocabulary import anywhere, fragment, words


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
        chunk.guess(marked, "unit", problem, "If it counts those, call it harmless in a --profile")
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

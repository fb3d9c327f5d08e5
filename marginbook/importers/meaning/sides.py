"""A trade's side, in whichever column a broker gives it."""

import re

import polars as pl

from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.fields import PARTIES
from marginbook.importers.plain_values import is_negative, text, unsigned
from marginbook.importers.vocabulary import meanings, words

_SIDES = ("buy", "sell")


class Sides:
    """A table's sides, and whether its quantities have shown signs."""

    def __init__(self) -> None:
        self._are_signed = False

    def observe(self, chunk: Chunk) -> None:
        """This comes before any row is skipped: a cancelled sale shows the signs as well as any."""
        if "account" in chunk and not self._are_signed:
            columns = map(chunk.distinct, ("quantity", "units", "filled", "sold"))
            self._are_signed = any(_has_sign(size) for sizes in columns for size in sizes)

    def apply(self, chunk: Chunk) -> None:
        """Each row gets its side, and a quantity with no sign."""
        has_both = "quantity" in chunk and ("side" in chunk or "buyer" in chunk)
        if "bought" in chunk and "sold" in chunk and not has_both:
            _from_two_columns(chunk)
        else:
            for name in ("bought", "sold"):
                chunk.note_unread(chunk.has_figure(name), name)
        has_account, sides = chunk.has("account"), meanings("sides")
        if (in_action := chunk.where("action", _SIDES.__contains__)) is not NO_ROWS:
            _read_letters(chunk)
            _give_side(chunk, in_action, text("action"), "action")
            chunk.put(in_action, action=None)
        _read_letters(chunk)
        if (in_type := chunk.where("type", lambda cell: cell.lower() in sides)) is not NO_ROWS:
            side = text("type").str.to_lowercase().replace(sides)
            chunk.put(in_type & has_account & ~chunk.has("side"), side=side)
        if "type" in chunk:
            meant = text("type").str.to_lowercase().replace(sides)
            chunk.note_unread(meant.ne_missing(text("side") if "side" in chunk else None), "type")
        chunk.note_unknown_words(chunk.where("side", lambda cell: cell not in _SIDES), "side")
        if not self._are_signed:
            return
        sizes = [name for name in ("quantity", "units") if name in chunk]
        for name in sizes:
            _give_side(chunk, chunk.where(name, is_negative), pl.lit("sell"), name)
            chunk.put(has_account & chunk.where(name, _has_sign), **{name: unsigned(name)})
        if PARTIES in chunk.header.unmet and in_action is in_type is NO_ROWS:
            has_size = pl.any_horizontal(map(chunk.has, sizes))
            chunk.put(has_account & has_size & ~chunk.has("side"), side="buy")


def _give_side(chunk: Chunk, marked: pl.Expr, side: pl.Expr, by_column: str) -> None:
    if marked is NO_ROWS:
        return
    marked &= chunk.has("account")
    if "side" in chunk:
        differs = marked & text("side").is_in(_SIDES) & (text("side") != side)
        chunk.refuse(differs, by_column, "it contradicts the row's side", "Correct one of them")
    chunk.put(marked & ~chunk.has("side"), side=side)


def _read_letters(chunk: Chunk) -> None:
    """П is a sale beside К, but a purchase to one who spells sales out."""
    sides = set(map(str.upper, chunk.distinct("side")))
    if not (letters := sides.intersection(words("cells.sale_or_purchase"))):
        return
    is_letter = chunk.where("side", lambda cell: cell.upper() in letters)
    if "BUY" not in sides and sides & {"SELL", *words("cells.shortened_sale")}:
        remedy = 'Say which in a --profile: under [words.side], give it "buy" or "sell"'
        chunk.refuse(is_letter, "side", "it could stand for Покупка or for Продажа", remedy)
    else:
        chunk.put(is_letter, side="sell")


def _from_two_columns(chunk: Chunk) -> None:
    given = {name: chunk.has_figure(name) for name in ("bought", "sold")}
    problem, remedy = "the row both buys and sells", "Give each trade a row of its own"
    chunk.refuse(given["bought"] & given["sold"], "sold", problem, remedy)
    for name, side in (("bought", "buy"), ("sold", "sell")):
        chunk.put(given[name] & ~chunk.has("quantity"), quantity=text(name))
        _give_side(chunk, given[name], pl.lit(side), name)


def _has_sign(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-][0-9.]+", cell))

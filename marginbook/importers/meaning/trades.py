"""A broker's columns, folded into the fields of a trade."""

import re

import polars as pl

from marginbook.importers.layout.fee_columns import is_fee
from marginbook.importers.layout.header import PARTIES, Header
from marginbook.importers.layout.plain_cells import NEGOTIATED_BOARD
from marginbook.importers.meaning.figures import (
    is_negative,
    is_zero,
    rough_size,
    unsigned,
)
from marginbook.importers.meaning.remarks import (
    NOTHING,
    Remarks,
    distinct,
    filled,
    put,
    saying,
    stands,
    text,
    where,
)
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.units import SCALES, UNITS, is_currency, unit_of
from marginbook.importers.spellings.words import SIDES

_SCALED = rf"(?i)\b(?:{SCALES}|k|m[mn]?|000)\b"


class Sides:
    """Remembers whether a table's quantities have signs."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self.are_signed = False

    def observe(self, rows: pl.DataFrame) -> None:
        """Before any row is skipped, since a cancelled sale shows the signs as well as any."""
        if "account" in rows and not self.are_signed:
            sizes = (
                size
                for name in ("quantity", "units", t.FILLED, t.SOLD)
                for size in distinct(rows, name)
            )
            self.are_signed = any(map(_has_sign, sizes))

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Each row with its side, wherever the table gives it, and a quantity with no sign."""
        if t.BOUGHT in rows and t.SOLD in rows:
            rows = self._from_two_columns(rows)
        is_side = {"buy", "sell"}.__contains__
        has_account = filled(rows, "account")
        if (in_action := where(rows, "action", is_side)) is not NOTHING:
            rows = self._settle(self._lettered(rows), in_action, text("action"), "action")
            rows = put(rows, in_action, action=None)
        rows = self._lettered(rows)
        if (in_type := where(rows, t.TYPE, lambda word: word.lower() in SIDES)) is not NOTHING:
            side = text(t.TYPE).str.to_lowercase().replace(SIDES)
            rows = put(rows, in_type & has_account & ~filled(rows, "side"), side=side)
        sizes = [name for name in ("quantity", "units") if name in rows and self.are_signed]
        for name in sizes:
            if any(map(_has_sign, distinct(rows, name))):
                rows = self._settle(rows, where(rows, name, is_negative), pl.lit("sell"), name)
                rows = put(
                    rows, has_account & where(rows, name, _has_sign), **{name: unsigned(name)}
                )
        if (
            self.are_signed
            and PARTIES in self._remarks.header.unmet
            and in_action is in_type is NOTHING
        ):
            has_size = pl.any_horizontal(filled(rows, name) for name in sizes)
            rows = put(rows, has_account & has_size & ~filled(rows, "side"), side="buy")
        return rows

    def _settle(self, rows: pl.DataFrame, marked: pl.Expr, side: pl.Expr, by: str) -> pl.DataFrame:
        if marked is NOTHING:
            return rows
        marked &= filled(rows, "account")
        if "side" in rows:
            differs = marked & text("side").is_in(["buy", "sell"]) & (text("side") != side)
            problem = "it contradicts the row's side"
            rows = self._remarks.refuse(rows, differs, by, problem, "Correct one of them")
        return put(rows, marked & ~filled(rows, "side"), side=side)

    def _lettered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """П is a sale beside К, but a purchase to one who spells sales out."""
        sides = set(map(str.upper, distinct(rows, "side")))
        if "П" in sides and "BUY" not in sides and sides & {"SELL", "ПР", "ПРОД"}:
            problem = "it could stand for Покупка or for Продажа"
            remedy = 'Say which in a --profile: under [words.side], give it "buy" or "sell"'
            return self._remarks.refuse(
                rows, saying(rows, "side", "^[Пп]$"), "side", problem, remedy
            )
        return put(rows, saying(rows, "side", "^[Пп]$"), side="sell") if "П" in sides else rows

    def _from_two_columns(self, rows: pl.DataFrame) -> pl.DataFrame:
        has = {name: where(rows, name, lambda c: not is_zero(c)) for name in (t.BOUGHT, t.SOLD)}
        if "quantity" in rows and ("side" in rows or "buyer" in rows):
            return rows
        problem, remedy = "the row both buys and sells", "Give each trade a row of its own"
        rows = self._remarks.refuse(rows, has[t.BOUGHT] & has[t.SOLD], t.SOLD, problem, remedy)
        for name, side in ((t.BOUGHT, "buy"), (t.SOLD, "sell")):
            rows = put(rows, has[name] & ~filled(rows, "quantity"), quantity=text(name))
            rows = self._settle(rows, has[name], pl.lit(side), name)
        return rows


def _has_sign(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-][0-9.]+", cell))


def counted(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """A quantity of currency, and not of lots, becomes `units`."""
    if t.UNIT in rows:
        remedy = "Give the quantity in lots or in units, or its factor under [scale] in a --profile"
        if not (remarks.header.profile and "quantity" in remarks.header.profile.scale):
            problem = "the quantity is not counted one by one"
            rows = remarks.refuse(rows, saying(rows, t.UNIT, _SCALED), t.UNIT, problem, remedy)
        for word in distinct(rows, t.UNIT):
            unit, marked = unit_of(word), text(t.UNIT) == word
            if unit and is_currency(unit):
                is_lot_currency = text("instrument").str.to_uppercase().str.starts_with(unit)
                rows = put(rows, marked & is_lot_currency, counted_in=UNITS)
                marked &= ~is_lot_currency
            elif unit:
                rows = put(rows, marked, counted_in=unit)
                continue
            problem = "this unit is not known, and the quantity is booked as contracts or lots"
            remarks.warn(rows, marked, t.UNIT, problem, "Check that it counts those")
    in_units = where(rows, "counted_in", UNITS.__eq__)
    if "quantity" in rows:
        rows = put(rows, in_units & ~filled(rows, "units"), units=text("quantity"), quantity=None)
    return put(rows, in_units, counted_in=None)


def with_likely_amount(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """An unknown column that is near quantity times price may show that FX is counted in units."""
    if not (remarks.header.unknown and {"instrument", "quantity", "price"} <= set(rows.columns)):
        return rows
    # A future's code ends with its year.
    codes = rows["instrument"].unique().cast(pl.String)
    if codes.str.contains("[0-9]$").all():
        return rows
    quantity, price = (
        text(name).cast(pl.Decimal(18, 6), strict=False) for name in ("quantity", "price")
    )
    paid, likely = quantity * price, []
    for column in map(str, remarks.header.unknown):
        title, size = remarks.title(column), rough_size(column)
        # A fee of 0.1%, or an amount in thousands, is the same figure for lots of 1,000.
        if not (is_fee(title) or re.search(_SCALED, title)):
            fits = ((size * quoted - paid).abs() * 100 <= paid for quoted in (1, 100))
            # For a quantity of 1, any other price would fit.
            likely.append(pl.when(pl.any_horizontal(fits), quantity > 1).then(size))
    return rows.with_columns(likely_amount=pl.coalesce(*likely, None).cast(pl.String))


def one_sided(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that names one party is that account's trade alone."""
    for party, side, other in (("buyer", "buy", "seller"), ("seller", "sell", "buyer")):
        if party in rows:
            fee = text(f"{party}_fee") if f"{party}_fee" in rows else None
            emptied = dict.fromkeys({party, "buyer_fee", "seller_fee"} & set(rows.columns))
            alone = filled(rows, party) & ~filled(rows, other)
            rows = put(rows, alone, account=text(party), side=side, fee=fee, **emptied)
    return rows


def on_its_board(rows: pl.DataFrame) -> pl.DataFrame:
    negotiated = where(rows, t.BOARD, NEGOTIATED_BOARD.__eq__)
    return (
        put(rows, negotiated & ~filled(rows, "mode"), mode="negotiated")
        if t.BOARD in rows
        else rows
    )


def check_needs(rows: pl.DataFrame, header: Header) -> None:
    """Asks for any column that these rows prove to need."""
    if not (unmet := header.unmet):
        return
    booked = rows.filter(stands(rows))
    if "account" in rows and "side" in rows:
        unmet = [need for need in unmet if need != PARTIES]
    if unmet == ["price"]:
        booked = booked.filter(~text("instrument").str.contains("(?i)FIX|WAP"))
    if unmet and booked.height:
        raise header.lacking(unmet, booked["row"][0])

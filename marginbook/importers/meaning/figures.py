"""Figures that a table gives in parts, at a scale, or with a unit."""

import re
from collections.abc import Sequence
from decimal import Context, Decimal

import polars as pl

from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Price, StatementLine, Trade
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.layout.header import Header
from marginbook.importers.meaning.remarks import Remarks, filled, put, text, where
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.units import UNITS, is_currency, unit_of

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})")
_EXACT = Context(prec=200)
_COUNTS = ("quantity", "position", "units", t.FILLED, t.BOUGHT, t.SOLD)
_MONEY = ("amount", "balance", "margin", "required_margin", t.CREDIT, t.DEBIT)
FEES = ("fee", "buyer_fee", "seller_fee")


def is_zero(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?0*[.]?0*|[—–]", cell))


def is_negative(cell: str) -> bool:
    return cell.startswith("-") and bool(_NUMBER.fullmatch(cell)) and not is_zero(cell)


def unsigned(name: str) -> pl.Expr:
    return text(name).str.strip_prefix("-").str.strip_prefix("+")


def combined(rows: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Adds up each sum's parts, and applies the profile's factors."""
    scale = header.profile.scale if header.profile else {}
    for name in [field for field in header.fields if "+" not in field]:
        parts = [field for field in header.fields if field.partition("+")[0] == name]
        if parts[1:] or name in scale:
            given = rows.select(map(text, parts))
            cases = given.unique()
            totals = [_total(cells, scale.get(name, Decimal(1))) for cells in cases.iter_rows()]
            cases = cases.with_columns(total=pl.Series(totals, dtype=pl.String))
            total = given.join(cases, parts, "left", nulls_equal=True, maintain_order="left")[
                "total"
            ]
            rows = rows.with_columns(total.cast(pl.Categorical).alias(name)).drop(parts[1:])
    return rows


def _total(cells: Sequence[str | None], factor: Decimal) -> str | None:
    """A cell that is no number takes the sum's place, to be refused with its row."""
    given = [cell for cell in cells if cell and cell not in "-—–"]
    total = Decimal(0)
    for cell in given:
        if not _NUMBER.fullmatch(cell):
            return cell
        total = _EXACT.fma(Decimal(cell), factor, total)
    return plain(total) if given else None


def with_units(rows: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    """Each unit goes where it can be checked. One that contradicts its row is refused."""
    for field in header.places:
        name, column = field.partition("+")[0], f"{field} unit"
        titled = unit_of(t.split_title(header.titles[header.places[field]])[1])
        if titled and name in (*_COUNTS, *FEES, *_MONEY):
            rows = put(rows, filled(rows, field) & ~filled(rows, column), **{column: titled})
        if column not in rows:
            continue
        money, count = where(rows, column, is_currency), where(rows, column, str.islower)
        if header.kind is Trade and name in _COUNTS:
            rows = put(rows, money, units_currency=text(column))
            rows = put(rows, money, counted_in=UNITS)
            rows = put(rows, count, counted_in=text(column))
        elif name != "amount" or header.kind is not Trade:
            wrong = money if name in _COUNTS else count
            problem = "its unit is not that of this column"
            rows = remarks.refuse(rows, wrong, field, problem, "Check the cell and its column")
            rows = _with_currency(rows, money, field, header, remarks)
        rows = rows.drop(column)
    return rows


def _with_currency(
    rows: pl.DataFrame, marked: pl.Expr, field: str, header: Header, remarks: Remarks
) -> pl.DataFrame:
    name, sign = field.partition("+")[0], text(f"{field} unit")
    if (header.kind is Trade and name in ("price", t.FILL_PRICE)) or (
        header.kind is Price and name == "settlement_price"
    ):
        return put(rows, marked, price_currency=sign)
    currency = "fee_currency" if name in FEES else "currency" if name in _MONEY else ""
    if header.kind is StatementLine and name in ("vm", "fee"):
        currency = "currency"
    if currency not in columns_of(header.kind):
        if name not in (*FEES, *_COUNTS):
            problem = "its currency sign is left out, and nothing checks it"
            remarks.warn(
                rows, marked, field, problem, "Make sure that it is this column's currency"
            )
        return rows
    rows = put(rows, marked & ~filled(rows, currency), **{currency: sign})
    if currency not in rows:
        return rows
    differs = marked & ~sign.str.contains(text(currency).str.to_uppercase(), literal=True)
    problem = f"its currency sign or title contradicts the row's {currency.replace('_', ' ')}"
    return remarks.refuse(rows, differs, field, problem, "Correct one of them")


def whole_size(column: str) -> pl.Expr:
    """A cell's whole part, with no sign."""
    digits = text(column).str.replace_all(r"\s", "").str.extract("^[-+]?([0-9]{1,18})")
    return digits.cast(pl.Int64)


def rough_size(column: str) -> pl.Expr:
    """The number in an unknown column's cell, with no sign. It is evidence, and never booked."""
    digits = text(column).str.replace_all(r"[\s'’]|^\D{1,4}|\D{1,5}$", "")
    is_grouped = digits.str.contains("^[1-9][0-9]{0,2}((,[0-9]{3})+|([.][0-9]{3})+)$")
    pointed = digits.str.replace("[.,]([0-9]*)$", "d$1")
    number = pl.when(is_grouped).then(digits).otherwise(pointed).str.replace_all("[.,]", "")
    return number.str.replace("d", ".").cast(pl.Decimal(20, 4), strict=False)


def is_positive(column: str) -> pl.Expr:
    return text(column).str.contains("^[+]?[0.]*[1-9]")

"""Figures that a table gives in parts, at a scale, or with a unit."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Context, Decimal
from itertools import zip_longest

import polars as pl

from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import Price, StatementLine, Trade
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import CHECKING_FIELDS, FEES, is_number, summed_field
from marginbook.importers.plain_values import NUMBER, text, unsigned
from marginbook.importers.profiles.profile import Titles
from marginbook.importers.spellings.units import UNITS, is_currency, unit_of

_EXACT = Context(prec=80)
_COUNTS = ("quantity", "position", "units", "filled", "bought", "sold")
_MONEY = ("amount", "balance", "margin", "required_margin", "credit", "debit")
_PRICES = ((Trade, "price"), (Trade, "fill_price"), (Price, "settlement_price"))


def join_texts(chunk: Chunk) -> None:
    """An id or a code may stand in several columns."""
    for name, parts in _parts_of(chunk).items():
        if parts[1:] and not is_number(chunk.header.kind, name):
            joined = pl.concat_str(map(text, parts), separator="-", ignore_nulls=True)
            chunk.frame = chunk.frame.with_columns(joined.replace("", None)).drop(parts[1:])


def add_up(chunk: Chunk) -> None:
    """Each sum's parts are added, and the profile's factors and rounding are applied."""
    declared = chunk.header.declared
    for name, parts in _parts_of(chunk).items():
        if parts[1:] or name in declared.scale or name in declared.rounded:
            titles = declared.columns.get(name, Titles(()))
            factor, deducted = declared.scale.get(name, Decimal(1)), len(titles.deducted)
            factors = [factor] * (len(parts) - deducted) + [factor.copy_negate()] * deducted
            places = chunk.header.places
            sizes = {places.get(size) for size in _COUNTS if titles.multiplied and size != name}
            # A quantity's sign gives the side, and not that of a fee.
            given = chunk.frame.select(
                (unsigned if places.get(part, -1) in sizes else text)(part) for part in parts
            )
            cases = given.unique()
            rows = map(_product, cases.rows()) if titles.multiplied else cases.rows()
            totals = [total_of(cells, factors, name in declared.rounded) for cells in rows]
            cases = cases.with_columns(total=pl.Series(totals, dtype=pl.String))
            joined = given.join(cases, parts, "left", nulls_equal=True, maintain_order="left")
            total = joined["total"].cast(pl.Categorical).alias(name)
            chunk.frame = chunk.frame.with_columns(total).drop(parts[1:])


def _parts_of(chunk: Chunk) -> dict[str, list[str]]:
    parts = defaultdict(list)
    for field in filter(chunk.__contains__, chunk.header.fields):
        parts[summed_field(field)].append(field)
    return parts


def _product(cells: Sequence[str | None]) -> list[str | None]:
    """As the one part of a sum. A cell that is empty or no number takes its place."""
    product = Decimal(1)
    for cell in cells:
        if not (cell and NUMBER.fullmatch(cell)):
            return [cell]
        product = _EXACT.multiply(product, Decimal(cell))
    return [plain(product)]


def total_of(
    cells: Sequence[str | None], factors: Sequence[Decimal] = (), is_rounded: bool = False
) -> str | None:
    """A cell that is no number takes the sum's place, to be refused with its row."""
    total = None
    for cell, factor in zip_longest(cells, factors):
        if cell and cell not in "-—–":
            if not NUMBER.fullmatch(cell):
                return cell
            total = _EXACT.fma(Decimal(cell), factor or 1, total or 0)
    return None if total is None else plain(rounded(total, 2) if is_rounded else total)


def apply_units(chunk: Chunk) -> None:
    """Each unit goes where it can be checked. One that contradicts its row is refused."""
    header = chunk.header
    for field in header.places:
        name, column = summed_field(field), f"{field} unit"
        if name in (*_COUNTS, *FEES, *_MONEY) and (titled := unit_of(header.title_note(field))):
            chunk.put(chunk.has(field) & ~chunk.has(column), **{column: titled})
        if column not in chunk:
            continue
        money, count = chunk.where(column, is_currency), chunk.where(column, str.islower)
        if header.kind is Trade and name in _COUNTS:
            chunk.put(money, units_currency=text(column), counted_in=UNITS)
            chunk.put(count, counted_in=text(column))
        elif name not in CHECKING_FIELDS and (name != "amount" or header.kind is not Trade):
            wrong = money if name in _COUNTS else count
            problem = "its unit is not that of this column"
            chunk.refuse(wrong, field, problem, "Check the cell and its column")
            _apply_currency(chunk, money, field)
        chunk.frame = chunk.frame.drop(column)


def _apply_currency(chunk: Chunk, marked: pl.Expr, field: str) -> None:
    kind, name, sign = chunk.header.kind, summed_field(field), text(f"{field} unit")
    currency = "fee_currency" if name in FEES else "currency" if name in _MONEY else ""
    if kind is StatementLine and name in ("vm", "fee"):
        currency = "currency"
    if (kind, name) in _PRICES:
        chunk.put(marked, price_currency=sign)
    elif currency in columns_of(kind):
        chunk.put(marked & ~chunk.has(currency), **{currency: sign})
        if currency in chunk:
            differs = marked & ~sign.str.contains(text(currency).str.to_uppercase(), literal=True)
            what = currency.replace("_", " ")
            problem = f"its currency sign or title contradicts the row's {what}"
            chunk.refuse(differs, field, problem, "Correct one of them")
    elif name not in (*FEES, *_COUNTS):
        problem = "its currency sign is left out, and nothing checks it"
        chunk.warn(marked, field, problem, "Make sure that it is this column's currency")

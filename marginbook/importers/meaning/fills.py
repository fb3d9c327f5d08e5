"""How much of an order is filled, and at what price."""

import re

import polars as pl

from marginbook.importers.meaning.figures import is_zero, rough_size, whole_size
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
from marginbook.importers.meaning.unknown_titles import profile_remedy
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.titles import FILL_PRICE, FILLED, STATUS, title_key

_COUNT = "(qty|quantity|volume|size|lots|amount|кол|объем|кільк|лот|шт)"
_OF_FILLS = "(?!un|не)(?=.*(fill|execut|dealt|исполн|викон))"
_FILLED = re.compile(f"{_OF_FILLS}(?=.*{_COUNT})")
_SHARE = re.compile(f"(?i){_OF_FILLS}(?=.*(%|pct|percent|ratio|rate|процент|доля|відсот))")
_REMAINING = re.compile(
    rf"^(leaves|remaining|unfilled){_COUNT}?$|^open{_COUNT}$|^остаток$|^залишок$"
)
_YES = r"(?i)^(y|yes|true|да|так)$|[0-9]{2}[-:/.]"
_NAME_IT = (
    'To choose, give a --profile table = "trades", the other column as harmless = ["TITLE"], and '
    'the one to book as quantity = "TITLE" under [columns]'
)


def lists_orders(remarks: Remarks) -> bool:
    """Whether the quantity's own title says that it was only ordered."""
    return bool(re.search("(?i)order|заяв|замов", remarks.title("quantity")))


class Fills:
    """Remembers whether a table's `filled` column has shown itself to hold quantities."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        profile = remarks.header.profile
        self._counts = bool(
            re.search(_COUNT, remarks.title(FILLED).lower())
            or lists_orders(remarks)
            or (profile and FILLED in profile.columns)
        )

    def of(self, rows: pl.DataFrame, is_done: pl.Expr) -> pl.DataFrame:
        """The rows of which something is filled, with that quantity and its price."""
        if FILLED in rows:
            rows = self._by_fill(rows, is_done)
        if FILL_PRICE in rows and (FILLED in rows or STATUS in rows or "price" not in rows):
            is_given = filled(rows, FILL_PRICE)
            if "price" in rows:
                is_given &= ~where(rows, FILL_PRICE, is_zero)
            if "price" in rows and FILLED not in rows:
                problem = f"it is booked in place of {self._remarks.title('price')!r}"
                remedy = "If it is an average of several rows, call it harmless in a --profile"
                differs = is_given & (text(FILL_PRICE) != text("price"))
                self._remarks.warn(rows, differs, FILL_PRICE, problem, remedy)
            rows = put(rows, is_given, price=text(FILL_PRICE))
        return rows

    def _by_fill(self, rows: pl.DataFrame, is_done: pl.Expr) -> pl.DataFrame:
        remarks = self._remarks
        rows = put(rows, saying(rows, FILLED, v.whole("no?|false|нет|ні|[-—–]")), **{FILLED: None})
        if "quantity" in rows:
            # "Executed" may also head a time, or a yes.
            is_yes = saying(rows, FILLED, _YES) & _is_no_number(rows)
            is_yes |= self._ones_for_yes(rows, is_done) | (is_done & ~filled(rows, FILLED))
            rows = self._within_order(put(rows, is_yes, **{FILLED: text("quantity")}))
        remedy = "Give the filled quantity, or name the quantity's column in a --profile"
        unfit = _is_no_number(rows) & stands(rows)
        if "quantity" in rows:
            unfit &= text(FILLED).ne_missing(text("quantity"))  # that one has its own checks
        rows = remarks.refuse(rows, unfit, FILLED, "it is not a quantity", remedy)
        is_unfilled = ~filled(rows, FILLED) | where(rows, FILLED, is_zero)
        rows = remarks.skip(rows, is_unfilled & stands(rows), "nothing of them is filled")
        quantity = text(FILLED)
        if "quantity" in rows:
            size = text("quantity").str.strip_chars_start("+-")
            differs = size != quantity.str.strip_chars_start("+-")
            what = f"Booked at the quantity under {remarks.title(FILLED)!r}, not at the ordered one"
            remarks.tell(rows, differs, what)
            problem = "it is booked, though the status says that the whole quantity is filled"
            remarks.warn(rows, differs & is_done, FILLED, problem, _NAME_IT)
            is_sale = text("quantity").str.starts_with("-") & ~quantity.str.starts_with("-")
            quantity = pl.when(is_sale).then("-" + quantity).otherwise(quantity)
        return put(rows, filled(rows, FILLED), quantity=quantity)

    def _ones_for_yes(self, rows: pl.DataFrame, is_done: pl.Expr) -> pl.Expr:
        """A column of ones and zeros may be a flag. One row alone does not show that."""
        cells = set(distinct(rows, FILLED))
        self._counts |= not all(re.fullmatch(r"[01](\.0*)?", cell) for cell in cells)
        if self._counts:
            return NOTHING
        doubtful = (whole_size(FILLED) == 1) & (whole_size("quantity") > 1)
        if STATUS in rows:
            return doubtful & is_done
        is_flag = rows.filter(doubtful).height > 1
        taken = "a yes, and the whole quantity is booked" if is_flag else "the filled quantity"
        problem = f"it may be a quantity or a flag, and is taken for {taken}"
        self._remarks.warn(rows, doubtful, FILLED, problem, _NAME_IT)
        return doubtful if is_flag else NOTHING

    def _within_order(self, rows: pl.DataFrame) -> pl.DataFrame:
        """More than the quantity is a running total, a time or a date, and no part of it."""
        remarks, size = self._remarks, whole_size("quantity")
        exceeds = (whole_size(FILLED) > size) & (size > 0) & ~_is_no_number(rows)
        problem = f"it is more than the quantity under {remarks.title('quantity')!r}"
        if lists_orders(remarks):
            return remarks.refuse(rows, exceeds, FILLED, problem, f"Correct it. {_NAME_IT}")
        remarks.warn(rows, exceeds, FILLED, f"{problem}, which is booked", _NAME_IT)
        if "price" in rows:
            rows = put(rows, exceeds & filled(rows, "price"), **{FILL_PRICE: None})
        return put(rows, exceeds, **{FILLED: text("quantity")})


def _is_no_number(rows: pl.DataFrame) -> pl.Expr:
    return where(rows, FILLED, lambda cell: not re.fullmatch(r"[-+]?[0-9]*\.?[0-9]*", cell))


def check_fills(
    rows: pl.DataFrame, is_done: pl.Expr, is_void: pl.Expr, remarks: Remarks
) -> pl.DataFrame:
    """An unknown column may show that an order is filled in part."""
    ordered = whole_size("quantity")
    problem = "by this column, only a part of the quantity may be filled"
    for column in map(str, remarks.header.unknown):
        title, size = remarks.title(column), whole_size(column)
        key, remedy = title_key(title), profile_remedy(title)
        if _SHARE.match(title):
            # A spreadsheet keeps 100% as 1.
            marked = (size < 100) & (rough_size(column) != 1) & ~(is_void & (size == 0))
        elif _FILLED.match(key):
            marked = size < ordered
        elif _REMAINING.match(key):
            # What is ever more than the quantity is a running position, and no remainder.
            is_remainder = (size <= ordered).all() & ~is_done
            marked = is_remainder & (size > 0) & ~(is_void & (size == ordered))
        else:
            if title.lower() in ("fill", "matched", "dealt"):  # each may also be a number or a flag
                remarks.warn(rows, size < ordered, column, f"{problem}, but all is booked", remedy)
            continue
        rows = remarks.refuse(rows, marked & stands(rows), column, problem, remedy)
    return rows

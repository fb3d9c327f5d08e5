"""Judging the columns that are not understood by their titles."""

import re

import polars as pl

from marginbook.domain import facts
from marginbook.infrastructure.readers.layout.fee_columns import is_fee
from marginbook.infrastructure.readers.meaning.remarks import Remarks, stands, text
from marginbook.infrastructure.readers.spellings.titles import FIELDS_BY_TITLE, title_key
from marginbook.infrastructure.readers.spellings.verdicts import whole

_NO = "no?|false|0|нет|ні|ложь"
_BLANK = whole(rf"|[-—–]|0+[.,]0+|none|null|n/a|{_NO}")
_CANCELLED = re.compile(
    r"^(is|was)?(cancell?ed|busted|void(ed)?|deleted|rejected|reversed|reversal)|^cancel$|"
    r"cancel(lation)?(date|time|flag)|^отмен|^снят[аои]?$|аннулир|сторно|^скасов|"
    r"(дата|время)(отмены|снятия)"
)
_STANDING = re.compile(r"^(is)?(valid|active|done|filled|executed|исполнена|действительна)$")
_PARTS = re.compile(r"^legs$|^leg[0-9]|^alloc(ations?|account|qty|quantity|shares)?s?$|^аллокац")
_COUNT = "(qty|quantity|volume|size|lots|amount|кол|объем|кільк)"
_FILLED = re.compile(f"(?=.*(fill|execut|исполн|викон))(?=.*{_COUNT})(?!un|не)")
_REMAINING = re.compile(
    rf"^(leaves|remaining|unfilled){_COUNT}?$|^open{_COUNT}$|^остаток$|^залишок$"
)


def profile_remedy(title: str) -> str:
    return (
        "Say in a --profile what the column means, or which rows to skip; or if it changes "
        f'nothing, give the profile the line harmless = ["{title}"]'
    )


def by_title(rows: pl.DataFrame, column: str, remarks: Remarks) -> pl.DataFrame:
    kind, title = remarks.header.kind, remarks.title(column)
    key, remedy = title_key(title), profile_remedy(title)
    is_named = remarks.header.profile and "quantity" in remarks.header.profile.columns
    given = ~text(column).str.contains(_BLANK) & stands(rows)
    if _CANCELLED.search(key) or _STANDING.search(key):
        marked = given if _CANCELLED.search(key) else text(column).str.contains(whole(_NO))
        problem = "by this column, the row may be cancelled"
        return remarks.refuse(rows, marked & stands(rows), column, problem, remedy)
    if _PARTS.search(key):
        problem = "the row has legs or allocations, which need a row each"
        return remarks.refuse(rows, given, column, problem, remedy)
    if kind is facts.OpeningBalance and key == "register":
        problem = "an opening balance is the sum of both registers, and this table gives each"
        return remarks.refuse(
            rows, given, column, problem, "Write it with `report opening-balances`"
        )
    if kind in (facts.Trade, facts.Cash) and is_fee(title):
        remedy = "To book it, give it a row of its own"
        if kind is facts.Trade:
            remedy = (
                f'To book fees, name their columns in a --profile: fee = {{ sum = ["{title}"] }}'
            )
        remarks.warn(rows, given, column, "it looks like a fee, and is not booked", remedy)
    elif FIELDS_BY_TITLE[kind].get(key) == "quantity" and "quantity" in rows and not is_named:
        problem = (
            f"it differs from the quantity under {remarks.title('quantity')!r}, which is booked"
        )
        remarks.warn(rows, given & (_size(column) != _size("quantity")), column, problem, remedy)
    return rows


def check_fills(
    rows: pl.DataFrame, is_done: pl.Expr, is_void: pl.Expr, remarks: Remarks
) -> pl.DataFrame:
    """An unknown column may show that an order is filled in part."""
    ordered = _size("quantity")
    for column in map(str, remarks.header.unknown):
        title, size = remarks.title(column), _size(column)
        if _FILLED.match(title_key(title)):
            marked = size < ordered
        elif _REMAINING.match(title_key(title)):
            # What is ever more than the quantity is a running position, and no remainder.
            is_remainder = (size <= ordered).all() & ~is_done
            marked = is_remainder & (size > 0) & ~(is_void & (size == ordered))
        else:
            continue
        problem = "by this column, only a part of the quantity may be filled"
        rows = remarks.refuse(rows, marked & stands(rows), column, problem, profile_remedy(title))
    return rows


def _size(column: str) -> pl.Expr:
    """A cell's whole part, with no sign."""
    digits = text(column).str.replace_all(r"\s", "").str.extract("^[-+]?([0-9]{1,18})")
    return digits.cast(pl.Int64)

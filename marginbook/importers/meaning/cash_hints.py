"""Signs that a row of cash is no deposit, where no column of the table is known to say so."""

import re

import polars as pl

from marginbook.importers.layout.furniture import TOTAL
from marginbook.importers.meaning.figures import is_positive, rough_size
from marginbook.importers.meaning.remarks import (
    FEW_VALUES,
    NOTHING,
    Remarks,
    stands,
    text,
    where,
)
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.titles import DIRECTION

_COMES_IN = f"{v.anywhere(v.HINTS_IN)}|{v.whole(v.BARE_IN)}"
_SURELY_OUT = rf"(?i)^\s*(?:\w+ )?(?:{v.HINTS_OUT})\b"
# "Payment from the client" and "Fee refund" bring money in.
_TURNED = v.anywhere(r"from|in|by|for|rebate|refund|received|от|від|по|за")
# The letters for money that comes in and that goes out, where a column has no others.
_FLAGS = ("c d", "к д", "i o", "d w", "r p", "h s", "+ -", "1 -1", "п р", "cr db")
_FROM_CLIENT = "from (?:the )?(?:client|customer)|от клиента|від клієнта"
_OF_DIRECTION = re.compile(
    r"(?i)/|\b(from|to|payee|payer|beneficiary|sender|recipient|flow|movement|direction|side)\b|"
    r"движен|направл|получател|отправител|плательщик|рух"
)
_BALANCE = v.anywhere("balance|(?:brought|carried) forward|остаток|сальдо|залишок")
_NET = v.whole("net|netto|нетто|saldo|solde|summe|gesamt|totale")


def check_unsigned(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """For a table with no negative amount. A memo gives no direction, but may show its lack."""
    profile = remarks.header.profile
    for column in ("memo", *map(str, remarks.header.unknown)):
        title = remarks.title(column)
        if column not in rows or (profile and profile.is_harmless(title)):
            continue
        remedy = (
            "Give a withdrawal a minus sign. Or in a --profile, name this column as the direction, "
            f'and give its words "in" or "out" under [words.direction]; '
            f'or call it harmless = ["{title}"]'
        )
        deposits = is_positive("amount") & stands(rows) & ~where(rows, DIRECTION, v.way_of)
        goes_out, may_go_out = _by_words(rows, column, title)
        problem = "it speaks of money that goes out, but no amount of the table is negative"
        rows = remarks.refuse(rows, goes_out & deposits, column, problem, remedy)
        if re.search(_BALANCE, title):
            may_go_out = _falls_by_amount(column)
        problem = "by this column the money may go out, but it is booked as a deposit"
        remarks.warn(rows, may_go_out & deposits, column, problem, remedy)
    return rows


def _by_words(rows: pl.DataFrame, column: str, title: str) -> tuple[pl.Expr, pl.Expr]:
    """The rows whose money goes out, and those whose money may."""
    cells = rows[column].cast(pl.String).unique().drop_nulls()
    words = cells.str.replace_all("([a-z])([A-Z])|_", "$1 $2").str.strip_chars().str.to_lowercase()

    def among(marked: pl.Series) -> pl.Expr:
        return text(column).is_in(cells.filter(marked).implode()) if marked.any() else NOTHING

    is_few, says_in = len(cells) <= FEW_VALUES, words.str.contains(_COMES_IN)
    hints_out = words.str.contains(f"{v.anywhere(v.HINTS_OUT)}|{v.whole(v.BARE_OUT)}")
    surely_out = words.is_in([own for own in words.filter(hints_out) if v.way_of(own) == "out"])
    if says_in.any():
        surely_out |= words.str.contains(_SURELY_OUT) & ~says_in & ~words.str.contains(_TURNED)
    doubtful = hints_out & ~(says_in & words.str.contains(_TURNED))
    doubtful &= ~words.str.contains(_FROM_CLIENT)
    if is_few and column != "memo":
        for flag in map(str.split, _FLAGS):
            if set(words) == set(flag):
                surely_out |= words == flag[1]
        is_short = (words.str.len_chars() <= 2).all()
        is_flag = len(cells) == 2 and (is_short or _OF_DIRECTION.search(v.spaced(title)))
        if says_in.any() or is_flag:
            doubtful |= ~says_in
        doubtful |= words.is_in(["d", "д", "w"]) | words.str.contains(v.anywhere("out"))
    return among(surely_out), among(doubtful)


def _falls_by_amount(column: str) -> pl.Expr:
    """A running balance. Where the latest row comes first, it falls by the amount above."""
    fall, amount = rough_size(column).shift() - rough_size(column), rough_size("amount")
    return (fall == amount) & (fall != amount.shift())


def check_sums(rows: pl.DataFrame, remarks: Remarks) -> None:
    """A sum or a balance may fill every cell that a movement needs."""
    problem = "the row may be a total or a balance, but it is booked"
    remedy = "If no money moved, take the import back with `undo`, and remove the row"
    if "transfer_id" in rows:
        own = text("transfer_id")
        is_numbered = own.str.contains("[0-9]")
        is_odd = own.str.contains(rf"^\D+ \D+$|{_NET}") & is_numbered.any()
        is_odd |= own.str.contains(r"\s") & own.str.contains(f"{_BALANCE}|total|итог")
        remarks.warn(rows, is_odd & stands(rows), "transfer_id", problem, remedy)
    closing = v.anywhere(r"(?:closing|ending) balance|исходящий остаток|остаток на конец")
    for column in ("memo", *map(str, remarks.header.unknown)):
        if column in rows:
            is_sum = text(column).str.contains(f"{TOTAL.pattern}|{closing}")
            remarks.warn(rows, is_sum & stands(rows), column, problem, remedy)

"""What a figure in plain text says: tests of one cell, and expressions over a column."""

import re

import polars as pl

NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})")


def is_zero(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?0*[.]?0*|[—–]", cell))


def is_negative(cell: str) -> bool:
    return cell.startswith("-") and bool(NUMBER.fullmatch(cell)) and not is_zero(cell)


def text(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String)


def is_positive(column: str) -> pl.Expr:
    return text(column).str.contains("^[+]?[0.]*[1-9]")


def unsigned(column: str) -> pl.Expr:
    return text(column).str.strip_prefix("-").str.strip_prefix("+")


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

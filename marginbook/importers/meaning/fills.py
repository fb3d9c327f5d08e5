"""How much of an order is filled, and at what price."""

import re

import polars as pl

from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.plain_values import text, whole_size
from marginbook.importers.vocabulary import any_of, fragment, regex, whole

_NAME_IT = (
    'To choose, give a --profile table = "trades", the other column as harmless = ["TITLE"], and '
    'the one to book as quantity = "TITLE" under [columns]'
)


def lists_orders(chunk: Chunk) -> bool:
    """Whether the quantity's own title says that it was only ordered."""
    return fragment("fill.ordered").finds(chunk.title("quantity"))


class Fills:
    """A table's fills, and whether its `filled` column has shown itself to hold quantities."""

    def __init__(self) -> None:
        self._holds_quantities = False

    def apply(self, chunk: Chunk, is_done: pl.Expr) -> None:
        """The rows of which something is filled are kept, with that quantity and its price."""
        if "filled" in chunk:
            chunk.put(chunk.where("filled", whole("fill.no").finds), filled=None)
            if "quantity" in chunk:
                # "Executed" may also head a time, or a yes.
                yes_or_time = regex("(?i)^{fill.yes}$|[0-9]{2}[-:/.]")
                is_yes = chunk.where("filled", yes_or_time.finds) & _is_no_number(chunk)
                is_yes |= self._ones_for_yes(chunk, is_done) | (is_done & ~chunk.has("filled"))
                chunk.put(is_yes, filled=text("quantity"))
                _keep_within_order(chunk)
            _take_quantity(chunk, is_done)
        may_be_orders = "filled" in chunk or "status" in chunk
        if "fill_price" in chunk and (may_be_orders or "price" not in chunk):
            _take_price(chunk)
        elif "fill_price" in chunk:
            chunk.note_unread(text("fill_price").ne_missing(text("price")), "fill_price")

    def _ones_for_yes(self, chunk: Chunk, is_done: pl.Expr) -> pl.Expr:
        """A column of ones and zeros may be a flag. One row alone does not show that."""
        self._holds_quantities |= (
            any_of("fill.count").finds(chunk.title("filled").lower())
            or lists_orders(chunk)
            or "filled" in chunk.header.declared.columns
            or not all(re.fullmatch(r"[01](\.0*)?", cell) for cell in chunk.distinct("filled"))
        )
        if self._holds_quantities:
            return NO_ROWS
        ambiguous = (whole_size("filled") == 1) & (whole_size("quantity") > 1)
        if "status" in chunk:
            return ambiguous & is_done
        is_flag = chunk.frame.filter(ambiguous).height > 1
        taken = "a yes, and the whole quantity is booked" if is_flag else "the filled quantity"
        problem = f"it may be a quantity or a flag, and is taken for {taken}"
        chunk.guess(ambiguous, "filled", problem, _NAME_IT)
        return ambiguous if is_flag else NO_ROWS


def _keep_within_order(chunk: Chunk) -> None:
    """More than the quantity is a running total, a time or a date, and no part of it."""
    size = whole_size("quantity")
    exceeds = (whole_size("filled") > size) & (size > 0) & ~_is_no_number(chunk)
    problem = f"it is more than the quantity under {chunk.title('quantity')!r}"
    if lists_orders(chunk):
        chunk.refuse(exceeds, "filled", problem, f"Correct it. {_NAME_IT}")
    else:
        chunk.guess(exceeds, "filled", f"{problem}, which is booked", _NAME_IT)
        chunk.put(exceeds & chunk.has("price"), fill_price=None)
        chunk.put(exceeds, filled=text("quantity"))


def _take_quantity(chunk: Chunk, is_done: pl.Expr) -> None:
    filled, ordered = text("filled"), text("quantity")
    unfit = _is_no_number(chunk) & chunk.is_booking
    if "quantity" in chunk:
        unfit &= filled.ne_missing(ordered)  # the quantity has checks of its own
    remedy = "Give the filled quantity, or name the quantity's column in a --profile"
    chunk.refuse(unfit, "filled", "it is not a quantity", remedy)
    chunk.skip(~chunk.has_figure("filled") & chunk.is_booking, "nothing of them is filled")
    if "quantity" in chunk:
        differs = ordered.str.strip_chars_start("+-") != filled.str.strip_chars_start("+-")
        notice = f"Booked at the quantity under {chunk.title('filled')!r}, not at the ordered one"
        chunk.notice(differs, notice)
        problem = "it is booked, though the status says that the whole quantity is filled"
        chunk.guess(differs & is_done, "filled", problem, _NAME_IT)
        lacks_minus = ordered.str.starts_with("-") & ~filled.str.starts_with("-")
        filled = pl.when(lacks_minus).then("-" + filled).otherwise(filled)
    chunk.put(chunk.has("filled"), quantity=filled)


def _take_price(chunk: Chunk) -> None:
    is_given = chunk.has_figure("fill_price") if "price" in chunk else chunk.has("fill_price")
    if "price" in chunk and "filled" not in chunk:
        problem = f"it is booked in place of {chunk.title('price')!r}"
        remedy = "In a --profile, name the right one as `price`, and call the other harmless"
        chunk.guess(is_given & (text("fill_price") != text("price")), "fill_price", problem, remedy)
    chunk.put(is_given, price=text("fill_price"))


def _is_no_number(chunk: Chunk) -> pl.Expr:
    return chunk.where("filled", lambda cell: not re.fullmatch(r"[-+]?[0-9]*\.?[0-9]*", cell))

"""Judging the columns that are not understood by their titles."""

import polars as pl

from marginbook.domain.facts import Cash, OpeningBalance, Trade, Transfer
from marginbook.importers.chunk import Chunk
from marginbook.importers.guessing.fee_columns import is_fee
from marginbook.importers.plain_values import rough_size, text, whole_size
from marginbook.importers.spellings.titles import field_of, title_key
from marginbook.importers.spellings.words import spaced
from marginbook.importers.vocabulary import any_of, anywhere, fragment, regex, whole, words

AN_OPTION = "by this column the row is a trade in an option, which needs a code of its own"
_MAY_BE_CANCELLED = "by this column, the row may be cancelled"
_OF_FILLS = "^(?!{unknown_title.negation})(?=.*{unknown_title.fills})"


def profile_remedy(title: str) -> str:
    return (
        "Say in a --profile what the column means, or which rows to skip; or if it changes "
        f'nothing, give the profile the line harmless = ["{title}"]'
    )


def is_like_a_figure(titles: str) -> bool:
    """Whether a statement's ignored columns may hold something that should be compared."""
    return fragment("unknown_title.figure").finds(titles)


def check_fills(chunk: Chunk, is_done: pl.Expr, is_void: pl.Expr) -> None:
    """An unknown column may show that an order is filled in part."""
    ordered = whole_size("quantity")
    problem = "by this column, only a part of the quantity may be filled"
    for column in chunk.unknown_columns:
        title, size = chunk.title(column), whole_size(column)
        key, remedy = title_key(title), profile_remedy(title)
        if regex("(?i)" + _OF_FILLS + "(?=.*{unknown_title.share})").finds(title):
            # A spreadsheet keeps 100% as 1.
            marked = (size < 100) & (rough_size(column) != 1) & ~(is_void & (size == 0))
        elif regex(_OF_FILLS + "(?=.*{fill.count})").finds(key):
            marked = size < ordered
        elif any_of("unknown_title.remaining").finds(key):
            # What is ever more than the quantity is a running position, and no remainder.
            is_remainder = (size <= ordered).all() & ~is_done
            marked = is_remainder & (size > 0) & ~(is_void & (size == ordered))
        else:
            if title.lower() in words("title_keys.count_or_flag"):
                chunk.warn(size < ordered, column, f"{problem}, but all is booked", remedy)
            continue
        chunk.refuse(marked & chunk.is_booking, column, problem, remedy)


def check_title(chunk: Chunk, column: str) -> None:
    kind, title, cell_says = chunk.header.kind, chunk.title(column), text(column).str.contains
    key, remedy = title_key(title), profile_remedy(title)
    given = ~cell_says(whole("unknown_cell.blank")) & chunk.is_booking
    of_cancelling = regex(r"(?i)\b{unknown_title.verb}?{unknown_title.cancelled}").finds
    if any_of("unknown_title.valid_flag").finds(key):
        is_invalid = cell_says(whole("unknown_cell.no")) & chunk.is_booking
        chunk.refuse(is_invalid, column, _MAY_BE_CANCELLED, remedy)
    elif of_cancelling(spaced(title)) and not fragment("unknown_title.terms").finds(spaced(title)):
        _check_cancellation(chunk, column, given)
    elif any_of("unknown_title.parts").finds(key):
        _check_parts(chunk, column, given)
    elif kind is Trade and any_of("unknown_title.option").finds(key):
        chunk.refuse(given & ~cell_says(whole("unknown_cell.future")), column, AN_OPTION, remedy)
    elif kind is OpeningBalance and key == "register":
        problem = "an opening balance is the sum of both registers, and this table gives each"
        chunk.refuse(given, column, problem, "Write it with `report opening-balances`")
    else:
        _warn_by_title(chunk, column, given)


def _warn_by_title(chunk: Chunk, column: str, given: pl.Expr) -> None:
    kind, title, cell_says = chunk.header.kind, chunk.title(column), text(column).str.contains
    key, remedy = title_key(title), profile_remedy(title)
    if anywhere("unknown_title.suspect").finds(spaced(title)):
        problem = "by this flag the row may not stand, but it is booked"
        chunk.warn(given & cell_says(whole("unknown_cell.yes")), column, problem, remedy)
    if kind is Trade and any_of("unknown_title.expiry").finds(key) and "instrument" in chunk:
        problem = "one instrument has several of these, and its rows are netted"
        is_mixed = text(column).drop_nulls().n_unique().over("instrument") > 1
        chunk.warn(given & is_mixed, column, problem, "Give each contract its own code")
    if (
        "fee" in chunk
        and "fee_currency" not in chunk
        and any_of("unknown_title.fee_currency").finds(key)
    ):
        problem = "it may be the fee's currency, but the fee is booked in the instrument's"
        chunk.warn(
            given & chunk.has("fee") & ~cell_says(whole("cells.roubles")), column, problem, remedy
        )
    if kind is Trade and any_of("unknown_title.quantity_currency").finds(key):
        problem = "the quantity may be a sum in this currency, but is booked as lots"
        code, cell = (text(name).str.to_uppercase() for name in ("instrument", column))
        chunk.warn(given & ~code.str.starts_with(cell), column, problem, remedy)
    if kind is Trade and key in words("title_keys.broker_codes"):
        is_cancelled = given & cell_says(any_of("unknown_cell.cancelled_code"))
        chunk.warn(is_cancelled, column, f"{_MAY_BE_CANCELLED}, but it is booked", remedy)
    if "filled" in chunk:
        _check_running_total(chunk, column, given)
    is_second_quantity = field_of(kind, title) == "quantity" and "quantity" in chunk
    if kind in (Trade, Cash, Transfer) and is_fee(title):
        problem = "it looks like a fee, and is not booked"
        chunk.warn(given, column, problem, _fee_remedy(chunk, title))
    elif is_second_quantity and "quantity" not in chunk.header.declared.columns:
        problem = f"it differs from the quantity under {chunk.title('quantity')!r}, which is booked"
        chunk.warn(given & (whole_size(column) != whole_size("quantity")), column, problem, remedy)


def _fee_remedy(chunk: Chunk, title: str) -> str:
    is_per_lot = fragment("fee.per_lot").finds
    if chunk.header.kind is not Trade:
        return "To book it, give it a row of its own in a cash table"
    if is_per_lot(title):
        return "To book it, give each trade's whole fee in a column `fee`"
    fees = [fee for fee in filter(is_fee, chunk.header.titles) if not is_per_lot(fee)]
    rebates = list(filter(fragment("fee.rebate").finds, fees))
    less = f", less = {rebates}" if rebates else ""
    line = f"fee = {{ sum = {[fee for fee in fees if fee not in rebates]}{less} }}"
    advice = "To book fees, name their columns in a --profile, less any that another includes: "
    return advice + line.replace("'", '"')


def _check_cancellation(chunk: Chunk, column: str, given: pl.Expr) -> None:
    """A word that all rows have may be a setting, and no news of any of them."""
    title, cell = chunk.title(column), text(column)
    is_news = (cell.n_unique() > 1) | cell.str.contains(f"{whole('unknown_cell.yes')}|[0-9]")
    if not regex(r"(?i)\b{unknown_title.another_row}").finds(spaced(title)):
        chunk.refuse(given & is_news, column, _MAY_BE_CANCELLED, profile_remedy(title))
    chunk.warn(given, column, f"{_MAY_BE_CANCELLED}, but it is booked", profile_remedy(title))


def _check_parts(chunk: Chunk, column: str, given: pl.Expr) -> None:
    """One leg, or one allocation of the whole quantity, is the row itself."""
    title, cell = chunk.title(column), text(column).str.strip_chars()
    several = given & ~cell.str.contains(whole("unknown_cell.single"))
    if not any_of("unknown_title.leg").finds(title.lower()):
        if "quantity" in chunk:
            several &= cell != text("quantity")
        is_name = cell.str.contains(r"^\p{L}[\w .-]*$")
        if "account" in chunk:
            problem = "the row is booked to its own account, and not to this one"
            is_other = several & is_name & (cell != text("account"))
            chunk.warn(is_other, column, problem, profile_remedy(title))
        several &= ~is_name
    problem = "the row has legs or allocations, which need a row each"
    chunk.refuse(several, column, problem, profile_remedy(title))


def _check_running_total(chunk: Chunk, column: str, given: pl.Expr) -> None:
    """What is booked as filled may include an order's earlier rows."""
    title, filled_title = chunk.title(column), chunk.title("filled")
    is_cumulative = title_key(filled_title) in words("title_keys.running_total")
    if field_of(Trade, title) == "filled":
        marked = whole_size(column) < whole_size("quantity")
    elif is_cumulative and any_of("unknown_title.order_id").finds(title_key(title)):
        marked = ~text(column).is_first_distinct()
    else:
        return
    problem = f"by this column, {filled_title!r} may be a running total, but it is booked"
    remedy = "In a --profile, name the column of each fill's own quantity as `filled`"
    chunk.warn(given & marked, column, problem, remedy)

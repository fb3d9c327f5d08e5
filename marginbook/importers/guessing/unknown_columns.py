"""Judging the columns that are not understood by their values."""

import polars as pl

from marginbook.domain import facts
from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.fields import OPENINGS
from marginbook.importers.guessing.fee_columns import is_fee
from marginbook.importers.guessing.headings import check_file_name, check_headings
from marginbook.importers.guessing.phrases import FEW_VALUES, direction_of
from marginbook.importers.guessing.unknown_titles import AN_OPTION, check_title, profile_remedy
from marginbook.importers.plain_values import is_positive, rough_size, text
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.spellings.words import IDS, all_spaced
from marginbook.importers.vocabulary import anywhere, fragment, phrase, whole

_MOVEMENTS = (facts.Trade, facts.Cash, facts.Transfer, facts.Nomination, *OPENINGS)
_QUOTES = (facts.Price, facts.Fixing, facts.Reference, facts.MarginRequirement)
# The figures that carry their own sign, and the words that would turn it.
_SIGNED: dict[type[facts.Fact], dict[str, str]] = {
    facts.Transfer: {"quantity": "unknown_cell.short"},
    facts.OpeningPosition: {"position": "unknown_cell.short"},
    facts.StatementLine: {"position": "unknown_cell.short", "vm": "unknown_cell.debit"},
    facts.OpeningBalance: {"balance": "unknown_cell.debit"},
    facts.BalanceLine: {"balance": "unknown_cell.debit", "vm": "unknown_cell.debit"},
}


def check_rows(chunk: Chunk, with_file_name: bool) -> None:
    """All that is left unread of the rows is searched for a sign that they are misread."""
    header, columns = chunk.header, chunk.unknown_columns
    if header.kind is facts.Trade and columns:
        _add_likely_amount(chunk)
    for column in columns if header.kind in _MOVEMENTS else ():
        check_title(chunk, column)
    for column in columns:
        _check_signs(chunk, column)
    if header.kind in (*_MOVEMENTS, *_QUOTES):
        for column in (*columns, "type"):
            if column in chunk:
                _check_values(chunk, column)
        if not header.is_harmless(HEADING):
            check_headings(chunk)
    if not header.has_any(*IDS):
        is_total = chunk.where("account", fragment("non_data.total").finds)
        problem = "it is taken for an account's name, though the row may be a total"
        chunk.warn(is_total, "account", problem, "If so, remove it")
    if with_file_name and header.kind in (facts.Trade, facts.Cash):
        check_file_name(chunk)


def _add_likely_amount(chunk: Chunk) -> None:
    """An unknown column that is near quantity times price may show that FX is counted in units."""
    if not {"instrument", "quantity", "price"} <= set(chunk.frame.columns):
        return
    if chunk.frame["instrument"].unique().cast(pl.String).str.contains("[0-9]$").all():
        return  # a future's code ends with its year
    quantity = text("quantity").cast(pl.Decimal(18, 6), strict=False)
    paid = quantity * text("price").cast(pl.Decimal(18, 6), strict=False)
    likely = []
    for column in chunk.unknown_columns:
        title, size = chunk.title(column), rough_size(column)
        # A fee of 0.1%, or an amount in thousands, is the same figure for lots of 1,000.
        if not (is_fee(title) or anywhere("figure.scale", "figure.short_scale").finds(title)):
            fits = ((size * quoted - paid).abs() * 100 <= paid for quoted in (1, 100))
            # For a quantity of 1, any other price would fit.
            likely.append(pl.when(pl.any_horizontal(fits), quantity > 1).then(size))
    chunk.frame = chunk.frame.with_columns(likely_amount=pl.coalesce(*likely, None).cast(pl.String))


def _check_signs(chunk: Chunk, column: str) -> None:
    for figure, turning_words in _SIGNED.get(chunk.header.kind, {}).items():
        if figure in chunk and column in chunk:
            is_turned = chunk.where(column, phrase(turning_words).finds) & is_positive(figure)
            problem = f"this column is not known, and by this word the {figure} is negative"
            remedy = (
                f"Give the {figure} a minus sign; or if the column changes nothing, give a "
                f'--profile the line harmless = ["{chunk.title(column)}"]'
            )
            chunk.refuse(is_turned & chunk.is_booking, column, problem, remedy)


def _check_values(chunk: Chunk, column: str) -> None:
    values = chunk.frame[column].drop_nulls().cast(pl.String)
    if not values.str.contains(r"\p{L}(\D|$)").any():
        return  # figures, dates and ids
    values = values.unique()
    values = values.filter(~values.str.contains(fragment("status.order_terms")))
    phrases = all_spaced(values)
    kind, title = chunk.header.kind, chunk.title(column)
    remedy = profile_remedy(title)

    def saying(pattern: str) -> pl.Expr:
        found = values.filter(phrases.str.contains(pattern))
        return text(column).is_in(found.implode()).fill_null(False) if len(found) else NO_ROWS

    def refuse(marked: pl.Expr, meaning: str) -> None:
        if marked is not NO_ROWS:
            problem = f"this column is not known, and by this word {meaning}"
            chunk.refuse(marked & chunk.is_booking, column, problem, remedy)

    is_about_the_row = not fragment("unknown_title.other_subject").finds(title)
    is_status = len(values) <= FEW_VALUES and saying(phrase("unknown_cell.valid")) is not NO_ROWS
    if kind is facts.Trade and fragment("unknown_title.kind").finds(title):
        chunk.refuse(saying(whole("unknown_cell.option")), column, AN_OPTION, remedy)
    if is_about_the_row:
        refuse(saying(phrase("status.void", "status.unsure")), "the row may not stand")
    if saying(phrase("unknown_cell.fill")) is not NO_ROWS:
        is_no_fill = saying(phrase("unknown_cell.no_fill")) & ~saying(phrase("status.unsettled"))
        refuse(is_no_fill, "the row is no fill, as others are")
    if is_status:
        refuse(saying(phrase("unknown_cell.invalid")), "the row may not stand, as others do")
    if column != "type" and not chunk.header.declared.scale:
        refuse(saying(whole("unknown_cell.scale")), "its figures are not counted one by one")
    if kind is facts.Cash and "amount" in chunk:
        goes_out = chunk.where(column, lambda cell: direction_of(cell) == "out")
        refuse(goes_out & is_positive("amount"), "the money goes out, and not in")

    # The rest only warns: prose may well speak of another trade, and a settlement may be pending.
    if kind is facts.Trade:
        problem = "it speaks of an option, but a future is booked"
        chunk.warn(saying(anywhere("unknown_cell.mentions_option")), column, problem, remedy)
    suspect = saying(f"{anywhere('status.void', 'status.unsure')}|{whole('unknown_cell.pending')}")
    if is_status and is_about_the_row:
        is_done = saying(f"{phrase('unknown_cell.valid')}|{phrase('status.done')}")
        suspect |= text(column).is_in(values.implode()) & ~is_done
    if fragment("unknown_title.record").finds(title) and 1 < len(values) <= FEW_VALUES:
        suspect |= saying(whole("unknown_cell.void_letter"))
    if suspect is not NO_ROWS:
        problem = "by these words the row may not stand, but it is booked"
        chunk.warn(suspect & chunk.is_booking, column, problem, remedy)

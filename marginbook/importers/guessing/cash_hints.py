"""Signs that a row of cash is no deposit, where no column of the table is known to say so."""

import polars as pl

from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.guessing.phrases import FEW_VALUES, direction_of
from marginbook.importers.plain_values import is_positive, text
from marginbook.importers.spellings.words import all_spaced, spaced
from marginbook.importers.vocabulary import any_of, anywhere, fragment, regex, whole, words


def check_cash(chunk: Chunk, has_signs: bool) -> None:
    """A memo or an unknown column gives no direction, but may show that one is lacking."""
    columns = [column for column in ("memo", *chunk.unknown_columns) if column in chunk]
    _check_sums(chunk, columns)
    for column in () if chunk.header.has_any("credit", "debit") else columns:
        if not chunk.header.is_harmless(chunk.title(column)):
            _check_deposits(chunk, column, has_signs)
    problem = "it speaks of variation margin, which the ledger books itself"
    remedy = 'Give a profile a rule: if = [{ column = "TITLE", matches = "WORDS", skip = true }]'
    for column in (*columns, "direction"):
        chunk.guess(chunk.where(column, anywhere("cash.vm").finds), column, problem, remedy)


def _check_sums(chunk: Chunk, columns: list[str]) -> None:
    """A sum or a balance may fill every cell that a movement needs."""
    problem = "the row may be a total or a balance, but it is booked"
    remedy = "If no money moved, take the import back with `undo`, and remove the row"
    if "transfer_id" in chunk:
        id_has = text("transfer_id").str.contains
        is_odd = id_has(rf"^\D+ \D+$|{whole('cash.net')}") & id_has("[0-9]").any()
        is_odd |= id_has(r"\s") & id_has(f"{anywhere('cash.balance')}|{fragment('cash.total')}")
        chunk.warn(is_odd & chunk.is_booking, "transfer_id", problem, remedy)
    sums = f"{fragment('non_data.total')}|{anywhere('cash.closing_balance')}"
    for column in columns:
        chunk.warn(text(column).str.contains(sums) & chunk.is_booking, column, problem, remedy)


def _check_deposits(chunk: Chunk, column: str, has_signs: bool) -> None:
    title = chunk.title(column)
    remedy = (
        "Give a withdrawal a minus sign. Or in a --profile, name this column as the direction, "
        f'and give its words "in" or "out" under [words.direction]; '
        f'or call it harmless = ["{title}"]'
    )
    deposits = is_positive("amount") & chunk.is_booking & ~chunk.where("direction", direction_of)
    goes_out, may_go_out = _outgoing_by_words(chunk, column)
    problem = "it speaks of money that goes out, but no amount of the table is negative"
    if not has_signs:
        chunk.refuse(goes_out & deposits, column, problem, remedy)
    problem = "by this column the money may go out, but it is booked as a deposit"
    chunk.guess((goes_out if has_signs else may_go_out) & deposits, column, problem, remedy)


def _outgoing_by_words(chunk: Chunk, column: str) -> tuple[pl.Expr, pl.Expr]:
    """The rows whose money goes out, and those whose money may."""
    cells = chunk.frame[column].cast(pl.String).unique().drop_nulls()
    phrases = all_spaced(cells).str.strip_chars().str.to_lowercase()
    say = phrases.str.contains

    def rows_of(marked: pl.Series) -> pl.Expr:
        return text(column).is_in(cells.filter(marked).implode()) if marked.any() else NO_ROWS

    hints_in = say(f"{anywhere('cash.hints_in')}|{whole('cash.bare_in')}")
    hints_out = say(f"{anywhere('cash.hints_out')}|{whole('cash.bare_out')}")
    is_turned = say(anywhere("cash.turned"))
    outgoing = [hint for hint in phrases.filter(hints_out) if direction_of(hint) == "out"]
    goes_out = phrases.is_in(outgoing)
    if hints_in.any():
        goes_out |= say(regex(r"(?i)^\s*(?:\w+ )?{cash.hints_out}\b")) & ~hints_in & ~is_turned
    may_go_out = hints_out & ~(hints_in & is_turned) & ~say(any_of("cash.from_client"))
    if len(cells) <= FEW_VALUES and column != "memo":
        for flag_in, flag_out in map(str.split, words("cells.direction_flags")):
            if set(phrases) == {flag_in, flag_out}:
                goes_out |= phrases == flag_out
        are_short = (phrases.str.len_chars() <= 2).all()
        is_titled_so = fragment("cash.direction_title").finds(spaced(chunk.title(column)))
        if hints_in.any() or (len(cells) == 2 and (are_short or is_titled_so)):
            may_go_out |= ~hints_in
        may_go_out |= phrases.is_in(words("cells.outgoing_letters"))
        may_go_out |= say(anywhere("cash.weak_hints_out"))
    return rows_of(goes_out), rows_of(may_go_out)

"""Judging the columns that are not understood by their values, and rows by their heading."""

import re

import polars as pl

from marginbook.domain import facts
from marginbook.infrastructure.readers.layout.furniture import TOTAL
from marginbook.infrastructure.readers.meaning.remarks import NOTHING, Remarks, stands, text, where
from marginbook.infrastructure.readers.meaning.unknown_titles import by_title, profile_remedy
from marginbook.infrastructure.readers.profiles.profile import HEADING
from marginbook.infrastructure.readers.spellings import titles as t
from marginbook.infrastructure.readers.spellings import verdicts as v
from marginbook.infrastructure.readers.spellings.verdicts import anywhere, said, whole
from marginbook.infrastructure.readers.spellings.words import IDS

_MOVEMENTS = (facts.Trade, facts.Cash, facts.Transfer, facts.Nomination, *t.OPENINGS)
_QUOTES = (facts.Price, facts.Fixing, facts.Reference, facts.MarginRequirement)
_MAY_NOT_STAND = f"{v.VOID}|{v.UNSURE}"
# Beside the first words, the second show a list of orders, or one with sums among its rows.
_FILLS = said("filled|executed|execution|исполнен[аоы]?|виконан[аоі]")
_NO_FILLS = said(f"{v.WAITING}|{v.LIVE}|order|summary|closed ?lot|заявка")
# A heading such as "Deposits and withdrawals" does not speak of every row under it.
_PARTLY = r"and|or|not?|non|with|without|excl\w*|incl\w*|и|или|не|без|кроме|включая|та|і|крім"


def judge(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Refuses the rows that an unknown column puts in doubt, and drops those columns."""
    header = remarks.header
    columns = list(map(str, header.unknown))
    if header.kind in _MOVEMENTS:
        for column in columns:
            rows = by_title(rows, column, remarks)
    if header.kind in (*_MOVEMENTS, *_QUOTES):
        for column in (*columns, t.TYPE):
            if column in rows:
                rows = _by_values(rows, column, remarks)
        if HEADING in rows and not (header.profile and header.profile.is_harmless(HEADING)):
            _by_heading(rows, remarks)
    if not header.places.keys() & set(IDS):
        problem = "it is taken for an account's name, though the row may be a total"
        remarks.warn(
            rows, where(rows, "account", TOTAL.match), "account", problem, "If so, remove it"
        )
    return rows.drop(*columns, HEADING, strict=False)


def _by_values(rows: pl.DataFrame, column: str, remarks: Remarks) -> pl.DataFrame:
    values = rows[column].drop_nulls().cast(pl.String)
    if values.is_empty() or (str(values.min()) >= "-" and str(values.max()) < ":"):
        return rows  # figures, dates and ids
    values = values.unique()
    values = values.filter(~values.str.contains(v.ORDER_TERMS))
    words = values.str.replace_all("([a-z])([A-Z])|_", "$1 $2")

    def saying(pattern: str) -> pl.Expr:
        found = values.filter(words.str.contains(pattern))
        return text(column).is_in(found.implode()).fill_null(False) if len(found) else NOTHING

    alarms = [(saying(said(_MAY_NOT_STAND)), "the row may not stand")]
    if saying(_FILLS) is not NOTHING:
        alarms.append((saying(_NO_FILLS), "the row is no fill, as others are"))
    if remarks.header.kind is facts.Cash and "amount" in rows:
        goes_out = where(rows, column, lambda cell: v.way_of(cell) == "out")
        alarms.append((goes_out & _is_positive("amount"), "the money goes out, and not in"))
    if remarks.header.kind is facts.OpeningPosition:
        is_short = saying(said(v.SHORT)) & _is_positive("position")
        alarms.append((is_short, "the position is short, and not long"))
    remedy = profile_remedy(remarks.title(column))
    for marked, meaning in alarms:
        if marked is not NOTHING:
            problem = f"this column is not known, and by this word {meaning}"
            rows = remarks.refuse(rows, marked & stands(rows), column, problem, remedy)
    # Prose may well speak of another trade, and a settlement may be pending.
    doubts = saying(f"{anywhere(_MAY_NOT_STAND)}|{whole('pending|working|активна|ожидает')}")
    if doubts is not NOTHING:
        problem = "by these words the row may not stand, but it is booked"
        remarks.warn(rows, doubts & stands(rows), column, problem, remedy)
    return rows


def _is_positive(column: str) -> pl.Expr:
    return text(column).str.contains("^[+]?[0.]*[1-9]")


def _by_heading(rows: pl.DataFrame, remarks: Remarks) -> None:
    """Tells of the first row under each heading that speaks against its rows."""
    remedy = (
        f'In a --profile, add a rule [[if]] with column = "{HEADING}" that skips these rows or '
        f'sets their meaning; or if it changes nothing, the line harmless = ["{HEADING}"]'
    )
    alarms = [(_MAY_NOT_STAND, stands(rows), "the row may not stand")]
    if remarks.header.kind is facts.Cash and "amount" in rows:
        alarms.append((v.MONEY_OUT, _is_positive("amount"), "the money goes out, and not in"))
    for heading in rows[HEADING].unique().drop_nulls():
        for pattern, applies, meaning in alarms:
            for line in filter(re.compile(anywhere(pattern)).search, heading.split("\n")):
                first = rows.filter(pl.col(HEADING) == heading, applies).head(1)
                first = first.with_columns(pl.lit(line).alias(HEADING))
                problem = f"by the heading above it, {meaning}"
                if len(line.split()) <= 5 and not re.search(anywhere(_PARTLY), line):
                    remarks.refuse(first, pl.lit(True), HEADING, problem, remedy)
                elif pattern == _MAY_NOT_STAND:
                    remarks.warn(first, pl.lit(True), HEADING, problem, remedy)

"""Judging the columns that are not understood, by their titles and by their values."""

import re

import polars as pl

from marginbook.domain import facts
from marginbook.infrastructure.readers.layout.fee_columns import is_fee
from marginbook.infrastructure.readers.layout.furniture import TOTAL
from marginbook.infrastructure.readers.layout.header import Header
from marginbook.infrastructure.readers.meaning.remarks import NOTHING, Remarks, filled, text, where
from marginbook.infrastructure.readers.profiles.profile import HEADING
from marginbook.infrastructure.readers.spellings import titles as t
from marginbook.infrastructure.readers.spellings import verdicts as v
from marginbook.infrastructure.readers.spellings.verdicts import anywhere, said, whole
from marginbook.infrastructure.readers.spellings.words import IDS

_MOVEMENTS = (facts.Trade, facts.Cash, facts.Transfer, facts.Nomination, *t.OPENINGS)
_COMMENT = re.compile(r"comment|note|memo|remark|descr|text|коммент|примеч|описан|комент|примітк")
_BLANK = whole(r"|[-—–]|0+([.,]0+)?|no?|false|none|null|n/a|нет|ні|ложь")
# A filled cell under one of these titles changes what its row means.
_GRAVE_TITLES = {
    r"^(is|was)?(cancell?ed|busted|void(ed)?|deleted|rejected|reversed|reversal)|^cancel$|"
    r"cancel(lation)?(date|time|flag)|^отмен|^снят|аннулир|сторно|^скасов|"
    r"(дата|время)(отмены|снятия)": ("the row may be cancelled"),
    r"^legs$|^leg[0-9]|^alloc(ations?|account|qty|quantity|shares)?s?$|^аллокац": (
        "the trade has legs or allocations, which need a row each"
    ),
    r"(filled|executed)(qty|quantity|volume|size|lots|amount)|(qty|quantity|volume|size|lots)"
    r"(filled|executed)|исполн\w*(кол|объем)|(кол\w+|объем)исполн": (
        "only a part of the quantity may be filled"
    ),
}
_REMAINING = r"^(leaves|remaining|open|unfilled)(qty|quantity)?$|^(остаток|залишок)$"
# A heading such as "Deposits and withdrawals" does not speak of every row under it.
_PARTLY = anywhere(
    r"and|or|not?|non|with|without|excl\w*|incl\w*|и|или|не|без|кроме|включая|та|і|крім"
)


def judge(rows: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    """Refuses the rows that an unknown column puts in doubt, and drops those columns."""
    columns = [str(place) for place in header.unknown if str(place) in rows]
    is_heard = not (header.profile and header.profile.is_harmless(HEADING))
    if header.kind in _MOVEMENTS:
        for column in columns:
            rows = _by_title(rows, column, header, remarks)
        for column in (*columns, t.TYPE):
            if column in rows:
                rows = _by_values(rows, column, header, remarks)
        if HEADING in rows and is_heard:
            rows = _by_heading(rows, header, remarks)
    if not header.places.keys() & set(IDS):
        problem = "it is taken for an account's name, though the row may be a total"
        remarks.warn(
            rows, where(rows, "account", TOTAL.match), "account", problem, "If so, remove it"
        )
    return rows.drop(*columns, HEADING, strict=False)


def _remedy(title: str) -> str:
    return (
        "Say in a --profile what the column means, or which rows to skip; or if it changes "
        f'nothing, give the profile the line harmless = ["{title}"]'
    )


def _by_title(rows: pl.DataFrame, column: str, header: Header, remarks: Remarks) -> pl.DataFrame:
    title = remarks.title(column)
    key, remedy = t.title_key(title), _remedy(title)
    given = ~text(column).str.contains(_BLANK)
    for pattern, problem in _GRAVE_TITLES.items():
        if re.search(pattern, key) and not ("filled" in problem and t.FILLED in rows):
            return remarks.refuse(rows, given, column, f"by this column, {problem}", remedy)
    if header.kind is facts.OpeningBalance and key == "register":
        problem = "an opening balance is the sum of both registers, and this table gives each"
        return remarks.refuse(
            rows, given, column, problem, "Write it with `report opening-balances`"
        )
    if header.kind is not facts.Trade:
        return rows
    if re.search(_REMAINING, key) and t.FILLED not in rows:
        problem = "a part of the quantity may not be filled"
        if t.STATUS in rows:
            return remarks.refuse(rows, given & ~filled(rows, t.STATUS), column, problem, remedy)
        remarks.warn(rows, given, column, f"{problem}, but all of it is booked", remedy)
    elif is_fee(title):
        remedy = f'To book fees, name their columns in a --profile: fee = {{ sum = ["{title}"] }}'
        remarks.warn(rows, given, column, "it looks like a fee, and is not booked", remedy)
    elif t.FIELDS_BY_TITLE[facts.Trade].get(key) == "quantity" and "quantity" in rows:
        differs = given & (text(column).str.strip_chars() != text("quantity"))
        problem = (
            f"it is another quantity than that under {remarks.title('quantity')!r}, which is booked"
        )
        remarks.warn(rows, differs, column, problem, remedy)
    return rows


def _by_values(rows: pl.DataFrame, column: str, header: Header, remarks: Remarks) -> pl.DataFrame:
    values = rows[column].drop_nulls().cast(pl.String)
    if values.is_empty() or (str(values.min()) >= "-" and str(values.max()) < ":"):
        return rows  # figures, dates and ids
    values = values.unique()
    values = values.filter(~values.str.contains(v.ORDER_TERMS))
    words = values.str.replace_all("([a-z])([A-Z])|_", "$1 $2")

    def saying(pattern: str) -> pl.Expr:
        found = values.filter(words.str.contains(pattern))
        return text(column).is_in(found.implode()).fill_null(False) if len(found) else NOTHING

    title = remarks.title(column)
    # Prose may well speak of another trade, so there only a bare verdict counts.
    is_prose = _COMMENT.search(t.title_key(title))
    for pattern, applies, problem in _alarms(rows, header):
        grave = said(pattern) if is_prose else rf"{said(pattern)}|^\s*(?:{pattern})\b"
        if (marked := saying(grave)) is not NOTHING:
            problem = f"this column is not known, and by this word {problem}"
            rows = remarks.refuse(rows, marked & applies, column, problem, _remedy(title))
    doubts = rf"{anywhere(f'{v.VOID}|{v.UNSURE}')}|{whole('pending|working|активна|ожидает')}"
    if (marked := saying(doubts)) is not NOTHING:
        problem = (
            "by this word the row may not stand, but the column is not known, and it is booked"
        )
        remarks.warn(rows, marked & _stands(rows), column, problem, _remedy(title))
    return rows


def _stands(rows: pl.DataFrame) -> pl.Expr:
    return text("action").ne_missing("cancel") if "action" in rows else pl.lit(True)


def _alarms(rows: pl.DataFrame, header: Header) -> list[tuple[str, pl.Expr, str]]:
    """Words, the rows whose meaning they would change, and how."""
    alarms = [(f"{v.VOID}|{v.UNSURE}", _stands(rows), "the row may not stand")]
    if header.kind is facts.Cash and "amount" in rows:
        comes_in = ~text("amount").str.starts_with("-")
        alarms.append((v.MONEY_OUT, comes_in, "the money goes out, while the amount is positive"))
    if header.kind is facts.OpeningPosition:
        is_long = text("position").str.contains("^[+]?0*[1-9]")
        alarms.append((v.SHORT, is_long, "the position is short, while its figure is positive"))
    return alarms


def _by_heading(rows: pl.DataFrame, header: Header, remarks: Remarks) -> pl.DataFrame:
    remedy = (
        f'In a --profile, add a rule [[if]] with column = "{HEADING}" that skips these rows or '
        f'sets their meaning; or if it changes nothing, the line harmless = ["{HEADING}"]'
    )
    for heading in rows[HEADING].unique().drop_nulls():
        for pattern, applies, problem in _alarms(rows, header):
            for line in filter(re.compile(anywhere(pattern)).search, heading.split("\n")):
                under = rows.filter(pl.col(HEADING) == heading, applies).head(1)
                first = under.with_columns(pl.lit(line).alias(HEADING)), pl.lit(True), HEADING
                if len(line.split()) <= 5 and not re.search(_PARTLY, line):
                    remarks.refuse(*first, f"by the heading above it, {problem}", remedy)
                elif pattern.startswith(v.VOID):
                    remarks.warn(*first, f"by the heading above it, {problem}", remedy)
    return rows

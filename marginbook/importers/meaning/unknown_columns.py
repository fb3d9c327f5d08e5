"""Judging the columns that are not understood by their values."""

import re

import polars as pl

from marginbook.domain import facts
from marginbook.importers.layout.furniture import TOTAL
from marginbook.importers.meaning.figures import is_positive
from marginbook.importers.meaning.headings import by_heading
from marginbook.importers.meaning.remarks import (
    FEW_VALUES,
    NOTHING,
    Remarks,
    stands,
    text,
    where,
)
from marginbook.importers.meaning.unknown_titles import (
    AN_OPTION,
    by_title,
    profile_remedy,
)
from marginbook.importers.profiles.profile import HEADING
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.units import SCALES
from marginbook.importers.spellings.verdicts import anywhere, said, whole
from marginbook.importers.spellings.words import IDS

_MOVEMENTS = (facts.Trade, facts.Cash, facts.Transfer, facts.Nomination, *t.OPENINGS)
_QUOTES = (facts.Price, facts.Fixing, facts.Reference, facts.MarginRequirement)
# The figures that carry their own sign, and the words that would turn it.
_SHORT, _DEBIT = said(v.SHORT), said(f"{v.BARE_OUT}|d|db|д|debt|overdraft|долг|задолженность|борг")
_SIGNED: dict[type[facts.Fact], dict[str, str]] = {
    facts.Transfer: {"quantity": _SHORT},
    facts.OpeningPosition: {"position": _SHORT},
    facts.StatementLine: {"position": _SHORT, "vm": _DEBIT},
    facts.OpeningBalance: {"balance": _DEBIT},
    facts.BalanceLine: {"balance": _DEBIT},
}
_MAY_NOT_STAND = f"{v.VOID}|{v.UNSURE}"
# Beside the first words, the second show a list of orders, or one with sums among its rows.
_FILLS = said("filled|executed|execution|исполнен[аоы]?|виконан[аоі]")
_NO_FILLS = said(f"{v.WAITING}|{v.LIVE}|order|summary|closed ?lot|заявка")
# Beside the first words a column is a status, in which the second have no other meaning.
_STANDS = said(
    "filled|executed|done|completed?|confirmed|booked|ok|success(?:ful)?|valid|new|add|insert|"
    "trade|deal|fill|live|real|исполнен[аоы]?|успешно|новая|сделка|угода|виконан[аоі]"
)
_FALLS = said(
    r"del|delete|can|cnl|rej|rev|remove|err|error|erroneous|fail|failure|nok|invalid|order|quote|"
    r"ошиб\w+|удаление|заявка|поручение|помилка"
)
_OPTIONS = whole(r"(?:call|put)(?: option)?|opt|options?|fop|oof|опцион\w*|колл|пут|опціон\w*")
# Under these titles one letter may stand for cancel, delete or reverse.
_OF_THE_RECORD = re.compile(r"(?i)action|record|msg|message|event|trans|действ|запис|событ")
_OF_A_KIND = re.compile(r"(?i)type|class|kind|categ|product|тип|вид|класс|клас")
# Under these titles a word is a name, or tells of something else than the trade.
_OTHER_SUBJECT = re.compile(
    r"(?i)strateg|signal|algo|pattern|setup|portfolio|desk|trader|\btags?\b|counterpart|settlem|"
    r"стратег|сигнал|алгоритм|робот|портфел|трейдер|контрагент|расч[её]т"
)


def judge(rows: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Refuses the rows that an unknown column puts in doubt, and drops those columns."""
    header = remarks.header
    columns = list(map(str, header.unknown))
    if header.kind in _MOVEMENTS:
        for column in columns:
            rows = by_title(rows, column, remarks)
    if header.kind in _SIGNED:
        for column in columns:
            rows = _by_sign(rows, column, remarks)
    if header.kind in (*_MOVEMENTS, *_QUOTES):
        for column in (*columns, t.TYPE):
            if column in rows:
                rows = _by_values(rows, column, remarks)
        if HEADING in rows and not (header.profile and header.profile.is_harmless(HEADING)):
            by_heading(rows, remarks)
    if header.kind is facts.BalanceLine and header.profile and "balance" in header.places:
        problem, remedy = "it is empty, so no balance is compared", "Ask its sender for the figure"
        remarks.warn(rows, text("balance").is_null(), "balance", problem, remedy)
    if not header.places.keys() & set(IDS):
        problem = "it is taken for an account's name, though the row may be a total"
        remarks.warn(
            rows, where(rows, "account", TOTAL.match), "account", problem, "If so, remove it"
        )
    return rows.drop(*columns, HEADING, strict=False)


def _by_sign(rows: pl.DataFrame, column: str, remarks: Remarks) -> pl.DataFrame:
    title = remarks.title(column)
    for figure, pattern in _SIGNED[remarks.header.kind].items():
        if figure in rows and column in rows:
            is_turned = where(rows, column, re.compile(pattern).search) & is_positive(figure)
            problem = f"this column is not known, and by this word the {figure} is negative"
            remedy = (
                f"Give the {figure} a minus sign; or if the column changes nothing, give a "
                f'--profile the line harmless = ["{title}"]'
            )
            rows = remarks.refuse(rows, is_turned & stands(rows), column, problem, remedy)
    return rows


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
    header, title = remarks.header, remarks.title(column)
    if saying(_FILLS) is not NOTHING:
        alarms.append(
            (saying(_NO_FILLS) & ~saying(said(v.UNSETTLED)), "the row is no fill, as others are")
        )
    is_status = len(values) <= FEW_VALUES and saying(_STANDS) is not NOTHING
    if is_status:
        alarms.append((saying(_FALLS), "the row may not stand, as others do"))
    if column != t.TYPE and not (header.profile and header.profile.scale):
        scaled = saying(whole(rf"(?:in |в )?(?:{SCALES})\.?(?: \w+)?"))
        alarms.append((scaled, "its figures are not counted one by one"))
    if remarks.header.kind is facts.Cash and "amount" in rows:
        goes_out = where(rows, column, lambda cell: v.way_of(cell) == "out")
        alarms.append((goes_out & is_positive("amount"), "the money goes out, and not in"))
    remedy = profile_remedy(title)
    if header.kind is facts.Trade and _OF_A_KIND.search(title):
        rows = remarks.refuse(rows, saying(_OPTIONS), column, AN_OPTION, remedy)
    for marked, meaning in alarms[1:] if _OTHER_SUBJECT.search(title) else alarms:
        if marked is not NOTHING:
            problem = f"this column is not known, and by this word {meaning}"
            rows = remarks.refuse(rows, marked & stands(rows), column, problem, remedy)
    # Prose may well speak of another trade, and a settlement may be pending.
    doubts = saying(f"{anywhere(_MAY_NOT_STAND)}|{whole('pending|working|активна|ожидает')}")
    if is_status and not _OTHER_SUBJECT.search(title):
        doubts |= text(column).is_in(values.implode()) & ~saying(f"{_STANDS}|{said(v.DONE)}")
    if _OF_THE_RECORD.search(title) and 1 < len(values) <= FEW_VALUES:
        doubts |= saying(whole("[cdrx]"))
    if header.kind is facts.Trade:
        options = saying(anywhere(r"(?:call|put) option|option on|опцион|опціон"))
        remarks.warn(
            rows, options, column, "it speaks of an option, but a future is booked", remedy
        )
    if doubts is not NOTHING:
        problem = "by these words the row may not stand, but it is booked"
        remarks.warn(rows, doubts & stands(rows), column, problem, remedy)
    return rows

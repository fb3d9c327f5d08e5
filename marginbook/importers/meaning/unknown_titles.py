"""Judging the columns that are not understood by their titles."""

import re

import polars as pl

from marginbook.domain import facts
from marginbook.importers.layout.fee_columns import is_fee
from marginbook.importers.meaning.figures import whole_size
from marginbook.importers.meaning.remarks import Remarks, filled, stands, text
from marginbook.importers.spellings.titles import FIELDS_BY_TITLE, FILLED, title_key
from marginbook.importers.spellings.verdicts import spaced, whole

_NO = "no?|false|0|нет|ні|ложь"
_BLANK = whole(rf"|[-—–]|0+[.,]0+|none|null|n/a|{_NO}")
_YES = whole("y|yes|true|x|1|да|так|истина")
_CANCELLED = re.compile(
    r"(?i)\b(is|was)?(canc|cxl|bust|void|delet|del$|reject|revers|revok|rescind|annul|storn|отмен|"
    r"снят|аннул|сторн|удал[её]н|отклон[её]н(?!и)|отозв|расторг|недейств|скасов|анульов|відмін|"
    r"видален|недійсн)"
)
_OF_ANOTHER = re.compile(r"(?i)\b(orig|replac|prev|related|исходн|замен)")
# Such a title speaks of what may be done to an order, or of what it would cost.
_TERMS = re.compile(
    r"(?i)able\b|\b(on|if|or|till?|until|not|non|не|при|до|fee|policy|allowed|deadline)\b|можн"
)
_SUSPECT = re.compile(
    r"(?i)\b(err(or|oneous)?|dup(licate)?|test|demo|simulated|invalid|ignored?|excluded?|"
    r"ошиб\w+|дубл\w+|тест\w*|помилк\w+)\b"
)
_OPTION = re.compile(
    r"strike|страйк|exerciseprice|put(or)?call|callput|^right$|^opt(ion)?(type|right)|опц[иі]он"
)
_EXPIRY = re.compile(r"^(expiry|expiration|maturity|contractmonth|deliverymonth|экспирация)")
_STANDING = re.compile(
    r"^(is)?(valid|active|done|filled|executed|исполнена|действительна|not(cancell?ed|void))"
    r"(flag|ind|indicator)?$"
)
_PARTS = re.compile(
    r"^(no|num|numberof)?legs$|^leg([0-9]|count)|^alloc(ations?|account|qty|quantity|shares)?s?$|"
    r"^аллокац"
)
_CURRENCY = re.compile("currency|ccy|валюта")
_PER_LOT = re.compile(r"(?i)\b(per|за)\W+(lot|contract|unit|лот|контракт)|/\s*(lot|лот)")
_ORDER_ID = re.compile(r"^(cl)?ord(er)?(id|no|number)$|заявки$")
_MAY_BE_CANCELLED = "by this column, the row may be cancelled"
AN_OPTION = "by this column the row is a trade in an option, and options are not cleared"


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
    words = spaced(title)
    if _STANDING.search(key):
        marked = text(column).str.contains(whole(_NO)) & stands(rows)
        return remarks.refuse(rows, marked, column, _MAY_BE_CANCELLED, remedy)
    if _CANCELLED.search(words) and not _TERMS.search(words):
        return _by_cancellation(rows, column, given, remarks)
    if _PARTS.search(key):
        return _by_parts(rows, column, given, remarks)
    if kind is facts.Trade and _OPTION.search(key):
        is_option = given & ~text(column).str.contains(whole(r"f|fut\w*|фьючерс|ф.ючерс"))
        return remarks.refuse(rows, is_option, column, AN_OPTION, remedy)
    if _SUSPECT.search(words):
        problem = "by this flag the row may not stand, but it is booked"
        remarks.warn(rows, given & text(column).str.contains(_YES), column, problem, remedy)
    if kind is facts.Trade and _EXPIRY.search(key) and "instrument" in rows:
        problem = "one instrument has several of these, and its rows are netted"
        is_mixed = text(column).drop_nulls().n_unique().over("instrument") > 1
        remarks.warn(rows, given & is_mixed, column, problem, "Give each contract its own code")
    if kind is facts.Trade:
        _check_currency(rows, column, given, remarks)
    if kind is facts.Trade and key in ("code", "codes", "notescodes"):
        is_cancelled = given & text(column).str.contains(r"\bCa\b")  # Interactive Brokers' code
        remarks.warn(rows, is_cancelled, column, f"{_MAY_BE_CANCELLED}, but it is booked", remedy)
    if FILLED in rows:
        _check_running_total(rows, column, given, remarks)
    if kind is facts.OpeningBalance and key == "register":
        problem = "an opening balance is the sum of both registers, and this table gives each"
        return remarks.refuse(
            rows, given, column, problem, "Write it with `report opening-balances`"
        )
    if kind in (facts.Trade, facts.Cash, facts.Transfer) and is_fee(title):
        remedy = _fee_remedy(title, remarks)
        remarks.warn(rows, given, column, "it looks like a fee, and is not booked", remedy)
    elif FIELDS_BY_TITLE[kind].get(key) == "quantity" and "quantity" in rows and not is_named:
        problem = (
            f"it differs from the quantity under {remarks.title('quantity')!r}, which is booked"
        )
        remarks.warn(
            rows, given & (whole_size(column) != whole_size("quantity")), column, problem, remedy
        )
    return rows


def _fee_remedy(title: str, remarks: Remarks) -> str:
    if remarks.header.kind is not facts.Trade:
        return "To book it, give it a row of its own in a cash table"
    if _PER_LOT.search(title):
        return "To book it, give each trade's whole fee in a column `fee`"
    titles = (remarks.title(str(place)) for place in remarks.header.unknown)
    fees = ", ".join(f'"{own}"' for own in titles if is_fee(own) and not _PER_LOT.search(own))
    return (
        "To book fees, name their columns in a --profile, less any that another includes: "
        f"fee = {{ sum = [{fees}] }}"
    )


def _check_currency(rows: pl.DataFrame, column: str, given: pl.Expr, remarks: Remarks) -> None:
    """A column of currencies may speak of the fee or of the quantity."""
    key, cell = title_key(remarks.title(column)), text(column).str.to_uppercase()
    if not (currency := _CURRENCY.search(key)):
        return
    subject = key.replace(currency[0], "")
    if "fee" in rows and "fee_currency" not in rows and (not subject or is_fee(subject)):
        problem = "it may be the fee's currency, but the fee is booked in the instrument's"
        remedy = "In a --profile, name the column as `fee_currency`, or call it harmless"
        foreign = given & filled(rows, "fee") & ~cell.is_in(["RUB", "RUR", "SUR", "РУБ", "РУБ."])
        remarks.warn(rows, foreign, column, problem, remedy)
    if subject in ("dealt", "qty", "quantity") and "instrument" in rows:
        problem = "the quantity may be a sum in this currency, but is booked as lots"
        remedy = "Give the quantity in lots, or call the column harmless in a --profile"
        is_lot_currency = text("instrument").str.to_uppercase().str.starts_with(cell)
        remarks.warn(rows, given & ~is_lot_currency, column, problem, remedy)


def _by_cancellation(
    rows: pl.DataFrame, column: str, given: pl.Expr, remarks: Remarks
) -> pl.DataFrame:
    """A word that all rows have may be a setting, and no news of any of them."""
    remedy, cell = profile_remedy(remarks.title(column)), text(column)
    is_news = (cell.n_unique() > 1) | cell.str.contains(f"{_YES}|[0-9]")
    if not _OF_ANOTHER.search(spaced(remarks.title(column))):
        rows = remarks.refuse(rows, given & is_news, column, _MAY_BE_CANCELLED, remedy)
    remarks.warn(rows, given, column, f"{_MAY_BE_CANCELLED}, but it is booked", remedy)
    return rows


def _by_parts(rows: pl.DataFrame, column: str, given: pl.Expr, remarks: Remarks) -> pl.DataFrame:
    """One leg, or one allocation of the whole quantity, is the row itself."""
    title, cell = remarks.title(column), text(column).str.strip_chars()
    is_whole = cell.str.contains(whole("1|100 ?%|single|outright"))
    if "quantity" in rows and "leg" not in title.lower():
        is_whole |= cell == text("quantity")
    several = given & ~is_whole
    if "leg" not in title.lower():
        is_name = cell.str.contains(r"^\p{L}[\w .-]*$")
        problem = "the row is booked to its own account, and not to this one"
        if "account" in rows:
            is_other = several & is_name & (cell != text("account"))
            remarks.warn(rows, is_other, column, problem, profile_remedy(title))
        several &= ~is_name
    problem = "the row has legs or allocations, which need a row each"
    return remarks.refuse(rows, several, column, problem, profile_remedy(title))


def _check_running_total(rows: pl.DataFrame, column: str, given: pl.Expr, remarks: Remarks) -> None:
    """What is booked as filled may include an order's earlier rows."""
    key = title_key(remarks.title(column))
    if FIELDS_BY_TITLE[facts.Trade].get(key) == FILLED:
        marked = whole_size(column) < whole_size("quantity")
    elif _ORDER_ID.search(key) and title_key(remarks.title(FILLED)) == "cumqty":
        marked = ~text(column).is_first_distinct()
    else:
        return
    problem = f"by this column, {remarks.title(FILLED)!r} may be a running total, but it is booked"
    remedy = "In a --profile, name the column of each fill's own quantity as `filled`"
    remarks.warn(rows, given & marked, column, problem, remedy)

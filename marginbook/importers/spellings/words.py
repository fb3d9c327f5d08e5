"""Codes, names and keywords as people write them."""

import re
import unicodedata
from collections.abc import Callable

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.vocabulary import meanings

# Spaces of every width, and the padding of fixed-width exports.
BLANKS = " \t\n\r\0\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"

_WIDE = "[\xa0\u2000-\u200a\u202f\u3000！-～]"
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТУХІаеорсухікмтвн‐‑‒–—−", "ABEKMHOPCTYXIaeopcyxikmtbh------")
_SPACED_MARK = re.compile(r"\s*([-_./])\s*")
_PAIR = re.compile(r"([A-Z]{3})[-_/ ]?([A-Z]{3})")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+[eE]\+?|[eE]\+)[0-9]+|[0-9]{16,}\.0")
_FLOAT_ID = re.compile(r"([0-9]+)\.0")
_GROUPED_ID = re.compile(r"[1-9][0-9]{0,2}(\s[0-9]{3})+")
PLAIN_CODE = r"^[A-Za-z][!-~]*$"
# The ids that trimming or `identifier` may change: a quick, loose test, and a close one.
SUSPECT_ID = r"[^!-*\-/-~]|^$"
UNUSUAL_ID = rf"^[{BLANKS}]|[{BLANKS}]$|^$|\p{{M}}|{_WIDE}|^[0-9][0-9\s.,]*([eE]\+?[0-9]+)?$"
_WORD_JOINT = "([a-z])([A-Z])|_"


def name(text: str) -> str:
    """One spelling for what looks alike: accents, no-break spaces and full-width letters."""
    if text.isascii():
        return text
    # NFKC on all of it would also make 102 of 10², and No of №.
    narrow = re.sub(_WIDE, lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return unicodedata.normalize("NFC", narrow)


def identifier(text: str) -> str:
    """An id or an account, without what a spreadsheet adds to one that it takes for a number."""
    if _ROUNDED.fullmatch(text):
        raise RuleError(
            "a spreadsheet has taken it for a number and rounded it, so digits are lost",
            "Export the table again, with this column as text",
        )
    if _GROUPED_ID.fullmatch(text):
        return "".join(text.split())
    return match[1] if (match := _FLOAT_ID.fullmatch(text)) else name(text)


def code(text: str) -> str:
    """A Latin code. A name that is truly Cyrillic is left as it is."""
    latin = name(text).translate(_LOOK_ALIKES)
    return _SPACED_MARK.sub(r"\1", latin) if latin.isascii() else name(text)


def currency(text: str) -> str:
    upper, signs = code(text).upper().rstrip("."), meanings("currencies")
    return signs.get(text.lower().rstrip(".")) or signs.get(upper.lower(), upper)


def pair(text: str) -> str:
    match = _PAIR.fullmatch(code(text).upper())
    return f"{currency(match[1])}/{currency(match[2])}" if match else text


def flag(text: str) -> str:
    return meanings("flags").get(name(text).lower(), text)


def side(text: str) -> str:
    return meanings("sides").get(name(text).lower(), text)


def action(text: str) -> str:
    """Some brokers give the side under this title."""
    return meanings("actions").get(name(text).lower()) or side(text)


def spaced(text: str) -> str:
    """The words of "CancelFlag" or "cancelled_trades"."""
    return re.sub(_WORD_JOINT, r"\1 \2", text)


def all_spaced(texts: pl.Series) -> pl.Series:
    return texts.str.replace_all(_WORD_JOINT, "$1 $2")


IDS = ("trade_id", "transfer_id", "replaces")
PARTIES = ("account", "buyer", "seller", "from_account", "to_account", "counter_account")
SPELLERS: dict[str, Callable[[str], str]] = {
    **dict.fromkeys([*IDS, *PARTIES], identifier),
    **dict.fromkeys(["instrument", "short_code", "alias", "code"], code),
    "calendar": lambda text: code(text).rstrip(".") or text,
    **dict.fromkeys(["currency", "tick_currency", "lot_currency", "counter_currency"], currency),
    **dict.fromkeys(["fee_currency", "row_currency"], currency),
    "pair": pair,
    "side": side,
    "action": action,
    "mode": str.lower,
}

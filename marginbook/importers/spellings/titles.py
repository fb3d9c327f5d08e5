"""The fields of each kind of table, and which of them a title stands for."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from functools import cache, lru_cache

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.vocabulary import lists, regex

MOMENT = dt.datetime | dt.time
FEES = ("fee", "buyer_fee", "seller_fee")
STATEMENTS = (facts.StatementLine, facts.BalanceLine)
OPENINGS = (facts.OpeningPosition, facts.OpeningBalance)
# Where two kinds fit a header equally well the earlier wins: a decision may set a settlement
# price, and prices may come with a high and a low.
_KINDS: list[type[Fact]] = [facts.Decision, facts.Price, *facts.INPUT_TABLES, *STATEMENTS]
KINDS = {kind.TABLE: kind for kind in _KINDS}

# Columns that are no field of a fact, but bear on those that are.
HELPER_FIELDS: dict[type[Fact], dict[str, type]] = {
    facts.Trade: {
        "calendar_day": dt.date,
        "board": str,
        "settles": dt.date,
        "status": str,
        "filled": Decimal,
        "fill_price": Decimal,
        "unit": str,
        "bought": Decimal,
        "sold": Decimal,
        "type": str,
        "zone": str,
    },
    facts.Cash: {
        "status": str,
        "direction": str,
        "credit": Decimal,
        "debit": Decimal,
        "settles": dt.date,
    },
    facts.Transfer: {"status": str},
}
_NOTE = re.compile(r"(?s)(.*[^\s,(\[])[\s,(\[]+([^\s,(\[\])]+)[)\]\s]*")


@lru_cache(maxsize=4096)
def title_key(title: str) -> str:
    """A title without its case, spacing, punctuation and unit."""
    text = unicodedata.normalize("NFKC", title).casefold().replace("ё", "е")
    bare = re.sub(regex(r"[,(]\s*{figure.plain_unit}[.)\s]*$"), "", text)
    return "".join(filter(str.isalnum, bare))


def split_title(title: str) -> tuple[str, str]:
    """A title, and its last word, which may be a unit or a zone, as in "Time (UTC)"."""
    match = _NOTE.fullmatch(title[:200])
    return (match[1], match[2]) if match else (title, "")


def fields_of(kind: type[Fact]) -> list[str]:
    """All that a column of this kind of table may stand for."""
    return [*columns_of(kind), "action", *HELPER_FIELDS.get(kind, ())]


@cache
def _fields_by_title(table: str) -> Mapping[str, str]:
    fields = fields_of(KINDS[table])
    by_title = {title_key(field): field for field in fields}
    for field in fields:
        for section in ("titles", f"titles_of_{table}"):
            by_title |= {title_key(title): field for title in lists(section).get(field, ())}
    return by_title


def fields_by_title(kind: type[Fact]) -> Mapping[str, str]:
    """The field that each title's key stands for in a table of this kind, the best titles first."""
    return _fields_by_title(kind.TABLE)


def field_of(kind: type[Fact], title: str) -> str | None:
    return fields_by_title(kind).get(title_key(title))


@cache
def known_keys() -> frozenset[str]:
    return frozenset(key for table in KINDS for key in _fields_by_title(table))


def part_name(field: str, part: int) -> str:
    """The parts of a sum are the fields "fee", "fee+1" and so on."""
    return f"{field}+{part}" if part else field


def summed_field(part: str) -> str:
    return part.partition("+")[0]


def type_of(kind: type[Fact], field: str) -> object:
    field = summed_field(field)
    column = columns_of(kind).get(field)
    return column.type if column else HELPER_FIELDS.get(kind, {}).get(field, str)


def is_number(kind: type[Fact], field: str) -> bool:
    return type_of(kind, field) in (Decimal, int)

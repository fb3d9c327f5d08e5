"""The kinds of table: the fields that their columns may stand for, and those that they need."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of

MOMENT = dt.datetime | dt.time
ADDITIVE = ("quantity", "units", "position", "amount", "balance", "required_margin", "vm")
FEES = ("fee", "buyer_fee", "seller_fee")
STATEMENTS = (facts.StatementLine, facts.BalanceLine)
OPENINGS = (facts.OpeningPosition, facts.OpeningBalance)
# Where two kinds fit a header equally well the earlier wins: a decision may set a settlement
# price, and prices may come with a high and a low.
_KINDS: list[type[Fact]] = [facts.Decision, facts.Price, *facts.INPUT_TABLES, *STATEMENTS]
KINDS = {kind.TABLE: kind for kind in _KINDS if kind is not facts.RecordedProfile}

_OF_AN_OPTION: dict[str, type] = {"strike": Decimal, "right": str, "expiry": str}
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
        "filled_at": dt.date,
        "multiplier": Decimal,
        "row_currency": str,
        "from_exercise": str,
        **_OF_AN_OPTION,
    },
    facts.Cash: {
        "status": str,
        "direction": str,
        "credit": Decimal,
        "debit": Decimal,
        "settles": dt.date,
        "running_balance": Decimal,
    },
    facts.Transfer: {"status": str, **_OF_AN_OPTION},
    facts.OpeningPosition: _OF_AN_OPTION,
    facts.Exercise: _OF_AN_OPTION,
    facts.Price: _OF_AN_OPTION,
    facts.StatementLine: _OF_AN_OPTION,
    facts.Listing: {"multiplier": Decimal},
}
# These only check a row, so a cell of theirs that cannot be read refuses nothing.
CHECKING_FIELDS = ("settles", "filled_at", "multiplier", "row_currency", "running_balance")
# These need an instrument's terms, so a reader passes them on.
CHECKED_BY_THE_LEDGER = ("settles", "multiplier", "row_currency", "from_exercise")


def fields_of(kind: type[Fact]) -> list[str]:
    """All that a column of this kind of table may stand for."""
    return list(dict.fromkeys([*columns_of(kind), "action", *HELPER_FIELDS.get(kind, ())]))


def id_field(kind: type[Fact]) -> str | None:
    return next((name for name in kind.KEY if name.endswith("_id")), None)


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


class Need(NamedTuple):
    """A need is met by a table that has all the fields of any one of its `ways`."""

    ways: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        return ", or ".join(" and ".join(way) for way in self.ways)


def _one_of(*fields: str) -> Need:
    return Need(tuple((field,) for field in fields))


PARTIES = Need((("buyer", "seller"), ("account", "side")))
QUANTITY = _one_of("quantity", "units")
PRICE = _one_of("price")
_LISTED_DAYS = ("last_trading_day", "execution_day", "first_trading_day")
_LISTED_TERMS = ("short_code", "initial_price", "tick", "formula", "rounding", "strike")
_DAILY_TERMS = (
    "initial_margin",
    "short_margin",
    "price_limit",
    "tick_value",
    "funding",
    "dividend",
)
_BESIDE_REQUIRED: dict[type[Fact], list[Need]] = {
    facts.Trade: [_one_of("date", "time"), PARTIES, QUANTITY, PRICE],
    facts.Product: [_one_of("tick", "tick_value")],
    facts.Price: [_one_of("settlement_price", *_DAILY_TERMS)],
    facts.Reference: [Need((("reference_price",), ("high", "low")))],
    facts.Listing: [_one_of(*_LISTED_DAYS, *_LISTED_TERMS)],
    facts.StatementLine: [_one_of("position", "vm", "fee")],
    facts.BalanceLine: [_one_of("balance", "margin", "vm")],
}


def required_fields(kind: type[Fact]) -> list[str]:
    return [name for name, column in columns_of(kind).items() if column.required]


def needs_of(kind: type[Fact]) -> list[Need]:
    return [*map(_one_of, required_fields(kind)), *_BESIDE_REQUIRED.get(kind, ())]

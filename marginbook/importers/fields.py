"""The kinds of table, and the fields that their columns may stand for."""

import datetime as dt
from decimal import Decimal

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of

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


def fields_of(kind: type[Fact]) -> list[str]:
    """All that a column of this kind of table may stand for."""
    return list(dict.fromkeys([*columns_of(kind), "action", *HELPER_FIELDS.get(kind, ())]))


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

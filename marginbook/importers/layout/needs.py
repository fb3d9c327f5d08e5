"""The columns that a table of each kind cannot do without."""

from typing import NamedTuple

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of


class Need(NamedTuple):
    """It is met by a table that has all the fields of any one of its `ways`."""

    ways: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        return ", or ".join(" and ".join(way) for way in self.ways)

    def is_met_by(self, fields: set[str]) -> bool:
        return any(map(fields.issuperset, self.ways))


def _one_of(*fields: str) -> Need:
    return Need(tuple((field,) for field in fields))


PARTIES = Need((("buyer", "seller"), ("account", "side")))
QUANTITY = _one_of("quantity", "units")
PRICE = _one_of("price")
_LISTED_DAYS = ("last_trading_day", "execution_day", "first_trading_day")
_LISTED_TERMS = ("short_code", "initial_price", "tick", "formula", "rounding")
_DAILY_TERMS = ("initial_margin", "price_limit", "tick_value", "funding", "dividend")
_BESIDE_REQUIRED: dict[type[Fact], list[Need]] = {
    facts.Trade: [_one_of("date", "time"), PARTIES, QUANTITY, PRICE],
    facts.Product: [_one_of("tick", "tick_value")],
    facts.Price: [_one_of("settlement_price", *_DAILY_TERMS)],
    facts.Reference: [Need((("reference_price",), ("high", "low")))],
    facts.Listing: [_one_of(*_LISTED_DAYS, *_LISTED_TERMS)],
    facts.StatementLine: [_one_of("position", "vm", "fee")],
    facts.BalanceLine: [_one_of("balance", "margin")],
}


def required_fields(kind: type[Fact]) -> list[str]:
    return [name for name, column in columns_of(kind).items() if column.required]


def needs_of(kind: type[Fact]) -> list[Need]:
    return [*map(_one_of, required_fields(kind)), *_BESIDE_REQUIRED.get(kind, ())]

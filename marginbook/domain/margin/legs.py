"""What positions need, after offsets. This is the only place where that rule stands."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.money import ZERO
from marginbook.domain.facts import Offset
from marginbook.domain.instruments.futures.codes import folded
from marginbook.domain.instruments.futures.future import Future
from marginbook.domain.instruments.futures.marks import margin_of_one
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.account_tree import in_force
from marginbook.domain.market.derived import Derived
from marginbook.domain.market.market import Market


class Charge(NamedTuple):
    """What one long, or one short, of a contract needs. An unknown `margin` counts as zero."""

    code: str
    currency: str
    each: Decimal
    margin: Derived | None
    offset: Sourced[Offset] | None


class Held(NamedTuple):
    charge: Charge
    contracts: int  # never negative


class Leg(NamedTuple):
    """One contract, or all those of a product that offset each other."""

    currency: str
    amount: Decimal
    longs: list[Held]
    shorts: list[Held]
    offset: Sourced[Offset] | None


def legs_of(market: Market, day: dt.date, positions: Mapping[str, int]) -> list[Leg]:
    """The legs of the positions that are held after `day`. Shorts are negative."""
    legs = []
    sides: dict[tuple[str, str], tuple[list[Held], list[Held]]] = {}
    for code, position in positions.items():
        if not position:
            continue
        charge = charge_of(market, code, day, position < 0)
        held = Held(charge, abs(position))
        if charge.offset:
            product = charge.offset.fact.product, charge.currency
            sides.setdefault(product, ([], []))[position < 0].append(held)
        else:
            longs, shorts = ([], [held]) if position < 0 else ([held], [])
            legs.append(Leg(charge.currency, held.contracts * charge.each, longs, shorts, None))
    for (_, currency), (longs, shorts) in sides.items():
        offset = (longs or shorts)[0].charge.offset
        assert offset
        legs.append(Leg(currency, _offset_need(offset.fact, longs, shorts), longs, shorts, offset))
    return legs


def _offset_need(offset: Offset, longs: list[Held], shorts: list[Held]) -> Decimal:
    if offset.spread_margin is None:
        return max(gross(longs), gross(shorts))
    pairs, unpaired = paired(longs, shorts)
    return pairs * offset.spread_margin + gross(unpaired)


def gross(side: Iterable[Held]) -> Decimal:
    return sum((contracts * charge.each for charge, contracts in side), ZERO)


def paired(longs: list[Held], shorts: list[Held]) -> tuple[int, list[Held]]:
    """The number of pairs, and the contracts left over: the dearest of the larger side."""
    bought, sold = (sum(held.contracts for held in side) for side in (longs, shorts))
    left, unpaired = abs(bought - sold), []
    larger = longs if bought > sold else shorts
    for charge, contracts in sorted(larger, key=lambda held: -held.charge.each):
        if taken := min(left, contracts):
            unpaired.append(Held(charge, taken))
            left -= taken
    return min(bought, sold), unpaired


def charge_of(market: Market, code: str, day: dt.date, is_short: bool) -> Charge:
    def find() -> Charge:
        instrument = instrument_of(market, code)
        margin = margin_of_one(market, code, day, is_short)
        offset = offsets_on(market, day).get(product_of(code))
        return Charge(
            code,
            instrument.settlement_currency(day),
            margin.value if margin else ZERO,
            margin,
            offset if type(instrument) is Future else None,
        )

    return market.remember((Charge, code, day, is_short), find)


def product_of(code: str) -> str:
    return folded(code).partition("-")[0]


def offsets_on(market: Market, day: dt.date) -> dict[str, Sourced[Offset]]:
    """The rows in force, by `product_of`."""

    def find() -> dict[str, Sourced[Offset]]:
        products = {row.fact.product for row in market.all(Offset)}
        rows = (in_force(market.having(Offset, product), day) for product in sorted(products))
        return {product_of(row.fact.product): row for row in rows if row}

    return market.remember((Offset, day), find)

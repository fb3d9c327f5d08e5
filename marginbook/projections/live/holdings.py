"""What one day's trades add to one account's holding of one instrument."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.log.events import TradeRow
from marginbook.domain.log.fact_sheet import add
from marginbook.domain.log.trading_day import FEES

ZERO = Decimal("0.00")
SIGNS = {"buy": 1, "sell": -1}


class Deal(NamedTuple):
    """What decides an FX trade's payments. They are rounded for each trade, so its size does."""

    price: str | None
    mode: str
    lot: str | None
    base_rate: str | None
    value_date: str | None
    quantity: int


@dataclass(slots=True)
class Holding:
    """Purchases count up, and sales down. A fee whose row names no currency is under None."""

    sides: int = 0
    position: int = 0
    contracts: dict[str, int] = field(default_factory=dict)  # of a future, by price
    deals: dict[Deal, int] = field(default_factory=dict)  # of FX
    fees: dict[str | None, Decimal] = field(default_factory=dict)
    _valued: tuple[Valuation, Decimal] | None = None  # the last VM worked out, kept up to date

    def vm(self, valuation: Valuation) -> Decimal:
        # Where P is rounded apart from P0, another P moves every contract's VM alike.
        alike = valuation.formula == "rounded-values" and valuation.cap is None
        base = replace(valuation, price=ZERO) if alike else valuation
        if (valued := self._valued) is None or valued[0] != base:
            each = (count * base.vm(Decimal(price)) for price, count in self.contracts.items())
            valued = self._valued = base, sum(each, ZERO)
        return valued[1] + self.position * (valuation.vm(ZERO) - valued[0].vm(ZERO))

    def count(self, trade: TradeRow, side: str, times: int, is_fx: bool) -> None:
        """`times` is -1 to take the side off again."""
        sign = SIGNS[side] * times
        self.sides += times
        self.position += sign * trade.quantity
        if is_fx:
            add(self.deals, Deal._make(getattr(trade, name) for name in Deal._fields), sign)
        else:
            assert trade.price is not None
            add(self.contracts, trade.price, sign * trade.quantity)
            if self._valued:
                base, vm = self._valued
                self._valued = base, vm + sign * trade.quantity * base.vm(Decimal(trade.price))
        if fee := getattr(trade, FEES[side]):
            add(self.fees, trade.fee_currency, times * Decimal(fee))

"""What the price of a trade must fit."""

from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.instruments.fx.deals import FIXING_SOURCES

_CHECK_ALL = "Check the price, the instrument and the mode"
_IF_AVERAGE = (
    "Check the price and the instrument. For an average price or a spread's leg, give `average` "
    "in a `mode` column, or use --set mode=average"
)


class PriceGrid(NamedTuple):
    """Instruments that share a grid share its checks."""

    kind: str
    tick: Decimal | None
    base_precision: Decimal | None = None
    final_precision: Decimal | None = None

    def check(self, price: Decimal | None, base_rate: Decimal | None) -> None:
        if self.kind != "swap" and base_rate is not None:
            raise RuleError("only a swap has a base rate", "Leave it empty", "base_rate")
        if self.kind in FIXING_SOURCES:
            if price is not None:
                problem = "a fix or weighted-average deal takes its price from the day's fixing"
                raise RuleError(problem, "Leave it empty", "price")
            return
        if price is None:
            raise RuleError("it is empty", "Give the trade's price", "price")
        if self.tick and price % self.tick:
            remedy = _IF_AVERAGE if self.kind in ("future", "option") else _CHECK_ALL
            raise RuleError(f"the price is off the tick of {self.tick:f}", remedy, "price")
        if self.kind == "spot" and price <= 0:
            raise RuleError("an exchange rate must be above zero", "Check the price", "price")
        if self.kind == "option" and price <= 0:
            remedy = (
                "An exchange writes an exercise or a lapse at 0. Leave out such rows, and those of "
                "the future at the strike; give an early exercise in an exercises table"
            )
            raise RuleError("an option's price must be above zero", remedy, "price")
        if self.kind == "swap":
            self._check_swap(price, base_rate)

    def free_decimals(self) -> int | None:
        """How many decimals a future's price may have, if that is all that its tick asks of it."""
        if self.kind != "future" or self.tick is None:
            return None
        _, digits, exponent = self.tick.normalize().as_tuple()
        return -int(exponent) if digits == (1,) and self.tick <= 1 else None

    def _check_swap(self, price: Decimal, base_rate: Decimal | None) -> None:
        if base_rate is None:
            raise RuleError("a swap needs a base rate", "Give its near leg's rate", "base_rate")
        if self.base_precision and base_rate % self.base_precision:
            problem = f"the base rate has more digits than its precision, {self.base_precision:f}"
            raise RuleError(problem, "Give the rate that the exchange set", "base_rate")
        far_rate = base_rate + price
        if self.final_precision and far_rate % self.final_precision:
            problem = f"the far rate has more digits than its precision, {self.final_precision:f}"
            raise RuleError(problem, "Check the price and the base rate", "price")
        if far_rate <= 0:
            raise RuleError("the far rate must be above zero", "Check the price", "price")

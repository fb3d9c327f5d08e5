"""The variation margin of ONE contract. This is the only place where the formulas stand.

P is today's settlement price, P0 the trade price or the previous settlement price, R the tick and
W the tick's value in the settlement currency. A perpetual also has F, the day's funding, and D,
the day's dividend.
"""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from marginbook.domain.basics.money import plain, rounded

_DIGITS_SHOWN = 12


@dataclass(frozen=True)
class Valuation:
    formula: str
    price: Decimal  # P
    tick: Decimal  # R
    tick_value: Decimal  # W
    cap: Decimal | None = None
    rounding: str = "half-up"
    funding: Decimal = Decimal(0)  # F
    dividend: Decimal = Decimal(0)  # D

    def vm(
        self, opening: Decimal, steps: list[str] | None = None, *, carried: bool = False
    ) -> Decimal:
        """What a long contract held from `opening` (P0) receives. `steps` gets the working."""
        if self.formula == "rounded-values":
            vm = self._rounded_values(opening, steps)
        elif self.formula == "perpetual":
            vm = self._perpetual(opening, self.dividend if carried else Decimal(0), steps)
        else:
            vm = self._rounded_difference(opening, steps)
        if self.cap is None:
            return vm
        capped = max(-self.cap, min(vm, self.cap))
        if steps is not None:
            verdict = "within" if capped == vm else "beyond"
            steps.append(f"{vm} is {verdict} the cap of ±{self.cap:.2f}: {capped:.2f}")
        return capped

    @cached_property
    def _k(self) -> Decimal:
        return rounded(self.tick_value / self.tick, 5)

    @cached_property
    def _value_now(self) -> Decimal:
        return self._money(self.price * self._k)

    def _rounded_values(self, opening: Decimal, steps: list[str] | None) -> Decimal:
        value_then = self._money(opening * self._k)
        vm = self._value_now - value_then
        if steps is not None:
            k, now = self._k, self._value_now
            steps += [
                f"k = Round(W / R, 5) = Round({_shown(self.tick_value)} / {_shown(self.tick)}, 5)"
                f" = {k}",
                f"Round(P × k, 2) = Round({_shown(self.price)} × {k}, 2)"
                f" = Round({_shown(self.price * k)}, 2) = {now}",
                f"Round(P0 × k, 2) = Round({_shown(opening)} × {k}, 2)"
                f" = Round({_shown(opening * k)}, 2) = {value_then}",
                f"one contract: {now} − {value_then} = {vm}",
            ]
        return vm

    def _rounded_difference(self, opening: Decimal, steps: list[str] | None) -> Decimal:
        unrounded = self._worth(self.price - opening)
        if steps is not None:
            figures = f"{_shown(self.price)} − {_shown(opening)}"
            steps.append(self._working("P − P0", figures, unrounded))
        return self._money(unrounded)

    def _perpetual(self, opening: Decimal, dividend: Decimal, steps: list[str] | None) -> Decimal:
        unrounded = self._worth(self.price - opening + dividend - self.funding)
        if steps is not None:
            figures = "{} − {} + {} − {}".format(
                *map(_shown, (self.price, opening, dividend, self.funding))
            )
            steps.append(self._working("P − P0 + D − F", figures, unrounded))
        return self._money(unrounded)

    def _worth(self, change: Decimal) -> Decimal:
        # Dividing last keeps an exact half exact.
        return change * self.tick_value / self.tick

    def _money(self, unrounded: Decimal) -> Decimal:
        return rounded(unrounded, 2, self.rounding) + 0  # adding zero drops the sign of -0.00

    def _working(self, symbols: str, figures: str, unrounded: Decimal) -> str:
        return (
            f"one contract: Round(({symbols}) × W / R, 2)"
            f" = Round(({figures}) × {_shown(self.tick_value)} / {_shown(self.tick)}, 2)"
            f" = Round({_shown(unrounded)}, 2) = {self._money(unrounded)}"
        )


def _shown(value: Decimal) -> str:
    whole, point, fraction = plain(value).partition(".")
    return whole + point + fraction[:_DIGITS_SHOWN] + "…" * (len(fraction) > _DIGITS_SHOWN)

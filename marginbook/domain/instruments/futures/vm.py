"""The variation margin of ONE contract. This is the only place where the formulas stand.

P is today's settlement price, P0 the trade price or the previous settlement price, R the tick and
W the tick's value in the settlement currency. A perpetual also has F, the day's funding, and D,
the day's dividend.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from marginbook.domain.basics.money import (
    ZERO,
    from_hundredths,
    plain,
    rounded,
    rounded_hundredths,
    to_hundredths,
)

_DIGITS_SHOWN = 12
NO_VM = "premium"  # the formula of an option that is paid for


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
        if steps is not None:
            steps += self._working(opening, carried)
        return from_hundredths(self.hundredths([opening], carried=carried)[0])

    def hundredths(self, openings: Iterable[Decimal], *, carried: bool = False) -> list[int]:
        """The same from each of many prices, in hundredths."""
        amounts = self._uncapped(openings, carried)
        if self.cap is None:
            return amounts
        cap = to_hundredths(self.cap)
        return [max(-cap, min(amount, cap)) for amount in amounts]

    @cached_property
    def split(self) -> tuple["Valuation", Decimal]:
        """A valuation that serves for any P, if there is one; and what this P adds to it."""
        if self.formula != "rounded-values" or self.cap is not None:
            return self, ZERO
        # P is rounded apart from P0, so another P moves every contract's VM alike.
        return replace(self, price=ZERO), self.vm(ZERO)

    @cached_property
    def linear(self) -> tuple[int, Decimal, Fraction]:
        """A trade's VM, before the cap, is a + Round((b − P0) × c, 2). Here a is in hundredths."""
        if self.formula == NO_VM:
            return 0, ZERO, Fraction(0)
        if self.formula == "rounded-values":
            return self._values([self.price])[0], ZERO, Fraction(self._k)
        factor = Fraction(self.tick_value) / Fraction(self.tick)
        return 0, self._closing(carried=False), factor

    def _uncapped(self, openings: Iterable[Decimal], carried: bool) -> list[int]:
        if self.formula == NO_VM:
            return [0 for _ in openings]
        if self.formula == "rounded-values":
            now, *values = self._values([self.price, *openings])
            return [now - then for then in values]
        return rounded_hundredths(self._differences(openings, carried), self.rounding)

    def _values(self, prices: Iterable[Decimal]) -> list[int]:
        """Round(P × k, 2)"""
        return rounded_hundredths(prices, self.rounding, self._k)

    def _differences(self, openings: Iterable[Decimal], carried: bool) -> list[Decimal]:
        """(P − P0 + D − F) × W / R. Dividing last keeps an exact half exact."""
        price = self._closing(carried)
        return [(price - opening) * self.tick_value / self.tick for opening in openings]

    def _closing(self, carried: bool) -> Decimal:
        """P + D − F"""
        if self.formula != "perpetual":
            return self.price
        return self.price + self._dividend(carried) - self.funding

    def _dividend(self, carried: bool) -> Decimal:
        return self.dividend if carried else Decimal(0)

    @cached_property
    def _k(self) -> Decimal:
        return rounded(self.tick_value / self.tick, 5)

    def _working(self, opening: Decimal, carried: bool) -> Iterator[str]:
        vm = from_hundredths(self._uncapped([opening], carried)[0])
        p, p0, w, r = map(_shown, (self.price, opening, self.tick_value, self.tick))
        if self.formula == NO_VM:
            yield "a premium option takes no VM"
        elif self.formula == "rounded-values":
            k, (now, then) = self._k, map(from_hundredths, self._values([self.price, opening]))
            yield f"k = Round(W / R, 5) = Round({w} / {r}, 5) = {k}"
            for symbol, price, value in (("P", self.price, now), ("P0", opening, then)):
                product = f"Round({_shown(price)} × {k}, 2) = Round({_shown(price * k)}, 2)"
                yield f"Round({symbol} × k, 2) = {product} = {value}"
            yield f"one contract: {now} − {then} = {vm}"
        else:
            symbols, figures = "P − P0", f"{p} − {p0}"
            if self.formula == "perpetual":
                symbols += " + D − F"
                figures += f" + {_shown(self._dividend(carried))} − {_shown(self.funding)}"
            yield (
                f"one contract: Round(({symbols}) × W / R, 2) = Round(({figures}) × {w} / {r}, 2)"
                f" = Round({_shown(self._differences([opening], carried)[0])}, 2) = {vm}"
            )
        if self.cap is not None:
            capped = self.vm(opening, carried=carried)
            verdict = "within" if capped == vm else "beyond"
            yield f"{vm} is {verdict} the cap of ±{self.cap:.2f}: {capped}"


def _shown(value: Decimal) -> str:
    whole, point, fraction = plain(value).partition(".")
    return whole + point + fraction[:_DIGITS_SHOWN] + "…" * (len(fraction) > _DIGITS_SHOWN)

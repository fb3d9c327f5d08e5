"""Exact arithmetic, whatever decimal context the host has set."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import (
    ROUND_DOWN,
    ROUND_HALF_EVEN,
    ROUND_HALF_UP,
    Context,
    Decimal,
    DivisionByZero,
    FloatOperation,
    InvalidOperation,
    Overflow,
    localcontext,
)
from itertools import repeat
from operator import mul

# An input has at most this many digits, so no product of a few of them is ever rounded in EXACT.
MAX_DIGITS = 30
# Columns add 64-bit integers and wrap silently, so each sum is first proved to stay below this.
MAX_HUNDREDTHS = 9 * 10**18
ZERO = Decimal("0.00")

EXACT = Context(
    prec=200,
    rounding=ROUND_HALF_UP,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    traps=[InvalidOperation, DivisionByZero, Overflow, FloatOperation],
)
ROUNDINGS = {"half-up": ROUND_HALF_UP, "half-even": ROUND_HALF_EVEN, "down": ROUND_DOWN}
_TO_WHOLE = {name: Context(rounding=mode).to_integral_value for name, mode in ROUNDINGS.items()}
_STEPS = tuple(Decimal(f"1e-{places}") for places in range(MAX_DIGITS + 1))


def exact() -> AbstractContextManager[Context]:
    """The context in which all of the domain's operators run. Each Ledger call enters it."""
    return localcontext(EXACT)


def rounded(value: Decimal, places: int) -> Decimal:
    """The specifications' Round(x, n): halves go away from zero."""
    return value.quantize(_STEPS[places], ROUND_HALF_UP)


def rounded_hundredths(
    amounts: Iterable[Decimal], rounding: str, factor: Decimal = Decimal(1)
) -> list[int]:
    """Round(x × factor, 2) of each x, in hundredths."""
    hundredths = map(mul, amounts, repeat(factor * 100))
    return list(map(int, map(_TO_WHOLE[rounding], hundredths)))


def to_hundredths(amount: Decimal) -> int:
    return int(amount * 100)


def from_hundredths(hundredths: int) -> Decimal:
    return Decimal(hundredths).scaleb(-2, EXACT)


def plain(value: Decimal) -> str:
    """The one spelling of a number: no exponent, no trailing zero, no minus before zero."""
    if not value:
        return "0"
    text = f"{value:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def optional(text: str | None) -> Decimal | None:
    """A stored number, from a cell that may be empty."""
    return None if text is None else Decimal(text)

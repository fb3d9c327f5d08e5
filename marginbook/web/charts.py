"""The geometry of charts, from exact amounts.

Across is in per cent and down is in pixels, so a chart fits any width and its text keeps its size.
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

_HEIGHT = 180
_MOST_STEPS = 5
_MOST_DATES = 7
_WIDEST_BAR = Decimal(4)
_UNITS = {12: "tn", 9: "bn", 6: "m", 3: "k"}


@dataclass(frozen=True, slots=True)
class Day:
    """A point of the line at (`x`, `y`), and perhaps a bar that is centred under it."""

    row: dict[str, Any]
    x: Decimal
    y: int
    bar_top: int
    bar_height: int
    label: dt.date | None


@dataclass(frozen=True, slots=True)
class Level:
    value: Decimal
    y: int
    label: str


@dataclass(frozen=True, slots=True)
class Chart:
    days: list[Day]
    levels: list[Level]
    day_width: Decimal
    bar_width: Decimal
    height: int = _HEIGHT


def vm_chart(rows: Sequence[dict[str, Any]]) -> Chart:
    """`rows` are those of the daily-vm report for one account and one currency."""
    amounts = [row[column] for row in rows for column in ("vm", "cumulative_vm")]
    return _chart(rows, _grid([Decimal(0), *amounts], Decimal("0.01")), "cumulative_vm", "vm")


def price_chart(rows: Sequence[dict[str, Any]], column: str) -> Chart:
    """The grid hugs the prices, which seldom come near zero."""
    prices = [row[column] for row in rows]
    finest = Decimal(1).scaleb(min(price.as_tuple().exponent for price in prices))
    if len(set(prices)) == 1:  # a flat line goes through the middle
        prices += [prices[0] - finest, prices[0] + finest]
    return _chart(rows, _grid(prices, finest), column, None)


def _chart(
    rows: Sequence[dict[str, Any]], grid: list[Decimal], line: str, bar: str | None
) -> Chart:
    def y(amount: Decimal) -> int:
        return round((grid[-1] - amount) * _HEIGHT / (grid[-1] - grid[0]))

    days, width = [], Decimal(100) / len(rows)
    labelled_every = -(-len(rows) // _MOST_DATES)
    for index, row in enumerate(rows):
        top, bottom = sorted((y(row[bar]), y(Decimal(0)))) if bar else (0, 0)
        x = round(width * (2 * index + 1) / 2, 3)
        label = row["date"] if index % labelled_every == labelled_every // 2 else None
        days.append(Day(row, x, y(row[line]), top, max(bottom - top, 1), label))
    levels = [Level(value, y(value), _label(value, grid[1] - grid[0])) for value in grid]
    return Chart(days, levels, round(width, 3), round(min(width * 2 / 3, _WIDEST_BAR), 3))


def _grid(amounts: list[Decimal], finest: Decimal) -> list[Decimal]:
    """Round amounts at equal steps, which take in all of `amounts`."""
    low, high = min(amounts), max(amounts)
    least_step = max((high - low) / _MOST_STEPS, finest)
    power = Decimal(10) ** least_step.adjusted()
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step)
    first, last = math.floor(low / step), math.ceil(high / step)
    return [step * index for index in range(first, max(last, first + 1) + 1)]


def _label(value: Decimal, step: Decimal) -> str:
    """Short, and still exact: 1.5m."""
    for power, unit in _UNITS.items():
        if value and step.adjusted() >= power - 1 and abs(value) >= 10**power:
            return f"{value.scaleb(-power).normalize():,f}{unit}"
    return f"{value:,f}"

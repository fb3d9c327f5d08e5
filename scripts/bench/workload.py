"""A plain made-up day: 50 contracts and 10,000 accounts, each drawn with weight 1/rank."""

import datetime as dt
import random
from itertools import accumulate
from pathlib import Path

import polars as pl

from marginbook.infrastructure.builtin import builtin_year

FIRST_DAY = dt.date(2025, 3, 3)
CONTRACTS = [f"F{rank:02}-12.26" for rank in range(1, 51)]
ACCOUNTS = [f"A{rank:05}" for rank in range(1, 10_001)]
PRICES = [f"{ticks // 100}.{ticks % 100:02}" for ticks in range(9000, 11_000)]

FIRST_ID = 1_953_472_210_000_000_000
_ROWS_AT_A_TIME = 1_000_000


def write_day(folder: Path, trades: int, day: dt.date = FIRST_DAY) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    write_market(folder, day)
    draw = random.Random(1)
    with (folder / "trades.csv").open("wb") as file:
        for first in range(0, trades, _ROWS_AT_A_TIME):
            frame = _trades(draw, day, first, min(_ROWS_AT_A_TIME, trades - first))
            frame.write_csv(file, include_header=not first)
    return folder


def write_market(folder: Path, day: dt.date) -> None:
    """Each contract has its own tick value, so no two share a rounding."""
    listings = (f"{c},2026-12-17,0.01,0.{123_457 + 1111 * n}" for n, c in enumerate(CONTRACTS))
    prices = (
        f"{day},{c},{PRICES[950 + n + day.day]},{1500 + n}.50" for n, c in enumerate(CONTRACTS)
    )
    for name, header, rows in (
        ("contracts.csv", "instrument,last_trading_day,tick,tick_value", listings),
        ("prices.csv", "date,instrument,settlement_price,initial_margin", prices),
    ):
        (folder / name).write_text("\n".join([header, *rows, ""]))


def trading_days(first: dt.date, count: int) -> list[dt.date]:
    days = [first + dt.timedelta(offset) for offset in range(2 * count)]
    odd = {day for year in {d.year for d in days} for day in builtin_year("MOEX", year).exceptions}
    return [day for day in days if (day.weekday() < 5) != (day in odd)][:count]


def by_rank(draw: random.Random, names: list[str], count: int, power: float = 1) -> list[str]:
    weights = list(accumulate(rank**-power for rank in range(1, len(names) + 1)))
    return draw.choices(names, cum_weights=weights, k=count)


def _trades(draw: random.Random, day: dt.date, first: int, count: int) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "trade_id": range(FIRST_ID + first, FIRST_ID + first + count),
            "date": [day.isoformat()] * count,
            "instrument": by_rank(draw, CONTRACTS, count),
            "buyer": by_rank(draw, ACCOUNTS, count),
            "seller": by_rank(draw, ACCOUNTS, count),
            "quantity": draw.choices(range(1, 51), k=count),
            "price": draw.choices(PRICES, k=count),
        }
    )

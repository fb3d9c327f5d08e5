"""A made-up day as an exchange writes one.

It has 400 contracts, each with a price that wanders by ticks from a level of its own, 10,000
accounts, a time to the microsecond on every trade, and 19-digit ids with gaps.
"""

import datetime as dt
import random
from pathlib import Path

import polars as pl

from scripts.bench.workload import ACCOUNTS, FIRST_DAY, FIRST_ID, by_rank

PRODUCTS = [f"X{rank:03}" for rank in range(1, 101)]
CONTRACTS = [f"{product}-{month}.26" for product in PRODUCTS for month in (3, 6, 9, 12)]

_OPENS = dt.datetime.combine(FIRST_DAY, dt.time(10))
_SESSION_MICROSECONDS = 8 * 3600 * 10**6
_ROWS_AT_A_TIME = 1_000_000


def write_day(folder: Path, trades: int) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    draw = random.Random(1)
    ticks = {code: draw.randrange(100_000, 9_000_000) for code in CONTRACTS}
    with (folder / "trades.csv").open("wb") as file:
        for first in range(0, trades, _ROWS_AT_A_TIME):
            rows = _trades(draw, ticks, range(first, min(first + _ROWS_AT_A_TIME, trades)), trades)
            rows.write_csv(file, include_header=not first, time_format="%H:%M:%S%.6f")
    last_days = [f"2026-{month}" for month in ("03-19", "06-18", "09-17", "12-17")] * len(PRODUCTS)
    listings = {"last_trading_day": last_days, "tick": "0.01", "tick_value": "1"}
    pl.DataFrame({"instrument": CONTRACTS} | listings).write_csv(folder / "contracts.csv")
    tick_values = [f"0.{draw.randrange(10**6, 10**7)}" for _ in CONTRACTS]
    pl.DataFrame({"instrument": CONTRACTS, "ticks": list(ticks.values())}).select(
        date=pl.lit(FIRST_DAY),
        instrument="instrument",
        settlement_price=_price(pl.col("ticks")),
        initial_margin=pl.lit("9000.00"),
        tick_value=pl.Series(tick_values),
    ).write_csv(folder / "prices.csv")
    return folder


def _trades(draw: random.Random, ticks: dict[str, int], rows: range, total: int) -> pl.DataFrame:
    """`ticks` has each contract's last price, and moves on with these trades."""

    def uniform(values: range) -> pl.Series:
        return pl.Series(draw.choices(values, k=len(rows)))

    number, pause = pl.int_range(rows.start, rows.stop), _SESSION_MICROSECONDS // total
    level = pl.col("instrument").replace_strict(ticks)
    frame = pl.DataFrame(
        {
            "instrument": by_rank(draw, CONTRACTS, len(rows), power=1.4),
            "move": uniform(range(-6, 7)),
        }
    ).with_columns(ticks=level + pl.col("move").cum_sum().over("instrument"))
    ticks.update(frame.group_by("instrument").agg(pl.col("ticks").last()).rows())
    since_opening = pl.duration(microseconds=number * pause + uniform(range(pause)))
    return frame.select(
        trade_id=FIRST_ID + number * 450 + uniform(range(450)),
        date=pl.lit(FIRST_DAY),
        time=(pl.lit(_OPENS) + since_opening).dt.time(),
        instrument="instrument",
        buyer=pl.Series(by_rank(draw, ACCOUNTS, len(rows))),
        seller=pl.Series(by_rank(draw, ACCOUNTS, len(rows))),
        quantity=uniform(range(1, 50)),
        price=_price(pl.col("ticks")),
    )


def _price(ticks: pl.Expr) -> pl.Expr:
    return pl.format("{}.{}", ticks // 100, (ticks % 100).cast(pl.String).str.zfill(2))

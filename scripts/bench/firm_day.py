"""The exchange's day as a firm's: an account tree, tariffs, offsets, haircuts and options."""

from pathlib import Path

import polars as pl

from scripts.bench.exchange_day import CONTRACTS, PRODUCTS
from scripts.bench.workload import ACCOUNTS, FIRST_DAY

OPTION = "OPTION-"  # each one's code begins so

_DESKS = [f"DESK{number:02}" for number in range(100)]
_TARIFFS = {"retail": "1.5,0.0035,5", "bulk": "0.45,0.0002,", "flat": "2,,"}
_UNDERLYINGS = CONTRACTS[:100]


def write_firm_day(folder: Path, plain_day: Path) -> Path:
    folder.mkdir()
    for name, lines in (_accounts() | _terms()).items():
        (folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
    options = pl.DataFrame(
        {"instrument": f"{OPTION}{number}", "underlying": future, "right": right, "style": style}
        for number, (future, (right, style)) in enumerate(
            (future, kind)
            for future in _UNDERLYINGS
            for kind in (("call", "margined"), ("put", "premium"))
        )
    )
    listings = options.with_columns(last_trading_day=pl.lit("2025-06-19"), strike=pl.lit("50000"))
    prices = options.select(
        "instrument",
        date=pl.lit(str(FIRST_DAY)),
        settlement_price=pl.lit("55"),
        initial_margin=pl.lit("500"),
        short_margin=pl.lit("9000"),
    )
    for name, more in (("contracts.csv", listings), ("prices.csv", prices)):
        futures = pl.read_csv(plain_day / name, infer_schema=False)
        pl.concat([futures, more], how="diagonal").write_csv(folder / name)
    _trades(plain_day).sink_csv(folder / "trades.csv")
    return folder


def _trades(plain_day: Path) -> pl.LazyFrame:
    """Every tenth is in a call or a put on its future, at a price from 50.00 to 59.99.

    A future with no options gives its share to one that has them.
    """
    tenth = pl.col("index") // 10
    ticks, places = 5000 + tenth * 7 % 997, {code: n for n, code in enumerate(CONTRACTS)}
    underlying = pl.col("instrument").replace_strict(places) % len(_UNDERLYINGS)
    option = {
        "instrument": pl.format(f"{OPTION}{{}}", 2 * underlying + tenth % 2),
        "price": pl.format("{}.{}", ticks // 100, (ticks % 100).cast(pl.String).str.zfill(2)),
    }
    return (
        pl.scan_csv(plain_day / "trades.csv", infer_schema=False)
        .with_row_index()
        .with_columns(
            pl.when(pl.col("index") % 10 == 0).then(cell).otherwise(name).alias(name)
            for name, cell in option.items()
        )
        .drop("index")
    )


def _accounts() -> dict[str, list[str]]:
    """Each client takes its tariff and its margin factor from a desk. A tenth pledge dollars."""
    tariffs = list(_TARIFFS)
    return {
        "accounts": [
            "account,type,parent,tariff,commission_to,margin_factor",
            "INCOME,internal,,,,",
            "CLIENTS,group,,,INCOME,",
            *(f"{desk},group,CLIENTS,{tariffs[n % 3]},,1.{n % 5}" for n, desk in enumerate(_DESKS)),
            *(f"{name},client,{_DESKS[n % len(_DESKS)]},,," for n, name in enumerate(ACCOUNTS)),
        ],
        "cash": [
            "transfer_id,date,account,currency,amount",
            *(f"D{name},{FIRST_DAY},{name},USD,100000" for name in ACCOUNTS[::10]),
        ],
    }


def _terms() -> dict[str, list[str]]:
    return {
        "tariffs": [
            "tariff,product,per_contract,percent,minimum",
            *(f"{name},*,{cells}" for name, cells in _TARIFFS.items()),
        ],
        "offsets": [
            "product,spread_margin",
            *(f"{product},{'1250.50' * (n % 2)}" for n, product in enumerate(PRODUCTS)),
        ],
        "haircuts": ["currency,against,haircut,rate_source", "USD,RUB,12,MOEX"],
        "fixings": ["date,source,pair,rate", f"{FIRST_DAY},MOEX,USD/RUB,88.0516"],
    }

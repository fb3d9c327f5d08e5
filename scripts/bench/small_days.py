"""Six made-up years of a member's small days: 12 monthly contracts alive, two trades in each."""

import datetime as dt
import random
from pathlib import Path

from scripts.bench.workload import trading_days

_DAYS = 1512
_MONTHS_LISTED = 12


def write_history(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    draw, days = random.Random(1), trading_days(dt.date(2016, 1, 4), _DAYS + 300)
    last_days = list({(day.year, day.month): day for day in days}.values())
    tables = {
        "contracts": ["instrument,last_trading_day,tick,tick_value,tick_currency"],
        "fixings": ["date,source,pair,rate"],
        "prices": ["date,instrument,settlement_price"],
        "trades": ["trade_id,date,instrument,account,side,quantity,price"],
    }
    tables["contracts"] += [f"{_code(last)},{last},0.01,0.1,USD" for last in last_days]
    for day in days[:_DAYS]:
        tables["fixings"].append(f"{day},MOEX,USD/RUB,7{draw.randrange(3)}.{draw.randrange(9999)}")
        for last in [last for last in last_days if last >= day][:_MONTHS_LISTED]:
            tables["prices"].append(f"{day},{_code(last)},{_price(draw)}")
            for side in ("buy", "sell"):
                deal = f"{_code(last)},FIRM,{side},{draw.randint(1, 50)},{_price(draw)}"
                tables["trades"].append(f"{len(tables['trades'])},{day},{deal}")
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
    return folder


def _code(last_day: dt.date) -> str:
    return f"OIL-{last_day.month}.{last_day:%y}"


def _price(draw: random.Random) -> str:
    return f"{draw.randint(58, 62)}.{draw.randrange(100):02}"

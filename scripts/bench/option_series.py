"""A book that holds 2,000 series of options, beside ten times as many that are only listed."""

import datetime as dt
import random
from pathlib import Path

from scripts.bench.bench import Bench
from scripts.bench.timing import marginbook
from scripts.bench.workload import trading_days

_FUTURES, _ACCOUNTS, _DAYS = 20, 200, 5
# The name of each run, its listed series, and those of them that are held.
RUNS = {
    "clear 2,000 options of 2,000": (2_000, 2_000),
    "clear 2,000 options of 20,000": (20_000, 2_000),
    "clear 200 options of 20,000": (20_000, 200),
}


def options(bench: Bench) -> None:
    ledgers = {}
    for number, (name, (listed, held)) in enumerate(RUNS.items()):
        ledgers[name] = bench.new(f"options-{number}.db")
        marginbook(ledgers[name], "import", _write(bench.folder / f"series-{number}", listed, held))
    for _ in range(bench.rounds):
        for name, ledger in ledgers.items():
            bench.results.add(name, marginbook(bench.copy(ledger), "clear"))


def _write(folder: Path, listed: int, held: int) -> Path:
    """The held series have a price each day, and expire on the last. Half are premium options."""
    draw, days = random.Random(1), trading_days(dt.date(2025, 3, 10), _DAYS)
    futures = [f"F{number}-6.25" for number in range(_FUTURES)]
    tables = {
        "contracts": ["instrument,last_trading_day,tick,tick_value,underlying,strike,right,style"],
        "prices": ["date,instrument,settlement_price,initial_margin"],
        "trades": ["trade_id,date,instrument,buyer,seller,quantity,price"],
    }
    for future in futures:
        tables["contracts"].append(f"{future},2025-06-19,1,1,,,,")
        tables["prices"] += [f"{day},{future},1020.5,100" for day in days]
    for number in range(listed):
        code, future = f"OPTION{number}", futures[number % _FUTURES]
        right, style = draw.choice(["call", "put"]), draw.choice(["margined", "premium"])
        terms = 1000 + number // 40, right, style
        tables["contracts"].append(f"{code},{days[-1]},,,{future},{','.join(map(str, terms))}")
        if number < held:
            tables["prices"] += [f"{day},{code},{draw.randint(1, 99)},50" for day in days[:-1]]
            buyer, seller = draw.sample(range(_ACCOUNTS), 2)
            tables["trades"].append(f"{number},{days[0]},{code},A{buyer},A{seller},5,50")
    folder.mkdir()
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
    return folder

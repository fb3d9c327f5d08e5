"""The usual design: the eventsourcing library alone, one event a trade, on SQLite.

Usage: plain.py record DATABASE FOLDER | replay DATABASE FOLDER OUTPUT
"""

import csv
import sys
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal
from itertools import islice
from pathlib import Path
from uuid import NAMESPACE_OID, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

_TRADES_A_COMMIT = 10_000


class Contract(Aggregate):
    def __init__(self, code: str) -> None:
        self.code = code
        self.lots: dict[tuple[str, Decimal], int] = defaultdict(int)

    @staticmethod
    def create_id(code: str) -> UUID:
        return uuid5(NAMESPACE_OID, code)

    @event("Traded")
    def trade(self, trade_id: str, buyer: str, seller: str, quantity: int, price: Decimal) -> None:
        self.lots[buyer, price] += quantity
        self.lots[seller, price] -= quantity


def record(app: Application[UUID], folder: Path) -> None:
    contracts = {code: Contract(code) for code in _by_contract(folder / "contracts.csv")}
    with (folder / "trades.csv").open() as file:
        rows = csv.DictReader(file)
        while batch := list(islice(rows, _TRADES_A_COMMIT)):
            for t in batch:
                terms = int(t["quantity"]), Decimal(t["price"])
                contracts[t["instrument"]].trade(t["trade_id"], t["buyer"], t["seller"], *terms)
            app.save(*contracts.values())


def replay(app: Application[UUID], folder: Path, output: Path) -> None:
    prices, lines = _by_contract(folder / "prices.csv"), ["account,instrument,position,vm"]
    for code, terms in _by_contract(folder / "contracts.csv").items():
        if Contract.create_id(code) not in app.repository:
            continue
        contract: Contract = app.repository.get(Contract.create_id(code))
        k = _round(Decimal(prices[code]["tick_value"]) / Decimal(terms["tick"]), "0.00001")
        value = _round(Decimal(prices[code]["settlement_price"]) * k, "0.01")
        positions: dict[str, int] = defaultdict(int)
        vm: dict[str, Decimal] = defaultdict(Decimal)
        for (account, price), quantity in contract.lots.items():
            positions[account] += quantity
            vm[account] += quantity * (value - _round(price * k, "0.01"))
        lines += [f"{account},{code},{positions[account]},{vm[account]}" for account in vm]
    output.write_text("\n".join([*lines, ""]))


def _by_contract(path: Path) -> dict[str, dict[str, str]]:
    return {row["instrument"]: row for row in csv.DictReader(path.read_text().splitlines())}


def _round(value: Decimal, step: str) -> Decimal:
    return value.quantize(Decimal(step), ROUND_HALF_UP)


if __name__ == "__main__":
    command, database, *rest = sys.argv[1:]
    application: Application[UUID] = Application(
        {"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": database}
    )
    if command == "record":
        record(application, Path(rest[0]))
    else:
        replay(application, Path(rest[0]), Path(rest[1]))

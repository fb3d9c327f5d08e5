"""Calls that must be refused and do no harm, and a host that makes them while others write."""

import datetime as dt
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from decimal import Decimal
from functools import partial
from multiprocessing.context import ForkServerContext
from pathlib import Path
from typing import TYPE_CHECKING

from marginbook import Cash, InputError, Ledger, UsageError

if TYPE_CHECKING:
    from scripts.torture_oracle import Acknowledged, require
else:
    from torture_oracle import Acknowledged, require

_DAY = dt.date(2040, 1, 2)  # after all that the market's steps clear


def payment(name: str, amount: str = "1") -> list[Cash]:
    return [Cash(transfer_id=name, date=_DAY, account="H", currency="RUB", amount=Decimal(amount))]


def be_refused(ledger: Ledger, location: str) -> None:
    """Among the calls are those that name a SQLite ledger's own files as input and output."""
    calls: list[Callable[[], object]] = [
        partial(ledger.record, payment("a part of a kopeck", "0.001")),
        partial(ledger.undo, 10**9, "there is none"),
    ]
    for file in (
        Path(location + suffix) for suffix in ("", "-wal", "-shm") if "://" not in location
    ):
        calls += [
            partial(ledger.import_files, file),
            partial(ledger.report, "days", since=file),
            partial(ledger.export, file),
        ]
    for call in calls:
        with suppress(InputError, UsageError):
            call()
            require(False, f"{call} was not refused")


def host_and_visitors(
    processes: ForkServerContext, location: str, rounds: int
) -> list[Acknowledged]:
    """Nobody else may have the ledger open, since another's locks would hide the loss of ours."""
    writes = []
    with Ledger(location) as host, ProcessPoolExecutor(1, processes) as visitors:
        for number in range(rounds):
            be_refused(host, location)
            visitors.submit(_visit, location, None).result()
            host.record(payment(f"host {number}"))
            writes.append(Acknowledged.by(host, f"payment host {number}"))
            writes.append(visitors.submit(_visit, location, f"visitor {number}").result())
    return writes


def _visit(location: str, name: str | None) -> Acknowledged:
    with Ledger(location) as ledger:
        if name:
            ledger.record(payment(name))
        return Acknowledged.by(ledger, f"payment {name}")

"""Four cleared days, 3 to 6 March. ALFA holds 2 contracts of cocoa, whose point is worth 10 RUB."""

import datetime as dt
from contextlib import contextmanager

import pytest

from marginbook import Ledger, UsageError
from tests.desk import CASH, PRICES, TRADES, Desk

LATE_CASH = f"{CASH}\nT2,2025-03-04,ALFA,RUB,70"
NEW_PRICE = f"{PRICES}\n2025-03-04,COCOA-3.25,816"
OFFICERS = "controller", "treasurer", "auditor"


def march(day):
    return dt.date(2025, 3, day)


def four_days(desk):
    prices = (f"2025-03-0{d},COCOA-3.25,{p}" for d, p in enumerate((805, 815, 813, 814), 3))
    desk.load(
        f"{TRADES}\n1,2025-03-03,COCOA-3.25,ALFA,BETA,2,800.0",
        "\n".join([PRICES, *prices]),
        f"{CASH}\nT1,2025-03-03,ALFA,RUB,1000",
    )
    desk.clear()
    return desk


class Firm(Desk):
    def __init__(self, ledger, folder):
        super().__init__(ledger, folder)
        self._proposals = 0

    def key(self, name, ending="key"):
        if not (path := self.folder / f"{name}.{ending}").exists():
            Ledger.keygen(self.folder / name)
        return path

    def appoint(self, name, **options):
        return self.ledger.officer(name, self.key(name, "pub"), "appointed", **options)

    def close(self, officers=2):
        """Closed through 4 March."""
        for name in OFFICERS[: min(officers, 2)]:
            self.appoint(name)
        if officers == 3:
            self.approve(self.propose(self.appoint, "auditor"))
        self.ledger.close_days(march(4), "signed off")
        return self

    def propose(self, call, *arguments, by="controller", **options):
        self._proposals += 1
        file = self.folder / f"proposal-{self._proposals}.json"
        with self.unchanged():
            call(*arguments, propose=file, key=self.key(by), **options)
        return file

    def approve(self, file, by="treasurer", **options):
        return self.ledger.approve(file, self.key(by), **options)

    @contextmanager
    def unchanged(self):
        head = self.ledger.status().head
        yield
        assert self.ledger.status().head == head

    @contextmanager
    def refusing(self, words, error=UsageError):
        with self.unchanged(), pytest.raises(error, match=words):
            yield

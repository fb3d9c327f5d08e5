import datetime as dt
import json

import pytest

from marginbook import Ledger
from tests.desk import CASH, PRICES, TRADES

MARCH = dt.date(2025, 3, 1), dt.date(2025, 3, 31)
APRIL = dt.date(2025, 4, 1), dt.date(2025, 4, 30)
DEPOSIT = f"{CASH},memo\nT1,2025-03-28,ALFA,RUB,{{}},Первый взнос"
TRADE = f"{TRADES}\n1,2025-03-28,COCOA-5.25,ALFA,{{}},{{}},800"
APRIL_PRICES = f"{PRICES}\n2025-04-01,COCOA-5.25,813\n2025-04-02,COCOA-5.25,820"


def figures(desk, period, account="ALFA", **options):
    return json.loads(desk.ledger.statement(account, *period, "json", **options))


def cells(rows, names):
    return [" ".join(str(row.get(name, "-")) for name in names.split()) for row in rows]


@pytest.fixture
def march(desk, made_once):
    """A point is worth 10 RUB, so ALFA's VM is 100 and 200, and then -40 and 140 in April."""
    return desk.begin_with(made_once(_march))


def _march(desk):
    prices = f"{PRICES}\n2025-03-28,COCOA-5.25,805\n2025-03-31,COCOA-5.25,815"
    desk.load(TRADE.format("BETA", 2), prices, DEPOSIT.format(100000))
    desk.clear()


@pytest.fixture
def keys(tmp_path):
    return Ledger.keygen(tmp_path / "firm")

"""A day that is sealed with nothing to clear changes no figure.

A buys 10 on Friday, with 1,500 RUB. The initial margin is 100, and 300 from Saturday.
"""

import datetime as dt

import pytest

from marginbook import Ledger
from tests.desk import CASH, Desk
from tests.storage.access import Direct

BOOK = (
    "trade_id,date,instrument,account,side,quantity,price\n1,2025-03-14,COCOA-6.25,A,buy,10,800",
    "date,instrument,settlement_price,initial_margin\n"
    "2025-03-14,COCOA-6.25,801,100\n2025-03-15,COCOA-6.25,,300",
    f"{CASH}\nA1,2025-03-14,A,RUB,1500\nC1,2025-03-14,C,RUB,-7",
)
SATURDAYS_CASH = f"{CASH}\nB1,2025-03-15,B,RUB,5"
MONDAYS_PRICE = "date,instrument,settlement_price\n2025-03-17,COCOA-6.25,801"


def undo_cash(desk):
    desk.load(SATURDAYS_CASH)
    desk.clear("2025-03-15")
    assert desk.rows("margin-calls", "amount", account="A") == ["1400.00"]  # 3,000 − 1,500 − 100
    desk.ledger.undo("last", reason="another firm's")


def cancel_cash(desk):
    desk.load(SATURDAYS_CASH)
    desk.clear("2025-03-15")
    desk.amend(f"{CASH},action\nB1,2025-03-15,B,RUB,5,cancel")


def price_another_contract(desk):
    desk.load("date,instrument,settlement_price\n2025-03-15,COCOA-9.25,790")


@pytest.mark.parametrize("seal_saturday", [undo_cash, cancel_cash, price_another_contract])
def test_saturday_stands_as_friday_did(location, tmp_path, seal_saturday):
    with Ledger(location) as ledger, Direct(location) as direct:
        desk = Desk(ledger, tmp_path)
        desk.load(*BOOK)
        seal_saturday(desk)
        assert desk.clear().cleared_through == dt.date(2025, 3, 15)
        assert desk.rows("accounts", "trading margin vm contracts", account="A") == [
            "600.00 1000.00 100.00 1"
        ]
        assert desk.rows("positions", "account position initial_margin") == ["A 10 1000.00"]
        for name in ("opening-positions", "opening-balances"):
            assert desk.rows(name, "date", account="A") == ["2025-03-14"]
        in_view = direct.run("SELECT position, initial_margin_hundredths FROM marginbook_positions")
        assert in_view == [(10, 100_000)]
        assert desk.rows("margin-calls", "account amount since days") == ["C 7.00 2025-03-14 1"]

        desk.load(MONDAYS_PRICE)
        desk.clear()
        assert desk.rows("margin-calls", "account amount since days") == [
            "A 1400.00 2025-03-17 1",
            "C 7.00 2025-03-14 2",
        ]
        assert ledger.verify().problem is None


def test_business_that_comes_back_is_cleared_again(desk):
    desk.load(*BOOK)
    undo_cash(desk)
    desk.clear()
    assert desk.rows("margin-calls", "amount", account="A") == []
    desk.ledger.undo("last", reason="it was ours")
    desk.clear()
    assert desk.rows("margin-calls", "amount since", account="A") == ["1400.00 2025-03-15"]
    assert desk.ledger.verify().problem is None

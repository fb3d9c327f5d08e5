"""A point of cocoa is worth 10 RUB. 2025-03-07 is a Friday."""

import datetime as dt

import pytest

from tests.domain.tables import (
    breaches,
    fault,
    lacking,
    listing,
    prices,
    rates,
    trades,
    transfers,
    vm,
)

COCOA = prices("CCH5", "2025-03-06 800.05", "2025-03-07 805", "2025-03-10 815")
LONG = trades("CCH5", "2025-03-06 A Z 5 800")


def held(desk, day):
    desk.clear()
    return desk.rows("vm", "account position vm", start=day, end=day)


def test_the_receiver_has_the_days_vm_from_the_previous_price(desk):
    desk.load(COCOA, LONG, transfers("CCH5", "1 2025-03-07 A B 5", "2 2025-03-07 Z Y -2"))
    assert held(desk, "2025-03-07") == ["A 0 0.00", "B 5 247.50", "Y -2 -99.00", "Z -3 -148.50"]
    assert breaches(desk, "transfer") == []
    assert desk.rows("trades", "trade_id") == ["1"]
    text = str(desk.ledger.explain(dt.date(2025, 3, 7), "B", "CCH5"))
    assert "Transfer 1: 5 from A to B, P0 = 800.05" in text
    assert "003.csv, row 2 (transfers" in text


@pytest.mark.parametrize(
    ("moves", "breaking"),
    [
        (["1 A B 7"], []),  # five carried, and two bought that day
        (["1 A B 8"], ["A 1 8 were moved, but the position was 7"]),
        (["1 A B 4", "2 A C 4"], ["A 2 4 were moved, but the position was 3"]),
        (["1 A B -1"], ["A 1 -1 were moved, but the position was 7"]),
        (["1 B C 3", "2 A B 3"], []),
    ],
)
def test_moving_more_than_is_held_after_the_days_trades_is_a_breach(desk, moves, breaking):
    dated = (move.replace(" ", " 2025-03-07 ", 1) for move in moves)
    desk.load(
        COCOA, LONG, trades("CCH5", "2025-03-07 A Z 2 801", first=2), transfers("CCH5", *dated)
    )
    desk.clear()
    assert breaches(desk, "transfer", "account trade_id detail") == breaking


def test_a_contract_that_nobody_holds_needs_both_days_prices(desk):
    desk.load(transfers("CCH5", "1 2025-03-07 A B 1"))
    assert sorted(missing.row[:10] for missing in lacking(desk).missing) == [
        "2025-03-06",
        "2025-03-07",
    ]
    desk.load(COCOA)
    assert held(desk, "2025-03-07") == ["A -1 -49.50", "B 1 49.50"]


def test_on_the_first_trading_day_it_is_at_the_initial_price(desk):
    terms = {"tick": 1, "tick_value": 1, "first_trading_day": "2025-03-07", "initial_price": 90}
    desk.load(
        listing("X", **terms), prices("X", "2025-03-07 100"), trades("X", "2025-03-07 A Z 1 97")
    )
    desk.load(transfers("X", "1 2025-03-07 A B 1"))
    assert held(desk, "2025-03-07") == ["A 0 -7.00", "B 1 10.00", "Z -1 -3.00"]


def test_on_a_closed_day_the_position_moves_and_no_vm(desk):
    desk.load(COCOA, LONG, transfers("CCH5", "1 2025-03-08 A B 2"))
    assert vm(desk, account="B") == ["0.00", "200.00"]
    assert desk.rows("positions", "account position", end="2025-03-09") == ["A 3", "B 2", "Z -5"]


def test_corn_is_delivered_to_the_receiver_and_its_mean_ignores_the_transfer(desk):
    desk.load(
        prices("IAH5", "2025-03-04 200"),
        trades("IAH5", "2025-03-05 A Z 4 210"),
        transfers("IAH5", "1 2025-03-05 A B 1", "2 2025-03-06 A C 3"),
        rates("NBU", "2025-03-05 40", "2025-03-06 40"),
    )
    desk.clear()
    assert desk.rows("contracts", "final_price") == ["210"]
    assert desk.rows("deliveries", "buyer quantity") == ["B 1", "C 3"]


def test_each_source_has_its_own_ids(desk):
    both = transfers("CCH5", "1 2025-03-07 A B 1 X", "1 2025-03-07 A B 1 Y", more="source")
    desk.load(COCOA, LONG, both)
    assert desk.load(both).duplicate == 2
    assert held(desk, "2025-03-07")[1] == "B 2 99.00"


@pytest.mark.parametrize(
    ("code", "cells", "column"),
    [
        ("CCH5", "2025-03-07 A A 1", "to_account"),
        ("CCH5", "2025-03-07 A CCP 1", "to_account"),
        ("CCH5", "2025-03-07 A B 0", "quantity"),
        ("CCH5", "2025-03-26 A B 1", "date"),
        ("USDRUB_TOM", "2025-03-07 A B 1", "instrument"),
    ],
)
def test_a_transfer_that_cannot_be_is_refused(desk, code, cells, column):
    assert fault(desk, transfers(code, f"1 {cells}")).column == column

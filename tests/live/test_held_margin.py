"""`free` never counts collateral that clearing the state's date would still hold."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal

import pytest

from marginbook import MarginRequirement, MissingDataError, OpeningPosition, Price, Trade, Transfer

COCOA = "COCOA-6.25"
MON, TUE, THU, FRI, SAT = (dt.date(2025, 3, day) for day in (3, 4, 6, 7, 8))
PRICES = {COCOA: 700}
TRADE = Trade(
    trade_id="1", date=MON, instrument=COCOA, buyer="A", seller="B", quantity=10, price=700
)
PRICE = Price(date=MON, instrument=COCOA, settlement_price=700, initial_margin=100)
TRANSFER = Transfer(
    transfer_id="1", date=THU, instrument=COCOA, from_account="A", to_account="Z", quantity=10
)


def required(ledger, account, date=None):
    funds = ledger.account_state(account, PRICES, date=date).funds
    return funds["RUB"].required_margin if funds else 0


def stated(day, amount):
    return MarginRequirement(date=day, account="A", currency="RUB", required_margin=amount)


@pytest.fixture
def ledger(desk):
    return desk.ledger


def test_contracts_take_the_givers_margin_until_the_transfers_day(ledger):
    ledger.record([TRADE, PRICE])
    ledger.clear()
    ledger.record([TRANSFER])
    for date, margins in ((None, [1000, 0]), (TUE, [1000, 0]), (THU, [0, 1000])):
        assert [required(ledger, account, date) for account in "AZ"] == margins
    assert ledger.position("A", COCOA) == 0


def test_an_opening_dated_ahead_does_not_move_the_date(ledger):
    ledger.record([TRADE, PRICE])
    ledger.clear()
    ledger.record([OpeningPosition(date=THU, account="Z", instrument=COCOA, position=3)])
    state = ledger.account_state("Z", PRICES)
    assert (state.date, state.positions) == (TUE, {})
    assert required(ledger, "Z", THU) == 300
    with pytest.raises(MissingDataError):
        required(ledger, "Z", FRI)


def test_transfers_are_summed_as_they_come_and_go(ledger):
    ledger.record([TRADE, PRICE])
    ledger.clear()
    there = replace(TRANSFER, date=TUE, quantity=4)
    ledger.record([there, replace(there, transfer_id="2", quantity=1)])
    assert ledger.indicative_vm("Z", COCOA, 701).vm == 50
    ledger.record([replace(there, transfer_id="3", from_account="Z", to_account="A", quantity=5)])
    assert ledger.account_state("Z").positions[COCOA].position == 0
    ledger.undo("last", "a mistake")
    assert ledger.indicative_vm("Z", COCOA, 701).vm == 50


@pytest.mark.parametrize("is_cleared", [True, False])
def test_a_stated_margin_stands_until_there_is_something_to_clear(ledger, is_cleared):
    ledger.record([stated(MON, 555)])
    if is_cleared:
        ledger.clear(MON)
    assert ledger.account_state("A", date=TUE).funds["RUB"].free == Decimal("-555.00")
    ledger.record_trade(replace(TRADE, date=TUE, buyer="C"))
    assert required(ledger, "A", TUE) == 0


def test_a_stated_margin_with_offsets_stands_over_a_weekend(ledger):
    ledger.record([replace(TRADE, date=FRI), replace(PRICE, date=FRI), stated(FRI, 400)])
    ledger.clear()
    assert [required(ledger, "A", date) for date in (SAT, None)] == [400, 1000]

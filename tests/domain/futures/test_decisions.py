import pytest

from tests.domain.tables import (
    balances,
    breaches,
    fault,
    final_price,
    listing,
    prices,
    rates,
    references,
    row,
    trades,
    vm,
)

COCOA, OIL = "COCOA-3.25", "FO-03.25"


def decision(date, code=COCOA, kind="amend", **cells):
    return row(date=date, instrument=code, decision=kind, **cells)


def cocoa(desk, *tables):
    desk.load(
        trades(COCOA, "2025-03-06 A B 1 800"),
        prices(COCOA, "2025-03-06 801 100", "2025-03-07 803", "2025-03-10 806", "2025-03-11 810"),
        *tables,
    )


@pytest.mark.parametrize("terms", [{"tick_value": 2}, {"tick": "0.05"}])
def test_new_terms_bind_open_positions_and_leave_earlier_days_alone(desk, terms):
    cocoa(desk, decision("2025-03-10", **terms))
    assert vm(desk) == ["10.00", "20.00", "60.00", "80.00"]


def test_a_new_tick_applies_to_trades_from_its_date(desk):
    cocoa(desk, decision("2025-03-10", tick="0.05"))
    assert desk.load(trades(COCOA, "2025-03-10 A B 1 800.05", first=2)).new == 1
    assert "off the tick" in fault(desk, trades(COCOA, "2025-03-07 A B 1 800.05", first=3)).problem


@pytest.mark.parametrize("effective", ["2025-03-08", "2025-03-10"])
def test_a_set_price_holds_for_the_first_clearing_from_its_date(desk, effective):
    cocoa(desk, decision(effective, settlement_price=900))
    assert vm(desk) == ["10.00", "20.00", "970.00", "-900.00"]
    assert breaches(desk, "final-price") == []


def test_a_set_price_on_the_execution_day_is_final_and_no_breach(desk):
    desk.load(
        trades("ORANGE-3.25", "2025-03-03 A B 1 3"),
        references("ORANGE-3.25", "2025-03-03 310"),
        rates("MOEX", "2025-03-03 90"),
        decision("2025-03-03", "ORANGE-3.25", settlement_price="3.2"),
    )
    assert (vm(desk), final_price(desk, None)) == (["1800.00"], "3.2")
    assert breaches(desk, "final-price") == []


def test_an_expiry_brought_forward(desk):
    cocoa(desk, decision("2025-03-07", last_trading_day="2025-03-10"))
    assert vm(desk) == ["10.00", "20.00", "30.00"]
    assert desk.rows("contracts", "execution_day final_price") == ["2025-03-10 806"]
    late = trades(COCOA, "2025-03-12 A B 1 800", first=2)
    assert "after the last trading day" in fault(desk, late).problem


def test_an_execution_put_off_beats_the_listing(desk):
    cocoa(desk, listing(COCOA, "2025-03-07"), decision("2025-03-07", execution_day="2025-03-11"))
    assert vm(desk) == ["10.00", "20.00", "30.00", "40.00"]
    assert desk.rows("contracts", "last_trading_day execution_day") == ["2025-03-07 2025-03-11"]


def test_a_decision_cannot_revive_an_executed_contract(desk):
    late = decision("2025-03-26", last_trading_day="2025-03-28")
    assert "was executed on 2025-03-25" in fault(desk, late).problem


def test_a_decision_for_a_cleared_day_is_an_amendment(desk):
    cocoa(desk)
    desk.clear()
    assert "--amend" in fault(desk, decision("2025-03-11", tick_value=2)).remedy
    desk.amend(decision("2025-03-11", tick_value=2))
    assert vm(desk) == ["10.00", "20.00", "30.00", "80.00"]


def fuel_oil(desk, *tables, margin=500):
    """A dollar a tonne is worth 180 roubles."""
    desk.load(
        trades(OIL, "2025-03-04 A B 1 430"),
        prices(OIL, f"2025-03-04 431 {margin}", "2025-03-05 441"),
        rates("CBR", "2025-03-04 90", "2025-03-05 90", "2025-03-06 90"),
        *tables,
    )
    desk.clear("2025-03-20")
    return desk.rows("contracts", "last_trading_day execution_day final_price")


def test_termination_executes_at_the_last_settlement_price_and_frees_collateral(desk):
    assert fuel_oil(desk, decision("2025-03-06", OIL, "terminate")) == ["2025-03-05 2025-03-06 441"]
    assert vm(desk) == ["180.00", "1800.00", "0.00"]
    assert balances(desk) == ["A trading RUB 1980.00", "B trading RUB -1980.00"]


def test_a_contract_with_a_price_on_the_day_of_termination_still_traded_that_day(desk):
    assert fuel_oil(desk, decision("2025-03-05", OIL, "terminate")) == ["2025-03-05 2025-03-05 441"]
    assert vm(desk) == ["180.00", "500.00"]


@pytest.mark.parametrize(("margin", "last_vm"), [(500, "-500.00"), ("-", "-1800.00")])
def test_a_termination_may_name_the_last_trading_day_and_is_capped_if_a_margin_is_known(
    desk, margin, last_vm
):
    terminated = decision("2025-03-06", OIL, "terminate", last_trading_day="2025-03-04")
    assert fuel_oil(desk, terminated, margin=margin) == ["2025-03-04 2025-03-06 431"]
    assert vm(desk) == ["180.00", "1800.00", last_vm]


@pytest.mark.parametrize(
    "earlier_end",
    [listing(COCOA, "2025-03-07"), decision("2025-03-06", last_trading_day="2025-03-07")],
    ids=["a listing", "a decision"],
)
def test_an_execution_cannot_move_to_before_a_recorded_decision(desk, earlier_end):
    desk.load(decision("2025-03-11", last_trading_day="2025-03-12"))
    assert "2025-03-11" in str(fault(desk, earlier_end))

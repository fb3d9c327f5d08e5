"""IMOEXF's lot is 5 / 0.5 = 10."""

import datetime as dt

import pytest

from tests.domain.tables import fault, lacking, listing, prices, row, trades, transfers, vm

LISTING = listing("IMOEXF", "", formula="perpetual", tick="0.5", tick_value=5)
TRADE = trades("IMOEXF", "2025-03-06 A B 2 3200")


def funded(*rows):
    return prices("IMOEXF", *rows, more="funding dividend")


def test_the_dividend_goes_to_carried_contracts_even_if_they_are_sold_or_moved(desk):
    desk.load(
        LISTING,
        trades("IMOEXF", "2025-03-06 A B 2 3200", "2025-03-07 C A 1 3200"),
        transfers("IMOEXF", "T 2025-03-07 A D 1"),
        funded("2025-03-06 3200 0", "2025-03-07 3200 -0.1005 7"),
    )
    desk.clear()
    # One carried contract has (7 + 0.1005) × 10 = 71.005, and one traded that day 1.005.
    expected = ["A 70.00", "B -142.02", "C 1.01", "D 71.01"]
    assert desk.rows("vm", "account vm", start="2025-03-07") == expected
    text = str(desk.ledger.explain(dt.date(2025, 3, 7), "A", "IMOEXF"))
    assert "Round((3200 − 3200 + 7 − -0.1005) × 5 / 0.5, 2) = Round(71.005, 2) = 71.01" in text
    assert "it has no last day" in text


def test_a_day_without_funding_does_not_clear(desk):
    desk.load(LISTING, TRADE, funded("2025-03-06 3201"))
    assert [missing.header for missing in lacking(desk).missing] == ["date,instrument,funding"]
    desk.load(row(date="2025-03-06", instrument="IMOEXF", funding=0))
    assert vm(desk) == ["20.00"]


def test_it_has_no_last_day_until_the_exchange_ends_it(desk):
    desk.load(LISTING, TRADE, funded("2025-03-06 3201 0", "2025-03-07 3202 0.5"))
    assert desk.clear("2025-03-06").due_next == ()
    assert desk.rows("contracts", "last_trading_day execution_day") == ["- -"]
    desk.load(row(date="2025-03-07", instrument="IMOEXF", decision="terminate"))
    assert vm(desk) == ["20.00", "10.00"]
    assert desk.rows("positions", "position") == []


@pytest.mark.parametrize(
    ("tables", "column"),
    [
        ([listing("IMOEXF", formula="perpetual", tick=1, tick_value=1)], "last_trading_day"),
        ([listing("COCOA-3.25", "", formula="perpetual")], "formula"),
        ([prices("CCH5", "2025-03-06 800 0.1", more="funding")], "funding"),
        ([LISTING, funded("2025-03-08 - - 7")], "dividend"),
    ],
)
def test_what_would_be_left_out_of_vm_is_refused(desk, tables, column):
    assert fault(desk, *tables).column == column

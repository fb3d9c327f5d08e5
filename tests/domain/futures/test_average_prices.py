"""Trades whose mode is average. Cocoa's tick is 0.1 and worth 1, so a rouble of price is 10."""

import datetime as dt
from decimal import Decimal

import pytest

from marginbook import InputError, Trade
from tests.desk import PRICES, TRADES, vm_of_a

DAY = dt.date(2025, 3, 3)
SETTLED = f"{PRICES}\n2025-03-03,CCH5,805"
OFF_THE_TICK = f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800.05"


def test_the_refusal_of_a_price_off_the_tick_gives_a_way_on(desk):
    (fault,) = desk.refused(OFF_THE_TICK)
    assert "--set mode=average" in fault.remedy
    desk.load(OFF_THE_TICK, SETTLED, set={"mode": "average"}, strict=True)
    assert vm_of_a(desk) == ["2025-03-03 99.00"]  # 2 × 4.95 × 10
    assert desk.rows("trades", "price mode") == ["800.05 average"]
    assert desk.ledger.verify().ok


def test_only_the_rows_of_that_mode_are_free_of_the_tick(desk):
    rows = "1,2025-03-03,CCH5,A,B,2,800.05,Average\n2,2025-03-03,CCH5,A,B,2,800.05,"
    assert [fault.row for fault in desk.refused(f"{TRADES},mode\n{rows}")] == [3]


@pytest.mark.parametrize("singly", [False, True])
def test_a_long_average_is_rounded_for_one_contract_live_and_cleared(desk, singly):
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,C,B,1,805", SETTLED)
    cells = {"trade_id": "2", "date": DAY, "instrument": "CCH5", "buyer": "A", "seller": "B"}
    cells |= {"quantity": 3, "price": Decimal("800.0333333333333333")}
    record = desk.ledger.record_trade if singly else lambda trade: desk.ledger.record([trade])
    with pytest.raises(InputError, match="mode=average"):
        record(Trade(**cells))
    record(Trade(**cells, mode="average"))
    vm = 3 * (Decimal("8050.00") - Decimal("8000.33"))
    assert desk.ledger.indicative_vm("A", "CCH5", Decimal(805)).vm == vm
    assert vm_of_a(desk) == [f"2025-03-03 {vm}"]
    assert "P0 = 800.0333333333333333" in str(desk.ledger.explain(DAY, "A", "CCH5"))
    assert b"800.0333333333333333" in desk.ledger.statement("A", DAY, DAY, "html")


def test_it_counts_in_no_weighted_mean(desk):
    desk.load(
        f"{TRADES},mode\n1,2025-03-05,IAH5,A,B,1,210,\n2,2025-03-05,IAH5,C,B,50,215.05,average",
        "date,source,pair,rate\n2025-03-05,NBU,USD/UAH,40",
    )
    desk.clear("2025-03-05")
    assert desk.rows("vm", "account vm") == ["A 0.00", "B 10100.00", "C -10100.00"]  # 5.05 × 40


@pytest.mark.parametrize(
    "table",
    [
        f"{TRADES},mode\n1,2025-03-03,USDRUB_TOM,A,B,1,90,average",
        "date,instrument,mode,lot\n2025-03-03,USDRUB_TOM,average,1",
        "instrument,kind,mode,lot_currency,counter_currency,lot,tick,days\n"
        "AEDRUB_TOM,spot,average,AED,RUB,1,0.01,1",
    ],
)
def test_fx_has_no_such_mode(desk, table):
    (fault,) = desk.refused(table)
    assert fault.column == "mode"
    assert "negotiated" in fault.remedy
    assert "average" not in fault.remedy

"""Where a whole column is passed at a glance, the rule for one row must agree."""

from decimal import Decimal

import pytest

from tests.desk import TRADES

LISTING = "instrument,last_trading_day,tick,tick_value\nXX-6.25,2025-06-19,{},1"
PRICES = "100", "105", "100.5", "100.50", "100.25", "100.01", "100.001", "0.1", "-0.01", "-20"


@pytest.mark.parametrize("tick", ["10", "5", "1", "1.0", "0.5", "0.1", "0.10", "0.05", "0.01"])
def test_a_price_stands_if_it_is_a_whole_number_of_ticks(desk, tick):
    rows = [f"{row},2025-03-03,XX-6.25,A,B,1,{price}" for row, price in enumerate(PRICES)]
    faults = desk.refused(LISTING.format(tick), "\n".join([TRADES, *rows]))
    assert [fault.value for fault in faults] == [p for p in PRICES if Decimal(p) % Decimal(tick)]


def test_a_column_is_not_taken_for_constant_by_its_ends(desk):
    rows = (
        "1,2025-03-03,CCH5,A,B,1,800",
        "2,2025-03-04,CCH5,C,D,2,801",
        "3,2025-03-03,CCH5,A,B,1,800",
    )
    desk.load("\n".join([TRADES, *rows]))
    assert sorted(desk.rows("trades", "trade_id date buyer quantity price")) == [
        "1 2025-03-03 A 1 800",
        "2 2025-03-04 C 2 801",
        "3 2025-03-03 A 1 800",
    ]


@pytest.mark.parametrize(
    "odd", ["10:00:60.000000", "10:61:00.000000", "25:00:00.000000", "10:00:01.00000x"]
)
def test_one_impossible_time_among_uniform_ones_is_refused(desk, odd):
    times = "10:00:00.000001", odd, "10:00:02.000001"
    rows = [f"{row},2025-03-03,CCH5,A,B,1,800,{time}" for row, time in enumerate(times)]
    (fault,) = desk.refused("\n".join([f"{TRADES},time", *rows]))
    assert (fault.row, fault.column) == (3, "time")


@pytest.mark.parametrize(
    ("odd", "stored"),
    [("10:00:01.0+0200", "11:00:01.000000"), ("1:00:01.5000 pm", "13:00:01.500000")],
)
def test_a_time_of_the_same_length_but_another_form_is_read_as_it_is(desk, odd, stored):
    times = "10:00:00.000001", odd, "10:00:02.000001"
    rows = [f"{row},2025-03-03,CCH5,A,B,1,800,{time}" for row, time in enumerate(times)]
    desk.load("\n".join([f"{TRADES},time", *rows]))
    assert sorted(desk.rows("trades", "trade_id time"))[1] == f"1 2025-03-03T{stored}"


def test_ids_that_are_equal_only_as_numbers_are_different_trades(desk):
    ids = "7", "007", "+7", str(2**64 + 7)
    table = "\n".join([TRADES, *(f"{i},2025-03-03,CCH5,A,B,1,800" for i in ids[:3])])
    assert desk.load(table).new == 3
    # Beside ids that are no numbers, the same ones are known again.
    again = desk.load("\n".join([table, *(f"{i},2025-03-03,CCH5,A,B,1,800" for i in ids[3:])]))
    assert [(table.new, table.duplicate) for table in again.tables] == [(1, 3)]

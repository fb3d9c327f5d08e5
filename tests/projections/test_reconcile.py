import pytest

from tests.desk import PRICES, TRADES

STATEMENT = "date,account,instrument,position,vm"


def breaks(desk, *rows):
    found = desk.ledger.reconcile(desk.file("\n".join([STATEMENT, *rows])))
    return [(row["account"], row["break"], row["explanation"]) for row in found]


def test_a_statement_that_agrees_has_no_break_on_the_days_that_it_covers(cocoa):
    assert (
        breaks(cocoa, "2025-03-04,ALFA,CCH5,2,200", "2025-03-04,BETA,COCOA-3.25,-2,-200.00") == []
    )


def test_rows_that_only_one_side_has_are_breaks(cocoa):
    assert breaks(
        cocoa, "2025-03-04,ALFA,CCH5,2,200.01", "2025-03-04,X,GOLD,1,0", "2025-03-06,ALFA,CCH5,2,0"
    ) == [
        ("ALFA", "vm", None),
        ("BETA", "only in the ledger", None),
        ("X", "only in the statement", None),
        ("ALFA", "only in the statement", "the ledger has not cleared this day"),
    ]


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        # Round(10 × 18.24691 / 10, 2) is 18.25, where the ledger's rounded values differ by 18.24.
        ("103,1825.00", "the other rounding formula"),
        ("103,1800.00", "the previous day's rate"),
        ("100,1824.00", "trade 2 is missing from the statement"),
        ("106,1824.00", "trade 2 is doubled in the statement"),
        ("108,1915.20", "one trade buying 5 at 110010 is missing from the ledger"),
    ],
)
def test_a_break_is_explained_when_one_cause_fits_exactly(desk, figures, cause):
    desk.load(
        "instrument,last_trading_day,tick,tick_value\nRTS-3.25,2025-03-20,10,18",
        "trade_id,date,instrument,account,side,quantity,price\n"
        "1,2025-03-03,RTS-3.25,A,buy,100,110010\n2,2025-03-04,RTS-3.25,A,buy,3,110020",
        f"{PRICES},tick_value\n2025-03-03,RTS-3.25,110010,18\n2025-03-04,RTS-3.25,110020,18.24691",
    )
    desk.clear()
    assert breaks(desk, "2025-03-04,A,RTS-3.25,103,1824.00") == []
    ((_, _, explanation),) = breaks(desk, f"2025-03-04,A,RTS-3.25,{figures}")
    assert cause in explanation


def test_a_cap_that_was_not_applied_is_named(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-14,FO-03.25,A,CCP,1,400",
        f"{PRICES},initial_margin\n2025-03-14,FO-03.25,400,500\n2025-03-17,FO-03.25,410,",
        "date,source,pair,rate\n2025-03-14,CBR,USD/RUB,89\n2025-03-15,CBR,USD/RUB,90",
    )
    desk.clear()
    assert breaks(desk, "2025-03-17,A,FO-3.25,0,1800") == [
        ("A", "vm", "the cap at initial margin is not applied in the statement")
    ]


def test_the_released_call_and_columns_stay(cocoa):
    found = cocoa.ledger.reconcile(statement=cocoa.file(f"{STATEMENT}\n2025-03-04,ALFA,CCH5,3,200"))
    assert list(found.columns)[8:10] == ["explanation", "difference"]
    assert [(row["break"], row["difference"]) for row in found] == [
        ("position", -1),
        ("only in the ledger", -200),
    ]


def test_a_row_of_zeros_is_no_break_on_either_side(cocoa):
    cocoa.load(
        f"{TRADES}\n2,2025-03-06,CCH5,C,D,1,813\n3,2025-03-06,CCH5,D,C,1,813",
        f"{PRICES}\n2025-03-06,CCH5,813",
    )
    cocoa.clear()
    held = "2025-03-06,ALFA,CCH5,2,0", "2025-03-06,BETA,CCH5,-2,0"
    assert breaks(cocoa, *held, "2025-03-06,ALFA,CCK5,0,0.00") == []
    assert breaks(cocoa, "2025-03-07,ALFA,CCH5,0,0") != []


def test_a_position_stands_over_a_weekend(desk):
    desk.load(
        f"{TRADES}\n1,2025-02-28,CCH5,A,CCP,2,800",
        f"{PRICES}\n2025-02-28,CCH5,801\n2025-03-03,CCH5,802",
    )
    desk.clear()
    assert breaks(desk, "2025-03-01,A,CCH5,2,0") == []


@pytest.mark.parametrize(
    ("alfa", "beta", "cause"),
    [
        ("2,-200", "-2,200", "the sign of the VM is flipped in the statement"),
        ("-2,-200", "2,200", "long and short are flipped in the statement"),
        (
            "1,100",
            "-1,-100",
            "a transfer of 1 from ALFA to BETA, on this day or before, is missing from the ledger",
        ),
    ],
)
def test_one_cause_for_both_accounts(cocoa, alfa, beta, cause):
    found = breaks(cocoa, f"2025-03-04,ALFA,CCH5,{alfa}", f"2025-03-04,BETA,CCH5,{beta}")
    assert [why for *_, why in found] == [cause, cause]


def test_a_superseded_price_is_named_on_its_day_and_on_the_next(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,816")
    cocoa.clear()
    rows = f"{STATEMENT}\n2025-03-04,ALFA,CCH5,2,200\n2025-03-05,ALFA,CCH5,2,-40"
    assert [
        row["explanation"] for row in cocoa.ledger.reconcile(cocoa.file(rows), account="ALFA")
    ] == [
        "the statement uses a superseded price, 815",
        "the statement starts from a superseded price of 2025-03-04, 815",
    ]


def test_a_cause_that_explains_every_break_beats_one_that_fits_a_row_by_chance(desk):
    # One contract of each earns 0.125, 0.127 and 0.254. Half to even would also give X's 0.12.
    desk.load(
        "instrument,last_trading_day,tick,tick_value,formula\n"
        + "".join(f"{code},2025-03-20,1,0.001,rounded-difference\n" for code in "XYZ"),
        f"{TRADES}\n1,2025-03-03,X,A,CCP,1,0\n2,2025-03-03,Y,A,CCP,1,0\n3,2025-03-03,Z,A,CCP,10,0",
        f"{PRICES}\n2025-03-03,X,125\n2025-03-03,Y,127\n2025-03-03,Z,254",
    )
    desk.clear()
    found = breaks(desk, "2025-03-03,A,X,1,0.12", "2025-03-03,A,Y,1,0.12", "2025-03-03,A,Z,10,2.54")
    assert [why for *_, why in found] == [
        "the statement uses another rounding, down",
        "the statement uses another rounding, down",
        "the statement rounds the total, and not each contract",
    ]


def test_a_method_that_would_break_a_row_that_agrees_is_no_cause(desk):
    desk.load(
        "instrument,last_trading_day,tick,tick_value\nX,2025-03-20,1,0.001",
        f"{TRADES}\n1,2025-03-03,X,A,B,1,0",
        f"{PRICES}\n2025-03-03,X,127",
    )
    desk.clear()
    assert breaks(desk, "2025-03-03,A,X,1,0.12", "2025-03-03,B,X,-1,-0.13") == [("A", "vm", None)]


def test_a_second_file_hides_no_break_of_the_first(cocoa):
    positions = cocoa.file("date,account,instrument,position\n2025-03-03,BETA,CCH5,-2")
    fees = cocoa.file("date,account,instrument,fee\n2025-03-03,ALFA,CCH5,0")
    (found,) = cocoa.ledger.reconcile(positions, fees)
    assert (found["account"], found["break"]) == ("ALFA", "only in the ledger")


def test_vm_in_another_currency_gets_a_warning(cocoa):
    statement = cocoa.file("date,account,instrument,vm,currency\n2025-03-03,ALFA,CCH5,100,USD")
    notices = cocoa.ledger.reconcile(statement, account="ALFA").notices
    assert any("in USD, and the ledger in RUB" in notice for notice in notices)

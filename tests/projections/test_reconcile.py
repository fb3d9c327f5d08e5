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

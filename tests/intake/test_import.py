import hashlib

import pytest

from marginbook import InputError, LedgerNotFoundError, UsageError
from tests.desk import CASH, PRICES, TRADES


def places(faults):
    return [(fault.row, fault.column, fault.value) for fault in faults]


def test_every_faulty_row_is_reported_together_and_nothing_is_written(desk):
    faults = desk.refused(f"""
        {TRADES}
        1,2025-03-03,COCOA-3.25,A,B,2,800.0
        2,2025-02-30,COCOA-3.25,A,B,0,800.0
        3,2025-03-03,COCAO-3.25,A,B,2,800.0
        4,2025-03-03,COCOA-3.25,A,B,2,800.05
        5,2025-03-02,COCOA-3.25,A,B,2,800.0
        6,2025-03-03,COCOA-3.25,BANK,B,2,800.0
        7,2025-03-03,COCOA-3.25,A,,2,800.0
        8,2025-03-03,COCOA-3.25,A,B,2,
        ,2025-03-03,COCOA-3.25,A,B,2,800.0
    """)
    assert places(faults) == [
        (3, "date", "2025-02-30"),
        (3, "quantity", "0"),
        (4, "instrument", "COCAO-3.25"),
        (5, "price", "800.05"),
        (6, "date", "2025-03-02"),
        (7, "buyer", "BANK"),
        (8, "seller", ""),
        (9, "price", ""),
        (10, "trade_id", ""),
    ]
    assert all(fault.file == "001.csv" and fault.remedy for fault in faults)
    with pytest.raises(LedgerNotFoundError):
        desk.ledger.status()


def test_faults_beyond_the_first_hundred_are_counted(desk):
    rows = "\n".join(f"{n},2025-03-03,COCOA-3.25,A,B,1,800.01" for n in range(250))
    with pytest.raises(InputError, match=r"(?s)250 faults.*There are 250 like it") as refusal:
        desk.load(f"{TRADES}\n{rows}")
    assert [fault.row for fault in refusal.value.faults] == list(range(2, 102))


def test_one_bad_file_keeps_the_good_ones_out(cocoa):
    before = cocoa.ledger.status()
    faults = cocoa.refused(
        f"{PRICES}\n2025-03-06,COCOA-3.25,810", f"{CASH}\nT2,2025-03-06,A,RUB,1.005"
    )
    assert places(faults) == [(2, "amount", "1.005")]
    assert cocoa.ledger.status() == before
    assert cocoa.load(f"{PRICES}\n2025-03-06,COCOA-3.25,810").new == 1


def test_the_same_files_again_change_nothing(cocoa):
    before = cocoa.ledger.status()
    summary = cocoa.ledger.import_files(cocoa.folder)  # the ledger is there too
    assert (summary.new, summary.amended, summary.duplicate) == (0, 0, 5)
    assert cocoa.ledger.status() == before


def test_a_large_file_again_adds_only_its_new_rows(desk):
    def rows(count):
        return "\n".join([TRADES, *(f"{n},2025-03-03,CCH5,A,B,1,800.10" for n in range(count))])

    desk.load(rows(100))
    assert desk.load(rows(100)).duplicate == 100
    assert (
        len(desk.refused(rows(100).replace("99,2025-03-03,CCH5,A,B,1", "99,2025-03-03,CCH5,A,B,2")))
        == 1
    )
    summary = desk.load(rows(150).replace("800.10", "800.1"))
    assert (summary.new, summary.duplicate) == (50, 100)
    assert desk.ledger.position("A", "COCOA-3.25") == 150


def test_one_side_of_a_recorded_trade_is_a_duplicate_and_the_other_side_is_new(desk):
    desk.load("trade_id,date,instrument,account,side,quantity,price\n1,2025-03-03,CCH5,A,buy,2,800")
    assert desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800").new == 1
    assert [desk.ledger.position(account, "CCH5") for account in "AB"] == [2, -2]


def test_an_event_names_its_file_its_hash_and_its_row(cocoa):
    (trade,) = cocoa.ledger.report("trades")
    event = cocoa.ledger.event(trade["event"], row=trade["row"])
    assert (event.file, trade["row"]) == ("001.csv", 2)
    assert event.sha256 == hashlib.sha256((cocoa.folder / "001.csv").read_bytes()).hexdigest()
    assert [(row["buyer"], row["price"]) for row in event.rows] == [("ALFA", "800")]


def test_two_files_that_disagree_are_both_named(desk):
    (fault,) = desk.refused(
        f"{PRICES}\n2025-03-03,CCH5,800", f"{PRICES}\n2025-03-03,COCOA-3.25,801"
    )
    assert (fault.file, fault.value) == ("002.csv", "801")
    assert "001.csv, row 2 gives 800" in fault.problem


def test_a_later_row_may_fill_an_empty_cell(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800", f"{PRICES}\n2025-03-03,CCH5,800")
    assert desk.load("date,instrument,initial_margin\n2025-03-03,CCH5,700").new == 1
    desk.clear()
    assert desk.rows("positions", "account initial_margin") == ["A 1400.00", "B 1400.00"]


def test_one_rate_in_two_nominals_is_one_fact(desk):
    desk.load("date,source,pair,rate,nominal\n2025-03-03,NBU,THB/UAH,13.9116,10")
    assert desk.load("date,source,pair,rate\n2025-03-03,NBU,THB/UAH,1.39116").duplicate == 1
    assert desk.refused("date,source,pair,rate\n2025-03-03,NBU,THB/UAH,13.9116")


def test_a_calendar_cannot_close_a_day_that_has_trades(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800")
    (fault,) = desk.refused("calendar,date,open\nMOEX,2025-03-03,no")
    assert fault.file.startswith("001.csv")
    assert "MOEX is closed on 2025-03-03" in fault.problem


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("instrument,last_trading_day\nGOLD-3.25,2025-03-20", "tick"),
        ("instrument,last_trading_day,calendar\nCOCOA-3.25,2025-03-20,MOXE", "calendar"),
        (f"{PRICES}\n2025-03-03,USDRUB_TOM,90", "instrument"),
        (f"{PRICES}\n2025-03-03,CCH5,", "settlement_price"),
        (f"{TRADES}\n1,2025-03-03,SOY-5.25,A,B,1,1000", "instrument"),
        (f"{TRADES}\n1,2025-03-03,CCH5,CCP,CCP,1,1000", "seller"),
        (f"{CASH}\nT1,2025-03-03,CCP,RUB,5", "account"),
        ("date,source,pair,rate\n2025-03-03,ECB,USD/RUB,90", "source"),
        ("date,instrument,reference_price\n2025-03-17,FO-3.25,420", "high"),
        ("instrument,account,place,quantity\nIA-3.25,A,Odesa,5", "place"),
        ("date,instrument,decision\n2025-03-26,COCOA-3.25,terminate", "date"),
    ],
)
def test_a_fact_that_cannot_be_right_is_refused(desk, table, column):
    assert [(fault.row, fault.column) for fault in desk.refused(table)] == [(2, column)]


def test_a_statement_is_not_imported(desk):
    (fault,) = desk.refused("date,account,instrument,position,vm\n2025-03-03,A,CCH5,1,0")
    assert "reconcile" in fault.remedy


@pytest.mark.parametrize(
    "options", [{"amend": True}, {"reason": "why"}, {"amend": True, "reason": " "}]
)
def test_amend_and_reason_go_together(desk, options):
    with pytest.raises(UsageError, match="go together"):
        desk.load(f"{PRICES}\n2025-03-03,CCH5,800", **options)


def test_a_price_on_a_closed_day_is_recorded_with_a_notice(desk):
    (table,) = desk.load(f"{PRICES}\n2025-03-09,CCH5,800").tables
    assert table.new == 1
    assert "2025-03-09, when MOEX is closed" in table.notices[0]


def test_a_nomination_by_no_seller_is_said_to_be_left_out(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-05,IAH5,A,B,2,200",
        "date,source,pair,rate\n2025-03-05,NBU,USD/UAH,41\n2025-03-06,NBU,USD/UAH,41",
        "instrument,place,premium\nIAH5,Odesa,0",
        "instrument,account,place,quantity\nIAH5,b,Odesa,2",
    )
    notice = "IA-3.25: b has no short position, so its nominations are left out."
    assert notice in desk.clear("2025-03-06").notices

"""The lists of accounts, cash, transfers, openings and margins."""

from tests.desk import CASH, PRICES, TRADES

ACCOUNTS = "account currency trading margin balance vm contracts"


def test_an_account_has_its_registers_its_days_vm_and_its_contracts(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-03,COCOA-3.25,A,B,2,800\n2,2025-03-03,COCOA-6.25,A,C,1,900"
        "\n3,2025-03-04,COCOA-6.25,C,A,1,901",
        f"{PRICES},initial_margin\n2025-03-03,COCOA-3.25,805,100\n2025-03-03,COCOA-6.25,900,50"
        "\n2025-03-04,COCOA-3.25,803,100\n2025-03-04,COCOA-6.25,905,50",
        f"{CASH}\nT1,2025-03-03,A,RUB,1000\nT2,2025-03-03,A,USD,7",
    )
    desk.clear()
    assert desk.rows("accounts", ACCOUNTS, account="A", end="2025-03-03") == [
        "A RUB 850.00 250.00 1100.00 100.00 2",
        "A USD 7.00 0.00 7.00 0.00 0",
    ]
    assert desk.rows("accounts", ACCOUNTS) == [
        "A RUB 870.00 200.00 1070.00 -30.00 1",  # 2 × −20, and 10 on the contract that it sold
        "A USD 7.00 0.00 7.00 0.00 0",
        "B RUB -260.00 200.00 -60.00 40.00 1",
        "C RUB -10.00 0.00 -10.00 -10.00 0",
    ]


def test_a_restated_day_adds_its_changed_rows_to_those_that_stayed(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-03,COCOA-3.25,A,B,2,800\n2,2025-03-03,COCOA-6.25,A,C,1,900"
        "\n3,2025-03-03,COCOA-6.25,D,E,1,900",
        f"{PRICES}\n2025-03-03,COCOA-3.25,805\n2025-03-03,COCOA-6.25,901",
    )
    desk.clear()
    desk.amend(f"{PRICES}\n2025-03-03,COCOA-3.25,806")
    desk.clear()
    assert desk.rows("accounts", "vm contracts", account="A") == ["130.00 2"]  # 2 × 60 + 10
    assert desk.rows("daily-vm", "vm", account="A") == ["130.00"]


def test_a_day_with_no_trading_has_no_vm_and_keeps_its_positions(cocoa):
    cocoa.load(
        f"{PRICES}\n2025-03-06,COCOA-3.25,813\n2025-03-07,COCOA-3.25,814",
        f"{CASH}\nT2,2025-03-08,ALFA,RUB,5",
    )
    cocoa.clear("2025-03-08")  # a Saturday
    assert cocoa.rows("accounts", "account balance vm contracts") == [
        "ALFA 1285.00 0.00 1",
        "BETA -280.00 0.00 1",
    ]


def test_cash_lists_what_stands_by_date_for_both_of_its_accounts(desk):
    desk.load(
        f"{CASH},counter_account,memo\nT1,2025-04-01,A,RUB,-5,B,a loan"
        "\nT2,2025-03-04,A,RUB,7,,\nT3,2025-03-03,C,USD,9,,"
    )
    before = desk.ledger.status().position
    desk.amend(f"{CASH}\nT2,2025-03-04,A,RUB,8")
    columns = "date transfer_id account currency amount counter_account memo file row"
    assert desk.rows("cash", columns) == [
        "2025-03-03 T3 C USD 9.00 - - 001.csv 4",
        "2025-03-04 T2 A RUB 8.00 - - 002.csv 2",
        "2025-04-01 T1 A RUB -5.00 B a loan 001.csv 2",
    ]
    assert desk.rows("cash", "transfer_id", account="B") == ["T1"]
    march = {"start": "2025-03-04", "end": "2025-03-31"}
    assert desk.rows("cash", "amount", known_at=before, **march) == ["7.00"]


def test_openings_transfers_and_margins_are_listed_for_their_accounts(desk):
    desk.load(
        "date,account,instrument,position\n2025-03-03,A,COCOA-3.25,-4\n2025-03-03,B,COCOA-6.25,1",
        "date,account,currency,balance\n2025-03-03,B,RUB,10.5",
        "transfer_id,date,instrument,from_account,to_account,quantity"
        "\nX,2025-03-04,COCOA-3.25,A,C,-3",
        "date,account,currency,required_margin\n2025-03-04,A,RUB,12\n2025-03-04,B,RUB,13",
    )
    assert desk.rows("openings", "account instrument position currency balance") == [
        "A COCOA-3.25 -4 - -",
        "B - - RUB 10.50",
        "B COCOA-6.25 1 - -",
    ]
    assert desk.rows("openings", "account", instrument="COCOA-6.25") == ["B"]
    moved = [desk.rows("transfers", "from_account to_account quantity", account=a) for a in "ABC"]
    assert moved == [["A C -3"], [], ["A C -3"]]
    assert desk.rows("margins", "date required_margin", account="B") == ["2025-03-04 13.00"]

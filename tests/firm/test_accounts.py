"""A firm's tree of accounts. A point of cocoa is worth 10 RUB."""

import datetime as dt

import pytest
import xlsxwriter

from marginbook import InputError, MissingDataError, Trade, UsageError
from tests.desk import CASH, PRICES, TRADES

ACCOUNTS = "account,type,parent,status,tariff,commission_to,from"
TREE = f"""{ACCOUNTS}
TOP,group,,,,,
NORTH,group,TOP,,,,
A,client,NORTH,open,,,
B,client,TOP,reduce-only,,,
C,client,,closed,,,
OWN,house,,,,,
INCOME,internal,,,,,"""
DAYS = f"{PRICES}\n2025-03-03,CCH5,801\n2025-03-04,CCH5,803"
SIDE = "trade_id,date,instrument,account,side,quantity,price"


@pytest.fixture
def firm(desk):
    desk.ledger.init()
    assert desk.load(TREE, DAYS, strict=True).new == 9
    return desk


@pytest.mark.parametrize(
    ("rows", "column", "problem"),
    [
        ("D,client,NROTH,,,,", "parent", "no such group"),
        ("D,client,A,,,,", "parent", "no such group"),
        ("G,group,H,,,,\nH,group,G,,,,", "parent", "circle"),
        ("D,customer,,,,,", "type", ""),
        ("D,client,,frozen,,,", "status", ""),
        ("D,client,,,T,,", "commission_to", "nobody to pay"),
        ("D,client,,,T,NORTH,", "commission_to", "can receive"),
        ("A,group,,,,,2025-04-01", "type", "group on all days"),
        ("CCP,client,,,,,", "account", ""),
    ],
)
def test_a_bad_account_is_refused(firm, rows, column, problem):
    faults = firm.refused(f"{ACCOUNTS}\n{rows}")
    assert any(fault.column == column and problem in fault.problem for fault in faults)
    assert len(firm.rows("account-terms", "account")) == 7


def test_a_group_holds_nothing(firm):
    for rows in (f"{SIDE}\n1,2025-03-03,CCH5,NORTH,buy,1,800", f"{CASH}\n1,2025-03-03,TOP,RUB,5"):
        assert "holds nothing" in firm.refused(rows)[0].problem
    terms = {"trade_id": "1", "date": dt.date(2025, 3, 3), "instrument": "CCH5", "price": 800}
    with pytest.raises(InputError, match="holds nothing"):
        firm.ledger.record_trade(Trade(buyer="A", seller="NORTH", quantity=1, **terms))
    firm.load(f"{CASH}\n1,2025-03-03,SOUTH,RUB,5")
    assert "books to it" in firm.refused(f"{ACCOUNTS}\nSOUTH,group,,,,,")[0].problem


def test_the_control_refuses_an_account_that_is_not_declared(firm):
    cash = f"{CASH}\n1,2025-03-03,AA,RUB,5"
    assert firm.load(cash, dry_run=True).new == 1
    firm.load("control,value\nundeclared-accounts,refuse")
    assert firm.refused(cash)[0].value == "AA"
    assert firm.refused(f"{TRADES}\n1,2025-03-03,CCH5,A,AA,1,800")[0].column == "seller"
    assert firm.load(cash, f"{ACCOUNTS}\nAA,client,,,,,").new == 2


def test_a_trade_against_a_status_is_booked_with_a_warning(firm):
    firm.load("date,account,instrument,position\n2025-03-03,B,CCH5,5")
    for number, (side, words) in enumerate(
        [
            ("B,sell,2", None),
            ("B,buy,1", "from 3 to 4"),
            ("B,sell,5", "to -1"),
            ("C,buy,1", "closed"),
        ]
    ):
        summary = firm.load(f"{SIDE}\n{number},2025-03-04,CCH5,{side},800")
        assert summary.new == 1
        assert [words in warning for warning in summary.warnings] == [True] * bool(words)


def test_a_client_counts_under_the_group_of_each_day(firm):
    firm.load(f"{TRADES}\n1,2025-03-03,CCH5,A,OWN,2,800", f"{ACCOUNTS}\nA,client,TOP,,,,2025-03-04")
    firm.clear()
    assert firm.rows("vm", "date vm", under="NORTH") == ["2025-03-03 20.00"]
    assert firm.rows("vm", "vm", under="TOP") == ["20.00", "40.00"]
    assert firm.rows("groups", "account balance", end="2025-03-03") == ["NORTH 20.00", "TOP 20.00"]
    assert firm.rows("groups", "account balance vm") == ["TOP 60.00 40.00"]
    with pytest.raises(UsageError, match="group"):
        firm.rows("vm", "vm", under="A")


def test_a_statements_row_for_a_group_is_the_sum_beneath_it(firm):
    firm.load(f"{TRADES}\n1,2025-03-03,CCH5,A,CCP,2,800\n2,2025-03-03,CCH5,CCP,B,5,800")
    firm.clear("2025-03-03")
    statement = "date,account,instrument,position,vm\n2025-03-03,TOP,CCH5,{},-30"
    assert not list(firm.ledger.reconcile(firm.file(statement.format(-3))))
    assert [row["account"] for row in firm.ledger.reconcile(firm.file(statement.format(-4)))] == [
        "TOP"
    ]


def test_cash_from_a_client_to_the_house_is_a_warning(firm):
    rows = f"{CASH},counter_account\n1,2025-03-03,A,RUB,900,\n2,2025-03-03,OWN,RUB,{{}},A"
    assert not [w for w in firm.load(rows.format(-5), dry_run=True).warnings if "house" in w]
    assert "from the client A to the house" in firm.load(rows.format(5)).warnings[0]


def test_a_deficit_is_not_covered_by_other_clients_and_an_internal_account_is_not_called(firm):
    firm.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800\n2,2025-03-03,CCH5,CCP,INCOME,1,800")
    assert any("owed 20.00 RUB more" in warning for warning in firm.clear("2025-03-03").warnings)
    assert firm.rows("margin-calls", "account") == ["B"]


def test_only_a_change_that_clearing_reads_needs_an_amendment(firm):
    firm.load(f"{SIDE}\n1,2025-03-03,CCH5,A,buy,2,800", "tariff,product,per_contract\nT,*,1.5")
    firm.clear()
    assert not firm.load(f"{ACCOUNTS}\nNEW,client,NORTH,,T,INCOME,").touched
    paying = f"{ACCOUNTS}\nNORTH,group,TOP,,T,INCOME,2025-03-01"
    assert "--amend" in firm.refused(paying)[0].remedy
    firm.amend(paying)
    firm.clear()
    adjustments = firm.rows("postings", "kind original_kind amount", account="INCOME")
    assert adjustments == ["adjustment commission 3.00"]
    firm.ledger.undo("last", "not agreed")
    firm.clear()
    assert firm.rows("balances", "balance", account="INCOME") in ([], ["0.00"])
    assert firm.ledger.verify().ok


def test_a_commission_is_explained_to_its_tariffs_row(firm):
    tariff = firm.file("tariff,product,per_contract,percent\nT,*,9,\nT,COCOA,1,0.01")
    firm.ledger.import_files(tariff)
    firm.load(f"{ACCOUNTS}\nD,client,,,T,INCOME,", f"{SIDE}\n1,2025-03-03,CCH5,D,buy,10,800")
    firm.clear()
    (posting,) = firm.ledger.report("postings", account="INCOME")
    told = str(firm.ledger.explain_posting(posting["entry"]))
    assert "18.00" in told
    assert f"{tariff.name}, row 3" in told


def test_a_tariff_that_is_not_recorded_stops_the_day(firm):
    (warning,) = firm.load(f"{ACCOUNTS}\nD,client,,,RETIAL,INCOME,").warnings
    assert "no such tariff" in warning
    firm.load(f"{SIDE}\n1,2025-03-03,CCH5,D,buy,10,800")
    with pytest.raises(MissingDataError, match="RETIAL"):
        firm.clear()


@pytest.mark.parametrize("parties", ["A,B", "A,CCP"])
def test_an_own_commission_needs_one_payer_and_a_receiver(firm, parties):
    rows = f"{TRADES},own_commission\n1,2025-03-03,CCH5,{parties},1,800,2"
    assert firm.refused(rows)[0].column == "own_commission"


@pytest.mark.parametrize("product", ["COCAO", "CCH5", "CC"])
def test_a_tariff_for_no_known_product_is_a_warning(firm, product):
    assert not firm.load("tariff,product,minimum\nT,cocoa,1\nT,SOY-5.25,1\nT,USDRUB_TOM,1").warnings
    assert "no known instrument" in firm.load(f"tariff,product,minimum\nT,{product},1").warnings[0]
    assert "no known instrument" in firm.load(f"product,spread_margin\n{product},1").warnings[0]


def test_a_cell_that_shows_a_percent_sign_is_refused(firm):
    with xlsxwriter.Workbook(path := firm.folder / "tariffs.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["tariff", "product", "percent"])
        sheet.write_row(1, 0, ["T", "*"])
        sheet.write(1, 2, 0.0001, book.add_format({"num_format": "0.00%"}))
    with pytest.raises(InputError, match=r"row 2.*percent sign"):
        firm.ledger.import_files(path)


def test_a_corrected_trade_keeps_its_place_among_the_lots(firm):
    rows = ["1,2025-03-03,CCH5,A,buy,1,700,", "2,2025-03-03,CCH5,A,buy,1,800,"]
    firm.load("\n".join([f"{SIDE},fee", *rows, "3,2025-03-03,CCH5,A,sell,1,790,"]))
    firm.load(f"{SIDE},fee\n{rows[0]}2")
    firm.clear()
    assert firm.rows("pnl", "realised fees") == ["900.00 2.00"]


def test_a_correction_that_empties_a_cell_says_so(firm):
    changes = firm.amend("account,type,parent\nA,client,").changes
    assert changes == ("corrected accounts A: parent NORTH → nothing",)

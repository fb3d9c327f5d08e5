"""Fees, balances and margin. Each account deposits 1,000, and A buys 3 of cocoa from B."""

from decimal import Decimal

import pytest

from marginbook import InputError, UsageError
from tests.desk import CASH, PRICES, TRADES

FEES = "date,account,instrument,fee"
MONEY = "date,account,currency,balance,margin"


@pytest.fixture
def firm(desk):
    """A's VM is 150 and then 300, its fees 7, and its margin 300: it has 1,143 and then 1,443."""
    desk.load(
        f"{TRADES},buyer_fee,seller_fee\n1,2025-03-03,CCH5,A,B,2,800,5,\n"
        "2,2025-03-03,CCH5,A,B,1,800,2,",
        f"{PRICES},initial_margin\n2025-03-03,CCH5,805,100\n2025-03-04,CCH5,815,",
        f"{CASH}\nT1,2025-03-03,A,RUB,1000\nT2,2025-03-03,B,RUB,1000\nT3,2025-03-03,A,USD,9",
    )
    desk.clear()
    return desk


def found(desk, *tables, **options):
    return desk.ledger.reconcile(*map(desk.file, tables), **options)


def breaks(desk, *tables, **options):
    rows = found(desk, *tables, **options)
    return [(row["break"], row["difference"], row["explanation"]) for row in rows]


def test_several_files_make_one_statement_and_it_says_what_it_compared(firm):
    report = found(
        firm,
        "date,account,instrument,position,vm\n2025-03-03,A,CCH5,3,150\n2025-03-03,B,CCH5,-3,-150",
        f"{FEES}\n2025-03-03,A,CCH5,7",
        "date,account,currency,balance\n2025-03-03,A,RUB,1143\n2025-03-03,B,RUB,850",
    )
    assert not report
    assert {
        "Compared on 2025-03-03: positions (2), VM (2), fees (1), balances (2).",
        "Not compared, since the statement gives none: margin.",
        "Not compared: the ledger's money in USD, on days when the statement has none.",
        "Total fees, in RUB: ledger 7.00, statement 7.00, difference 0.00.",
        "Total balances on 2025-03-03, in RUB: ledger 1,993.00, statement 1,993.00, "
        "difference 0.00.",
    } <= set(report.notices)


def test_a_column_that_looks_like_a_figure_is_not_ignored_in_silence(firm):
    table = "date,account,instrument,position,free cash\n2025-03-03,A,CCH5,3,1"
    notices = found(firm, table, account="A").notices
    assert any(text.startswith("Warning:") and "free cash" in text for text in notices)


def test_one_account_may_be_named_or_given(firm):
    own = f"{MONEY}\n2025-03-04,A,RUB,1443,300"
    assert [kind for kind, *_ in breaks(firm, own)] == ["balance", "margin"]
    assert breaks(firm, own, account="A") == []
    nameless = "date,currency,balance\n2025-03-04,RUB,1443"
    assert breaks(firm, nameless, account="A", set={"account": "A"}) == []
    with pytest.raises(UsageError, match="no row of account a"):
        found(firm, own, account="a")


def test_files_that_contradict_each_other_are_refused(firm):
    with pytest.raises(InputError, match="same day, account and instrument"):
        found(firm, f"{FEES}\n2025-03-03,A,CCH5,7", f"{FEES}\n2025-03-03,A,COCOA-3.25,8")


@pytest.mark.parametrize(
    ("row", "difference", "cause"),
    [
        ("A,CCH5,-7", 14, "the sign of the fee is flipped in the statement"),
        ("A,CCH5,5", 2, "the fee of trade 2 is missing from the statement"),
        ("A,CCH5,0", 7, "the fee is missing from the statement"),
        ("B,CCH5,4", -4, "the fee is missing from the ledger"),
    ],
)
def test_a_fee_is_explained(firm, row, difference, cause):
    assert breaks(firm, f"{FEES}\n2025-03-03,{row}", account=row[0]) == [("fee", difference, cause)]


def test_a_restated_day_has_its_new_fees(firm):
    firm.amend(f"{TRADES},action\n2,2025-03-03,CCH5,,,,,cancel")
    statement = f"{FEES}\n2025-03-03,A,CCH5,5"
    assert "waits to be restated from 2025-03-03" in found(firm, statement).notices[-1]
    firm.clear()
    assert breaks(firm, statement) == []
    assert breaks(firm, f"{MONEY}\n2025-03-04,A,RUB,1443,", account="A") == [
        ("balance", -148, "the statement has the figures from before a restatement")
    ]


@pytest.mark.parametrize(
    ("balance", "cause"),
    [
        ("-1143", "the sign of the balance is flipped"),
        ("843", "leaves out the margin register"),
        ("1000", "does not have the day's VM and fees yet"),
        ("1150", "the day's fees are missing from the statement"),
        ("143", "cash transfer T1 is missing from the statement"),
        ("1118", "a fee or a withdrawal of 25.00 may be missing from the ledger"),
    ],
)
def test_a_balance_is_explained(firm, balance, cause):
    ((kind, difference, why),) = breaks(firm, f"{MONEY}\n2025-03-03,A,RUB,{balance},", account="A")
    assert (kind, difference) == ("balance", 1143 - Decimal(balance))
    assert cause in why


def test_a_balance_follows_the_other_breaks_and_carries_them_on(firm):
    money = f"{MONEY}\n2025-03-03,B,RUB,846,300\n2025-03-04,B,RUB,546,300"
    assert [
        why for *_, why in breaks(firm, f"{FEES}\n2025-03-03,B,CCH5,4", money, account="B")
    ] == [
        "the fee is missing from the ledger",
        "it follows from the breaks in VM and fees",
        "the same difference as on 2025-03-03",
    ]


def test_opposite_breaks_in_two_balances_are_a_missing_transfer(firm):
    cause = "a cash transfer of 40.00 from A to B is missing from the ledger"
    assert breaks(firm, f"{MONEY}\n2025-03-03,A,RUB,1103,300\n2025-03-03,B,RUB,890,300") == [
        ("balance", 40, cause),
        ("balance", -40, cause),
    ]


def test_margin_agrees_once_the_clearing_houses_own_is_recorded(firm):
    statement = f"{MONEY}\n2025-03-04,A,RUB,1443,120"
    ((kind, difference, why),) = breaks(firm, statement, account="A")
    assert (kind, difference, "no margins row" in why) == ("margin", 180, True)
    firm.amend("date,account,currency,required_margin\n2025-03-04,A,RUB,120")
    firm.clear()
    assert breaks(firm, statement, account="A") == []


def test_moexs_own_reports(firm):
    positions, money = firm.folder / "fposAB00.csv", firm.folder / "monAB00.csv"
    positions.write_text(
        "date;kod;account;isin;pos_end;var_marg_p;var_marg_d;sbor\n"
        "2025/03/03;A;CL;COCOA-3.25;3;100.00;50.00;7.00\n"
        "2025/03/03;AB00;BF;COCOA-3.25;99;1.00;1.00;1.00\n"
    )
    money.write_text("date;kod;account;type;amount_end;go\n2025/03/03;A;CL;MN;1143.00;300.00\n")
    report = firm.ledger.reconcile(positions, money, account="A")
    assert not report
    assert "positions (1), VM (1), fees (1), balances (1), margin (1)" in report.notices[1]


WHOLE_VM = "date,account,currency,vm"


def test_an_accounts_whole_vm_is_that_of_all_its_contracts_in_the_currency(desk):
    desk.load(
        "instrument,last_trading_day,tick,tick_value,currency\nX,2025-06-20,1,1,USD",
        f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800\n2,2025-03-03,CCK5,B,A,1,802\n"
        "3,2025-03-03,X,A,B,1,10",
        f"{PRICES}\n2025-03-03,CCH5,805\n2025-03-03,CCK5,805\n2025-03-03,X,14",
    )
    desk.clear()
    table = f"{WHOLE_VM}\n2025-03-03,A,RUB,70\n2025-03-03,A,USD,5"  # 100 − 30, and 4
    (row,) = found(desk, table, account="A")
    columns = "instrument", "currency", "break", "ledger_vm", "statement_vm", "difference"
    assert [row[name] for name in columns] == [None, "USD", "vm", 4, 5, -1]
    assert {row["account"] for row in found(desk, f"{WHOLE_VM}\n2025-03-03,A,RUB,70")} == {"B"}


@pytest.mark.parametrize(
    ("vm", "cause"),
    [
        (-150, "the sign of the VM is flipped in the statement"),
        (143, "the statement's VM is net of the day's fees"),
    ],
)
def test_a_break_in_the_whole_vm_has_its_cause(firm, vm, cause):
    table = f"{WHOLE_VM}\n2025-03-03,A,RUB,{vm}"
    assert breaks(firm, table, account="A") == [("vm", 150 - vm, cause)]


def test_a_vm_that_is_given_both_ways_counts_once(firm):
    holdings = "date,account,instrument,vm\n2025-03-03,A,CCH5,140"
    report = found(firm, holdings, f"{WHOLE_VM},balance\n2025-03-03,A,RUB,140,1133", account="A")
    assert [row["explanation"] for row in report][1:] == [
        "it follows from the breaks in the VM of its contracts",
        "it follows from the breaks in VM and fees",
    ]
    assert "Total VM, in RUB: ledger 150.00, statement 140.00, difference 10.00." in report.notices


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (f"{WHOLE_VM},balance,instrument\n2025-03-03,A,RUB,150,1143,CCH5", None),
        (f"{WHOLE_VM},balance\n2025-03-03,A,RUB,150,1143", {"instrument": "CCH5"}),
    ],
)
def test_the_vm_of_a_holding_is_not_also_that_of_its_account(firm, table, values):
    report = found(firm, table, account="A", set=values)
    assert "Compared on 2025-03-03: VM (1), balances (1)." in report.notices


def test_two_rows_of_one_accounts_vm_are_refused_even_if_equal(firm):
    with pytest.raises(InputError, match="Give one row for each"):
        found(firm, WHOLE_VM + "\n2025-03-03,A,RUB,150" * 2)


def test_an_import_does_not_take_a_table_of_vm_for_a_statement(firm):
    (fault,) = firm.refused(f"{WHOLE_VM}\n2025-03-05,A,RUB,150")
    assert "has no column for" in fault.problem

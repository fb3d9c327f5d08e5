import csv
import datetime as dt
import io
import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow.parquet
import pytest

from marginbook import Ledger, UsageError
from tests.desk import CASH, PRICES, TRADES

FORMULA = "=HYPERLINK(1)"


@pytest.fixture
def awkward(desk):
    """Accounts that a spreadsheet or Beancount could mistake for something else."""
    desk.load(
        f"{TRADES}\n1,2025-03-03,CCH5,0042,{FORMULA},2,800\n2,2025-03-03,CCH5,альфа 1,a:b,1,805.5",
        f"{PRICES}\n2025-03-03,CCH5,805",
    )
    desk.clear()
    return desk.ledger


def test_csv_defuses_formulas_but_keeps_negative_numbers(awkward):
    rows = list(csv.reader(awkward.report("vm").to_bytes("csv").decode().splitlines()))
    assert rows[:3] == [
        ["date", "account", "instrument", "position", "vm", "currency"],
        ["2025-03-03", "0042", "COCOA-3.25", "2", "100.00", "RUB"],
        ["2025-03-03", f"'{FORMULA}", "COCOA-3.25", "-2", "-100.00", "RUB"],
    ]


def test_json_has_decimals_as_strings(awkward):
    assert json.loads(awkward.report("positions", account="0042").to_bytes("json")) == [
        {
            "account": "0042",
            "instrument": "COCOA-3.25",
            "position": 2,
            "initial_margin": "0.00",
            "currency": "RUB",
        }
    ]
    assert json.loads(awkward.report("deliveries").to_bytes("json")) == []


def test_xlsx_has_real_dates_and_numbers_and_text_that_stays_text(awkward):
    sheet = openpyxl.load_workbook(io.BytesIO(awkward.report("vm").to_bytes("xlsx"))).active
    assert [cell.value for cell in sheet[2]] == [
        dt.datetime(2025, 3, 3),
        "0042",
        "COCOA-3.25",
        2,
        100,
        "RUB",
    ]
    assert (sheet["B3"].value, sheet["B3"].data_type) == (FORMULA, "s")


def test_xlsx_keeps_every_digit_of_an_amount_that_it_cannot_hold(desk):
    desk.load(f"{CASH}\nT1,2025-03-03,A,RUB,123456789012345.67")
    desk.clear("2025-03-03")
    book = openpyxl.load_workbook(io.BytesIO(desk.ledger.report("balances").to_bytes("xlsx")))
    assert book.active["D2"].value == "123456789012345.67"


@pytest.mark.parametrize("name", Ledger.REPORTS)
def test_parquet_gives_back_every_report_exactly(demo, name):
    report = demo.report(name, account="GAMMA")
    assert pyarrow.parquet.read_table(io.BytesIO(report.to_bytes("parquet"))).to_pylist() == list(
        report
    )


def test_a_statement_runs_from_opening_to_closing_by_register(cocoa):
    columns = "register kind amount balance"
    assert cocoa.rows("statement", columns, account="ALFA", start="2025-03-04") == [
        "margin opening - 0.00",
        "margin vm -40.00 -40.00",
        "margin collateral 40.00 0.00",
        "margin closing - 0.00",
        "trading opening - 1100.00",
        "trading vm 200.00 1300.00",
        "trading collateral -40.00 1260.00",
        "trading closing - 1260.00",
    ]


@pytest.mark.parametrize("account", ["ALFA", "BETA", "CCP", "BANK"])
def test_a_statement_closes_at_the_balances_also_after_a_restatement(demo, account):
    period = {"account": account, "start": dt.date(2025, 3, 5), "end": dt.date(2025, 3, 13)}
    closing = [row for row in demo.report("statement", **period) if row["kind"] == "closing"]
    balances = list(demo.report("balances", **period))
    assert balances
    assert [{name: row[name] for name in balances[0]} for row in closing] == balances


def test_positions_wait_while_their_exchange_is_closed(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800",
        f"{PRICES},initial_margin\n2025-03-03,CCH5,800,700",
        "calendar,date,open\nMOEX,2025-03-04,no",
        f"{CASH}\nT1,2025-03-04,A,RUB,5",
    )
    assert desk.clear("2025-03-04").cleared_through == dt.date(2025, 3, 4)
    assert desk.rows("positions", "account position initial_margin") == [
        "A 2 1400.00",
        "B -2 1400.00",
    ]


def test_daily_vm_adds_up(cocoa):
    assert [row["cumulative_vm"] for row in cocoa.ledger.report("daily-vm", account="ALFA")] == [
        Decimal(total) for total in (100, 300, 260)
    ]


def test_pages_make_up_the_whole(demo):
    whole = demo.report("postings").rows
    size = len(whole) // 2 + 1
    pages = [demo.report("postings", offset=offset, limit=size) for offset in (0, size)]
    assert [page.more for page in pages] == [True, False]
    assert pages[0].rows + pages[1].rows == whole


def test_a_filter_that_does_not_apply_is_said(demo):
    assert "'account'" in demo.report("contracts", account="ALFA").notices[0]


def test_a_report_never_overwrites_the_ledger(demo, tmp_path):
    with pytest.raises(UsageError, match="the ledger itself"):
        demo.write_report("vm", tmp_path / "marginbook.db", "csv")


def bean_check(path):
    checker = Path(sys.executable).with_name("bean-check")
    return subprocess.run([checker, "--no-cache", path], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["demo", "awkward"])
def test_beancount_accepts_the_postings_and_notices_a_kopeck(request, tmp_path, name):
    path = tmp_path / "postings.beancount"
    request.getfixturevalue(name).write_report("postings", path, "beancount")
    assert (checked := bean_check(path)).returncode == 0, checked.stderr

    kopeck = '2025-03-03 * "x"\n  Liabilities:CCP:Clearing  0.01 RUB\n  Equity:X  -0.01 RUB\n'
    path.write_text(f"{path.read_text()}\n2025-03-03 open Equity:X\n{kopeck}")
    assert "Balance failed" in bean_check(path).stderr


def test_a_mistyped_instrument_is_said(demo):
    assert "nothing in COCAO-3.25" in demo.report("vm", instrument="COCAO-3.25").notices[0]

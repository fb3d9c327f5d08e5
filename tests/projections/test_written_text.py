"""Users' text leaves a report as text, whole, and comes back as it was."""

import csv
import datetime as dt
import io

import openpyxl
import pytest

from marginbook import Cash, Ledger, UsageError
from tests.desk import CASH, PRICES, TRADES

DAY = dt.date(2025, 3, 3)
NAMES = ["'-B", "'C", "+7 900", "-A", "=D", "@E", "O'Hara"]


def pay(ledger, account="A", memo=None):
    cells = {"date": DAY, "account": account, "currency": "RUB", "amount": 5, "memo": memo}
    ledger.record([Cash(transfer_id=f"-{account}", **cells)])


@pytest.mark.parametrize(
    "footer", ["", "\nPrinted by the back office\n"], ids=["plain", "irregular"]
)
@pytest.mark.parametrize("report", ["opening-balances", "cash"])
def test_a_csv_report_gives_a_new_ledger_the_same_names(desk, tmp_path, report, footer):
    for name in NAMES:
        pay(desk.ledger, name)
    desk.clear("2025-03-03")
    text = desk.ledger.report(report).to_bytes("csv").decode()
    assert not [
        cell for row in csv.reader(io.StringIO(text)) for cell in row if cell[:1] in {*"=+-@"}
    ]
    with Ledger(tmp_path / "new.db") as new:
        new.import_files(desk.file(text + footer))
        new.clear(DAY)
        assert [row["account"] for row in new.report("accounts")] == NAMES


def test_an_account_that_kept_its_apostrophe_is_not_doubled_in_silence(desk):
    pay(desk.ledger, "'-A")
    (warning,) = desk.load("date,account,currency,balance\n2025-03-03,'-A,RUB,5").warnings
    assert "the new account -A differs from '-A only in an apostrophe" in warning


def test_in_another_senders_table_an_apostrophe_is_part_of_the_text(desk):
    desk.load(f"{CASH},memo\n'-17,2025-03-03,'+7900,RUB,5,'- top up")
    assert desk.rows("cash", "transfer_id account memo") == ["'-17 '+7900 '- top up"]


def test_names_come_back_from_positions_and_from_the_vm_report(desk, tmp_path):
    prices = f"{PRICES}\n2025-03-03,CCH5,805"
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,-A,+7 900,2,800", prices)
    desk.clear()
    for name in ("vm", "opening-positions"):
        desk.ledger.write_report(name, tmp_path / f"{name}.csv", "csv")
    assert desk.ledger.reconcile(tmp_path / "vm.csv").rows == []
    with Ledger(tmp_path / "new.db") as new:
        new.import_files(tmp_path / "opening-positions.csv", desk.file(prices))
        assert (new.position("-A", "COCOA-3.25"), new.position("+7 900", "COCOA-3.25")) == (2, -2)


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n"])
def test_a_line_break_stays_within_its_cell(desk, ending):
    pay(desk.ledger, memo=f"x{ending}=1+1")
    written = desk.ledger.report("cash").to_bytes("csv").decode()
    assert f'"x{ending}=1+1"' in written
    assert len(list(csv.reader(io.StringIO(written, newline="")))) == 2


# A sheet counts an emoji as two characters.
@pytest.mark.parametrize("memo", ["x" * 32_768, "😀" * 16_384], ids=["letters", "emoji"])
def test_text_that_no_sheet_holds_is_refused_and_not_cut(desk, tmp_path, memo):
    pay(desk.ledger, "A", "x" * 32_767)
    sheet = openpyxl.load_workbook(io.BytesIO(desk.ledger.report("cash").to_bytes("xlsx"))).active
    assert "x" * 32_767 in [cell.value for cell in sheet[2]]
    pay(desk.ledger, "B", memo)
    with pytest.raises(UsageError, match="is too long for a cell"):
        desk.ledger.write_report("cash", tmp_path / "cash.xlsx", "xlsx")
    assert not list(tmp_path.glob("*cash*"))

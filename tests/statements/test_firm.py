"""Names, commission and lots on a statement. A point of cocoa is worth 10 RUB."""

import datetime as dt
import io
import json

import openpyxl
import pytest
from pypdf import PdfReader

from marginbook import UsageError
from tests.desk import CASH, PRICES, TRADES
from tests.statements.conftest import APRIL, APRIL_PRICES, MARCH, cells, figures

ACCOUNTS = """
    account,type,parent,name,tariff,commission_to
    RETAIL,group,,,flat,INCOME
    ALFA,client,RETAIL,North Grain,,
    BETA,client,RETAIL,South Sugar,,
    INCOME,internal,,Brokerage earned,,
"""
FIRST_TRADE = f"{TRADES},buyer_fee\n1,2025-03-28,COCOA-5.25,ALFA,BETA,3,{{}},0.30"
PART = "date reference opened quantity realised charges"


@pytest.fixture
def firm(desk):
    desk.load(
        ACCOUNTS,
        "tariff,product,per_contract\nflat,*,1.5",
        FIRST_TRADE.format(800),
        f"{TRADES}\n2,2025-03-31,COCOA-5.25,BETA,ALFA,1,812",
        "transfer_id,date,instrument,from_account,to_account,quantity,price\n"
        "to BETA,2025-03-31,COCOA-5.25,ALFA,BETA,1,810.25",
        f"{PRICES}\n2025-03-28,COCOA-5.25,805\n2025-03-31,COCOA-5.25,815",
        f'{CASH},memo\nT1,2025-03-28,ALFA,RUB,1000,"north grain, for South Sugar, RETAIL, INCOME"',
    )
    desk.clear()
    return desk


def test_commission_has_its_own_lines_and_total(firm):
    march = figures(firm, MARCH)
    assert cells(march["balances"], "vm fees commission closing") == ["372.50 -0.30 -6.00 1366.20"]
    lines = [line for line in march["money"] if line["kind"] == "commission"]
    assert cells(lines, "date amount") == ["2025-03-28 -4.50", "2025-03-31 -1.50"]


def test_it_shows_the_periods_closed_parts_and_the_open_lots(firm):
    firm.load(APRIL_PRICES)
    firm.clear()
    march, april = figures(firm, MARCH), figures(firm, APRIL)
    assert cells(march["closed_lots"], PART) == [
        "2025-03-31 2 2025-03-28 1 120.00 -3.10",
        "2025-03-31 to [another account] 2025-03-28 1 102.50 -1.60",
    ]
    assert "transfer 810.25" in cells(march["deals"], "kind price")
    assert cells(march["open_lots"], "quantity open_price unrealised") == ["1 800 150.00"]
    assert (april["closed_lots"], cells(april["open_lots"], "unrealised")) == ([], ["200.00"])


def test_lots_go_by_booking_date_as_the_balances_do(firm):
    def results(period):
        found = figures(firm, period)
        return cells(found["closed_lots"], "realised") + cells(found["open_lots"], "unrealised")

    firm.load(APRIL_PRICES)
    firm.clear()
    firm.amend(FIRST_TRADE.format(790))
    firm.clear()
    assert (results(MARCH), results(APRIL)) == (["120.00", "102.50", "150.00"], ["300.00"])
    firm.ledger.reopen(dt.date(2025, 4, 1), reason="too early")  # books the correction in March
    assert (results(MARCH), results(APRIL)) == (["220.00", "202.50", "250.00"], ["250.00"])


@pytest.mark.parametrize("format", ["json", "html", "pdf", "xlsx"])
def test_each_format_names_its_own_holder_and_no_other(firm, format):
    file = io.BytesIO(firm.ledger.statement("ALFA", *MARCH, format))
    if format == "pdf":
        text = " ".join(page.extract_text() for page in PdfReader(file).pages)
    elif format == "xlsx":
        text = str([list(sheet.values) for sheet in openpyxl.load_workbook(file)])
    else:
        text = file.read().decode()
    shown = ["North Grain", "north grain", "810.25", "102.5"]
    shown += [] if format == "json" else ["Commission", "Purchase and sale", "Open lots", "222.5"]
    assert [words for words in shown if words not in text] == []
    assert [name for name in ("BETA", "South", "RETAIL", "INCOME") if name in text] == []


def test_internal_accounts_and_groups_get_none(firm, tmp_path):
    assert list(firm.ledger.statements(*MARCH, tmp_path / "all").documents) == ["ALFA", "BETA"]
    for account in ("INCOME", "RETAIL"):
        with pytest.raises(UsageError, match="those get no statement"):
            figures(firm, MARCH, account)


def test_a_client_of_part_of_the_period_gets_one(firm):
    firm.load("account,type,from\nBETA,internal,2025-04-02")
    assert figures(firm, APRIL, "BETA")["account"] == "BETA"


def test_a_period_verifies_only_in_the_format_that_was_signed(firm, keys, tmp_path):
    signed = firm.ledger.statements(*MARCH, tmp_path / "march", format="html", key=keys[0])
    assert firm.ledger.verify(checkpoint=signed.checkpoint, public_key=keys[1]).statements == 2
    fields = json.loads(signed.checkpoint.read_text())
    del fields["statement_format"]
    signed.checkpoint.write_text(json.dumps(fields))
    found = firm.ledger.verify(checkpoint=signed.checkpoint, public_key=keys[1])
    assert "other statements than it signs" in found.problem

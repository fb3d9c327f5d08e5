"""A report's page: its filters, order, totals, pages and downloads."""

import csv
import io

import openpyxl
import pytest

from marginbook import Ledger
from marginbook.web import reading
from marginbook.web.catalogue import CATALOGUE, GROUPS
from marginbook.web.pages import reports
from tests.web.visitor import EARLIER_VM, FIGURE, PRICES, TRADES, Html, client_of


def test_every_report_is_described_and_no_other():
    assert sorted(name for group in GROUPS.values() for name in group) == sorted(Ledger.REPORTS)


@pytest.mark.parametrize("name", Ledger.REPORTS)
def test_a_report_has_a_page_with_its_rows_and_filters(visit, name):
    assert visit("/reports").link(CATALOGUE[name].title)
    page = visit(f"/reports/{name}", **{"account": "ALFA"} if name == "statement" else {})
    assert page.tables[CATALOGUE[name].title]
    assert set(Ledger.filters_of(name)) <= page.fields.keys()


@pytest.fixture
def crowd(desk):
    """Each of 120 accounts buys 1 from SELLER on the 3rd, for a VM of 1, 2, … 120."""
    rows = (
        f"T{n},2025-03-03,COCOA-3.25,A{n:03},SELLER,1,{(7000 - n) / 10}\n" for n in range(1, 121)
    )
    desk.load(
        TRADES + "".join(rows), PRICES + "2025-03-03,COCOA-3.25,700\n2025-03-04,COCOA-3.25,700"
    )
    desk.clear()
    client = client_of(desk.ledger)
    return lambda query, status=200: Html(client.get(f"/reports/vm{query}"), status)


def test_order_and_totals_are_of_the_whole_report(crowd):
    title = "Variation margin"
    newest = crowd("")
    assert newest.tables[title][0] == "2025-03-04 A001 COCOA-3.25 1 0.00 RUB"
    assert newest.totals[title] == ["Total 0.00 +7,260.00 -7,260.00 RUB"]  # 120 × 121 / 2
    assert "Rows 1 to 100 of 242" in newest.text
    largest = crowd(newest.link("VM"))
    assert largest.tables[title][0] == "2025-03-03 A120 COCOA-3.25 1 120.00 RUB"
    assert crowd(largest.link("Next")).tables[title][0] == "2025-03-03 A020 COCOA-3.25 1 20.00 RUB"
    assert (
        crowd(largest.link("VM")).tables[title][0].endswith("SELLER COCOA-3.25 -120 -7,260.00 RUB")
    )


def test_a_long_report_is_totalled_only_when_asked_and_never_in_part(crowd, monkeypatch):
    monkeypatch.setattr(reports, "_QUICK_BY_DAY", 241)
    first = crowd("")
    assert first.totals["Variation margin"] == []
    assert first.tables["Variation margin"][0].startswith("2025-03-04")
    assert "+7,260.00" in crowd(first.link("Count and total them all")).text
    monkeypatch.setattr(reading, "MOST_ROWS", 241)
    for link in ("Count and total them all", "VM"):
        assert "over 241 rows" in crowd(first.link(link), 400).text
    assert crowd(first.link("Date")).tables["Variation margin"][0].startswith("2025-03-03")


def test_each_currency_has_its_own_total(visit):
    totals = visit("/reports/balances", account="BETA", to="2025-03-03").totals["Balances"]
    assert [total.split()[1] for total in totals] == ["RUB", "UAH"]


def test_pages_of_a_report_do_not_shift_when_the_ledger_grows(desk):
    desk.load(TRADES + "".join(f"T{n},2025-03-04,COCOA-3.25,A,B,1,700\n" for n in range(130)))
    client = client_of(desk.ledger)
    first = Html(client.get("/reports/trades"))
    desk.load(TRADES + "LATE,2025-03-05,COCOA-3.25,A,B,1,700")
    second = Html(client.get("/reports/trades" + first.link("Next")))
    shown = [row.split()[1] for page in (first, second) for row in page.tables["Trades"]]
    assert shown == [f"T{n}" for n in range(130)]
    assert "Rows 101 to 130 of 130 Previous" in second.text


def test_downloads_hold_the_filtered_rows_as_known_at_the_moment_shown(client, demo):
    filters = "account=ALFA&instrument=FO-03.25&from=2025-03-12&to=2025-03-12"
    page = Html(client.get(f"/reports/vm?{filters}&known_at={demo.before_correction}"))
    text = client.get(page.link("Download CSV")).text
    expected = FIGURE | {"position": "30", "vm": EARLIER_VM.replace(",", ""), "currency": "RUB"}
    assert list(csv.DictReader(io.StringIO(text))) == [expected]
    sheet = openpyxl.load_workbook(
        io.BytesIO(client.get(page.link("Download XLSX")).content)
    ).active
    assert (sheet.max_row, f"{sheet['E2'].value:,.2f}") == (2, EARLIER_VM)


def test_a_download_that_is_too_long_is_refused_and_not_cut_short(client, monkeypatch):
    monkeypatch.setattr(reading, "MOST_ROWS", 15)  # the demo's trades
    assert len(client.get("/downloads/trades.csv").text.splitlines()) == 16
    monkeypatch.setattr(reading, "MOST_ROWS", 14)
    assert "over 14 rows" in Html(client.get("/downloads/trades.csv"), 400).text

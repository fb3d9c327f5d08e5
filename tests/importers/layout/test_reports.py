import io

import openpyxl
import pytest

from marginbook.importers import limits
from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES
from tests.importers.containers.test_workbook import workbook

PRICES = "date,instrument,settlement_price\n2025-03-14,CCH5,894.3"
SECOND = TRADE.replace("7001", "7002")


@pytest.fixture(params=["csv", "large csv", "xlsx", "html"])
def read_lines(request, read, monkeypatch):
    """The same rows in each form that has a layout."""

    def read_lines(*lines, **options):
        rows = [line.split(",") for text in lines for line in text.split("\n")]
        if request.param == "xlsx":
            return read(workbook(a=rows), **options)
        if request.param == "html":
            cells = ("".join(f"<td>{cell}" for cell in row) for row in rows)
            return read(f"<table><tr>{'<tr>'.join(cells)}</table>", **options)
        if request.param == "large csv":
            monkeypatch.setattr(limits, "MAX_REPORT_BYTES", 10)
        return read("\n".join(lines), **options)

    read_lines.form = request.param
    return read_lines


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("Итого,,,,,4,", "Totals"),
        (",,Total for COCOA-3.25:,,,4,", "Totals"),
        ("Total,2025-03-14,COCOA-3.25,0042,BETA,4,891.9", "Totals"),
        ("Разом: 4", "Totals"),
        ("1 из 9", "Page marks"),
        ("Printed 14.03.2025 18:00,,,,,,Page 2 of 9", "Page marks"),
        (TRADES, "Repeated headers"),
        ("1,2,3,4,5,6,7", "Rulings"),
        ("Срочный рынок,,,,,,", "Notes"),
        ("Дата формирования:,14.03.2025", "Notes"),
        (",,,,,4,", "Rows of sums alone"),
    ],
)
def test_what_is_no_record_is_passed_over_and_told(read_lines, line, what):
    reading = read_lines(TRADES, TRADE, line, SECOND)
    assert (reading.column("trade_id"), reading.table.skipped) == (["7001", "7002"], 1)
    (notice,) = reading.table.notices
    assert (notice.startswith(what), notice.endswith(": row 3")) == (True, True)


@pytest.mark.parametrize(
    "line",
    [
        "7002",
        "T7002,2025-03-1",
        SECOND.replace(",", ";"),
        SECOND.replace(",", " "),
        "7002,,COCOA-3.25,Total,BETA,2,891.9",
        ",,,,,2,891.9",
        "7002,soon,COCOA-3.25,0042,BETA,2,891.9",
    ],
)
def test_a_damaged_record_is_never_passed_over(read_lines, line):
    reading = read_lines(TRADES, TRADE, line)
    assert 3 in [fault.row for fault in reading.faults] + reading.row_numbers


def test_tables_below_one_another(read_lines):
    other = "Name,Country,Rating\nAlfa,RU,12"
    reading = read_lines(other, TRADES, TRADE, "", "Prices", PRICES, other)
    if read_lines.form == "large csv":
        assert (reading.fault.row, "another table" in reading.fault.problem) == (7, True)
        return
    assert [table.kind.TABLE for table in reading.tables] == ["trades", "prices"]
    assert reading.row_numbers == [4, 8]
    assert "There are 2 like it" in reading.warning


def test_a_second_table_of_trades_that_lacks_a_column_is_refused(read):
    lacking = "\n".join(line.partition(",")[2] for line in (TRADES, TRADE))
    assert read(f"{TRADES}\n{TRADE}\n\n{lacking}").fault.column == "trade_id"


def test_a_row_of_text_does_not_swallow_the_records_below_it(read_lines):
    assert read_lines(TRADES, TRADE, "a,b,c,d,e,f,g", SECOND).faults[0].row == 3


@pytest.mark.parametrize(
    "header",
    [
        "Номер,Дата,Инструмент,Стороны,,Кол-во,Цена\nсделки,заклю-чения,,Покупатель,Продавец,,руб.",
        "Trade,,Symbol,Parties,,Qty,Price\nID,Date,,Buyer,Seller,,",
        f"{TRADES}\n,ДД.ММ.ГГГГ,,,,,руб.",
    ],
)
def test_a_header_of_two_rows(read_lines, header):
    reading = read_lines(header, TRADE, "стр. 2", header, TRADE)
    assert reading.rows == [PLAIN_TRADE] * 2


def test_the_upper_row_of_a_header_is_not_lost(read_lines):
    header = f"Trade,,,,,,,Status\n{TRADES},"
    assert read_lines(header, f"{TRADE},Filled", f"{SECOND},Cancelled").rows == [PLAIN_TRADE]


def test_the_lower_row_of_a_header_is_not_lost(read_lines):
    assert "quantity" in read_lines(TRADES, ",,,,,thousands,", TRADE).fault.problem


def test_a_title_broken_across_lines(read):
    assert read(TRADES.replace("date", '"Дата заклю\nчения"') + f"\n{TRADE}").rows == [PLAIN_TRADE]


@pytest.mark.parametrize("heading", ["Cancelled trades", "1.3 Отмененные сделки"])
def test_a_heading_may_speak_against_the_rows_under_it(read_lines, heading):
    lines = TRADES, TRADE, heading, TRADES, SECOND
    fault = read_lines(*lines).fault
    assert (fault.row, fault.value) == (5, heading)
    profile = 'table = "trades"\n[[if]]\ncolumn = "heading"\nmatches = "cancel|отмен"\nskip = true'
    assert read_lines(*lines, profile=profile).rows == [PLAIN_TRADE]


def test_a_title_that_only_mentions_cancellations_is_a_warning(read_lines):
    reading = read_lines("Trades excluding cancelled", TRADES, TRADE)
    assert (reading.rows, "heading" in reading.warning) == ([PLAIN_TRADE], True)


def test_a_sheets_name_is_a_heading(read):
    rows = [TRADES.split(","), TRADE.split(",")]
    assert read(workbook(Trades=rows, Rejected=rows)).fault.file == "input [Rejected]"


def test_records_that_are_all_text_stay_records(read):
    text = "instrument,last_trading_day,formula\nUSDRUBF,,perpetual\nCNYRUBF,,perpetual"
    assert read(text).column("instrument") == ["USDRUBF", "CNYRUBF"]


def test_a_heading_holds_over_captions_and_pages_and_ends_at_the_next(read_lines):
    profile = 'table = "trades"\n[[if]]\ncolumn = "heading"\nmatches = "cancel"\nskip = true'
    first = "Broker Ltd", "Cancelled trades", TRADES, "Futures", SECOND
    second = "1 of 2", "Broker Ltd", TRADES, SECOND, "Metals", SECOND
    empty = "Cancelled orders", TRADES
    reading = read_lines(*first, *second, *empty, "Executed trades", TRADES, TRADE, profile=profile)
    assert reading.rows == [PLAIN_TRADE]


def test_a_cancellation_that_gives_only_its_key_is_a_record(read_lines):
    header = "date,account,instrument,position,action"
    reading = read_lines(header, ",Alfa,USDRUBF,,cancel", ",Beta Ltd,USDRUBF,,Cancel")
    assert reading.column("account") == ["Alfa", "Beta Ltd"]


def test_a_brokers_sheet_with_merged_titles(read):
    book = openpyxl.Workbook()
    for row in [
        ["Клиент", None, "Иванов И.И.", "Договор", "123/45"],
        ["Номер\nсделки", "Дата", "Контракт", "Количество", None, "Цена", "Комиссия, руб."],
        [None, None, None, "Куплено", "Продано", None, "биржи", "брокера"],
        [7, "14.03.2025", "CCH5", 5, None, 891.9, 1.25, 2],
        [8, None, None, None, 2, 892.4, 0.5, 1],
    ]:
        book.active.append(row)
    for cells in ("A2:A3", "B2:B3", "C2:C3", "D2:E2", "F2:F3", "G2:H2", "B4:B5", "C4:C5"):
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    reading = read(content.getvalue(), set={"account": "A"})
    assert (reading.sides, reading.column("fee")) == ([5, -2], ["3.25", "1.5"])
    assert (reading.column("date"), reading.table.ignored_columns) == (["2025-03-14"] * 2, [])

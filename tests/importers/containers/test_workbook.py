import datetime as dt
import io

import openpyxl
import pytest

from marginbook.importers import limits
from tests.importers.conftest import PLAIN_TRADE

TITLES = list(PLAIN_TRADE)
TYPED = [7001, dt.date(2025, 3, 14), "COCOA-3.25", "0042", "BETA", 2.0, 891.9]


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_cell(title, value):
    cells = dict(zip(TITLES, TYPED, strict=True)) | {title: value}
    return workbook(trades=[[], [None, *cells], [None, *cells.values()]])


def test_typed_cells_below_a_title(read):
    reading = read(workbook(trades=[[], ["March"], TITLES, [], TYPED]))
    assert (reading.rows, reading.row_numbers) == ([PLAIN_TRADE], [5])


@pytest.mark.parametrize(
    ("title", "value", "plain"),
    [
        ("price", 0.1 + 0.7, "0.8"),
        ("price", 3.843, "3.843"),
        ("price", 0.00001, "0.00001"),
        ("price", 12345678901234.56, "12345678901234.56"),
        ("price", "1 091,9", "1091.9"),
        ("date", 45730, "2025-03-14"),
        ("time", dt.time(9, 5), "09:05:00"),
        ("time", dt.datetime(2025, 3, 14, 20, 15), "2025-03-14T20:15:00"),
        ("trade_id", 999_999_999_999_999, "999999999999999"),
    ],
)
def test_a_cell_is_what_its_user_typed(read, title, value, plain):
    assert read(with_cell(title, value), decimal="comma").column(title) == [plain]


@pytest.mark.parametrize(
    ("title", "value", "problem"),
    [
        ("trade_id", 1953472210045678901, "rounded"),
        ("trade_id", 10**15, "rounded"),
        ("quantity", "1,200", "could be 1.200 or 1200"),
        ("base_rate", "#N/A", "an error such as"),
        ("base_rate", "=1+1", "never calculated"),
    ],
)
def test_a_cell_with_no_sure_value_is_refused(read, title, value, problem):
    fault = read(with_cell(title, value)).fault
    assert (fault.row, fault.column) == (3, title)
    assert problem in fault.problem


def test_each_sheet_is_read_or_accounted_for(read):
    prices = [["date", "instrument", "settlement_price"], ["14.03.2025", "CCH5", 5]]
    sheets = {"notes": [["Sent on Friday"]], "a": [TITLES, TYPED], "b": prices, "old": prices}
    reading = read(workbook(hidden=["old"], **sheets))
    assert [(table.file, table.kind.TABLE) for table in reading.tables] == [
        ("input [a]", "trades"),
        ("input [b]", "prices"),
    ]
    assert reading.tables[0].notices == [
        "Sheet 'notes' is left out: it has no known header",
        "Sheet 'old' is left out: it is hidden",
    ]


def test_a_sheet_that_lacks_a_column_is_refused(read):
    fault = read(workbook(a=[TITLES, TYPED], b=[TITLES[1:], TYPED[1:]])).fault
    assert (fault.file, fault.column) == ("input [b]", "trade_id")


def test_a_far_stray_cell_is_refused_before_the_sheet_is_loaded(read):
    content = workbook(a=[TITLES, *[[]] * 10_000, {"XFD": 1}])
    assert "span more than 10,000,080 cells" in read(content).fault.problem


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more than" in read(workbook(a=[TITLES])).fault.problem

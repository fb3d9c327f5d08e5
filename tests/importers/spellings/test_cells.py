import pytest

from marginbook.importers.layout import plain_cells
from tests.importers.conftest import PLAIN_TRADE


@pytest.fixture
def read_cells(read):
    """Reads trades that differ in one column."""

    def read_cells(column, cells, separator=",", **options):
        rows = [PLAIN_TRADE | {"price": "5", column: f'"{cell}"'} for cell in cells]
        lines = [rows[0].keys(), *(row.values() for row in rows)]
        return read("\n".join(map(separator.join, lines)), **options)

    return read_cells


@pytest.mark.parametrize(
    ("column", "written", "plain"),
    [
        ("price", "12,5", "12.5"),
        ("price", "0,125", "0.125"),
        ("price", "3.843", "3.843"),
        ("price", "1\xa0234,5", "1234.5"),
        ("price", "1,234.5", "1234.5"),
        ("price", "1.234,5", "1234.5"),
        ("price", "1,234,567", "1234567"),
        ("price", "1 234,567", "1234.567"),
        ("price", "−30", "-30"),
        ("price", "(30,5)", "-30.5"),
        ("price", "30-", "-30"),
        ("price", "1.5E-05", "0.000015"),
        ("date", "03.04.2025", "2025-04-03"),
        ("date", "3.4.25", "2025-04-03"),
        ("date", "14/03/2025", "2025-03-14"),
        ("date", "3/14/2025", "2025-03-14"),
        ("date", "03/03/2025", "2025-03-03"),
        ("date", "2025/3/14", "2025-03-14"),
        ("date", "20250314", "2025-03-14"),
        ("date", "2025-03-14 00:00:00", "2025-03-14"),
        ("date", "14-Mar-25", "2025-03-14"),
        ("date", "March 14, 2025", "2025-03-14"),
        ("date", "14 марта 2025 г.", "2025-03-14"),
        ("date", "45730", "2025-03-14"),
        ("time", "9:05", "09:05"),
        ("time", "143005", "14:30:05"),
        ("time", "12:05:00 AM", "00:05:00"),
        ("time", "3/14/2025 2:30 pm", "2025-03-14T14:30"),
        ("time", "14.03.2025 9:05:00,25", "2025-03-14T09:05:00.25"),
        ("time", "2025-03-14 09:05:00 UTC", "2025-03-14T09:05:00Z"),
        ("time", "2025-03-14T09:05:00 -05:00", "2025-03-14T09:05:00-05:00"),
        ("time", "09:05:00-0500", "09:05:00-0500"),
        ("time", " ", None),
        ("instrument", "СОСОА – 3.25", "COCOA-3.25"),
        ("instrument", "GBPUSD_TOМ", "GBPUSD_TOM"),
        ("instrument", "SiZ7", "SiZ7"),
        ("trade_id", " 007a ", "007a"),
        ("trade_id", "7001.0", "7001"),
        ("trade_id", "12E345", "12E345"),
        ("buyer", "АВС", "АВС"),
        ("buyer", "и\u0306", "й"),
        ("buyer", "ＢＥＴＡ\xa0№1", "BETA №1"),
        ("side", "ПРОДАЖ", "sell"),
        ("mode", "Negotiated", "negotiated"),
    ],
)
def test_a_cell_becomes_plain_text(read_cells, column, written, plain):
    assert read_cells(column, [written]).column(column) == [plain]


@pytest.mark.parametrize(
    ("column", "written"),
    [
        ("price", "n/a"),
        ("price", "1,23,4"),
        ("price", "12 34"),
        ("price", "10²"),
        ("price", "1e999999"),
        ("date", "31.02.2025"),
        ("date", "2025-03-14 20:15"),
        ("time", "noon"),
        ("side", "hold"),
    ],
)
def test_what_makes_no_sense_is_passed_on_as_it_is(read_cells, column, written):
    assert read_cells(column, [written]).column(column) == [written]


def test_currencies_pairs_and_flags(read):
    cash = "transfer_id,date,account,currency,amount\n1,2025-03-14,A,sur,5\n2,2025-03-14,A,руб.,5"
    assert read(cash).column("currency") == ["RUB", "RUB"]
    assert read("date,source,pair,rate\n2025-03-14,CBR,usdrur,90").column("pair") == ["USD/RUB"]
    assert read("calendar,date,open\nMOEX,2025-03-14,FALSE").column("open") == ["no"]


@pytest.mark.parametrize(
    "written", ["1.95347E+18", "1,95347E+18", "2E+18", "1953472210045679000.0"]
)
def test_a_rounded_id_is_refused_by_its_row(read_cells, written):
    reading = read_cells("trade_id", ["1953472210045678901", written])
    assert (reading.fault.row, reading.fault.column, reading.fault.value) == (
        3,
        "trade_id",
        written,
    )
    assert reading.row_numbers == [2]


@pytest.mark.usefixtures("any_block_size")
@pytest.mark.parametrize(
    ("column", "cells", "separator", "first"),
    [
        ("price", ["1,200", "7", "12,5"], ";", "1.200"),
        ("price", ["1,200", "7", "12.5"], ",", "1200"),
        ("price", ["1.200", "7", "12.5"], ";", "1.200"),
        ("price", ["1.200", "7", "1.234,5"], ";", "1200"),
        ("date", ["03/04/2025", "05/04/2025", "14/04/2025"], ",", "2025-04-03"),
        ("date", ["03/04/2025", "03/05/2025", "03/14/2025"], ",", "2025-03-04"),
        ("time", ["03/04/2025 10:00", "03/14/2025 10:00"], ",", "2025-03-04T10:00"),
    ],
)
def test_a_later_row_settles_an_earlier_one(read_cells, column, cells, separator, first):
    assert read_cells(column, cells, separator).column(column)[0] == first


@pytest.mark.parametrize(
    ("column", "cells", "separator", "option"),
    [
        ("price", ["1,200"], ",", "--decimal"),
        ("price", ["1,200"], ";", "--decimal"),
        ("price", ["1.200"], ";", "--decimal"),
        ("price", ["3.843", "12,5"], ";", "--decimal"),
        ("price", ["3,843", "12.5"], ";", "--decimal"),
        ("price", ["1,200", "12.5", "12,5"], ",", "--decimal"),
        ("date", ["03/04/2025"], ",", "--date-order"),
        ("date", ["03/04/2025", "14/04/2025", "04/14/2025"], ",", "--date-order"),
        ("time", ["03/04/2025 10:00"], ",", "--date-order"),
    ],
)
def test_ambiguity_is_refused_naming_the_option(read_cells, column, cells, separator, option):
    reading = read_cells(column, cells, separator)
    assert (reading.fault.row, reading.fault.column, reading.fault.value) == (2, column, cells[0])
    assert option in reading.fault.remedy
    assert 2 not in reading.row_numbers


def test_options_settle_what_the_file_leaves_open(read_cells):
    assert read_cells("price", ["1,200"], decimal="point").column("price") == ["1200"]
    assert read_cells("price", ["1,200"], decimal="comma").column("price") == ["1.200"]
    assert read_cells("price", ["1.200"], ";", decimal="comma").column("price") == ["1200"]
    assert read_cells("date", ["03/04/2025"], date_order="mdy").column("date") == ["2025-03-04"]


def test_an_option_meant_for_another_file_changes_nothing(read_cells):
    assert read_cells("price", ["3.843", "3.85"], decimal="comma").column("price")[0] == "3.843"
    assert read_cells("date", ["03.04.2025"], date_order="mdy").column("date") == ["2025-04-03"]
    assert "no decimal comma" in read_cells("price", ["3.843"], decimal="comma").fault.problem


def test_a_column_of_nonsense_is_one_fault(read_cells, monkeypatch):
    monkeypatch.setattr(plain_cells, "_MANY_ODD_VALUES", 3)
    fault = read_cells("price", ["5", "p1", "p2", "p3"]).fault
    assert (fault.row, fault.column, fault.problem[:20]) == (3, "price", "'p1' is not a number")
    assert read_cells("price", ["5,5", "p1", "p2", "p3"]).column("price")[0] == "5.5"

import datetime as dt
import io
from decimal import Decimal

import polars as pl
import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.importers import frame_of, limits, read_frame
from tests.importers.conftest import PLAIN_TRADE, Reading

TYPED = PLAIN_TRADE | {
    "trade_id": 7001,
    "date": dt.date(2025, 3, 14),
    "quantity": 2,
    "price": Decimal("891.900"),
}


def passed(data):
    faults = Faults()
    return Reading.of([read_frame(frame_of(data, "fills"), "fills", faults)], faults)


def parquet(**cells):
    pl.DataFrame([TYPED | cells]).write_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("convert", [pl.DataFrame.clone, pl.DataFrame.to_arrow])
def test_a_hosts_frame(convert, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 2)
    reading = passed(convert(pl.DataFrame([TYPED] * 3)))
    assert (reading.rows, reading.row_numbers) == ([PLAIN_TRADE] * 3, [1, 2, 3])
    assert reading.table.sha256 is None


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (pl.DataFrame([TYPED | {"price": 891.9}]), "binary floats"),
        (pl.DataFrame([TYPED | {"price": [1]}]), "its type is List"),
        (pl.DataFrame([TYPED]).drop("trade_id"), "no column for trade_id"),
    ],
)
def test_a_frame_that_is_refused_has_no_rows(data, problem):
    reading = passed(data)
    assert problem in reading.fault.problem
    assert reading.numbered == []


@pytest.mark.parametrize(
    ("column", "value", "plain"),
    [
        ("price", 3.843, "3.843"),
        ("price", 1e-7, "0.0000001"),
        ("price", 100.0, "100"),
        ("price", Decimal("100.00"), "100"),
        ("trade_id", 7000.0, "7000"),
        ("trade_id", 1953472210045678901, "1953472210045678901"),
        ("date", dt.datetime(2025, 3, 14), "2025-03-14"),
        ("time", dt.time(9, 5, 0, 250), "09:05:00.000250"),
        ("time", dt.datetime(2025, 3, 14, 9, 5, tzinfo=dt.UTC), "2025-03-14T09:05:00+00:00"),
    ],
)
def test_a_parquet_value(read, column, value, plain):
    assert read(parquet(**{column: value}), decimal="comma").column(column) == [plain]


@pytest.mark.parametrize("trade_id", [1953472210045678901.0, 9007199254740993.0, 1e16])
def test_a_float_id_that_lost_digits_is_refused(read, trade_id):
    fault = read(parquet(trade_id=trade_id)).fault
    assert (fault.row, fault.column) == (1, "trade_id")

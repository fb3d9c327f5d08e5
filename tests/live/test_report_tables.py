"""A report as an Arrow stream, as typed rows, and in a workbook."""

import io
from dataclasses import astuple, dataclass
from decimal import Decimal
from typing import get_type_hints

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pytest

from marginbook import Report, UsageError
from marginbook.projections.output.rows import ROW_OF_REPORT

LARGE = Decimal("90071992547409.93")  # no float holds it


def test_polars_pandas_and_duckdb_get_exact_decimals():
    rows = [("A", LARGE, Decimal("0.00001")), ("B", Decimal("0.01"), Decimal(7))]
    report = Report("made", {"account": "text", "vm": "money", "rate": "decimal"}, rows, 1)
    assert pl.DataFrame(report).rows() == rows
    assert list(pd.DataFrame.from_arrow(report).itertuples(index=False)) == rows
    assert duckdb.sql("SELECT sum(vm) FROM report").fetchall() == [(LARGE + Decimal("0.01"),)]


def test_what_arrow_would_round_is_refused():
    report = Report("made", {"price": "decimal"}, [(Decimal("1e25"),), (Decimal("1e-25"),)], 1)
    with pytest.raises(UsageError, match="38 digits"):
        report.to_bytes("parquet")


def test_every_report_keeps_its_cells(demo):
    for name in demo.REPORTS:
        report = demo.report(name, account="ALFA" if name == "statement" else None)
        frame = pl.DataFrame(report)
        assert (frame.columns, frame.rows()) == (list(report.columns), report.rows)


def test_typed_rows_have_all_their_reports_columns(cocoa):
    for name, kind in ROW_OF_REPORT.items():
        report = cocoa.ledger.report(name)
        assert list(map(astuple, report.typed())) == report.rows
        for field, hint in get_type_hints(kind).items():
            assert {isinstance(getattr(row, field), hint) for row in report.typed(kind)} == {True}


def test_a_host_names_the_columns_that_it_wants(cocoa):
    @dataclass
    class Settled:
        settlement_price: Decimal

    assert cocoa.ledger.report("prices").typed(Settled) == [*map(Settled, (805, 815, 813))]
    with pytest.raises(UsageError, match="no column settlement_price"):
        cocoa.ledger.report("vm").typed(Settled)


def test_text_that_looks_like_a_workbooks_own_markup_stays_text():
    report = Report("made", {"account": "text"}, [("<r>x</r>",)], 1)
    sheet = openpyxl.load_workbook(io.BytesIO(report.to_bytes("xlsx"))).active
    assert sheet["A2"].value == "<r>x</r>"

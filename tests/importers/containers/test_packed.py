import gc
import gzip
import hashlib
import io
import re
import tempfile
import zipfile

import polars as pl
import pytest
import xlsxwriter
import xlwt

from marginbook.importers import limits
from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES
from tests.importers.containers.test_workbook import TITLES, TYPED, workbook

CSV = f"{TRADES}\n{TRADE}\n".encode()
CELLS = [7001, "14.03.2025", *TYPED[2:]]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for (row, column), value in cells.items():
        sheet.write(row, column, value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(rows, repeated=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}">'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeated}">'
        + "".join(f"{cell(value)}</table:table-cell>" for value in row)
        + "</table:table-row>"
        for row in rows
    )
    content = f'<office:document-content><table:table table:name="a">{body}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"{content}</office:document-content>",
        }
    )


def xlsb(rows):
    """The few records of the binary format that a sheet of text needs."""

    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def number(value):
        return value.to_bytes(4, "little")

    def wide(text):
        return number(len(text)) + text.encode("utf-16-le")

    sheet = record(148, b"".join(map(number, [0, len(rows) - 1, 0, len(rows[0]) - 1]))) + record(
        145
    )
    for index, row in enumerate(rows):
        sheet += record(0, number(index) + bytes(13))
        sheet += b"".join(record(6, number(at) + number(0) + wide(c)) for at, c in enumerate(row))
    book = record(156, number(0) + number(1) + wide("rId1") + wide("a")) + record(144) + record(132)
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "_rels/.rels": link.format(f"{kinds}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(
                f"{kinds}/worksheet", "worksheets/sheet1.bin"
            ),
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )


def excel_xml(rows):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="a"><Table>{body}</Table></Worksheet></Workbook>'
    )


def grid(*rows):
    return {(r, c): value for r, row in enumerate(rows) for c, value in enumerate(row)}


@pytest.mark.parametrize(
    ("form", "make"),
    [
        ("XLS", lambda: xls(grid(["March"], TITLES, CELLS, ["Итого"]))),
        ("ODS", lambda: ods([TITLES, CELLS])),
        ("XLSB", lambda: xlsb([TITLES, TRADE.split(",")])),
        ("Excel 2003 XML", lambda: excel_xml([TITLES, CELLS]).encode()),
        ("CSV, UTF-8", lambda: gzip.compress(CSV)),
        ("XLSX", lambda: zipped({"a/t.xlsx": workbook(a=[TITLES, TYPED]), "__MACOSX/._t": "\0"})),
    ],
)
def test_each_container_gives_the_same_row(read, form, make):
    reading = read(content := make())
    assert (reading.rows, reading.table.form) == ([PLAIN_TRADE], form)
    assert reading.table.sha256 == hashlib.sha256(content).hexdigest()


def test_an_archives_files_are_named_and_leave_nothing_behind(read, tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    reading = read(zipped({"../a.csv": CSV, "notes.txt": "Sent on Friday"}))
    assert (reading.table.file, reading.fault.file) == ("input/../a.csv", "input/notes.txt")
    del reading
    gc.collect()
    assert list(folder.iterdir()) == []


def shared_text():
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 100)
    return content.getvalue()


def parquet(memo, rows):
    frame = pl.DataFrame({name: [cell] for name, cell in (PLAIN_TRADE | {"memo": memo}).items()})
    frame.select(pl.all().gather([0] * rows).cast(pl.Categorical)).write_parquet(
        content := io.BytesIO()
    )
    return content.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(CSV + b"\n" * 3_000_000),
        lambda: zipped({"a.csv": CSV + b"\n" * 3_000_000}),
        shared_text,
        lambda: parquet("x" * 3_000_000, 1),
        lambda: parquet("x" * 30_000, 100),
        lambda: xls(grid(*[["x" * 30_000]] * 300)),
        lambda: ods([["x" * 1_000] * 100], repeated=1_000_000),
        lambda: f"<table>{'<tr><td colspan=999>a' * 1_000}</table>",
    ],
)
def test_a_small_file_that_unpacks_to_much_is_refused(read, monkeypatch, make):
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", limits.MIB)
    monkeypatch.setattr(limits, "MAX_PACKING", 50)
    assert re.search("too much for a file of its size", read(make()).fault.problem)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (gzip.compress(CSV)[:-9], "damaged"),
        (gzip.compress(gzip.compress(CSV)), "within an archive"),
        (zipped({}), "holds 0 files"),
        (gzip.compress(CSV + b"7" * limits.MAX_ROW_BYTES * 2), "longer than"),
    ],
    ids=range(4),
)
def test_a_faulty_archive_is_refused(read, content, problem):
    assert problem in read(content).fault.problem

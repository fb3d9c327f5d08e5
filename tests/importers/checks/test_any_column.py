"""After `init`, no column of any table in any container passes unless it is accounted for."""

import csv
import gzip
import io
import json
import re
import zipfile
from html import escape
from pathlib import Path
from random import Random

import openpyxl
import polars as pl
import pytest
import xlwt

from marginbook import InputError
from marginbook.importers.fields import KINDS, STATEMENTS

MANUAL = (Path(__file__).parents[3] / "docs/inputs.md").read_text("utf-8")
TABLES = dict(re.findall(r"^```csv (\S+)\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)) | {
    "sessions": "calendar,zone\nMOEX,Europe/Moscow",
    "products": "code,name,tick,tick_value\nTEA,Tea,1,1",
    "aliases": "alias,instrument\nBEANS,COCOA-3.25",
    "fx-terms": "date,instrument,mode,lot\n2025-03-14,USDRUB_TOM,book,1000",
    "instruments": "instrument,kind,mode,lot_currency,counter_currency,lot,tick,days\n"
    "INRRUB_TOM,spot,book,INR,RUB,1000,0.001,1",
}


def delimited(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def saved(save):
    save(content := io.BytesIO())
    return content.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book.save)


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet1")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    return saved(book.save)


def marked_up(rows, row_form, cell_form):
    return "".join(row_form % "".join(cell_form % escape(cell) for cell in row) for row in rows)


def spreadsheet_xml(rows):
    body = marked_up(rows, "<Row>%s</Row>", '<Cell><Data ss:Type="String">%s</Data></Cell>')
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    opening = f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}>'
    return f"{opening}<Worksheet><Table>{body}</Table></Worksheet></Workbook>".encode()


def zipped(rows):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", delimited(rows))
    return content.getvalue()


CONTAINERS = {
    "CSV": delimited,
    "TSV": lambda rows: delimited(rows, "\t"),
    "gzip": lambda rows: gzip.compress(delimited(rows)),
    "ZIP": zipped,
    "XLSX": xlsx,
    "XLS": xls,
    "Excel 2003 XML": spreadsheet_xml,
    "HTML": lambda rows: f"<table>{marked_up(rows, '<tr>%s</tr>', '<td>%s</td>')}</table>".encode(),
    "JSON": lambda rows: json.dumps(records(rows)).encode(),
    "JSON Lines": lambda rows: "".join(f"{json.dumps(r)}\n" for r in records(rows) * 2).encode(),
    "Parquet": lambda rows: saved(pl.DataFrame(records(rows)).write_parquet),
    "frame": lambda rows: pl.DataFrame(records(rows)),
}
LETTERS = "abcdefghijklmnopqrstuvwxyzABCXYZабвгдеёжЖЮЯ"
WORDS = ["0", "-", "no", "Cancelled", "2025-03-14", "1,5", "Итого"]


def any_text(random, letters):
    return random.choice(LETTERS) + "".join(random.choices(letters, k=8)) + random.choice(LETTERS)


def test_there_is_a_table_of_each_kind():
    assert TABLES.keys() == {name for name, kind in KINDS.items() if kind not in STATEMENTS}


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_column_is_refused_unless_it_is_empty_or_called_harmless(firm, container):
    random = Random(container)

    def kind_of(rows):
        content = CONTAINERS[container](rows)
        if isinstance(content, pl.DataFrame):
            return firm.ledger.record(content, dry_run=True).tables[0].table
        (file := firm.folder / "input").write_bytes(content)
        return firm.ledger.import_files(file, dry_run=True).tables[0].table

    firm.load(TABLES["places"])
    for kind, text in TABLES.items():
        title = any_text(random, LETTERS + "_ ")
        value = random.choice([random.choice(WORDS), any_text(random, '0123456789 ,;."<&-')])
        titles, cells = (line.split(",") for line in text.split("\n")[:2])
        titles.insert(place := random.randint(0, len(titles)), title)
        filled, empty = ([titles, [*cells[:place], cell, *cells[place:]]] for cell in (value, ""))
        with pytest.raises(InputError) as refusal:
            kind_of(filled)
        assert title in [fault.column for fault in refusal.value.faults]
        assert kind_of(empty) == kind
        firm.load(f"titles = {json.dumps(titles)}\nharmless = {json.dumps([title])}")
        assert kind_of(filled) == kind

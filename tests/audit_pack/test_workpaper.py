"""The workpaper's formulas, worked out here as a spreadsheet would, give the ledger's VM."""

import re
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from random import Random

import openpyxl

from tests.desk import TRADES
from tests.properties.firm import Firm
from tests.properties.outcome import cleared

FUNCTIONS = {
    "ROUND": lambda x, places: x.quantize(Decimal(10) ** -places, ROUND_HALF_UP),
    "ROUNDDOWN": lambda x, places: x.quantize(Decimal(10) ** -places, ROUND_DOWN),
    "IF": lambda condition, then, otherwise: then if condition else otherwise,
    "MOD": lambda x, by: x % by,
}
FUNCTIONS |= {"ABS": abs, "MAX": max, "MIN": min, "SUM": sum, "HALF": Decimal("0.5")}


def value(sheet, cell):
    if cell.data_type != "f":
        return Decimal(str(cell.value))

    def cells(name, address):
        other = sheet.parent[name] if name else sheet
        if ":" in address:
            return [value(other, each) for (each,) in other[address]]
        return value(other, other[address])

    formula = cell.value[1:].replace("=0.5", "==HALF")
    formula = re.sub(r"(?:(\w+)!)?([A-Z]\d+(?::[A-Z]\d+)?)", r"cells('\1', '\2')", formula)
    return eval(formula, FUNCTIONS | {"cells": cells})


def workbook(folder):
    return openpyxl.load_workbook(folder / "workpaper.xlsx")


def test_each_formula_gives_the_ledgers_figure(pack, tmp_path, monkeypatch):
    monkeypatch.setattr("marginbook.projections.workpaper.SAMPLE_SIZE", 1000)
    world = Firm(Random(1), trades=60)
    world.facts["contracts", "WTI-6.25"] |= {"rounding": "half-even"}
    with cleared(tmp_path / "book", world.rows()) as ledger:
        book = workbook(pack(ledger))
    sample = book["Sample"]
    assert {value(sample, cell) for cell in sample["H"][1:]} == {0}
    assert {"perpetual", "rounded-difference"} < {cell.value for cell in sample["Q"]}
    assert {"carried", "trade", "transfer", "lapse"} < {cell.value for cell in book["Lines"]["B"]}
    assert any(cell.value for cell in sample["P"][1:])
    sample["I2"] = sample["I2"].value + 1
    assert any(value(sample, cell) for cell in sample["H"][1:])


def test_a_line_names_its_source_and_text_stays_text(cocoa, pack):
    cocoa.amend(f"{TRADES}\n=1+1,2025-03-05,COCOA-3.25,=A1,BETA,3,811")
    cocoa.clear()
    book = workbook(pack(cocoa.ledger))
    (figure,) = (row for row in book["Sample"] if row[2].value == "=A1")
    (line,) = (row for row in book["Lines"] if row[0].value == figure[0].value)
    assert (figure[2].data_type, line[2].data_type, line[2].value) == ("s", "s", "=1+1")
    assert (value(book["Sample"], figure[6]), line[7].value, line[8].value) == (60, "004.csv", 2)
    assert figure[18].value.startswith("002.csv, row 4")


def test_the_same_log_gives_the_same_sample(demo, pack, tmp_path):
    first = list(workbook(pack(demo))["Sample"].values)
    (tmp_path / "pack").rename(tmp_path / "first")
    assert list(workbook(pack(demo))["Sample"].values) == first
    assert len(first) == 61

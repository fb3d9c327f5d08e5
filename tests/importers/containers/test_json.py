import json

import pytest

from tests.importers.conftest import PLAIN_TRADE

RECORD = json.dumps(PLAIN_TRADE)


def with_raw(key, value):
    return json.dumps(PLAIN_TRADE | {key: "?"}).replace('"?"', value)


@pytest.mark.parametrize(
    "text",
    [RECORD, f"[{RECORD}]", f'{{"trades": [{RECORD}]}}', json.dumps([PLAIN_TRADE], indent=2)],
)
def test_shapes(read, text):
    assert read(text).rows == [PLAIN_TRADE]


def test_each_list_of_a_document_is_a_table(read):
    prices = [{"date": "2025-03-14", "instrument": "CCH5", "settlement_price": 5}]
    reading = read(json.dumps({"version": 1, "fills": [PLAIN_TRADE], "marks": prices}))
    assert [(table.file, table.kind.TABLE) for table in reading.tables] == [
        ("input [fills]", "trades"),
        ("input [marks]", "prices"),
    ]
    assert reading.tables[0].ignored_columns == ["version"]


def test_lines_are_numbered_and_may_have_different_keys(read):
    other = json.dumps({key.upper(): cell for key, cell in PLAIN_TRADE.items()} | {"mode": "wap"})
    reading = read(f"{RECORD}\n\n{other}\n")
    assert reading.rows == [PLAIN_TRADE, PLAIN_TRADE | {"mode": "wap"}]
    assert (reading.table.form, reading.row_numbers) == ("JSON Lines", [1, 3])


@pytest.mark.parametrize(
    ("key", "number"),
    [
        ("trade_id", "1953472210045678901"),
        ("trade_id", "195347221004567890123456789"),
        ("price", "0.12345678901234567890123"),
        ("price", "3.843"),
    ],
)
def test_numbers_keep_every_digit(read, key, number):
    assert read(with_raw(key, number), decimal="comma").column(key) == [number]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        (with_raw("price", "[1]"), "a list or an object"),
        (with_raw("price", '1, "price": 2'), "this key twice"),
        (with_raw("buyer", '"\\ud800"'), "half of a"),
        (RECORD[:-5], "not valid JSON"),
    ],
)
def test_a_bad_record_is_refused_by_its_line(read, line, problem):
    fault = read(f"{RECORD}\n{line}\n").fault
    assert fault.row == 2
    assert problem in fault.problem


def test_nesting_is_limited_but_brackets_in_text_are_not(read):
    assert "more than 32 levels" in read("[" * 100_000).fault.problem
    assert read(with_raw("note", f'"{"[" * 100}"')).rows == [PLAIN_TRADE]

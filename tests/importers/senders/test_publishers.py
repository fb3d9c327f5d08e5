import json
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[3] / "docs/publishers.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```\w+ (.+?)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
HISTORY = ["TRADEDATE", "SECID", "SETTLEPRICE", "OPENPOSITION", "VOLUME"]
SI = {
    "SECID": "SiZ7",
    "SHORTNAME": "Si-12.17",
    "PREVSETTLEPRICE": 58889,
    "MINSTEP": 1,
    "STEPPRICE": 1,
    "LASTTRADEDATE": "2017-12-21",
    "INITIALMARGIN": 3534,
}
SI_DATES = {"instrument": "Si-12.17", "short_code": "SiZ7", "last_trading_day": "2017-12-21"}


def iss(**blocks):
    return json.dumps(
        {
            name: {"columns": list(rows[0]), "data": [list(row.values()) for row in rows]}
            for name, rows in blocks.items()
        }
    )


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("<document><data>", "not well-formed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ValCurs>&b;</ValCurs>', "entities are never expanded"),
        ("<a>" * 100_000, "more than 32 levels"),
        ("<invoice/>", "the root <invoice>"),
        (iss(history=[{"TRADEDATE": "2025-03-14", "SECID": "SBER", "CLOSE": 1}]), "no SETTLEPRICE"),
        (iss(securities=[SI | {"STRIKE": 60000}]), "no option on a future"),
        ('{"history": {"columns": ["SECID"], "data": []}}', "no rows"),
        ('{"history": {"columns": ["SECID"], "data": [[1, 2]]}}', "do not match"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(read, text, problem):
    assert problem in read(text).fault.problem


@pytest.mark.parametrize(
    "text",
    [
        '{"history": {"columns": ["TRADEDATE", "SECID", "SETTLEPRICE"],'
        '"data": [["2025-02-10", "KCG5", 3.843]]},'
        '"history.cursor": {"columns": ["INDEX", "TOTAL"], "data": [[0, 240]]}}',
        '[{"charsetinfo": {"name": "utf-8"}}, {"history.cursor": [{"TOTAL": 240}],'
        '"history": [{"TRADEDATE": "2025-02-10", "SECID": "KCG5", "SETTLEPRICE": 3.843}]}]',
        '[{"charsetinfo": {"name": "utf-8"}}, {"history": [{"metadata": {"SECID": {"bytes": 36}}},'
        '[{"TRADEDATE": "2025-02-10", "SECID": "KCG5", "SETTLEPRICE": 3.843}]],'
        '"history.cursor": [{"metadata": {"TOTAL": {"type": "int64"}}}, [{"TOTAL": 240}]]}]',
        "history\n\nTRADEDATE;SECID;SETTLEPRICE\n10.02.2025;KCG5;3,843\n\n"
        "history.cursor\n\nINDEX;TOTAL;PAGESIZE\n0;240;100\n",
        '<document><data id="history"><rows>'
        '<row TRADEDATE="2025-02-10" SECID="KCG5" SETTLEPRICE="3.843"/></rows></data>'
        '<data id="history.cursor"><rows><row TOTAL="240"/></rows></data></document>',
    ],
)
def test_one_page_of_iss_history(read, text):
    reading = read(text)
    assert reading.rows == [
        {"date": "2025-02-10", "instrument": "KCG5", "settlement_price": "3.843"}
    ]
    assert "incomplete: one page with 1 of 240 rows" in reading.table.notices[0]


def test_zero_is_a_price_unless_the_contract_is_idle(read):
    rows = [["2020-04-20", "CLJ0", *cells] for cells in ([0, 5, 0], [0, 0, 0], [None, 5, 0])]
    reading = read(iss(history=[dict(zip(HISTORY, row, strict=True)) for row in rows]))
    assert (reading.column("settlement_price"), reading.table.skipped) == (["0"], 2)


def test_a_snapshot_gives_a_listing_and_a_dated_margin_but_no_price(read):
    quote = {"SECID": "SiZ7", "SETTLEPRICE": 58358, "SYSTIME": "2017-09-22 12:45:04"}
    reading = read(iss(securities=[SI], marketdata=[quote]))
    assert reading.rows == [
        SI_DATES | {"tick": "1", "tick_value": "1"},
        {"date": "2017-09-22", "instrument": "Si-12.17", "initial_margin": "3534"},
    ]
    assert "running price" in reading.tables[0].notices[0]


def test_what_changes_daily_stays_out_of_a_listing(read):
    reading = read(iss(securities=[SI | {"STEPPRICE": 11.56}]))
    assert reading.rows == [SI_DATES | {"tick": "1"}]
    assert [notice.split()[0] for notice in reading.table.notices] == [
        "Initial",
        "Prices",
        "STEPPRICE",
    ]


def test_a_built_in_product_keeps_its_own_tick(read):
    reading = read(iss(securities=[SI | {"SHORTNAME": "COCOA-12.17"}]))
    assert reading.rows == [SI_DATES | {"instrument": "COCOA-12.17"}]


def test_an_fx_snapshot_with_no_dated_lot_gives_only_aliases(read):
    row = {"SECID": "USD000UTSTOM", "SHORTNAME": "USDRUB_TOM", "MARKETCODE": "CURR"}
    assert read(iss(securities=[row, row])).rows == [
        {"alias": "USD000UTSTOM", "instrument": "USDRUB_TOM"}
    ]


def test_the_margin_list_has_perpetual_futures_but_no_spreads(read):
    reading = read(
        '<rtsdata moment="2026-07-25 12:31:57"><contract type="F">'
        '<item symbol="CCX6" code="COCOA-11.26" delivery_date="20261123 "'
        ' initial_margin="707.220"/>'
        '<item symbol="SBERF" code="SBERF" delivery_date="21000101" initial_margin="1"/>'
        '<item symbol="SiZ6SiH7" code="Si-12.26-3.27" delivery_date="20261217"/>'
        "</contract></rtsdata>"
    )
    assert reading.rows == [
        {"instrument": "COCOA-11.26", "short_code": "CCX6", "last_trading_day": "2026-11-23"},
        {"instrument": "SBERF", "short_code": "SBERF", "formula": "perpetual"},
        {"date": "2026-07-25", "instrument": "COCOA-11.26", "initial_margin": "707.220"},
        {"date": "2026-07-25", "instrument": "SBERF", "initial_margin": "1"},
    ]
    assert reading.tables[0].skipped == 1


@pytest.mark.parametrize(("tables", "text"), EXAMPLES, ids=[tables for tables, _ in EXAMPLES])
def test_an_example_of_the_manual_gives_its_tables(read, tables, text):
    reading = read(text)
    assert [table.kind.TABLE for table in reading.tables] == tables.split()
    assert len(reading.rows) == len(reading.tables)

"""Columns and cells that brokers have, in a ledger with no control."""

import json
import re

import pytest

from marginbook.importers import limits
from tests.importers.checks.conftest import (
    BUY,
    CASH,
    OF_A,
    TRADES,
    money,
    position,
    refusal,
    warning,
)


def trades_profile(desk, *lines):
    return desk.file("\n".join(['table = "trades"', *lines]))


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Cancelled On", ["", "2025-03-14"]),
        ("Voided on", ["", "14.03.2025 10:00"]),
        ("Outcome", ["2 - Filled", "4 - Cancelled"]),
        ("Result", ["(F) Filled", "(C) Cancelled"]),
        ("Code", ["", "8:Rejected"]),
    ],
)
def test_a_cancelled_row_is_not_booked(desk, title, cells):
    table = f"{TRADES},{title}\n1,{BUY},2,800,{cells[0]}\n2,{BUY},5,800,{cells[1]}"
    assert [(fault.row, fault.column) for fault in desk.refused(table)] == [(3, title)]


@pytest.mark.parametrize("titles", ["Commission,Taxes", "Комиссия,НДС", "Commission,Fee"])
def test_the_parts_of_a_fee_are_added(desk, titles):
    desk.load(f"{TRADES},{titles}\n1,{BUY},2,805,7,3", strict=True)
    assert money(desk) == ["-10.00 RUB"]


@pytest.mark.parametrize(("titles", "paid"), [("Fee,Rebate", 4), ("fee,Exchange Fee", 10)])
def test_the_remedy_for_a_further_fee_gives_the_right_figure(desk, titles, paid):
    table = f"{TRADES},{titles}\n1,{BUY},2,805,7,3"
    (line,) = re.findall(r"fee = \{.*\}", warning(desk, table, dry_run=True))
    desk.load(table, profile=trades_profile(desk, "[columns]", line), strict=True)
    assert money(desk) == [f"-{paid}.00 RUB"]


CHARGE_AND_REBATE = f"{TRADES},Commission\n1,{BUY},2,805,0.35\n2,{BUY},2,805,-2.50"


def test_a_column_of_fees_has_one_sign(desk):
    number = desk.load(CHARGE_AND_REBATE).number
    assert desk.rows("trades", "buyer_fee") == ["-", "-"]
    desk.ledger.undo(number, "its fees are missing")
    desk.load(CHARGE_AND_REBATE, profile=trades_profile(desk, "scale.fee = -1"), strict=True)
    assert money(desk) == ["-2.15 RUB"]


def test_a_minus_far_down_a_large_file_refuses_it(desk, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1)
    assert "fee = -1" in refusal(desk, CHARGE_AND_REBATE)


@pytest.mark.parametrize(("currency", "warnings"), [("RUB", 1), ("USD", 0)])
def test_a_currency_that_is_not_the_contracts_may_be_the_fees(desk, currency, warnings):
    listing = "instrument,last_trading_day,tick,tick_value,currency\nES-3.25,2025-03-21,1,50,USD"
    table = f"{TRADES},Commission,Currency\n1,2025-03-14,ES-3.25,A,Buy,1,5600,450,{currency}"
    assert len(desk.load(listing, table).warnings) == warnings


def test_a_withdrawal_with_no_minus_is_doubted_whatever_the_other_rows_are(desk):
    table = f"{CASH},Memo\n1,{OF_A},50,Withdrawal\n2,{OF_A},-7,"
    assert "may go out" in warning(desk, table)


@pytest.mark.parametrize("title", ["Fill Time", "Executed At"])
def test_an_order_that_is_filled_days_later(desk, title):
    table = f"{TRADES},{title}\n1,2025-03-10,CCH5,A,Buy,2,800,2025-03-13 11:00:00"
    assert "filled on another day" in warning(desk, table, dry_run=True)
    profile = trades_profile(desk, 'harmless = ["Date"]', f'columns.calendar_day = "{title}"')
    desk.load(table, profile=profile, strict=True)
    assert desk.rows("trades", "date") == ["2025-03-13"]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(("title", "twin"), [("Price", "_price"), ("Filled Qty", "filledQty")])
def test_two_titles_that_look_alike_are_both_named_with_a_profile(desk, title, twin, as_json):
    row = dict(zip(f"{TRADES},Filled Qty".split(","), f"1,{BUY},2,800,2".split(","), strict=True))
    row[twin] = "1"
    table = json.dumps([row]) if as_json else f"{','.join(row)}\n{','.join(row.values())}"
    (fault,) = desk.refused(table)
    assert f"{title!r} and {twin!r}" in fault.remedy
    profile = desk.file(fault.remedy.partition("--profile: ")[2].replace(", ", "\n"))
    desk.load(table, profile=profile, strict=True)
    assert desk.rows("trades", "quantity price") == ["2 800"]


NO_IDS = "Date,Symbol,Account,Side,Qty,Price,Status"


def test_made_ids_count_equal_rows_and_add_nothing_twice(desk):
    row = f"{BUY},2,800,Filled"
    assert "--make-ids" in refusal(desk, f"{NO_IDS}\n{row}")
    assert desk.load(f"{NO_IDS}\n{row}\n{row}", make_ids=True).new == 2
    longer = f"{NO_IDS},#\n{BUY},1,801,Filled,1\n" + "14.03.2025,CCH5,A,B,2,800.0,Done,2\n" * 3
    summary = desk.load(longer, make_ids=True, strict=True)
    assert (summary.new, summary.duplicate, position(desk)) == (2, 2, 7)


def test_a_row_with_a_made_id_is_noticed_when_it_is_cancelled_later(desk):
    filled, cancelled = (f"{BUY},2,800,{status}" for status in ("Filled", "Cancelled"))
    desk.load(f"{NO_IDS}\n{filled}", make_ids=True)
    assert desk.load(f"{NO_IDS}\n{cancelled}\n{filled}", make_ids=True).duplicate == 1
    assert "one with its id is booked" in refusal(desk, f"{NO_IDS}\n{cancelled}", make_ids=True)


def test_made_ids_for_cash_leave_a_given_id_alone(desk):
    table = f"{CASH}\n,{OF_A},50\n,{OF_A},50\nD1,{OF_A},50"
    desk.load(table, make_ids=True)
    assert desk.load(table, make_ids=True).duplicate == 3
    assert "D1" in desk.rows("cash", "transfer_id")
    assert money(desk) == ["150.00 RUB"]

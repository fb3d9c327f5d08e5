"""Columns and headings that resemble others: each is understood, refused, or warned of."""

import io
import json
import zipfile

import openpyxl
import pytest

from tests.importers.conftest import PLAIN_TRADE, cash, trades

ROWS = trades(quantity=[2, 5]).splitlines(keepends=True)


def two(title, first, second):
    return trades(quantity=[2, 5], **{title: [first, second]})


def advised(fault):
    """The profile that a remedy gives on lines of its own."""
    return fault.remedy.partition("\n")[2]


@pytest.mark.parametrize(
    "column",
    [
        ("Filled %", 100, 100),
        ("Исполнено, %", 1, 1),
        ("Fill #", 1, 2),
        ("Fee %", "0.05", "0.05"),
        ("Legs", 1, 1),
        ("Статус", "Рассчитана", "Не рассчитана"),
        ("Status", "Filled (fully)", "Pending settlement"),
        ("Cancel on disconnect", "Y", "N"),
        ("Channel", "Call", "Web"),
    ],
    ids=str,
)
def test_a_look_alike_changes_nothing(read, column):
    reading = read(two(*column))
    assert (reading.sides, reading.column("fee"), reading.warnings) == ([2, 5], [None] * 2, ())


@pytest.mark.parametrize(
    "column",
    [
        ("Executed", 143005, 143010),
        ("Filled Qty", 2, 7),
        ("Filled", 1, 1),
        ("Status", "Filled", "Filled (given up)"),
        ("Order status", "Filled", "Partially filled"),
        ("Allocation", "Fund 1", "Fund 1"),
        ("Strategy", "Reversal", "Momentum"),
        ("Environment", "Live", "Demo"),
        ("Action code", "A", "D"),
        ("Original cancelled order", "", 17),
        ("Expiry", 202503, 202506),
        ("Matched", 2, 4),
        ("Code", "O", "Ca"),
        ("Dealt Ccy", "", "RUB"),
    ],
    ids=str,
)
def test_a_doubtful_column_leaves_the_rows_as_they_are_with_a_warning(read, column):
    reading = read(two(*column))
    assert reading.sides == [2, 5]
    assert column[0] in reading.warning


@pytest.mark.parametrize(
    "column",
    [
        ("Filled %", 100, 20),
        ("Dealt Qty", 2, 4),
        ("Status", "Filled", "Filled (cancelled)"),
        ("Status", "Done", "Done - partial"),
        ("Status", "Filled", "Cancelled (2 of 5 filled)"),
        ("Признак отмены", "Нет", "Да"),
        ("BustFlag", "N", "Y"),
        ("Storno", "", "S"),
        ("Record Type", "NEW", "DEL"),
        ("Тип записи", "Сделка", "Заявка"),
        ("Legs", 1, 2),
        ("Strike", "", 900),
        ("Asset class", "FUT", "FOP"),
    ],
    ids=str,
)
def test_a_row_that_may_be_something_else_is_refused(read, column):
    fault = read(two(*column)).fault
    assert (fault.row, fault.column) == (3, column[0])


@pytest.mark.parametrize("title", ["Commission Ccy", "Fee Ccy", "Comm Currency"])
def test_a_fee_takes_the_currency_beside_it(read, title):
    reading = read(trades(Commission=[4], **{title: ["USD"]}))
    assert (reading.column("fee"), reading.column("fee_currency")) == (["4"], ["USD"])


@pytest.mark.parametrize("title", ["Валюта сбора", "Broker fee ccy"])
def test_a_currency_that_may_be_the_fees_is_a_warning(read, title):
    assert "the fee's currency" in read(trades(Commission=[4], **{title: ["USD"]})).warning
    assert read(trades(Commission=[4], **{title: ["RUB"]})).warnings == ()


def test_the_advice_on_fees_names_all_their_columns(read):
    fees = {"Commission": [4], "Exchange fee": [1], "Commission per lot": [2]}
    *wholes, per_lot = read(trades(**fees)).warnings
    assert ['sum = ["Commission", "Exchange fee"]' in str(each) for each in wholes] == [True] * 2
    assert "sum =" not in str(per_lot)


def test_a_running_total_and_its_average_replace_nothing(read):
    fills = {"quantity": [2, 3], "price": [891, 896], "CumQty": [2, 5], "AvgPx": [891, 894]}
    reading = read(trades(**fills))
    assert (reading.sides, reading.column("price")) == ([2, 3], ["891", "896"])


def test_a_last_fill_has_its_own_price(read):
    assert read(trades(LastQty=[1], AvgPx=[894], LastPx=[896])).column("price") == ["896"]


def test_more_than_was_ordered_is_refused(read):
    assert read(trades(quantity=None, Ordered=[5], Filled=[7])).fault.value == "7"


def test_a_running_total_within_one_order_is_a_warning(read):
    text = trades(quantity=None, OrderQty=[5, 5], CumQty=[2, 5], OrderID=[77, 77])
    assert "running total" in read(text).warning


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Operation Type", ["Deposit", "Payout"]),
        ("Дт/Кт", ["Кт", "Дт"]),
        ("Art", ["Einzahlung", "Auszahlung"]),
        ("Tipo", ["Depósito", "Saque"]),
        ("Flag", ["C", "D"]),
        ("Description", ["Received from client", "Paid to client"]),
        ("memo", ["top-up", "Удержание НДФЛ"]),
    ],
)
@pytest.mark.parametrize("others", [{}, {"Type": ["Wire", "Wire"]}])
def test_a_withdrawal_is_not_taken_for_a_deposit(read, title, cells, others):
    fault = read(cash(**{title: cells}, **others)).fault
    assert (fault.row, fault.column) == (3, title)


@pytest.mark.parametrize(
    "column",
    [
        {"Kind": ["Deposit", "Sweep"]},
        {"Mark": ["Y", "N"]},
        {"Payee": ["Broker", "Client"]},
        {"memo": ["", "Tax refund"]},
    ],
    ids=str,
)
def test_a_deposit_that_may_be_a_withdrawal_is_a_warning(read, column):
    reading = read(cash(amount=[100, 30], **column))
    assert reading.column("amount") == ["100", "30"]
    assert "may go out" in reading.warning


@pytest.mark.parametrize(
    "columns",
    [
        {"amount": [100, -30], "Kind": ["Receipt", "Payment"]},
        {"memo": ["Deposit", "Payment from client"], "Branch": ["Moscow", "Tver"]},
        {"amount": [100, 30], "Balance": [130, 30]},
    ],
)
def test_cash_that_is_plain_gets_no_warning(read, columns):
    reading = read(cash(**columns))
    assert (len(reading.rows), reading.warnings) == (2, ())


@pytest.mark.parametrize("label", ["Daily total", "Остаток на конец дня", "Closing balance"])
def test_a_total_in_place_of_an_id_is_passed_over(read, label):
    reading = read(cash(transfer_id=[1, label]))
    assert (reading.column("transfer_id"), reading.table.skipped) == (["1"], 1)


def test_an_opening_balance_may_be_meant_as_a_deposit(read):
    reading = read(cash(transfer_id=["Opening balance", 1]))
    assert len(reading.rows) == 2
    assert "a total or a balance" in reading.warning


def test_a_lone_cancellation_is_no_second_row_of_titles(read):
    text = "transfer_id,date,account,currency,amount,action\nT1,,,,,cancel\n"
    assert read(text).rows == [{"transfer_id": "T1", "action": "cancel"}]


@pytest.mark.parametrize("heading", ["Open Orders", "Активные заявки", "Неисполненные заявки"])
def test_a_list_of_orders_is_refused_with_the_rule_that_skips_it(read, heading):
    text = f"{ROWS[0]}{ROWS[1]}\n{heading}\n{ROWS[0]}{ROWS[2]}"
    assert read(text, profile=advised(read(text).fault)).sides == [2]


def test_the_advised_rule_for_withdrawals_leaves_the_deposits(read):
    text = f"Deposits\n{cash(amount=[100])}\nWithdrawals\n{cash(transfer_id=[2], amount=[30])}"
    assert read(text, profile=advised(read(text).fault)).column("amount") == ["100", "-30"]


def test_a_heading_goes_on_over_a_page_break(read):
    def paged(top):
        return f"Cancelled trades\n{ROWS[0]}{ROWS[1]}Page 1 of 2\n{top}\n{ROWS[0]}{ROWS[2]}"

    profile = advised(read(paged("Broker report")).faults[0])
    assert read(paged("Broker report"), profile=profile).sides == []
    assert read(paged("Executed trades"), profile=profile).sides == [5]
    assert read(paged("Northwind Capital"), profile=profile).fault.value == "Cancelled trades?"


def test_the_name_of_a_list_or_of_a_packed_file_is_a_heading(read):
    text = json.dumps({"trades": [PLAIN_TRADE], "cancelled": [PLAIN_TRADE | {"trade_id": "2"}]})
    assert read(text, profile=advised(read(text).fault)).column("trade_id") == ["7001"]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("cancelled_trades.csv", "".join(ROWS))
    assert read(packed.getvalue()).fault.value == "cancelled_trades"


def test_a_file_s_own_name_is_a_warning(desk, tmp_path):
    (path := tmp_path / "withdrawals.csv").write_text(cash(amount=[5]))
    assert "by the file's name" in desk.ledger.import_files(path).warnings[0]


def test_a_row_that_is_struck_through_is_a_warning(read):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row.strip().split(";"))
    book.active["A3"].font = openpyxl.styles.Font(strike=True)
    book.save(saved := io.BytesIO())
    assert "row 3: it has cells that are struck through" in read(saved.getvalue()).warning


@pytest.mark.parametrize("line", ["Суммы указаны в тысячах рублей", "Amounts: RUB '000"])
def test_a_stated_scale_needs_its_factor(read, line):
    text = f"{line}\n{cash(amount=[100])}"
    profile = advised(read(text).fault).replace("FACTOR", "1000")
    assert read(text, profile=profile).column("amount") == ["100000"]
    assert read(f"Credit limit 5 million\n{cash(amount=[100])}").column("amount") == ["100"]


def test_a_profile_that_names_a_scaled_column_needs_its_factor(read):
    text = cash(amount=None, **{"Сумма, тыс. руб.": [100]})
    profile = 'table = "cash"\n[columns]\namount = "Сумма, тыс. руб."\n'
    assert "[scale]" in read(text).fault.remedy
    assert "no factor" in read(text, profile=profile).fault.problem
    assert read(text, profile=f"{profile}[scale]\namount = 1000").column("amount") == ["100000"]


def test_a_zone_is_taken_from_a_column_or_from_a_line_above(read):
    def times(above="", **columns):
        text = above + trades(time=["2025-03-14 10:00"] * 2, **columns)
        return [time[16:] for time in read(text).column("time")]

    assert times(TZ=["UTC", "America/Chicago"]) == ["+00:00", "-05:00"]
    assert times("All times are UTC+2\n") == ["+02:00"] * 2
    assert times("Report time 18:00 UTC\n") == [""] * 2
    assert "not known" in read(trades(time=["10:00"], TZ=["Mars"])).warning


@pytest.mark.parametrize(
    "text",
    [
        "transfer_id,date,instrument,from_account,to_account,quantity,side\nT,{},CCH5,A,B,2,short",
        "date,account,currency,balance,Dr/Cr\n{},A,RUB,12,DR",
        "date,account,currency,balance,margin,Dr/Cr\n{},A,RUB,12,0,DR",
        "date,account,instrument,position,vm,Long/Short\n{},A,CCH5,2,0,Short",
    ],
)
def test_a_word_that_would_turn_a_figure_is_refused(read, text):
    assert "is negative" in read(text.format("2025-03-14")).fault.problem


def test_a_statement_with_fees_alone_has_their_currency(read):
    text = "date,account,instrument,position,fee,fee_currency\n2025-03-14,A,CCH5,2,4,USD"
    assert read(text, reconciling=True).column("currency") == ["USD"]


YUAN = "trade_id;date;instrument;account;side;quantity;price;{}\n"
DEAL = "{};2024-02-21;CNYRUB_TOM;A;buy;{};12.8035;{}\n"


@pytest.mark.parametrize(
    ("title", "quantity", "cell", "lots"),
    [
        ("Consideration", 32000, "409712", "32"),
        ("Итого к оплате", 32000, "-409 732,49", "32"),
        ("Proceeds", 32000, "409732.49", "32"),
        ("Limit", 1, "12.8035", "1"),
        ("Broker charge fee", 2000, "25607", "2000"),
        ("Value, thousands", 2000, "25607", "2000"),
    ],
)
def test_any_column_may_show_that_fx_is_counted_in_units(desk, title, quantity, cell, lots):
    summary = desk.load(YUAN.format(title) + DEAL.format(1, quantity, cell))
    assert desk.rows("trades", "quantity") == [lots]
    assert any("may count CNY" in text for text in summary.warnings) == (lots == "32")


def test_a_row_with_no_amount_is_counted_as_the_others_are(desk):
    rows = DEAL.format(1, 32000, 409712) + DEAL.format(2, 1000, "")
    assert "other rows" in desk.load(YUAN.format("amount") + rows).warnings[0]
    assert desk.rows("trades", "quantity") == ["32", "1"]


@pytest.mark.parametrize(
    ("booked", "other", "sides"), [("Filled", "quantity", [1, 1]), ("quantity", "Filled", [2, 5])]
)
def test_a_profile_chooses_between_two_quantities(read, booked, other, sides):
    profile = f'table = "trades"\nharmless = ["{other}"]\n[columns]\nquantity = "{booked}"'
    reading = read(two("Filled", 1, 1), profile=profile)
    assert (reading.sides, reading.warnings) == (sides, ())

"""Units, amounts and currency signs on the rows of trades."""

import datetime as dt
from decimal import Decimal

import pytest

from marginbook import Trade
from tests.domain.tables import fault, listing, row

DAY = "2025-03-04"


def deal(instrument, **cells):
    return row(trade_id=1, date=DAY, instrument=instrument, buyer="A", seller="B", **cells)


def owed(desk):
    desk.clear()
    return desk.rows("obligations", "currency amount", account="A")


def test_a_brokers_amount_shows_that_its_quantity_is_in_units(desk):
    summary = desk.load(
        "Номер сделки;Дата;Инструмент;Счет;Операция;Количество;Цена;Сумма\n"
        "1;21.02.2024;CNYRUB_TOM;A;Купля;32000;12,8035;409712,00"
    )
    assert owed(desk) == ["CNY 32000.00", "RUB -409712.00"]
    assert desk.rows("trades", "quantity mode") == ["32 book"]
    assert not summary.warnings


@pytest.mark.parametrize(
    ("code", "cells", "booked", "paid"),
    [
        ("USDRUB_TOM", {"units": 233, "price": "74.415"}, "233 negotiated", "-17338.70"),
        ("USDRUB_TOM", {"units": 2000, "price": 90}, "2 book", "-180000.00"),
        ("USDRUB_TOM", {"units": 2000, "quantity": 2, "price": 90}, "2 book", "-180000.00"),
        ("USDRUB_TOM", {"units": "lots", "quantity": 2, "price": 90}, "2 book", "-180000.00"),
        ("USDRUB_TOM", {"quantity": 2, "price": 90, "amount": -180000}, "2 book", "-180000.00"),
        ("USDRUB_TOM", {"quantity": 2, "price": 90, "amount": 2000}, "2 book", "-180000.00"),
        ("USDRUB_TOM", {"quantity": 2, "price": 90, "amount": "n/a"}, "2 book", "-180000.00"),
        ("KZTRUB_TOM", {"quantity": 20000, "price": 18, "amount": 3600}, "2 book", "-3600.00"),
        (
            "USDRUB_TOM",
            {"quantity": 233, "price": "74.415", "amount": "17338.69"},
            "233 negotiated",
            "-17338.70",
        ),
        (
            "USDRUB_TOM",
            {"units": 2000, "price": 90, "mode": "negotiated"},
            "2000 negotiated",
            "-180000.00",
        ),
    ],
)
def test_the_size_of_an_fx_row(desk, code, cells, booked, paid):
    assert not desk.load(deal(code, **cells)).warnings
    assert desk.rows("trades", "quantity mode") == [booked]
    assert owed(desk)[0 if code.startswith("USD") else 1] == f"RUB {paid}"


@pytest.mark.parametrize("amount", [9_000_000, 9_004_120])
def test_a_swaps_amount_may_be_that_of_either_leg(desk, amount):
    desk.load(deal("USD_TOMSPT", quantity=100000, price="0.0412", base_rate=90, amount=amount))
    assert desk.rows("trades", "quantity mode") == ["1 book"]


def test_an_amount_that_fits_neither_reading_is_a_warning(desk):
    misfit = deal("CNYRUB_TOM", quantity=32, price="12.8035", amount=500000)
    assert fault(desk, misfit, strict=True).column == "amount"
    (warning,) = desk.load(misfit).warnings
    assert "32000 CNY for 409712.00 RUB" in warning
    assert owed(desk) == ["CNY 32000.00", "RUB -409712.00"]


@pytest.mark.parametrize(
    ("code", "cells", "column"),
    [
        ("USDRUB_TOM", {"units": 233, "mode": "book"}, "units"),
        ("USDRUB_TOM", {"units": "0.5"}, "units"),
        ("USDRUB_TOM", {"units": 3000, "quantity": 2}, "units"),
        ("USDRUB_TOM", {"units": "many", "quantity": ""}, "units"),
        ("USDRUB_TOM", {"quantity": 233, "amount": 20970, "mode": "book"}, "quantity"),
        ("KZTRUB_TOM", {"units": 15000}, "units"),
        ("CCH5", {"units": 5, "quantity": ""}, "quantity"),
    ],
)
def test_units_that_cannot_be_lots_are_refused(desk, code, cells, column):
    assert fault(desk, deal(code, price=90, **cells)).column == column


@pytest.mark.parametrize("amount", ["1600", "16000", "16004", "2", "0", "n/a"])
def test_a_futures_amount_changes_nothing(desk, amount):
    assert not desk.load(deal("CCH5", quantity=2, price=800, amount=amount, units=20)).warnings
    assert desk.rows("trades", "quantity price") == ["2 800"]


def test_a_row_booked_as_lots_is_not_booked_again_as_units(desk):
    desk.load(deal("CNYRUB_TOM", quantity=32000, price="12.8035"))
    proved = deal("CNYRUB_TOM", quantity=32000, price="12.8035", amount=409712)
    (warning,) = desk.load(proved).warnings
    assert "--amend" in warning
    assert desk.rows("trades", "quantity") == ["32000"]
    desk.amend(proved)
    assert not desk.load(proved).warnings
    assert owed(desk) == ["CNY 32000.00", "RUB -409712.00"]


def test_nor_is_one_that_was_cancelled_since(desk):
    desk.load(deal("CNYRUB_TOM", quantity=32000, price="12.8035"))
    desk.amend(row(trade_id=1, date=DAY, instrument="CNYRUB_TOM", action="cancel"))
    summary = desk.load(deal("CNYRUB_TOM", quantity=32000, price="12.8035", amount=409712))
    assert (summary.tables[0].new, summary.tables[0].duplicate) == (0, 1)


def test_one_trade_is_sized_as_a_table_is(desk):
    same = {"date": dt.date(2025, 3, 4), "instrument": "USDRUB_TOM", "account": "A", "side": "buy"}
    sizes = [{"quantity": 1}, {"units": Decimal(233)}, {"quantity": 3000, "amount": 270000}]
    for number, size in enumerate(sizes):
        desk.ledger.record_trade(Trade(trade_id=str(number), price=Decimal(90), **same, **size))
    assert desk.rows("trades", "quantity mode") == ["1 book", "233 negotiated", "3 book"]


@pytest.mark.parametrize(
    ("code", "price"), [("COFFEE-4.25", "$3.844"), ("CCH5", "891.9 ₽"), ("USDCNY_TOM", "¥7.25")]
)
def test_a_price_may_carry_the_sign_of_its_own_currency(desk, code, price):
    assert not desk.load(deal(code, quantity=1, price=price)).warnings


@pytest.mark.parametrize(
    ("code", "cells"),
    [
        ("CCH5", {"price": "$891.9"}),
        ("COFFEE-4.25", {"price": "3.844 ₽"}),
        ("USDRUB_TOM", {"price": "$90"}),
        ("USDRUB_TOM", {"price": 90, "quantity": "233 EUR"}),
    ],
)
def test_the_sign_of_another_currency_is_refused(desk, code, cells):
    assert "it is in" in fault(desk, deal(code, **{"quantity": 1} | cells)).problem


def test_so_it_is_on_a_settlement_price(desk):
    price = row(date=DAY, instrument="CCH5", settlement_price="$891.9")
    assert "priced in RUB" in fault(desk, price).problem


def test_it_is_a_warning_where_the_listing_names_no_currency(desk):
    brent = listing("BR-6.25", tick="0.01", tick_value=9)
    (warning,) = desk.load(brent, deal("BR-6.25", quantity=1, price="$70.5")).warnings
    assert "it is in USD" in warning


@pytest.mark.parametrize(
    ("cells", "booked", "warned"),
    [
        ({"quantity": "233 шт."}, "233 book", True),
        ({"quantity": "233 шт.", "amount": 20970}, "233 negotiated", False),
        ({"quantity": "233 лота", "amount": 20970}, "233 book", True),
        ({"quantity": "233 USD"}, "233 negotiated", False),
    ],
)
def test_what_a_quantity_says_that_it_counts(desk, cells, booked, warned):
    assert len(desk.load(deal("USDRUB_TOM", price=90, **cells)).warnings) == warned
    assert desk.rows("trades", "quantity mode") == [booked]


@pytest.mark.parametrize(
    ("settles", "stored", "warned"),
    [("2025-03-05", "-", False), ("2025-03-06", "2025-03-06", False), ("soon", "-", True)],
)
def test_a_brokers_settlement_date_is_the_value_date(desk, settles, stored, warned):
    trade = deal("USDRUB_TOM", quantity=1, price=90, **{"Дата расчетов": settles})
    assert len(desk.load(trade).warnings) == warned
    assert desk.rows("trades", "value_date") == [stored]

import pytest

from tests.importers.conftest import TRADE, TRADES, cash, trades


@pytest.mark.parametrize(
    ("columns", "amounts"),
    [
        ({"Операция": ["Зачисление", "Списание"]}, ["100", "-100"]),
        ({"Операція": ["Зарахування", "Виведення коштів"]}, ["100", "-100"]),
        ({"Type": ["Deposit", "Withdrawal"], "amount": [5, -3]}, ["5", "-3"]),
        ({"Sign": ["+", "-"]}, ["100", "-100"]),
        ({"Dr/Cr": ["CR", "DR"]}, ["100", "-100"]),
        ({"Action": ["Deposit", "Withdrawal"]}, ["100", "-100"]),
        ({"Type": ["Interest", "Fee"], "amount": [5, -3]}, ["5", "-3"]),
        ({"Type": ["Wire", "Wire"]}, ["100", "100"]),
        ({"amount": None, "Зачислено": [5, ""], "Списано": ["0,00", 3]}, ["5", "-3"]),
        ({"amount": ["1 500,00 ₽", "(30 руб.)"]}, ["1500.00", "-30"]),
    ],
)
def test_cash_goes_the_way_that_its_row_says(read, columns, amounts):
    reading = read(cash(**columns))
    assert (reading.column("amount"), reading.warnings) == (amounts, ())


@pytest.mark.parametrize(
    ("columns", "column"),
    [
        ({"Type": ["Deposit"], "amount": [-5]}, "Type"),
        ({"Type": ["Withdrawal", "Transfer"]}, "Type"),
        ({"Type": ["Комиссия"]}, "Type"),
        ({"Description": ["Withdrawal to the bank"]}, "Description"),
        ({"D/C": ["D"]}, "D/C"),
        ({"Category": ["Withdrawal"]}, "Category"),
        ({"amount": ["$5"]}, "amount"),
        ({"amount": ["5 шт."]}, "amount"),
        ({"amount": None, "Сумма, руб.": [5], "currency": ["USD"]}, "Сумма, руб."),
        ({"amount": None, "Credit": [5], "Debit": [3]}, "Debit"),
    ],
)
def test_cash_whose_way_or_currency_is_in_doubt_is_refused(read, columns, column):
    assert read(cash(**columns)).fault.column == column


def test_a_memo_gives_no_direction_but_may_show_that_one_is_missing(read):
    assert read(cash(memo=["Deposit", "Вывод ДС"])).fault.column == "memo"
    memos = ["Debit card", "for the May withdrawal", "Withdrawal returned"]
    assert read(cash(memo=memos)).column("amount") == ["100"] * 3


def test_a_word_that_gives_no_direction_is_a_warning(read):
    assert "booked as a deposit" in read(cash(Type=["Deposit", "Bonus"])).warning


def test_a_title_may_give_the_currency(read):
    text = cash(**{"currency": None, "amount": None, "Amount (USD)": [5]})
    assert read(text).column("currency") == ["USD"]


@pytest.mark.parametrize(
    ("columns", "sides"),
    [
        ({"side": ["BUY", "SELL"], "quantity": [3, -2]}, [3, -2]),
        ({"side": None, "quantity": [3, "(2)"]}, [3, -2]),
        ({"side": None, "Action": ["Buy", "SLD"]}, [2, -2]),
        ({"side": None, "Вид сделки": ["Покупка", "Продажа"]}, [2, -2]),
        ({"side": ["К", "П"], "quantity": ["2 шт.", "3 лота"]}, [2, -3]),
        ({"side": None, "quantity": None, "Куплено": [2, 0], "Продано": ["", 3]}, [2, -3]),
    ],
)
def test_a_side_is_found_wherever_it_is_given(read, columns, sides):
    reading = read(trades(**columns))
    assert (reading.sides, reading.column("action")) == (sides, [None, None])


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"quantity": [-2]}, "contradicts the row's side"),
        ({"Action": ["Sell"]}, "contradicts the row's side"),
        ({"side": ["П", "Продажа"]}, "Покупка or for Продажа"),
        ({"side": None, "quantity": [2, 3]}, "no column for buyer and seller, or account and side"),
        ({"price": ["110'165"]}, "32nds"),
        ({"price": ["110-16+"]}, "32nds"),
        ({"price": ["5 шт"]}, "its unit"),
        ({"Unit": ["тыс."]}, "not counted one by one"),
    ],
)
def test_what_contradicts_a_trade_is_refused(read, columns, problem):
    assert problem in read(trades(**columns)).fault.problem


def test_apostrophes_between_thousands_are_still_read(read):
    assert read(trades(price=["1'234.50", "91'250"])).column("price") == ["1234.50", "91250"]
    assert read(trades(quantity=["1'200"])).sides == [1200]


def test_units_go_on_to_be_checked_against_the_terms(read):
    first, second = read(trades(price=["$3.84", "74,5 руб."], quantity=["2", "233 USD"])).rows
    assert (first["price"], first["price_currency"]) == ("3.84", "USD")
    assert (second["units"], second["units_currency"], second.get("quantity")) == (
        "233",
        "USD",
        None,
    )


@pytest.mark.parametrize(
    ("columns", "fee", "problem"),
    [
        ({"Commission": ["1,50"]}, "1.50", None),
        ({"fee": ["-1.5"]}, "-1.5", None),
        ({"Комиссия брокера": ["1,5"], "Комиссия биржи, руб.": ["0,75"]}, "2.25", None),
        ({"Commission": ["0"]}, None, None),
        ({"Commission": ["-1.5"]}, None, "a charge or a rebate"),
        ({"Commission": ["0.125"]}, None, "at most two decimals"),
        ({"Commission": ["3"], "Exchange fee": ["0"]}, None, "looks like a fee"),
    ],
)
def test_a_fee_is_booked_only_if_it_is_beyond_doubt(read, columns, fee, problem):
    reading = read(trades(**columns))
    assert reading.column("fee") == [fee]
    assert problem in reading.warning if problem else not reading.warnings


def test_nobody_is_charged_a_commission_of_two_parties(read):
    reading = read(f"{TRADES},Commission\n{TRADE},3")
    assert (reading.column("fee"), "either account" in reading.warning) == ([None], True)


@pytest.mark.parametrize(
    ("title", "cell", "time"),
    [
        ("Time (UTC)", "16:30", "16:30+00:00"),
        ("Время (UTC+3)", "14.03.2025 16:30", "2025-03-14T16:30+03:00"),
        ("Time, CT", "07.03.2025 19:30", "2025-03-07T19:30-06:00"),
        ("Time, CT", "19:30", "19:30-05:00"),
        ("Time (UTC)", "16:30+03:00", "16:30+03:00"),
        ("Дата заключения", "13.03.2025 20:15", "2025-03-13T20:15"),
    ],
)
def test_a_time_is_in_the_zone_that_its_title_names(read, title, cell, time):
    assert read(trades(**{title: [cell]})).column("time") == [time]


def test_an_hour_that_a_zone_has_twice_is_refused(read):
    assert "twice or never" in read(trades(**{"Time (CT)": ["2025-11-02 01:30"]})).fault.problem


def test_a_cancelled_sale_shows_that_quantities_have_signs(read):
    assert read(trades(side=None, quantity=[2, -5], Status=["Filled", "Cancelled"])).sides == [2]

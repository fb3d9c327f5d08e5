"""The ways in which an exchange or a broker names an option, and writes its exercise."""

import json

import pytest

from tests.desk import PRICES, TRADES
from tests.importers.senders.test_fix import log
from tests.options.book import CALL, FUTURE, LISTING, PUT, bought, future_at, listed

BROKER = "Trade ID,Trade Date,Account,Symbol,Side,Qty,Price,Strike,Put/Call,Expiry"
F04 = "id_deal;isin;price;vol;kod_buy;kod_sell;date_clr;signs_buy;signs_sell"


@pytest.mark.parametrize("text", ["si-06.25m200325ca900", "Si-6.25M200325CA 900", f"{CALL}.0"])
def test_a_long_code_has_one_spelling(book, text):
    book.load(*bought(text))
    assert book.rows("trades", "instrument") == [CALL]


def test_an_option_may_be_listed_before_its_future(desk):
    desk.load(
        listed("X").replace(FUTURE, "sim5"),
        f"{LISTING},short_code\n{FUTURE},2025-06-19,1,1,,,,,,SiM5",
    )
    assert desk.rows("options", "instrument underlying") == [f"X {FUTURE}"]


def test_a_table_of_futures_may_have_such_titles_for_other_things(desk):
    desk.load(
        "instrument,last_trading_day,tick,tick_value,underlying,style\nSi-6.25,2025-06-19,1,1,USD,cash"
    )
    desk.load(f"{LISTING}\nSi-9.25,2025-09-18,1,1,USD,0,,,")
    assert (len(desk.rows("contracts", "instrument")), desk.rows("options", "instrument")) == (
        2,
        [],
    )


@pytest.fixture
def series(book):
    book.load(listed("MARCH"), listed("APRIL", expiry="2025-04-17"), listed("PUT", "put"))
    return book


@pytest.mark.parametrize(
    ("symbol", "terms", "code"),
    [
        (FUTURE, "900,P,", "PUT"),
        ("Si", "900.00,Call,20.03.2025", "MARCH"),
        ("Si", "900,C,202504", "APRIL"),
        ("APRIL", "900,C,", "APRIL"),
        (FUTURE, ",,", FUTURE),
        (FUTURE, "0,,2025-06-19", FUTURE),
    ],
)
def test_a_brokers_columns_name_a_listed_option(series, symbol, terms, code):
    series.load(f"{BROKER}\n1,2025-03-19,A,{symbol},Buy,1,50,{terms}", strict=True)
    assert series.rows("trades", "instrument") == [code]


@pytest.mark.parametrize(
    ("symbol", "terms", "problem"),
    [
        (FUTURE, "900,C,", "APRIL or MARCH"),
        (FUTURE, "950,C,", "no option with those terms"),
        (FUTURE, "900,C,202506", "no option with those terms"),
        (FUTURE, "900,,", "neither a call nor a put"),
        ("APRIL", "900,P,", "not the terms of APRIL"),
        (FUTURE, ",C,", "not a strike"),
        (FUTURE, "900,X,", "not known"),
        (FUTURE, "900,P,soon", "no day or month"),
    ],
)
def test_terms_that_name_no_one_option_are_refused(series, symbol, terms, problem):
    assert (
        problem in series.refused(f"{BROKER}\n1,2025-03-19,A,{symbol},Buy,1,50,{terms}")[0].problem
    )


def fill(naming):
    return log(f"35=8 150=F 17=E1 1=A 54=1 32=1 31=50 75=20250319 60=20250319-08:15:00 {naming}")


@pytest.mark.parametrize(
    ("naming", "code"),
    [
        ("55=Si 167=OPT 201=1 202=900 200=202504", "APRIL"),
        ("55=Si 167=OOF 201=1 202=900 200=202506 541=20250320", "MARCH"),
        (f"55={FUTURE} 461=OPAFPS 202=900", "PUT"),
        ("55=PUT 167=OPT", "PUT"),
    ],
)
def test_fix_names_a_listed_option(series, naming, code):
    series.load(fill(naming), strict=True)
    assert series.rows("trades", "instrument") == [code]


@pytest.mark.parametrize("naming", ["167=OPT", "167=OPT 201=1 202=950", "201=1"])
def test_a_fill_in_an_option_is_never_booked_in_its_future(series, naming):
    assert series.refused(fill(f"55={FUTURE} {naming}"))


def test_iss_gives_listings_margins_and_prices(book):
    columns = [
        "SECID",
        "SHORTNAME",
        "LASTTRADEDATE",
        "MINSTEP",
        "STRIKE",
        "IMBUY",
        "IMNP",
        "IMTIME",
    ]
    data = [
        [short, code, "2025-03-20", 1, 900, 40, 700, "2025-03-18 18:59:00"]
        for short, code in (
            ("Si900BC5", CALL),
            ("BR70BC5", "BR-4.25M200325CA70"),
            ("YD900CR9", "YDEXP200629PE900"),
        )
    ]
    history = {
        "columns": ["TRADEDATE", "SECID", "SETTLEPRICE"],
        "data": [["2025-03-19", "Si900BC5", 60]],
    }
    book.load(
        json.dumps({"securities": {"columns": columns, "data": data}}),
        json.dumps({"history": history}),
    )
    book.load(bought("Si900BC5")[0])
    book.clear()
    assert book.rows("positions", "instrument initial_margin") == [
        f"{CALL} 80.00",
        f"{CALL} 1400.00",
    ]
    assert book.rows("options", "instrument settlement_price open_interest") == [f"{CALL} 60 2"]


@pytest.mark.parametrize("keeps_options", [True, False])
def test_the_exchanges_row_for_an_exercise_is_booked_only_if_the_ledger_has_no_option(
    book, keeps_options
):
    if keeps_options:
        book.load(*bought(CALL))
    book.load(f"{F04}\n7;{FUTURE};900;2;A;;20.03.2025;32;0", future_at(910), strict=True)
    book.clear()
    assert book.rows("positions", "instrument position", account="A") == [f"{FUTURE} 2"]


def test_such_a_row_before_expiry_asks_for_a_row_of_exercises(book):
    book.load(*bought(PUT))
    (warning,) = book.load(f"{F04}\n7;{FUTURE};900;2;;A;19.03.2025;0;32").warnings
    assert "early exercise" in warning


def test_a_trade_that_repeats_an_exercise_is_a_warning(book):
    book.load(*bought(CALL), future_at(910), f"{TRADES}\n2,2025-03-20,{FUTURE},A,CCP,2,900")
    assert any("also gets just these contracts" in warning for warning in book.clear().warnings)


def test_a_table_that_may_be_of_positions_exercises_nothing(book):
    book.load(*bought(CALL))
    positions = f"Date,Account,Instrument,Quantity\n2025-03-19,A,{CALL},2"
    assert "taken for exercises" in book.refused(positions)[0].problem


def test_a_long_codes_expiry_is_moved_in_the_import_that_lists_its_future(desk):
    desk.load(f"{LISTING}\n{FUTURE},2025-06-19,1,1,,,,,\n{CALL},2025-03-21,,,,,,,")
    assert desk.rows("options", "instrument expiry") == [f"{CALL} 2025-03-21"]


def test_an_options_price_may_move_far(book):
    assert not book.load(*bought(CALL), f"{PRICES}\n2025-03-18,{CALL},500").warnings

import pytest

from tests.domain.tables import balances, closed, fault, lacking, one_sided, rates, trades

TERMS = "base_rate mode value_date"


def owed(desk, columns="value_date currency amount"):
    desk.clear()
    return desk.rows("obligations", columns, account="A")


def test_a_real_yuan_trade(desk):
    desk.load(one_sided("CNYRUB_TOM", "1 2024-02-21 A buy 32 12.8035"))
    assert owed(desk) == ["2024-02-22 CNY 32000.00", "2024-02-22 RUB -409712.00"]
    assert balances(desk) == []
    desk.clear("2024-02-22")
    assert balances(desk, account="A") == ["A trading CNY 32000.00", "A trading RUB -409712.00"]


def test_each_trades_cost_is_rounded_once_with_halves_up(desk):
    deals = "2025-03-04 A B 50 90.0001 - negotiated", "2025-03-04 B A 49 90.0001 - negotiated"
    desk.load(trades("USDRUB_TOD", *deals, more=TERMS))
    assert owed(desk, "amount") == ["-4500.01", "50.00", "4410.00", "-49.00"]


@pytest.mark.parametrize(
    ("code", "day", "holiday", "expected"),
    [
        ("USDRUB_TOM", "2025-03-14", None, "2025-03-17"),
        # Calendar days: two business days from this Friday would be Tuesday.
        ("USDRUB_SPT", "2025-03-14", None, "2025-03-17"),
        ("USDRUB_SPT", "2025-03-11", "USD 2025-03-12", "2025-03-13"),
        ("USDRUB_TOM", "2025-03-11", "USD 2025-03-12", "2025-03-13"),
        ("USDRUB_TOM", "2025-03-11", "RUB 2025-03-12", "2025-03-13"),
        ("EURUSD_TOM", "2025-03-11", "RUB 2025-03-12", "2025-03-12"),
        ("GLDRUB_TOM", "2025-03-11", "RUB 2025-03-12", "2025-03-13"),
        ("USDRUB_TOM", "2025-07-03", None, "2025-07-07"),
        # A Saturday worked in Russia settles metals, but not dollars.
        ("GLDRUB_TOM", "2024-04-26", None, "2024-04-27"),
        ("USDRUB_TOM", "2024-04-26", None, "2024-05-02"),
    ],
)
def test_value_dates(desk, code, day, holiday, expected):
    desk.load(trades(code, f"{day} A B 1 90"), *([closed(*holiday.split())] if holiday else []))
    assert owed(desk, "value_date") == [expected] * 2


def test_a_value_date_on_the_trade_beats_the_rule(desk):
    desk.load(trades("USDRUB_SPT", "2025-03-14 A B 1 90 - - 2025-03-18", more=TERMS))
    assert owed(desk, "value_date") == ["2025-03-18"] * 2


def test_the_ccps_own_trade_for_today_rolls_over_a_currency_holiday(desk):
    desk.load(trades("USDRUB_TOD", "2025-07-04 A CCP 1 90"))
    assert owed(desk, "value_date") == ["2025-07-07"] * 2


def test_a_swaps_buyer_sells_at_the_base_rate_and_buys_back_at_base_plus_price(desk):
    desk.load(trades("USD_TODTOM", "2025-03-14 A B 2 -0.0125 90", more=TERMS))
    assert owed(desk) == [
        "2025-03-14 RUB 18000000.00",
        "2025-03-14 USD -200000.00",
        "2025-03-17 RUB -17997500.00",
        "2025-03-17 USD 200000.00",
    ]


@pytest.mark.parametrize(
    ("given", "near", "far"),
    [("-", "2025-03-17", "2025-03-18"), ("2025-03-21", "2025-03-21", "2025-03-24")],
)
def test_a_swaps_far_date_counts_from_its_near_date(desk, given, near, far):
    desk.load(trades("USD_TOMSPT", f"2025-03-14 A B 1 0.01 90 - {given}", more=TERMS))
    assert owed(desk, "value_date") == [near, near, far, far]


@pytest.mark.parametrize(
    ("code", "source", "cost"),
    [("USDRUBFIX0", "MOEX_FIX", "-90123400.00"), ("USDRUBWAP0", "MOEX_WAP", "-9012340.00")],
)
def test_fix_and_weighted_average_deals_wait_for_their_own_fixing(desk, code, source, cost):
    others = (
        rates(other, "2025-03-14 80") for other in {"MOEX", "MOEX_FIX", "MOEX_WAP"} - {source}
    )
    desk.load(trades(code, "2025-03-14 A B 1"), rates(source, "2025-03-13 80"), *others)
    assert f"{source} USD/RUB rate dated 2025-03-14" in str(lacking(desk))
    desk.load(rates(source, "2025-03-14 90.1234"))
    assert owed(desk)[0] == f"2025-03-17 RUB {cost}"
    assert desk.rows("fx-rates", "rate") == ["90.1234"]


@pytest.mark.parametrize(
    ("code", "mode"),
    [("USDRUB_DIS", "auction"), ("GLDRUB_TOD", "negotiated"), ("GLDRUB_TOM", "book")],
)
def test_an_empty_mode_is_the_only_one_allowed_or_else_book(desk, code, mode):
    desk.load(trades(code, "2025-03-04 A B 1 90"))
    assert desk.rows("trades", "mode") == [mode]


def test_a_value_date_posts_one_net_amount_for_each_account_and_currency(desk):
    desk.load(
        trades("USDRUB_TOM", "2025-03-04 A B 3 90"),
        trades("USDRUB_TOD", "2025-03-05 B A 3 91"),
        trades("GLDRUB_TOM", "2025-03-04 A B 1 8000"),
    )
    desk.clear("2025-03-04")
    ladder = "currency amount status"
    assert desk.rows("ladder", ladder, account="A") == [
        "GLD 10.00 due",
        "RUB -350000.00 due",
        "USD 3000.00 due",
    ]
    desk.clear()
    assert desk.rows("postings", "date kind debit_account credit_account amount currency") == [
        "2025-03-05 fx CCP A 10.00 GLD",
        "2025-03-05 fx A CCP 77000.00 RUB",
        "2025-03-05 fx B CCP 10.00 GLD",
        "2025-03-05 fx CCP B 77000.00 RUB",
    ]


def test_a_value_date_settles_while_the_exchange_is_closed(desk):
    desk.load(trades("EURUSD_TOM", "2025-06-11 A B 1 1.1"))
    desk.clear("2025-06-13")
    assert desk.rows("postings", "date", account="A") == ["2025-06-12"] * 2


def test_obligations_cover_cleared_days_and_filter_by_value_date(desk):
    desk.load(trades("USDRUB_TOM", *(f"2025-03-0{day} A B 1 90" for day in "345")))
    desk.clear("2025-03-04")
    assert desk.rows("obligations", "trade_id", account="A", start="2025-03-05") == ["2", "2"]


def test_the_days_rate_is_weighted_by_amount_and_leaves_out_negotiated_trades(desk):
    deals = "A B 1 90.0025 - book", "A B 3 90.0001 - wap", "A B 9000 95 - negotiated"
    desk.load(
        trades("USDRUB_TOM", *(f"2025-03-04 {deal}" for deal in deals), more=TERMS),
        one_sided("USDRUB_TOM", "7 2025-03-04 A buy 4 90.01", "7 2025-03-04 B sell 4 90.01"),
        trades("EURRUB_TOM", "2025-03-04 A B 1 95 - negotiated", more=TERMS),
        trades("USD_TODTOM", "2025-03-04 A B 1 0.0412 90", more=TERMS),
    )
    desk.clear()
    # (0.0025 + 0.0003 + 0.04) / 8 = 0.00535 above 90
    assert desk.rows("fx-rates", "instrument rate") == ["USDRUB_TOM 90.0054", "USD_TODTOM 0.0412"]


@pytest.mark.parametrize(
    ("code", "cells", "column", "problem"),
    [
        ("USDRUB_TOM", "2025-03-04 A B 1 90.0001", "price", "off the tick of 0.0025"),
        ("USDRUB_TOM", "2025-03-04 A B 1 0", "price", "above zero"),
        ("USDRUB_TOM", "2025-03-04 A B 1 -", "price", "empty"),
        ("USDRUB_TOM", "2025-03-04 A B 1 90 90", "base_rate", "only a swap"),
        ("USDRUB_TOM", "2025-03-04 A B 1 90 - - 2025-03-03", "value_date", "before the trade"),
        ("USDRUB_TOM", "2025-03-09 A B 1 90", "date", "MOEX is closed"),
        ("USDRUB_TOD", "2025-03-04 A B 1 90 - wap", "mode", "does not allow mode wap"),
        ("USDRUB_TOD", "2025-07-04 A B 1 90", "date", "closed for USD"),
        ("GLDRUB_TOD", "2025-05-02 A B 1 8000", "date", "closed for GLD and RUB"),
        ("USD_TODTOM", "2025-07-04 A B 1 0.01 90", "date", "closed for USD"),
        ("USD_TODTOM", "2025-03-04 A B 1 0.01", "base_rate", "needs a base rate"),
        ("USD_TODTOM", "2025-03-04 A B 1 0.01 90.00001", "base_rate", "more digits"),
        ("USD_TODTOM", "2025-03-04 A B 1 0.000001 90", "price", "off the tick of 0.0001"),
        ("USD_TODTOM", "2025-03-04 A B 1 -90 90", "price", "above zero"),
        ("USDRUBFIX0", "2025-03-04 A B 1 90", "price", "from the day's fixing"),
    ],
)
def test_refusals_name_the_rule(desk, code, cells, column, problem):
    found = fault(desk, trades(code, cells, more=TERMS))
    assert found.column == column
    assert problem in found.problem


def test_a_one_sided_trade_for_today_does_not_roll(desk):
    assert "T+0" in fault(desk, one_sided("USDRUB_TOD", "1 2025-07-04 A buy 1 90")).problem


def test_a_far_rate_with_too_many_digits_is_refused(desk):
    swap = """
    instrument,kind,mode,lot_currency,counter_currency,lot,tick,days,far_days,base_precision,final_precision
    USD_WEEK,swap,book,USD,RUB,1000,0.0001,1,7,0.01,0.01
    """
    deal = trades("USD_WEEK", "2025-03-04 A B 1 0.0001 90", more=TERMS)
    assert "far rate has more digits" in fault(desk, swap, deal).problem


def test_a_late_holiday_moves_obligations_that_net_to_nothing(desk):
    desk.load(trades("USDRUB_TOM", "2025-03-04 A B 1 90", "2025-03-04 B A 1 90"))
    desk.clear()
    desk.amend(closed("USD", "2025-03-05"))
    assert owed(desk, "value_date") == ["2025-03-06"] * 4

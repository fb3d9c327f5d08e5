from tests.domain.tables import breaches, cash, listing, one_sided, prices, rates, trades, vm

COCOA, CORN = "COCOA-3.25", "IA-3.25"


def test_a_price_beyond_the_limit_set_before_the_day_is_cleared_and_reported(desk):
    at_and_beyond = (f"2025-03-05 A B 1 {price}" for price in ("820", "820.1", "800", "799.9"))
    desk.load(
        trades(COCOA, *at_and_beyond),
        prices(
            COCOA, "2025-03-03 700 10", "2025-03-04 810", "2025-03-05 815 99", more="price_limit"
        ),
    )
    assert vm(desk) == ["200.00"]
    assert breaches(desk, "price-limit") == ["2025-03-05 - 2", "2025-03-05 - 4"]


def test_the_first_day_takes_its_price_and_limit_from_the_listing(desk):
    desk.load(
        listing(COCOA, "", initial_price=800, price_limit=10),
        trades(COCOA, "2025-03-03 A B 1 810", "2025-03-03 A B 1 811"),
        prices(COCOA, "2025-03-03 811"),
    )
    desk.clear()
    assert breaches(desk, "price-limit") == ["2025-03-03 - 2"]


def test_the_buy_and_sell_rows_of_one_trade_make_one_breach(desk):
    desk.load(
        one_sided(COCOA, "7 2025-03-04 A buy 1 900", "7 2025-03-04 B sell 1 900"),
        prices(COCOA, "2025-03-03 800 10", "2025-03-04 805", more="price_limit"),
    )
    desk.clear()
    assert breaches(desk, "price-limit") == ["2025-03-04 - 7"]


def reduce_only(desk, *last_day):
    """A is long 5 and B short 5 when corn's last day opens. Its trades count from 2."""
    desk.load(
        trades(CORN, "2025-03-05 A B 5 210", *(f"2025-03-06 {t}" for t in last_day), more="time"),
        rates("NBU", "2025-03-05 40", "2025-03-06 40"),
    )
    desk.clear()
    return sorted(breaches(desk, "reduce-only", "trade_id account"))


def test_on_corns_last_day_each_side_that_adds_to_a_position_is_a_breach(desk):
    assert reduce_only(desk, "B A 2 210", "A B 1 210", "C A 4 210") == ["3 A", "3 B", "4 C"]


def test_a_flip_is_a_breach_even_to_a_smaller_position(desk):
    assert reduce_only(desk, "B A 6 210") == ["2 A", "2 B"]


def test_time_orders_the_last_days_trades(desk):
    # As recorded, the first would be the flip, and the second would close it.
    assert reduce_only(desk, "B A 6 210 12:00", "A B 1 210 11:00") == ["3 A", "3 B"]


def test_other_products_may_open_positions_on_their_last_day(desk):
    desk.load(trades(COCOA, "2025-03-25 A B 1 800"), prices(COCOA, "2025-03-25 800"))
    assert vm(desk) == ["0.00"]
    assert desk.rows("breaches", "rule") == []


def test_a_trading_register_below_zero_is_a_margin_call_until_it_is_met(desk):
    desk.load(
        cash("1 2025-03-03 A RUB 100", "2 2025-03-03 B RUB 99.99", "3 2025-03-05 B RUB 0.01"),
        trades(COCOA, "2025-03-03 A B 1 800"),
        prices(COCOA, "2025-03-03 800 100", "2025-03-04 800", "2025-03-05 800"),
    )
    desk.clear()
    assert breaches(desk, "margin-call") == ["2025-03-03 B -", "2025-03-04 B -"]
    assert all("0.01 RUB" in detail for detail in breaches(desk, "margin-call", "detail"))

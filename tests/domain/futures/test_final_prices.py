import pytest

from tests.domain.tables import (
    breaches,
    closed,
    final_price,
    lacking,
    listing,
    one_sided,
    prices,
    rates,
    references,
    trades,
    vm,
)

COCOA, CORN = "COCOA-3.25", "IA-3.25"


def cocoa(desk, *tables):
    desk.load(trades(COCOA, "2025-03-25 A B 1 800"), references(COCOA, "2025-03-25 9650"), *tables)


@pytest.mark.parametrize(
    ("published", "expected"),
    [
        # 9.65 × 85 = 820.25, half a tick; 9.65 × 80 = 772
        ("-", "820.3"),
        ("2025-03-25T18:30:00", "820.3"),
        ("2025-03-25T18:30:01", "772"),
        ("2025-03-25T15:30:00Z", "820.3"),
        ("2025-03-25T15:31:00Z", "772"),
    ],
)
def test_cocoa_takes_the_rate_published_by_half_past_six(desk, published, expected):
    cbr = "2025-03-25 80", f"2025-03-26 85 {published}", "2025-03-27 99"
    cocoa(desk, rates("CBR", *cbr, more="published"))
    assert final_price(desk, "2025-03-25") == expected


def test_cocoa_waits_for_the_rate_that_the_bank_sets_that_day(desk):
    cocoa(desk, rates("CBR", "2025-03-25 80"))
    assert "CBR USD/RUB rate dated 2025-03-26" in str(lacking(desk))


def test_cocoa_takes_the_rate_in_force_when_the_bank_is_closed(desk):
    cocoa(desk, rates("CBR", "2025-03-25 80"), closed("RUB", "2025-03-25"))
    assert vm(desk) == ["-280.00"]


@pytest.mark.parametrize(
    ("code", "day", "expected"),
    # k = 900: 3470.85 − 3420.00. k = 9000: 34708.50 − 34200.00
    [("COFFEE-3.25", "2025-03-21", "50.85"), ("ORANGE-3.25", "2025-03-03", "508.50")],
)
def test_coffee_and_orange_juice_turn_cents_into_dollars_off_the_tick(desk, code, day, expected):
    desk.load(
        trades(code, f"{day} A B 1 3.8"),
        references(code, "2025-02-28 300", f"{day} 385.65", "2025-03-24 999"),
        rates("MOEX", f"{day} 90"),
    )
    assert desk.clear().notices == ()
    assert (vm(desk), final_price(desk, day)) == ([expected], "3.8565")


def soybeans(desk, *tables):
    desk.load(
        listing("SOY-3.25", "2025-03-03", initial_margin=9000),
        trades("SOY-3.25", "2025-03-03 A B 1 1000"),
        rates("MOEX", "2025-03-03 90"),
        *tables,
    )


@pytest.mark.parametrize(("holiday", "expected"), [("2025-02-03", "1026"), ("2025-02-27", "1025")])
def test_soybeans_take_the_third_last_cbot_day_of_the_month_before(desk, holiday, expected):
    days = (f"2025-02-{day} 10{day}" for day in range(24, 29))
    soybeans(desk, references("SOY-3.25", *days), closed("CBOT", holiday))
    assert final_price(desk, "2025-03-03") == expected


def test_soybeans_take_no_other_days_reference(desk):
    soybeans(desk, references("SOY-3.25", "2025-02-25 1025", "2025-02-27 1027"))
    assert "reference price of SOY-3.25 dated 2025-02-26" in str(lacking(desk))


@pytest.mark.parametrize(("dated", "notices"), [("2025-03-17", 0), ("2025-03-13", 1)])
def test_fuel_oil_takes_the_latest_mean_of_high_and_low(desk, dated, notices):
    platts = "2025-03-12 401 400", f"{dated} 432.25 430.00", "2025-03-18 501 500"
    desk.load(
        trades("FO-03.25", "2025-03-14 A B 1 430"),
        prices("FO-03.25", "2025-03-14 430 5000"),
        references("FO-03.25", *platts, columns="high low"),
        rates("CBR", "2025-03-14 80", "2025-03-15 90"),
    )
    said = desk.clear("2025-03-17").notices
    assert [dated in notice for notice in said] == [True] * notices
    # 431.125 rounds to 431.13, and 1.13 × 2 × 90 = 203.40
    assert vm(desk) == ["0.00", "203.40"]


def corn(desk, *tables):
    desk.load(
        trades(CORN, "2025-03-04 A B 1 200"),
        prices(CORN, "2025-03-04 201"),
        rates("NBU", "2025-03-04 40", "2025-03-05 40", "2025-03-06 40"),
        *tables,
    )


# The order-book mean is (210.0 × 3 + 210.1) / 4 = 210.025.
EVE = trades(
    CORN,
    "2025-03-05 C D 3 210.0 book",
    "2025-03-05 C D 1 210.1",
    "2025-03-05 C D 50 300 negotiated",
    more="mode",
    first=2,
)


def test_corn_settles_two_days_at_the_weighted_mean_of_order_book_trades(desk):
    corn(desk, EVE, trades(CORN, "2025-03-06 D C 1 250", first=9))
    assert final_price(desk, "2025-03-06") == "210.03"
    assert vm(desk) == ["40.00", "361.20", "0.00"]


def test_corn_with_no_order_book_trade_keeps_the_previous_price(desk):
    corn(desk, trades(CORN, "2025-03-05 C D 50 300 negotiated", more="mode", first=2))
    assert final_price(desk, "2025-03-06") == "201"


def test_a_price_recorded_for_corns_eve_is_final(desk):
    corn(desk, EVE, prices(CORN, "2025-03-05 211"))
    assert final_price(desk, "2025-03-06") == "211"
    assert breaches(desk, "final-price", "date") == ["2025-03-05"]


def test_another_price_for_corns_execution_day_settles_that_day_alone(desk):
    corn(desk, prices(CORN, "2025-03-05 201", "2025-03-06 203"))
    assert vm(desk) == ["40.00", "0.00", "80.00"]
    assert final_price(desk, "2025-03-06") == "201"
    assert breaches(desk, "final-price", "date") == ["2025-03-06"]


@pytest.mark.parametrize(
    "partial",
    [one_sided(CORN, "7 2025-03-05 C buy 1 210"), trades(CORN, "2025-03-05 C CCP 1 210", first=7)],
    ids=["one-sided", "against the CCP"],
)
def test_corn_needs_a_recorded_price_if_part_of_the_market_is_unseen(desk, partial):
    corn(desk, EVE, partial)
    assert "one-sided" in str(lacking(desk))
    desk.load(prices(CORN, "2025-03-05 211"))
    assert final_price(desk, "2025-03-06") == "211"
    assert breaches(desk, "final-price") == []


@pytest.mark.parametrize(("recorded", "breached"), [("820.3", []), ("821", ["2025-03-25"])])
def test_a_recorded_final_price_beats_the_derived_one(desk, recorded, breached):
    cocoa(desk, rates("CBR", "2025-03-26 85"), prices(COCOA, f"2025-03-25 {recorded}"))
    assert final_price(desk, "2025-03-25") == recorded
    assert breaches(desk, "final-price", "date") == breached


def test_execution_closes_positions_and_no_more_prices_are_asked_for(desk):
    desk.load(
        trades(COCOA, "2025-03-24 A B 2 800"), prices(COCOA, "2025-03-24 801", "2025-03-25 803")
    )
    assert final_price(desk, "2025-03-24") == "-"
    assert final_price(desk, "2025-04-30") == "803"
    assert desk.rows("vm", "position vm", account="A") == ["2 20.00", "0 40.00"]
    assert desk.rows("positions", "account") == []

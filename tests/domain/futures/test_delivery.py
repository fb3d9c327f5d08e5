import pytest

from tests.domain.tables import (
    balances,
    breaches,
    closed,
    fault,
    listing,
    one_sided,
    prices,
    rates,
    table,
    trades,
)

CORN = "IA-3.25"
PLACES = table("place premium capacity", "Odesa 0 12", "Poltava -14.35", instrument=CORN)


def nominations(*rows):
    return table("account place quantity time", *rows, instrument=CORN)


def deliver(desk, *tables, columns="seller buyer place quantity"):
    desk.load(
        PLACES,
        prices(CORN, "2025-03-05 210"),
        rates("NBU", "2025-03-05 40", "2025-03-06 41.5"),
        *tables,
    )
    desk.clear("2025-03-06")
    return desk.rows("deliveries", columns)


TEN_TONNES = trades(CORN, "2025-03-05 A S 10 210")


def test_the_price_is_the_final_one_plus_the_premium_at_the_last_days_rate(desk):
    nominated = nominations("S Odesa 4", "S Poltava 6")
    # 195.65 × 41.5 = 8119.475
    assert deliver(desk, TEN_TONNES, nominated, columns="place quantity price amount due") == [
        "Odesa 4 8715.00 34860.00 2025-03-10",
        "Poltava 6 8119.48 48716.88 2025-03-10",
    ]
    assert balances(desk) == []


def test_an_earlier_last_trading_day_gives_the_rate(desk):
    tables = TEN_TONNES, nominations("S Odesa 10"), listing(CORN, "2025-03-05")
    assert deliver(desk, *tables, columns="price") == ["8400.00"]


def test_the_due_date_counts_trading_days(desk):
    assert deliver(desk, TEN_TONNES, closed("UX", "2025-03-10"), columns="due") == ["2025-03-11"]


def test_sellers_by_account_and_place_are_filled_from_buyers_by_account(desk):
    traded = trades(CORN, "2025-03-05 B S 10 210", "2025-03-05 A T 7 210", "2025-03-06 T A 2 210")
    assert deliver(desk, traded, nominations("T Odesa 5", "S Poltava 6", "S Odesa 4")) == [
        "S A Odesa 4",
        "S A Poltava 1",
        "S B Poltava 5",
        "T B Odesa 5",
    ]
    assert breaches(desk, "nomination") == []


@pytest.mark.parametrize(
    "rows",
    [
        [],
        ["S Odesa 9"],
        ["S Odesa 4", "S Poltava 7"],
        ["S Odesa 4 12:00", "S Poltava 6 13:00:01"],
        ["S Odesa 10 2025-03-06T11:01:00Z"],
    ],
    ids=["none", "too few", "too many", "one is late", "late in Kyiv"],
)
def test_any_fault_voids_all_of_a_sellers_nominations(desk, rows):
    tables = [nominations(*rows)] if rows else []
    columns = "seller buyer place quantity price amount"
    assert deliver(desk, TEN_TONNES, *tables, columns=columns) == ["S A - 10 - -"]
    assert breaches(desk, "nomination") == ["2025-03-06 S -"]


@pytest.mark.parametrize("time", ["13:00", "2025-03-05T18:00:00", "2025-03-06T11:00:00Z"])
def test_a_nomination_by_one_oclock_is_on_time(desk, time):
    assert deliver(desk, TEN_TONNES, nominations(f"S Odesa 10 {time}")) == ["S A Odesa 10"]


def test_capacity_is_shared_in_account_order_and_a_void_nomination_takes_none(desk):
    traded = trades(CORN, "2025-03-05 A S 10 210", "2025-03-05 A T 3 210", "2025-03-05 A U 2 210")
    nominated = nominations("U Odesa 2", "T Odesa 3", "S Odesa 10")
    assert deliver(desk, traded, nominated) == ["S A Odesa 10", "T A - 3", "U A Odesa 2"]
    assert breaches(desk, "nomination", "account") == ["T"]


@pytest.mark.parametrize(
    ("bought", "expected"),
    [(4, ["S A Odesa 4", "S CCP Odesa 6"]), (12, ["CCP A - 2", "S A Odesa 10"])],
)
def test_the_ccp_takes_tonnes_that_have_no_other_side(desk, bought, expected):
    traded = one_sided(CORN, "1 2025-03-05 S sell 10 210", f"2 2025-03-05 A buy {bought} 210")
    assert sorted(deliver(desk, traded, nominations("S Odesa 10"))) == expected


def test_a_nomination_after_the_execution_is_cleared_is_an_amendment(desk):
    deliver(desk, TEN_TONNES)
    assert "--amend" in fault(desk, nominations("S Odesa 10")).remedy
    desk.amend(nominations("S Odesa 10"))
    desk.clear()
    assert desk.rows("deliveries", "place price") == ["Odesa 8715.00"]
    assert breaches(desk, "nomination") == []


def test_a_nomination_must_name_a_listed_place(desk):
    assert fault(desk, PLACES, nominations("S Lviv 10")).column == "place"

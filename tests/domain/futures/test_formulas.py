import pytest

from tests.domain.tables import listing, one_sided, prices, rates, trades, vm

DAY = "2025-03-03"


@pytest.mark.parametrize(
    ("code", "bought", "settled", "expected"),
    [
        # 8943.00 − 8919.00
        ("COCOA-3.25", "891.9", "894.3", "24.00 RUB"),
        # k = 866.195: 3331.39 − 3329.65, where the difference would round to 1.73
        ("COFFEE-3.25", "3.844", "3.846", "1.74 RUB"),
        # k = 8661.95: 26739.44 − 26895.35, where the difference would round to −155.92
        ("ORANGE-4.25", "3.105", "3.087", "-155.91 RUB"),
        # k = 43.30975: 43851.12 − 43840.29
        ("SOY-5.25", "1012.25", "1012.5", "10.83 RUB"),
        # 1.15 × 2 × 87.1234 = 200.38382
        ("FO-03.25", "430", "431.15", "200.38 RUB"),
        # 1.5 × 41.5124 = 62.2686
        ("IA-4.25", "210", "211.5", "62.27 UAH"),
    ],
)
def test_each_product_has_its_own_tick_value_rate_and_currency(
    desk, code, bought, settled, expected
):
    desk.load(
        listing("SOY-5.25", "2025-04-30"),
        trades(code, f"{DAY} A B 1 {bought}"),
        prices(code, f"{DAY} {settled}"),
        rates("MOEX", f"{DAY} 86.6195"),
        rates("CBR", "2025-03-01 87.1234"),
        rates("NBU", f"{DAY} 41.5124"),
    )
    desk.clear()
    assert desk.rows("vm", "vm currency", account="A") == [expected]


@pytest.mark.parametrize(
    ("formula", "tick", "tick_value", "bought", "settled", "expected"),
    [
        # k is 0.33333, not a third: 109998.90 − 99999.00
        ("rounded-values", 3, 1, 300000, 330000, "9999.90"),
        ("rounded-difference", 3, 1, 300000, 330000, "10000.00"),
        # Each value is rounded by itself: 0.25 − 0.13
        ("rounded-values", 1, "0.125", 1, 2, "0.12"),
        ("rounded-difference", 1, "0.125", 1, 2, "0.13"),
        # Halves go away from zero on both sides.
        ("rounded-values", 1, "0.125", 0, -1, "-0.13"),
        ("rounded-difference", 1, "0.125", 2, 1, "-0.13"),
        # So they do in k, which is 0.00003.
        ("rounded-values", 1, "0.000025", 0, 100000, "3.00"),
        # 1.005 has no binary float; the nearest is below it.
        ("rounded-difference", 1, "1.005", 0, 1, "1.01"),
    ],
)
def test_rounding(desk, formula, tick, tick_value, bought, settled, expected):
    desk.load(
        listing("X-6.25", tick=tick, tick_value=tick_value, formula=formula),
        trades("X-6.25", f"{DAY} A B 1 {bought}"),
        prices("X-6.25", f"{DAY} {settled}"),
    )
    assert vm(desk) == [expected]


def test_one_contract_is_rounded_before_the_quantity_multiplies_it(desk):
    desk.load(
        listing("X-6.25", tick=1, tick_value="0.125", formula="rounded-difference"),
        trades("X-6.25", f"{DAY} A B 1000 1"),
        prices("X-6.25", f"{DAY} 2"),
    )
    assert (vm(desk), vm(desk, account="B")) == (["130.00"], ["-130.00"])


def test_a_position_closed_in_the_day_is_the_carried_one_plus_the_closing_trade(desk):
    desk.load(
        trades("FO-03.25", f"{DAY} A B 1 430", "2025-03-04 C A 1 430.05"),
        prices("FO-03.25", f"{DAY} 430", "2025-03-04 430.10", "2025-03-05 431"),
        rates("CBR", "2025-03-01 90", "2025-03-04 90.04", "2025-03-05 90"),
    )
    desk.clear()
    # 18.008 and 9.004 are rounded apart: A gets 18.01 − 9.00, so the day still sums to zero.
    assert desk.rows("vm", "account position vm", start="2025-03-04") == [
        "A 0 9.01",
        "B -1 -18.01",
        "C 1 9.00",
        "B -1 -162.00",
        "C 1 162.00",
    ]


def test_a_tick_value_given_with_a_price_holds_for_that_day_and_needs_no_rate(desk):
    desk.load(
        trades("COFFEE-3.25", f"{DAY} A B 1 3.8"),
        prices("COFFEE-3.25", f"{DAY} 3.9 0.5", "2025-03-04 4.0", more="tick_value"),
        rates("MOEX", "2025-03-04 90"),
    )
    assert vm(desk) == ["50.00", "90.00"]


def test_a_listing_may_change_the_currency_rate_source_and_calendar(desk):
    terms = {"tick_currency": "USD", "currency": "UAH", "rate_source": "NBU", "calendar": "UX"}
    desk.load(
        listing("X-6.25", tick=1, tick_value=2, **terms),
        trades("X-6.25", "2025-06-12 A B 1 10"),  # Russia Day
        prices("X-6.25", "2025-06-12 13"),
        rates("NBU", "2025-06-12 41.5"),
    )
    desk.clear()
    assert desk.rows("vm", "vm currency", account="A") == ["249.00 UAH"]


def test_a_listed_tick_value_in_dollars_takes_the_moex_rate(desk):
    desk.load(
        listing("RTS-6.25", tick=10, tick_value="0.2", tick_currency="USD"),
        trades("RTS-6.25", f"{DAY} A B 1 110000"),
        prices("RTS-6.25", f"{DAY} 110100"),
        rates("MOEX", f"{DAY} 90"),
    )
    assert vm(desk) == ["180.00"]


def test_vm_of_zero_has_a_row_and_the_ccp_has_none(desk):
    desk.load(one_sided("COCOA-3.25", f"1 {DAY} A sell 2 890"), prices("COCOA-3.25", f"{DAY} 890"))
    desk.clear()
    assert desk.rows("vm", "account position vm") == ["A -2 0.00"]

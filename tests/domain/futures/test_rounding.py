import pytest

from tests.domain.tables import listing, prices, trades, vm


@pytest.mark.parametrize(
    ("formula", "rounding", "expected"),
    [
        # The price rises by 25 ticks of 0.001, and then falls by 35.
        ("rounded-difference", "half-up", ["0.30", "-0.40"]),
        ("rounded-difference", "half-even", ["0.20", "-0.40"]),
        ("rounded-difference", "down", ["0.20", "-0.30"]),
        # One contract is worth 1, 1.025 and 0.99.
        ("rounded-values", "half-up", ["0.30", "-0.40"]),
        ("rounded-values", "half-even", ["0.20", "-0.30"]),
        ("rounded-values", "down", ["0.20", "-0.30"]),
    ],
)
def test_one_contract_is_rounded_as_its_listing_says(desk, formula, rounding, expected):
    desk.load(
        listing("X", tick=1, tick_value="0.001", formula=formula, rounding=rounding),
        trades("X", "2025-03-06 A B 10 1000"),
        prices("X", "2025-03-06 1025", "2025-03-07 990"),
    )
    assert vm(desk) == expected


def test_k_keeps_its_own_rounding(desk):
    desk.load(
        listing("X", tick=3, tick_value=2, rounding="down"),
        trades("X", "2025-03-06 A B 1 0"),
        prices("X", "2025-03-06 3000"),
    )
    assert vm(desk) == ["2000.01"]  # k = 0.66667

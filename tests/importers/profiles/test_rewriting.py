"""Figures that a profile works out from a sender's cells."""

import pytest

from marginbook import InputError, UsageError

LISTING = "instrument,last_trading_day,tick,tick_value,tick_currency,currency\n"
LISTING += "ZN,2025-06-18,0.00390625,3.90625,USD,USD"


def booked(desk, lines, wanted, **cells):
    cells = {"trade_id": 1, "date": "12Mar25", "instrument": "ZN", "account": "A"} | cells
    cells = {"side": "buy", "quantity": 3, "price": 110} | cells
    row = {title: str(cell) for title, cell in cells.items() if cell is not None}
    profile = desk.file(f'table = "trades"\n{lines}', ".toml")
    desk.load(LISTING, f"{';'.join(row)}\n{';'.join(row.values())}", profile=profile, strict=True)
    (found,) = desk.rows("trades", wanted)
    return found


@pytest.mark.parametrize(
    ("notation", "cell", "price"),
    [
        ("32nds", "110'16", "110.5"),
        ("32nds", "110'160", "110.5"),
        ("32nds", "110'165", "110.515625"),
        ("32nds", "110-16+", "110.515625"),
        ("32nds", "110'162", "110.5078125"),
        ("32nds", "110'318", "110.99609375"),
        ("32nds", "110,25", "110.25"),
        ("eighths", "450'2", "450.25"),
    ],
)
def test_a_price_in_fractions(desk, notation, cell, price):
    assert booked(desk, f'fractions.price = "{notation}"', "price", price=cell) == price


@pytest.mark.parametrize("cell", ["110'32", "110'164", "110'1"])
def test_what_is_no_number_of_32nds_is_refused(desk, cell):
    with pytest.raises(InputError, match=cell):
        booked(desk, 'fractions.price = "32nds"', "price", price=cell)


def test_a_price_is_taken_from_a_sentence(desk):
    lines = 'columns.price = "Text"\nrewrite.price.".* @ (.*)" = "$1"'
    assert booked(desk, lines, "price", price=None, Text="Bought 3 /ZN @ 110.25") == "110.25"


def test_each_part_of_a_sum_is_rewritten(desk):
    lines = 'columns.fee.sum = ["A1", "B1"]\nrewrite.fee = { "(.*) DR" = "$1", "(.*) CR" = "-$1" }'
    assert booked(desk, lines, "buyer_fee", A1="3.00 DR", B1="0.50 CR") == "2.50"


def test_a_fee_is_a_rate_times_the_quantity(desk):
    lines = 'columns.fee.product = ["Each", "quantity"]'
    assert booked(desk, lines, "buyer_fee", Each="2.05") == "6.15"


def test_a_sale_with_a_minus_pays_its_rate_too(desk):
    lines = 'columns.fee.product = ["Each", "quantity"]'
    assert booked(desk, lines, "seller_fee", Each=2, side=None, quantity=-3) == "6.00"


def test_units_are_divided_into_lots(desk):
    with pytest.raises(InputError, match="quantity"):
        booked(desk, 'scale.quantity = "1/75"', "quantity", quantity=100)
    assert booked(desk, 'scale.quantity = "1/75"', "quantity", quantity=150) == "2"


@pytest.mark.parametrize("line", ['"(" = "1"', '".*" = "$1"', '"(.*)" = "$2"', '"(.*)" = "$1e3"'])
def test_a_bad_pattern_is_refused(desk, line):
    with pytest.raises(UsageError, match=r"not a valid pattern|no group"):
        booked(desk, f"rewrite.price.{line}", "price")

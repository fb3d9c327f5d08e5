"""Each rule that has a second form for columns gives the same as its plain form."""

import datetime as dt
from collections import Counter
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from marginbook.domain.basics.errors import AmountTooLargeError
from marginbook.domain.basics.money import MAX_HUNDREDTHS, ROUNDINGS, exact, plain
from marginbook.domain.basics.results import table
from marginbook.domain.clearing.kernels import movements
from marginbook.domain.clearing.kernels.trade_vm import with_vm_of_one
from marginbook.domain.clearing.kernels.whole_prices import WholePrices
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.postings import POSTING_KINDS, Amount

DAY = dt.date(2025, 3, 3)
SIDES = "debit_account", "debit_register", "credit_account", "credit_register"
AMOUNTS = st.builds(
    Amount,
    account=st.sampled_from("ABC"),
    currency=st.sampled_from(["RUB", "USD"]),
    hundredths=st.integers(-(10**12), 10**12),
    counter_account=st.none(),
)


@settings(max_examples=60)
@given(st.sampled_from(list(POSTING_KINDS.values())), st.lists(AMOUNTS, min_size=1, max_size=8))
def test_columns_are_posted_as_the_table_of_kinds_says(kind, amounts):
    expected, balances = [], Counter()
    for amount in (amount for amount in amounts if amount.hundredths):
        debit, credit = kind.debit_and_credit(amount.account, amount.hundredths)
        expected.append((*debit, *credit, abs(amount.hundredths), amount.currency))
        balances[*debit, amount.currency] -= abs(amount.hundredths)
        balances[*credit, amount.currency] += abs(amount.hundredths)

    moved = movements.movements_of(kind, pl.DataFrame(amounts, movements.AMOUNTS, orient="row"))
    assert movements.postings(moved)[*SIDES, "amount_hundredths", "currency"].rows() == expected
    after = movements.apply_postings(DAY, table("balances"), moved)
    assert {tuple(key): balance for *key, balance in after.rows()} == dict(balances)


def numbers(digits, places, least=None):
    whole = st.integers(-(10**digits) if least is None else least, 10**digits)
    return whole.map(lambda number: Decimal(f"{number}e-{places}"))


def quotes(digits, places):
    """Valuations by code, and prices of those codes."""
    price, positive = numbers(digits, places), numbers(digits, places, least=1)
    valuation = st.builds(
        Valuation,
        formula=st.sampled_from(["rounded-values", "rounded-difference", "perpetual"]),
        price=price,
        tick=positive,
        tick_value=positive,
        cap=st.none() | numbers(digits, 2, least=1),
        rounding=st.sampled_from(list(ROUNDINGS)),
        funding=price,
        dividend=price,
    )
    prices = st.lists(st.tuples(st.sampled_from("ABC"), price.map(plain)), min_size=1, max_size=9)
    return st.tuples(st.fixed_dictionaries(dict.fromkeys("ABC", valuation)), prices)


def vm_in_columns(valuations, prices):
    trades = pl.DataFrame(
        prices, dict.fromkeys(["instrument", "price"], pl.Categorical), orient="row"
    )
    return sorted(with_vm_of_one(DAY, trades, valuations, WholePrices(trades["price"])).rows())


# The first has many exact halves. The others need 64 bits, 128 bits, and more.
@pytest.mark.parametrize(("digits", "places"), [(1, 3), (6, 2), (12, 6), (29, 20)])
@settings(max_examples=40)
@given(st.data())
def test_the_vm_of_trades_in_columns_is_the_formulas(digits, places, data):
    valuations, prices = data.draw(quotes(digits, places))
    with exact():
        expected = sorted((c, p, int(100 * valuations[c].vm(Decimal(p)))) for c, p in prices)
        if max(abs(each) for _, _, each in expected) > MAX_HUNDREDTHS:
            with pytest.raises(AmountTooLargeError):
                vm_in_columns(valuations, prices)
        else:
            assert vm_in_columns(valuations, prices) == expected


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [("half-up", [2, 1, -1, -2]), ("half-even", [2, 0, 0, -2]), ("down", [1, 0, 0, -1])],
)
def test_half_a_kopeck_in_columns(rounding, expected):
    one = Decimal(1)
    valuation = Valuation("rounded-difference", Decimal(5), one, one, rounding=rounding)
    prices = [("A", price) for price in ("4.985", "4.995", "5.005", "5.015")]
    with exact():
        assert [each for *_, each in vm_in_columns({"A": valuation}, prices)] == expected

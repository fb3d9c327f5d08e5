"""Each rule that has a second form for columns gives the same as its plain form."""

import datetime as dt
from collections import Counter

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from marginbook.domain.basics.results import table
from marginbook.domain.clearing.kernels import movements
from marginbook.domain.postings import POSTING_KINDS, Amount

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
    after = movements.apply_postings(dt.date(2025, 3, 3), table("balances"), moved)
    assert {tuple(key): balance for *key, balance in after.rows()} == dict(balances)

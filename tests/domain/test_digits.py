import polars as pl
import pytest

from marginbook.domain.basics.digits import one_for_all


def test_texts_that_differ_only_in_digits_are_one():
    texts = pl.Series([None, "10:05", "23:59", None, "00:00"])
    assert one_for_all(texts).to_list() == ["10:05"]


@pytest.mark.parametrize(
    "texts",
    [
        ["10:05", "10.05", "10:07"],
        ["10:05", "10:0", "510:07"],  # joined, they would look alike
        ["10:055", "10:0\u0665"],  # a digit of another script, in two bytes
        [],
    ],
)
def test_texts_that_differ_in_anything_else_stay_apart(texts):
    assert one_for_all(pl.Series(texts, dtype=pl.String)).to_list() == texts

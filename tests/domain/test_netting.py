"""Large tables are netted by other queries than small ones, and must give the same sums."""

import datetime as dt
import random
from collections import Counter

import polars as pl
import pytest

from marginbook.domain.basics.netting import FEW_ROWS, MANY_ROWS, netted
from marginbook.domain.basics.patches import differing
from marginbook.domain.basics.results import canonical

# Some are the start of others, which a joined key could put in the wrong order.
NAMES = ["A", "A 1", "A-1", "A1", "AB", "a", "Я", "a name that is longer than twelve bytes"]


@pytest.mark.parametrize("count", [FEW_ROWS, MANY_ROWS // 2, MANY_ROWS * 3])
@pytest.mark.parametrize("names", [NAMES, [*NAMES, None]])
def test_netting_gives_each_key_its_sum_in_order(count, names):
    draw = random.Random(1)
    rows = [(*draw.choices(names, k=2), draw.randint(-(10**15), 10**15)) for _ in range(count)]
    sums = Counter()
    for account, register, amount in rows:
        sums[account, register] += amount
    keys = sorted(sums, key=lambda key: [name or "" for name in key])

    frame = pl.DataFrame(rows, schema=["account", "register", "amount"], orient="row")

    assert netted([frame[:50], frame[50:]]).rows() == [(*key, sums[key]) for key in keys]


@pytest.mark.parametrize("height", [1, FEW_ROWS + 1])
def test_a_digest_is_of_the_same_text_at_any_size(height):
    frame = pl.DataFrame(
        {
            "name": 'Я "1", x',
            "empty": "",
            "none": None,
            "day": dt.date(2025, 3, 4),
            "sum": -(10**18),
        },
        schema_overrides={"none": pl.String},
    )
    line = 'Я "1", x\t\t\t2025-03-04\t-1000000000000000000\n'

    assert canonical(pl.concat([frame] * height)) == (line * height).encode()


@pytest.mark.parametrize("others", [1, FEW_ROWS])
def test_a_row_that_only_moved_does_not_differ(others):
    rest = pl.DataFrame({"account": [f"E{n:03}" for n in range(others)], "position": range(others)})
    old = pl.DataFrame({"account": ["A", "B", "C"], "position": [1, 2, None]}).vstack(rest)
    new = pl.DataFrame({"account": ["B", "C", "D"], "position": [2, None, 4]}).vstack(rest)

    came, went = differing(new, old)

    assert (came.rows(), went.rows()) == ([("D", 4)], [("A", 1)])


@pytest.mark.parametrize("height", [1, 2, MANY_ROWS + 1])
def test_rows_of_one_key_net_to_one(height):
    frame = pl.DataFrame({"account": ["A"] * height, "amount": [3] * height})

    assert netted([frame]).rows() == [("A", 3 * height)]

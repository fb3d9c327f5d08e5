import datetime as dt
from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from marginbook.web.charts import price_chart, vm_chart


def chart_of(amounts):
    days = (dt.date(2025, 3, 3) + dt.timedelta(n) for n in range(len(amounts)))
    return vm_chart(
        [
            {"date": day, "currency": "RUB", "vm": vm, "cumulative_vm": total}
            for day, vm, total in zip(days, amounts, accumulate(amounts), strict=True)
        ]
    )


def test_bars_stand_on_zero_and_the_line_follows_the_total():
    chart = chart_of([Decimal(300), Decimal(-500)])
    y = {level.value: level.y for level in chart.levels}
    gain, loss = chart.days
    assert list(y) == [-600, -400, -200, 0, 200, 400]
    assert (gain.bar_top, gain.bar_top + gain.bar_height) == ((y[200] + y[400]) // 2, y[0])
    assert (loss.bar_top, loss.bar_top + loss.bar_height) == (y[0], (y[-400] + y[-600]) // 2)
    assert (gain.y, loss.y) == (gain.bar_top, y[-200])
    assert (gain.x, loss.x) == (25, 75)


@pytest.mark.parametrize(
    ("prices", "labels"),
    [
        ("3.912 4.105", "3.90 3.95 4.00 4.05 4.10 4.15"),
        ("-37.63 10", "-40 -30 -20 -10 0 10"),
        ("700", "699 700 701"),
        ("1000000 3000000", "1m 1.5m 2m 2.5m 3m"),
        ("1000000 1000002", "1,000,000 1,000,001 1,000,002"),
    ],
)
def test_a_grid_hugs_the_prices_and_its_labels_are_exact(prices, labels):
    rows = [{"date": dt.date(2025, 3, 3), "price": Decimal(price)} for price in prices.split()]
    assert [level.label for level in price_chart(rows, "price").levels] == labels.split()


@given(st.lists(st.integers(-(10**17), 10**17), min_size=1, max_size=40))
def test_any_amounts_fit_within_the_grid(hundredths):
    chart = chart_of([Decimal(amount).scaleb(-2) for amount in hundredths])
    assert 0 in [level.value for level in chart.levels]
    assert 2 <= len(chart.levels) <= 7
    for day in chart.days:
        assert 0 < day.x < 100
        assert 0 <= day.y <= chart.height
        assert 0 <= day.bar_top < day.bar_top + day.bar_height <= chart.height + 1

import datetime as dt
from decimal import Decimal

import pytest
from freezegun import freeze_time

from marginbook import InputError, MissingDataError
from tests.desk import CASH, PRICES, TRADES

MARGINED = f"{PRICES},initial_margin,price_limit"
TRADE = f"{TRADES}\n1,2025-03-03,CCH5,ALFA,BETA,2,800"
FIRST_PRICE = f"{MARGINED}\n2025-03-03,CCH5,805,100,60"


def march(day):
    return dt.date(2025, 3, day)


def test_an_ordinary_day_has_no_warning_and_tells_its_calls(desk):
    desk.load(TRADE, FIRST_PRICE, f"{CASH}\nT1,2025-03-03,ALFA,RUB,1000")
    summary = desk.ledger.clear(strict=True)
    assert summary.warnings == ()
    assert (summary.open_calls, summary.called) == (1, (("RUB", Decimal(300)),))  # 100 + 2 × 100


def test_a_dry_run_shows_the_money_and_writes_nothing(desk):
    trade = f"{TRADES}\n2,2025-03-04,CCH5,ALFA,BETA,1,900"
    desk.load(TRADE, FIRST_PRICE, f"{CASH}\nT1,2025-03-03,ALFA,RUB,2000")
    desk.load(trade, f"{PRICES}\n2025-03-04,CCH5,810")
    before = desk.ledger.status()
    summary = desk.ledger.clear(dry_run=True)
    assert summary.cleared == (march(3), march(4))
    money = [
        (r["account"], r["cash"], r["vm"], r["amount"], r["collateral"]) for r in summary.money
    ]
    assert money == [("ALFA", 2000, -700, 1300, 300), ("BETA", None, 700, 700, 300)]  # 200 − 900
    assert [row["rule"] for row in summary.breaches] == ["price-limit"]
    assert summary.margin_calls.rows == []
    assert desk.ledger.status() == before
    assert desk.clear().postings == summary.postings


def test_a_dry_run_that_lacks_a_price_has_cleared_nothing(desk):
    desk.load(TRADE, FIRST_PRICE, f"{PRICES}\n2025-03-05,CCH5,810")
    with pytest.raises(MissingDataError) as refusal:
        desk.ledger.clear(dry_run=True)
    assert (refusal.value.day, refusal.value.cleared) == (march(4), ())
    assert desk.ledger.status().cleared_through is None


@pytest.mark.parametrize(
    "mistyped",
    [
        f"{TRADES}\n9,2052-03-04,USDRUB_TOM,ALFA,BETA,1,90",
        f"{PRICES}\n2052-03-04,COCOA-3.52,800",
    ],
)
def test_plain_clear_stops_before_a_mistyped_year(desk, mistyped):
    desk.load(TRADE, FIRST_PRICE, mistyped)
    with freeze_time("2025-03-04"):
        summary = desk.clear()
        (warning,) = summary.warnings
        assert (summary.cleared_through, warning[:14]) == (march(3), "003.csv, row 2")
        with pytest.raises(InputError, match="Cannot clear further"):
            desk.ledger.clear(strict=True)
        desk.load(f"{PRICES}\n2025-03-04,CCH5,806")
        assert desk.clear().cleared == (march(4),)


@pytest.mark.parametrize(
    ("today", "day", "sealed"),
    [
        ("2025-03-03", "2025-04-02", True),  # 30 days later
        ("2025-03-03", "2025-04-03", False),
        ("2025-04-02", "2025-04-03", True),  # tomorrow
    ],
)
def test_a_far_day_is_both_after_tomorrow_and_after_a_gap(desk, today, day, sealed):
    desk.load(f"{PRICES}\n2025-03-03,CCM5,800\n{day},CCM5,800")
    with freeze_time(today):
        assert (str(desk.clear().cleared_through) == day) is sealed
        assert str(desk.clear(day).cleared_through) == day


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (f"{PRICES}\n2025-03-04,CCH5,8160", "8160"),
        (f"{CASH}\nT9,2025-03-04,ALFA,RUB,-901", "ALFA at -1.00 RUB"),  # 1000 + 100 − 200
        (f"{TRADES}\n2,2025-03-04,CCK5,ALFA,BETA,1,800", "COCOA-5.25: it is held"),
    ],
)
def test_strict_refuses_the_day_of_a_warning_and_keeps_those_before(desk, table, words):
    desk.load(TRADE, FIRST_PRICE, f"{CASH}\nT1,2025-03-03,ALFA,RUB,1000", table)
    usual = "" if table.startswith(PRICES) else "\n2025-03-04,CCH5,806"
    desk.load(f"{PRICES}\n2025-03-04,CCK5,800{usual}")
    with pytest.raises(InputError, match="Cannot clear 2025-03-04"):
        desk.ledger.clear(strict=True)
    assert desk.ledger.status().cleared_through == march(3)
    (warning,) = desk.clear().warnings
    assert words in warning


def test_a_long_run_tells_a_kind_of_warning_once(desk):
    rows = "".join(f"\nT{day},2025-03-{day},ALFA,RUB,-5" for day in range(10, 20))
    desk.load(CASH + rows)
    (warning,) = desk.clear("2025-03-19").warnings
    assert warning.startswith("001.csv, row 2")
    assert "There are 10 like it" in warning

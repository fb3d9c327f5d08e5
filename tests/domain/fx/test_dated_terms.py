import pytest

from marginbook.infrastructure import builtin
from tests.domain.tables import fault, row, table, trades

GOLD = {"instrument": "GLDRUB_TOM", "mode": "book"}
SPOT = GOLD | {"kind": "spot", "lot_currency": "GLD", "counter_currency": "RUB", "tick": "0.01"}


def gold_from(day, lot=1):
    return row(**SPOT, days=1, lot=lot, **{"from": day})


def published(day, lot=1):
    return row(**GOLD, date=day, lot=lot)


def grams(desk, metal="GLD"):
    desk.clear()
    rows = desk.rows("obligations", "currency amount", account="A")
    return [amount for currency, amount in map(str.split, rows) if currency == metal]


@pytest.mark.parametrize("terms", [gold_from, published])
def test_terms_bind_from_their_date_and_leave_earlier_trades_alone(desk, terms):
    desk.load(trades("GLDRUB_TOM", "2025-03-04 A B 1 8000"))
    desk.clear()
    later = trades("GLDRUB_TOM", "2025-03-05 A B 1 8000", "2025-03-06 A B 1 8000")
    assert not desk.load(terms("2025-03-05"), later).warnings
    assert grams(desk) == ["10.00", "1.00", "1.00"]
    assert "book 1 2025-03-05" in desk.rows("instruments", "mode lot from", instrument="GLDRUB_TOM")
    assert desk.ledger.verify().ok


def test_the_latest_terms_win_in_whatever_order_they_came(desk):
    for terms in published("2025-03-06", 10), gold_from("2025-03-05", 5), published("2025-03-04"):
        desk.load(terms)
    desk.load(trades("GLDRUB_TOM", *(f"2025-03-0{day} A B 1 8000" for day in range(3, 7))))
    assert grams(desk) == ["10.00", "1.00", "5.00", "10.00"]


@pytest.mark.parametrize("terms", [gold_from, published])
def test_later_terms_revalue_lots_with_a_warning_but_never_units(desk, terms):
    recorded = trades(
        "GLDRUB_TOM", "2025-03-04 A B 2 8000", "2025-03-04 A B - 8000 20", more="units"
    )
    desk.load(recorded)
    (warning,) = desk.load(terms("2025-03-04")).warnings
    assert "were lots of 10 GLD" in warning
    assert desk.load(recorded).tables[0].duplicate == 2
    assert grams(desk) == ["2.00", "20.00"]


@pytest.mark.parametrize("terms", [gold_from, published])
def test_a_new_lot_for_a_cleared_day_is_an_amendment_even_if_its_deals_offset(desk, terms):
    desk.load(trades("GLDRUB_TOM", "2025-03-04 A B 1 8000", "2025-03-04 B A 1 8000"))
    desk.clear()
    assert "2025-03-04, which is cleared" in fault(desk, terms("2025-03-03")).problem
    desk.amend(terms("2025-03-03"))
    assert grams(desk) == ["1.00", "-1.00"]
    assert desk.ledger.verify().ok


def test_terms_that_change_no_cleared_deal_need_no_amendment(desk):
    desk.load(trades("GLDRUB_TOM", "2025-03-04 A B 1 8000"))
    desk.clear()
    summary = desk.load(published("2025-03-03", 10))
    assert (summary.touched, summary.warnings) == ((), ())


def test_a_new_tick_must_fit_the_recorded_trades_from_its_date(desk):
    desk.load(trades("GLDRUB_TOM", "2025-03-04 A B 1 8000.01"))
    assert "off the tick" in fault(desk, row(**GOLD, date="2025-03-04", lot=10, tick=1)).problem
    desk.load(row(**GOLD, date="2025-03-05", lot=10, tick=1))
    assert fault(desk, trades("GLDRUB_TOM", "2025-03-06 A B 1 8000.01")).column == "price"


@pytest.mark.parametrize(
    ("code", "day", "warned"),
    [
        ("GLDRUB_TOM", "2019-12-03", False),
        ("GLDRUB_TOM", "2020-01-14", True),
        ("SLVRUB_TOM", "2026-10-16", True),
        ("USDRUB_TOM", "2026-10-16", False),
    ],
)
def test_a_metal_trade_after_2019_is_warned_of_the_lists_age(desk, code, day, warned):
    warnings = desk.load(trades(code, f"{day} A B 1 90")).warnings
    assert ["April 2019" in warning for warning in warnings] == [True] * warned


def swaps(code, *days):
    return trades(code, *(f"{day} A B 1 1 8000" for day in days), more="base_rate")


@pytest.mark.parametrize(("metal", "old", "new"), [("GLD", 1000, 100), ("SLV", 50000, 5000)])
def test_the_lots_of_metal_swaps_fell_on_24_february_2025(desk, metal, old, new):
    desk.load(swaps(f"{metal}_TOMSPT", "2025-02-21", "2025-02-24"))
    assert grams(desk, metal) == [f"{sign * lot}.00" for lot in (old, new) for sign in (-1, 1)]


def test_a_ledger_that_did_not_know_that_keeps_its_trades(desk, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(builtin, "lot_changes", tuple)
        desk.load(swaps("GLD_TOMSPT", "2025-03-04"))
    desk.clear()
    assert not desk.load(swaps("GLD_TOMSPT", "2025-03-04", "2025-03-05")).touched
    assert grams(desk) == ["-1000.00", "1000.00", "-100.00", "100.00"]
    desk.amend(row(date="2025-02-24", instrument="GLD_TOMSPT", mode="book", lot=100))
    assert grams(desk) == ["-100.00", "100.00"] * 2
    assert desk.ledger.verify().ok


def test_a_users_own_lot_is_not_changed(desk):
    terms = SPOT | {"instrument": "GLD_TOMSPT", "kind": "swap", "days": 1, "far_days": 1}
    own = row(**terms, lot=500, base_precision="0.01", final_precision="0.01")
    assert not desk.load(own, swaps("GLD_TOMSPT", "2025-03-04")).warnings
    assert grams(desk) == ["-500.00", "500.00"]


@pytest.mark.parametrize(
    ("count", "due"), [("calendar", "2025-03-17"), ("settlement", "2025-03-18")]
)
def test_days_are_counted_as_the_instrument_says(desk, count, due):
    desk.load(
        row(**SPOT, lot=1, days=2, day_count=count), trades("GLDRUB_TOM", "2025-03-14 A B 1 8")
    )
    desk.clear()
    assert set(desk.rows("obligations", "value_date")) == {due}


def test_an_instrument_is_not_traded_before_its_first_terms(desk):
    own = row(**SPOT | {"instrument": "PLTRUB_TOM"}, days=1, lot=1, **{"from": "2025-03-05"})
    refusal = fault(desk, own, trades("PLTRUB_TOM", "2025-03-04 A B 1 3000"))
    assert refusal.problem == "the terms of PLTRUB_TOM begin on 2025-03-05"


@pytest.mark.parametrize("cells", ["CCH5 book", "GLDRUB_TOD book", "GLDRUB_TOM book 2025-03-03"])
def test_faulty_published_terms_are_refused(desk, cells):
    assert (
        fault(desk, table("instrument mode value_date", cells, date="2025-03-04", lot=1)).row == 2
    )

"""A point of cocoa is worth 10 RUB. 2025-03-07 is a Friday."""

import datetime as dt

import pytest

from marginbook import InputError, Trade
from tests.domain.tables import (
    balances,
    fault,
    lacking,
    listing,
    openings,
    prices,
    rates,
    row,
    trades,
    transfers,
    vm,
)

COCOA = prices("CCH5", "2025-03-06 800 100", "2025-03-07 805", "2025-03-10 815")
OPENING = openings("CCH5", "2025-03-07 A -3")
HELD = "date account position vm"


def test_it_takes_collateral_at_once_and_is_marked_from_its_dates_price(desk):
    desk.load(OPENING, COCOA)
    assert vm(desk) == ["0.00", "-300.00"]
    assert balances(desk, end="2025-03-07") == ["A margin RUB 300.00", "A trading RUB -300.00"]


def test_it_joins_accounts_that_already_trade(desk):
    desk.load(OPENING, COCOA, trades("CCH5", "2025-03-06 B C 2 799"))
    desk.clear()
    assert desk.rows("vm", HELD, start="2025-03-07", end="2025-03-07") == [
        "2025-03-07 A -3 0.00",
        "2025-03-07 B 2 100.00",
        "2025-03-07 C -2 -100.00",
    ]
    assert desk.rows("prices", "open_interest") == ["2", "5", "5"]


def test_its_date_needs_a_price_and_no_rate(desk):
    desk.load(openings("KCJ5", "2025-03-07 A 1"))
    assert [missing.row for missing in lacking(desk).missing] == ["2025-03-07,COFFEE-4.25,<price>"]
    desk.load(prices("KCJ5", "2025-03-07 3.9"))
    assert vm(desk) == ["0.00"]


def test_on_a_closed_day_it_stands_at_the_last_trading_days_price(desk):
    sunday = row(transfer_id="T", date="2025-03-09", account="B", currency="RUB", amount=1)
    desk.load(
        openings("CCH5", "2025-03-08 A 1"), COCOA, trades("CCH5", "2025-03-07 B C 2 805"), sunday
    )
    assert vm(desk) == ["0.00", "100.00"]
    for day in ("2025-03-08", "2025-03-09"):
        assert desk.rows("positions", "account position", end=day) == ["A 1", "B 2", "C -2"]
    assert "closed" in str(desk.ledger.explain(dt.date(2025, 3, 8), "B", "CCH5"))


def test_an_opening_of_zero_asks_for_nothing(desk):
    desk.load(openings("CCH5", "2025-03-25 A 0"))
    assert vm(desk) == []


@pytest.mark.parametrize("day", ["2025-03-25", "2025-03-26"])
def test_nothing_is_held_at_the_end_of_the_execution_day(desk, day):
    assert "executed on 2025-03-25" in fault(desk, openings("CCH5", f"{day} A 1")).problem


def test_a_new_last_day_cannot_leave_an_opening_behind(desk):
    desk.load(OPENING)
    assert "after this import" in fault(desk, listing("COCOA-3.25", "2025-03-06")).problem


DEALS = {
    "a trade before": trades("CCH5", "2025-03-06 B A 1 800"),
    "a trade that day": trades("CCH5", "2025-03-07 A B 1 800"),
    "a transfer": transfers("CCH5", "X 2025-03-07 B A 1"),
}


@pytest.mark.parametrize("deal", DEALS)
@pytest.mark.parametrize("order", ["deal first", "opening first", "together"])
def test_a_deal_by_its_date_would_count_twice(desk, deal, order):
    tables = [DEALS[deal], OPENING][:: -1 if order == "opening first" else 1]
    if order != "together":
        desk.load(tables.pop(0))
    assert "already counts" in fault(desk, *tables).problem


def test_a_trade_recorded_alone_is_checked_too(desk):
    desk.load(OPENING)
    terms = {"instrument": "CCH5", "account": "A", "side": "buy", "quantity": 1, "price": 800}
    with pytest.raises(InputError, match="already counts trade 1"):
        desk.ledger.record_trade(Trade(trade_id="1", date=dt.date(2025, 3, 7), **terms))
    assert desk.ledger.record_trade(Trade(trade_id="1", date=dt.date(2025, 3, 10), **terms))


def test_a_cancelled_trade_is_no_obstacle(desk):
    desk.load(DEALS["a trade before"])
    cancel = row(trade_id=1, date="2025-03-06", instrument="CCH5", action="cancel")
    assert desk.amend(cancel, OPENING).new == 1


def test_a_corrected_date_is_restated(desk):
    desk.load(OPENING, COCOA)
    desk.clear()
    earlier = openings("CCH5", "2025-03-06 A -3")
    assert "is recorded" in fault(desk, earlier).problem
    desk.amend(earlier)
    assert vm(desk) == ["0.00", "-150.00", "-300.00"]
    assert balances(desk, account="A") == ["A margin RUB 300.00", "A trading RUB -750.00"]


def test_a_cancelled_opening_can_come_back(desk):
    desk.load(OPENING, COCOA)
    desk.clear()
    desk.amend(row(date="2025-03-07", account="A", instrument="CCH5", position=-3, action="cancel"))
    assert (vm(desk), balances(desk)) == ([], [])
    desk.amend(OPENING)
    assert vm(desk) == ["0.00", "-300.00"]


def test_corns_mean_is_not_derived_from_a_day_whose_trades_are_not_recorded(desk):
    eve = "2025-03-05"
    desk.load(
        openings("IAH5", f"{eve} A 1"), prices("IAH5", "2025-03-04 210"), rates("NBU", f"{eve} 41")
    )
    assert [missing.row for missing in lacking(desk).missing] == [f"{eve},IA-3.25,<price>"]

import pytest

from tests.domain.tables import closed, fault, listing, prices, row, table, vm

CORN = listing("ZC-12.25", "2025-12-12", tick="0.25", tick_value=12.5, calendar="CBOT")
OWN = [
    closed("ASX", "2025-04-25"),
    listing("WM-12.25", "2025-12-18", tick=1, tick_value=20, calendar="ASX"),
]


def fill(instrument, **cells):
    return row(trade_id=1, instrument=instrument, buyer="A", seller="B", quantity=1, **cells)


@pytest.mark.parametrize(
    ("dated", "booked"),
    [("2025-08-16", "2025-08-18"), ("2025-08-17", "2025-08-18"), ("2026-02-23", "2026-02-24")],
)
def test_a_weekend_or_holiday_session_is_part_of_the_next_trading_day(desk, dated, booked):
    trade = fill("COCOA-3.26", date=dated, price=800)
    assert fault(desk, trade, strict=True).column == "date"
    (warning,) = desk.load(trade, prices("COCOA-3.26", f"{booked} 801 100")).warnings
    assert f"part of {booked}" in warning
    assert desk.load(trade).tables[0].duplicate == 1
    assert vm(desk) == ["10.00"]
    assert desk.rows("trades", "date") == [booked]


@pytest.mark.parametrize(
    ("code", "dated"),
    [("COCOA-3.26", "2025-08-09"), ("USDRUB_TOM", "2025-08-16"), ("ZC-12.25", "2025-08-16")],
)
def test_other_closed_days_are_refused(desk, code, dated):
    assert "is closed" in fault(desk, CORN, fill(code, date=dated, price=800)).problem


def test_a_day_that_the_user_opened_keeps_its_trades(desk):
    opened = row(calendar="MOEX", date="2025-08-16", open="yes")
    assert not desk.load(opened, fill("COCOA-3.26", date="2025-08-16", price=800)).warnings
    assert desk.rows("trades", "date") == ["2025-08-16"]


@pytest.mark.parametrize(
    ("time", "day"),
    [
        ("2025-03-03T13:15:00", "2025-03-03"),
        ("2025-03-03T19:30:00", "2025-03-04"),
        ("2025-03-04T01:30:00Z", "2025-03-04"),
        ("2025-03-03T19:30:00Z", "2025-03-03"),
        ("2025-03-02T19:30:00-06:00", "2025-03-03"),
        ("2025-05-26T19:30", "2025-05-27"),  # the evening of Memorial Day
    ],
)
def test_chicagos_evening_opens_the_next_day(desk, time, day):
    desk.load(CORN, fill("ZC-12.25", time=time, price=450))
    assert desk.rows("trades", "date") == [day]


def test_mondays_evening_in_chicago_is_on_sunday(desk):
    desk.load(CORN, fill("ZC-12.25", date="2025-03-03", time="19:30:05.25", price=450))
    assert desk.rows("trades", "time")[0].replace("T", " ").startswith("2025-03-02 19:30:05.25")


def test_an_evening_fill_that_stands_on_its_own_date_is_not_booked_again(desk):
    evening = {"time": "2025-03-03T19:30:00", "price": 450}
    desk.load(CORN, fill("ZC-12.25", date="2025-03-03", **evening))
    (warning,) = desk.load(fill("ZC-12.25", **evening)).warnings
    assert "`replaces`" in warning
    assert desk.rows("trades", "date") == ["2025-03-03"]
    desk.amend(fill("ZC-12.25", date="2025-03-04", replaces=1, **evening))
    assert not desk.load(fill("ZC-12.25", **evening)).warnings
    assert desk.rows("trades", "date") == ["2025-03-04"]


@pytest.mark.parametrize(
    ("time", "day"),
    [
        ("2025-06-02T06:59:00Z", "2025-06-02"),
        ("2025-06-02T07:00:00Z", "2025-06-03"),
        ("2025-06-07T02:00:00Z", "2025-06-09"),
        ("2025-05-05T07:00:00Z", "2025-05-05"),
    ],
)
def test_a_users_exchange_has_its_own_sessions(desk, time, day):
    rows = "Australia/Sydney", "Australia/Sydney 17:00 yes 2025-06-01"
    sessions = table("zone evening weekend from", *rows, calendar="ASX")
    assert not desk.load(*OWN, sessions, fill("WM-12.25", time=time, price=300)).warnings
    assert desk.rows("trades", "date") == [day]


def test_new_sessions_leave_recorded_trades_where_they_are(desk):
    trade = fill("WM-12.25", time="2025-06-02T20:00:00Z", price=300)
    assert "has no sessions" in desk.load(*OWN, trade).warnings[0]
    desk.load(row(calendar="ASX", zone="Australia/Sydney"))
    assert desk.load(trade).tables[0].duplicate == 1
    assert desk.rows("trades", "date") == ["2025-06-02"]


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        ({"zone": "Sydney"}, "zone"),
        ({"zone": "Australia"}, "zone"),
        ({"evening": "17:00:30"}, "evening"),
        ({"evening": "17:00Z"}, "evening"),
        ({"evening": "00:00"}, "evening"),
        ({"weekend": "evening"}, "evening"),
        ({"calendar": "ASK"}, "calendar"),
    ],
)
def test_faulty_sessions_are_refused(desk, cells, column):
    sessions = row(**{"calendar": "ASX", "zone": "Australia/Sydney"} | cells)
    trade = fill("WM-12.25", time="2025-06-02T20:00:00Z", price=300)
    assert column in [each.column for each in desk.refused(*OWN, sessions, trade)]

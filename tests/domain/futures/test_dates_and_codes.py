import pytest

from tests.domain.tables import closed, fault, listing, prices, row, trades, vm


def dates(desk, code, *tables):
    desk.load(row(instrument=code, last_trading_day=""), *tables)
    (found,) = desk.rows("contracts", "last_trading_day execution_day")
    return found


@pytest.mark.parametrize(
    ("code", "published"),
    [
        ("COCOA-8.26", "2026-08-25"),
        ("COFFEE-8.26", "2026-08-21"),
        ("ORANGE-9.26", "2026-09-01"),
        ("ORANGE-11.26", "2026-11-02"),
    ],
)
def test_the_built_in_calendar_gives_the_days_that_moex_published(desk, code, published):
    assert dates(desk, code) == f"{published} {published}"


@pytest.mark.parametrize(
    ("code", "holiday", "expected"),
    [
        ("COCOA-3.25", None, "2025-03-25 2025-03-25"),
        ("COCOA-3.25", "2025-03-31", "2025-03-24 2025-03-24"),
        ("COFFEE-3.25", None, "2025-03-21 2025-03-21"),
        ("ORANGE-3.25", "2025-03-03", "2025-03-04 2025-03-04"),
        ("FO-03.25", None, "2025-03-14 2025-03-17"),
        ("FO-04.25", None, "2025-04-14 2025-04-15"),
        ("FO-04.25", "2025-04-14", "2025-04-11 2025-04-15"),
        ("IA-3.25", None, "2025-03-06 2025-03-06"),
        ("IA-3.25", "2025-03-06", "2025-03-07 2025-03-07"),
        ("IA-5.25", None, "2025-05-01 2025-05-01"),
    ],
)
def test_each_products_rule(desk, code, holiday, expected):
    holidays = [closed("UX" if code[0] == "I" else "MOEX", holiday)] if holiday else []
    assert dates(desk, code, *holidays) == expected


@pytest.mark.parametrize(
    ("code", "last", "execution", "expected"),
    [
        ("COCOA-11.26", "2026-11-23", "", "2026-11-23 2026-11-23"),
        ("COCOA-3.25", "", "2025-03-27", "2025-03-25 2025-03-27"),
        ("SOY-3.25", "2025-02-28", "", "2025-02-28 2025-02-28"),
        ("FO-03.25", "2025-03-07", "", "2025-03-07 2025-03-10"),
        ("FO-03.25", "2025-03-07", "2025-03-12", "2025-03-07 2025-03-12"),
        ("IA-3.25", "", "2025-03-12", "2025-03-12 2025-03-12"),
        ("IA-3.25", "2025-03-04", "", "2025-03-04 2025-03-06"),
    ],
)
def test_listed_dates_beat_the_rule(desk, code, last, execution, expected):
    desk.load(listing(code, last, execution_day=execution))
    assert desk.rows("contracts", "last_trading_day execution_day") == [expected]


def test_a_listed_execution_day_holds_on_a_closed_day(desk):
    desk.load(
        listing("X-3.25", "2025-03-07", execution_day="2025-03-08", tick=1, tick_value=1),
        trades("X-3.25", "2025-03-07 A B 1 100"),
        prices("X-3.25", "2025-03-07 101", "2025-03-08 105"),
    )
    assert vm(desk) == ["1.00", "4.00"]
    assert desk.rows("positions", "account") == []


@pytest.mark.parametrize(
    ("written", "day", "code"),
    [
        ("CCH5", "2025-03-03", "COCOA-3.25"),
        ("KCG5", "2025-02-03", "COFFEE-2.25"),
        ("KCG5", "2025-03-03", "COFFEE-2.35"),
        ("OJF0", "2029-12-03", "ORANGE-1.30"),
        ("IAH8", "2018-02-01", "IA-3.18"),
        ("IAN8", "2018-02-01", "IA-7.18"),
        ("I7-3.18", "2018-02-01", "I7-3.18"),
        ("FO-9.06", "2006-09-01", "FO-09.06"),
        ("COCOA-03.25", "2025-03-03", "COCOA-3.25"),
    ],
)
def test_codes(desk, written, day, code):
    desk.load(trades(written, f"{day} A B 1 100"))
    assert desk.rows("trades", "instrument") == [code]


def test_a_short_code_that_only_looks_like_corn_needs_its_listing(desk):
    trade = trades("IRU6", "2026-07-24 A B 1 23000")
    assert fault(desk, trade).column == "instrument"
    desk.load(trade, listing("IRAO-9.26", "2026-09-17", short_code="IRU6", tick=1, tick_value=1))
    assert desk.rows("trades", "instrument") == ["IRAO-9.26"]


def test_a_listed_short_code_beats_a_products_pattern(desk):
    listed = listing("OTHER-6.25", short_code="CCM5", tick=1, tick_value=1)
    desk.load(listed, trades("CCM5", "2025-03-03 A B 1 100"))
    assert desk.rows("trades", "instrument") == ["OTHER-6.25"]


@pytest.mark.parametrize(
    ("code", "day", "price", "problem"),
    [
        ("COCOA-3.25", "2025-03-26", "890", "after the last trading day"),
        ("FO-03.25", "2025-03-17", "430", "after the last trading day"),
        ("COCOA-3.25", "2025-03-03", "890", "before the first trading day"),
        ("COCOA-3.25", "2025-03-09", "890", "MOEX is closed"),
        ("COCOA-3.25", "2025-03-04", "890.05", "off the tick of 0.1"),
        ("FO-03.25", "2025-03-04", "430.02", "off the tick of 0.05"),
        ("SOY-3.25", "2025-02-04", "1000", "comes from its listing"),
    ],
)
def test_trades_that_are_refused(desk, code, day, price, problem):
    desk.load(listing("COCOA-3.25", "", first_trading_day="2025-03-04"))
    assert problem in fault(desk, trades(code, f"{day} A B 1 {price}")).problem

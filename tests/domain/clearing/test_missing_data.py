import datetime as dt

from tests.domain.tables import balances, cash, lacking, listing, prices, trades, vm

COCOA = "COCOA-3.25"


def test_a_day_with_no_price_stops_clearing_and_none_of_it_is_posted(desk):
    desk.load(
        trades(COCOA, "2025-03-03 A B 1 800"),
        prices(COCOA, "2025-03-03 801", "2025-03-05 806"),
        cash("1 2025-03-04 A RUB 1000"),
    )
    assert lacking(desk).day == dt.date(2025, 3, 4)
    assert desk.ledger.status().cleared_through == dt.date(2025, 3, 3)
    assert balances(desk, account="A") == ["A trading RUB 10.00"]
    desk.load(prices(COCOA, "2025-03-04 803"))
    assert vm(desk) == ["10.00", "20.00", "30.00"]


def test_all_that_a_day_lacks_is_named_with_rows_that_supply_it(desk):
    desk.load(
        listing("SOY-3.25", "2025-03-25"),
        trades("SOY-3.25", "2025-03-25 A B 1 1000"),
        trades(COCOA, "2025-03-25 A B 1 800"),
        trades("FO-04.25", "2025-03-25 A B 1 430"),
        trades("IA-4.25", "2025-03-25 A B 1 210"),
        trades("USDRUBFIX0", "2025-03-25 A B 1"),
    )
    missing = lacking(desk).missing
    assert {lack.row.partition(",<")[0] for lack in missing} == {
        "2025-02-26,SOY-3.25",  # the reference
        "2025-03-24,SOY-3.25",  # the margin, for the cap
        "2025-03-25,MOEX,USD/RUB",
        "2025-03-25,COCOA-3.25",
        "2025-03-26,CBR,USD/RUB",
        "2025-03-25,FO-04.25",
        "2025-03-25,CBR,USD/RUB",
        "2025-03-25,IA-4.25",
        "2025-03-25,NBU_INTERBANK,USD/UAH",
        "2025-03-25,MOEX_FIX,USD/RUB",
    }
    desk.load(*(f"{lack.header}\n{lack.row.partition('<')[0]}90" for lack in missing))
    assert desk.clear().cleared == (dt.date(2025, 3, 25),)


def test_a_contract_that_nobody_holds_needs_no_price(desk):
    desk.load(
        trades(COCOA, "2025-03-03 A B 1 800", "2025-03-03 B A 1 802", "2025-03-06 A B 1 810"),
        prices(COCOA, "2025-03-03 801", "2025-03-06 811"),
    )
    assert vm(desk) == ["20.00", "10.00"]


def test_the_rate_for_a_delivery_is_named_with_the_day_that_it_stops(desk):
    desk.load(
        listing("IA-3.25", "2025-03-05"),
        trades("IA-3.25", "2025-03-05 A S 1 210"),
        prices("IA-3.25", "2025-03-05 210 4", more="tick_value"),
        "instrument,place,premium\nIA-3.25,Odesa,0",
        "instrument,account,place,quantity\nIA-3.25,S,Odesa,1",
        prices("IA-3.25", "2025-03-06 210 4", more="tick_value"),
    )
    refusal = lacking(desk)
    assert "USD/UAH rate dated 2025-03-05" in str(refusal)
    assert refusal.day == dt.date(2025, 3, 6)


def test_clearing_ends_by_saying_what_is_due_next(desk):
    desk.load(
        trades(COCOA, "2025-03-03 A B 1 800"),
        prices(COCOA, "2025-03-03 801"),
        trades("USDRUB_TOM", "2025-03-03 A B 1 90"),
    )
    settlement, execution = desk.clear().due_next
    assert settlement.startswith("2025-03-04: FX")
    assert execution.startswith("2025-03-25: COCOA-3.25")


def test_clearing_says_when_it_relied_on_an_estimated_calendar(desk):
    desk.load(trades("COCOA-3.40", "2040-03-01 A B 1 800"), prices("COCOA-3.40", "2040-03-01 801"))
    (notice,) = desk.clear().notices
    assert "MOEX calendar of 2040 is estimated" in notice

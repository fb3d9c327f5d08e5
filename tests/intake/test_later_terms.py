"""Terms that come in a later import never quietly give other figures than one import would."""

import pytest

from marginbook import InputError
from tests.desk import PRICES, TRADES, vm_of_a

LISTING = "instrument,formula,tick,tick_value,calendar,last_trading_day"
PERPETUAL = (
    f"{LISTING}\nIMOEXF,perpetual,0.5,5,MOEX,",
    f"{TRADES}\n1,2025-03-13,IMOEXF,A,B,3,3200",
    f"{PRICES},funding,dividend,initial_margin\n2025-03-13,IMOEXF,3200,0,,0\n"
    "2025-03-14,IMOEXF,3200,0,5,\n2025-03-17,IMOEXF,3200,0,,",
)
CLOSED = "calendar,date,open\nMOEX,2025-03-14,no"
LATER_TERMS = {
    "its day is closed": [CLOSED],
    "it takes a calendar that is closed": [
        "calendar,date,open\nUX,2025-03-14,no",
        f"{LISTING}\nIMOEXF,perpetual,0.5,5,UX,",
    ],
    "it is a perpetual no more": [f"{LISTING}\nIMOEXF,rounded-values,0.5,5,MOEX,2025-06-19"],
}


@pytest.mark.parametrize("terms", LATER_TERMS.values(), ids=LATER_TERMS)
def test_a_recorded_dividend_is_not_lost_to_later_terms(desk, terms):
    desk.load(*PERPETUAL)
    (fault,) = desk.refused(*terms, amend=True, reason="a notice")
    assert (fault.row, fault.column) == (3, "dividend")
    assert "2025-03-14 150.00" in vm_of_a(desk)  # 3 × 5 × 5/0.5


@pytest.mark.parametrize("terms", LATER_TERMS.values(), ids=LATER_TERMS)
def test_nor_while_its_listing_is_cancelled(desk, terms):
    listing, _, prices = PERPETUAL
    desk.load(listing, prices)
    desk.amend("instrument,tick,action\nIMOEXF,,cancel")
    again = terms if "IMOEXF" in terms[-1] else [*terms, listing]
    (fault,) = desk.refused(*again, amend=True, reason="a notice")
    assert (fault.row, fault.column) == (3, "dividend")
    assert desk.amend(listing).new == 1


def test_nor_to_the_undo_of_the_calendar_that_opened_its_day(desk):
    desk.load(CLOSED, *PERPETUAL[:2])
    opening = desk.amend(CLOSED.replace(",no", ",yes"))
    desk.load(PERPETUAL[2])
    with pytest.raises(InputError, match="nobody would get it"):
        desk.ledger.undo(opening.number, reason="it was closed")


def test_the_day_closes_once_the_dividend_is_moved(desk):
    desk.load(*PERPETUAL)
    assert desk.refused(CLOSED)
    desk.amend(CLOSED, "date,instrument,dividend\n2025-03-14,IMOEXF,0\n2025-03-17,IMOEXF,5")
    assert vm_of_a(desk) == ["2025-03-13 0.00", "2025-03-17 150.00"]


def test_a_dividend_that_an_earlier_release_lost_is_told_and_stops_no_import(desk, monkeypatch):
    desk.load(*PERPETUAL)
    with monkeypatch.context() as released:
        released.setattr(
            "marginbook.application.intake.amending.amendment.recheck", lambda *_: None
        )
        desk.load(CLOSED)
    assert desk.amend("instrument,rounding\nIMOEXF,down").new == 1
    (warning,) = desk.clear().warnings
    assert "row 3: IMOEXF does not clear on 2025-03-14, so nobody gets its dividend" in warning


TIMED = f"{TRADES.replace('date', 'time')}\n7,{{}},COCOA-6.25,A,B,2,800"
SATURDAY_OPENS = "calendar,date,open\nMOEX,2025-03-15,yes"
# A trade's time, later terms, and the day that the time gives before and after them.
LATER_CLOCKS = {
    "calendar": ("14T20:30", SATURDAY_OPENS, 17, 15),
    "evening": ("14T20:30", "calendar,zone,evening\nMOEX,Europe/Moscow,21:00", 17, 14),
    "zone": ("13T15:00Z", "calendar,zone,evening\nMOEX,Asia/Tokyo,19:00", 13, 14),
    "listing": ("13T18:00", "instrument,tick,calendar\nCOCOA-6.25,0.1,CBOT", 13, 14),
}


@pytest.mark.parametrize(("time", "terms", "was", "now"), LATER_CLOCKS.values(), ids=LATER_CLOCKS)
def test_a_trade_whose_time_now_gives_another_day_is_told_of(desk, time, terms, was, now):
    desk.load(TIMED.format(f"2025-03-{time}"))
    (warning,) = desk.load(terms).warnings
    assert f"trade 7 is booked on 2025-03-{was}" in warning
    assert f"gives 2025-03-{now}" in warning
    desk.amend(f"{TRADES},replaces\n7,2025-03-{now},COCOA-6.25,A,B,2,800,7")
    assert desk.rows("trades", "date quantity") == [f"2025-03-{now} 2"]


@pytest.mark.parametrize("case", LATER_CLOCKS)
def test_and_is_not_doubled_when_it_is_sent_again(desk, case):
    time, terms, _, _ = LATER_CLOCKS[case]
    desk.load(TIMED.format(f"2025-03-{time}"))
    desk.load(terms)
    assert desk.load(TIMED.format(f"2025-03-{time}")).duplicate == 1


def test_a_calendar_that_moves_no_trade_gives_no_warning(desk):
    desk.load(TIMED.format("2025-03-17T10:30"))
    assert desk.load(SATURDAY_OPENS, strict=True).new == 1


@pytest.mark.parametrize("others", [0, 40], ids=["as JSON", "as a batch"])
def test_a_wrong_holiday_cannot_go_while_a_trade_that_it_moved_stands(desk, others):
    holiday = desk.load("calendar,date,open\nMOEX,2025-09-03,no")
    thursdays = "".join(f"\nT{n},2025-09-04,COCOA-12.25,A,B,1,800" for n in range(others))
    desk.load(f"{TRADES}\n7,2025-09-03,COCOA-12.25,A,B,2,800{thursdays}")
    desk.ledger.rebuild()  # so that it is read from the log
    with pytest.raises(InputError) as refusal:
        desk.ledger.undo(holiday.number, reason="it was open")
    assert [fault.problem[:60] for fault in refusal.value.faults] == [
        "trade 7 is booked on 2025-09-04, but it is dated 2025-09-03,"
    ]
    moved = f"{TRADES},replaces\n7,2025-09-03,COCOA-12.25,A,B,2,800,7"
    desk.amend("calendar,date,open\nMOEX,2025-09-03,yes", moved)
    assert desk.rows("trades", "trade_id", end="2025-09-03") == ["7"]


def test_a_trade_that_was_undone_comes_back_under_todays_calendar(desk):
    def undone_and_opened(trade, day):
        desk.load(trade)
        undo = desk.ledger.undo("last", reason="too early")
        desk.load(f"calendar,date,open\nMOEX,{day},yes")
        return undo.number

    timed = undone_and_opened(TIMED.format("2025-03-14T20:30"), "2025-03-15")
    assert "now gives 2025-03-15" in desk.ledger.undo(timed, reason="it stands").warnings[0]
    assert desk.load(TIMED.format("2025-03-14T20:30")).duplicate == 1
    dated = undone_and_opened(f"{TRADES}\n8,2025-09-06,COCOA-12.25,A,B,2,800", "2025-09-06")
    with pytest.raises(InputError, match="it is dated 2025-09-06"):
        desk.ledger.undo(dated, reason="it stands")


def test_a_weekend_trade_is_moved_with_its_time(desk):
    trade = f"{TRADES},time,replaces\n7,{{}},COCOA-12.25,A,B,2,800,2025-09-06T12:00,{{}}"
    desk.load(trade.format("", ""))
    assert (
        "now gives 2025-09-06" in desk.load("calendar,date,open\nMOEX,2025-09-06,yes").warnings[0]
    )
    desk.amend(trade.format("2025-09-06", "7"))
    assert desk.rows("trades", "date quantity") == ["2025-09-06 2"]

"""Terms that come in a later import never quietly give other figures than one import would."""

import pytest

from marginbook import InputError
from tests.desk import PRICES, TRADES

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


def vm_of_a(desk):
    desk.clear()
    return desk.rows("vm", "date vm", account="A")


@pytest.mark.parametrize("terms", LATER_TERMS.values(), ids=LATER_TERMS)
def test_a_recorded_dividend_is_not_lost_to_later_terms(desk, terms):
    desk.load(*PERPETUAL)
    (fault,) = desk.refused(*terms, amend=True, reason="a notice")
    assert (fault.row, fault.column) == (3, "dividend")
    assert "2025-03-14 150.00" in vm_of_a(desk)  # 3 × 5 × 5/0.5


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
        released.setattr("marginbook.operations.intake.amending.amendment.recheck", lambda *_: None)
        desk.load(CLOSED)
    assert desk.amend("instrument,rounding\nIMOEXF,down").new == 1
    (warning,) = desk.clear().warnings
    assert "row 3: IMOEXF does not clear on 2025-03-14, so nobody gets its dividend" in warning


FRIDAY_EVENING = f"{TRADES.replace('date', 'time')}\n7,2025-03-14T20:30:00,COCOA-6.25,A,B,2,800"
LATER_CLOCKS = {
    "2025-03-15": "calendar,date,open\nMOEX,2025-03-15,yes",
    "2025-03-14": "calendar,zone,evening\nMOEX,Europe/Moscow,21:00",
}


@pytest.mark.parametrize(("day", "terms"), LATER_CLOCKS.items(), ids=["calendar", "sessions"])
def test_a_trade_whose_time_now_gives_another_day_is_told_of_and_never_doubled(desk, day, terms):
    desk.load(FRIDAY_EVENING)
    (warning,) = desk.load(terms).warnings
    assert "trade 7 stays on 2025-03-17" in warning
    assert f"2025-03-14T20:30, gives {day}" in warning
    assert desk.load(FRIDAY_EVENING).duplicate == 1
    desk.amend(f"{TRADES},replaces\n7,{day},COCOA-6.25,A,B,2,800,7")
    assert desk.rows("trades", "date quantity") == [f"{day} 2"]


def test_a_calendar_that_moves_no_trade_gives_no_warning(desk):
    desk.load(FRIDAY_EVENING.replace("14T20:30", "17T10:30"))
    assert desk.load(LATER_CLOCKS["2025-03-15"], strict=True).new == 1

"""Options before their day is cleared. The future takes a margin of 100, and a short option 70."""

import datetime as dt

import pytest

from marginbook import Trade
from tests.desk import CASH, PRICES, TRADES
from tests.options.book import CALL, EXERCISES, FUTURE, listed


@pytest.fixture
def firm(book):
    prices = f"{PRICES},initial_margin,short_margin\n2025-03-17,{FUTURE},910,100,"
    prices += "".join(f"\n2025-03-17,{code},60,40,70" for code in (CALL, "PAID"))
    book.load(listed("PAID", style="premium"), prices, f"{CASH}\n1,2025-03-17,A,RUB,1000")
    book.clear()
    return book


def order(code, side, quantity, price=60, day=18):
    terms = {"instrument": code, "account": "A", "side": side, "quantity": quantity, "price": price}
    return Trade(trade_id="9", date=dt.date(2025, 3, day), **terms)


def test_a_premium_is_in_the_funds_and_a_writer_has_its_value_held(firm):
    firm.load(f"{TRADES}\n1,2025-03-18,PAID,B,A,2,50")
    funds = firm.ledger.account_state("A").funds["RUB"]
    assert (funds.cash, funds.vm, funds.required_margin, funds.free) == (100, 0, 260, 840)
    assert firm.ledger.account_state("A", {"PAID": 75}).funds["RUB"].required_margin == 290


def test_an_exercise_counts_at_once_as_its_clearing_will(firm):
    firm.load(f"{TRADES}\n1,2025-03-18,{CALL},A,B,3,50", f"{EXERCISES}\n2025-03-18,A,{CALL},2")
    state = firm.ledger.account_state("A")
    assert {code: held.position for code, held in state.positions.items()} == {CALL: 1, FUTURE: 2}
    # Two lose their 50 and gain 10 on the future; one gains 10. Margins are 2 × 100 + 40.
    assert state.funds["RUB"].free == 1000 - 80 + 10 - 240
    assert firm.ledger.what_if("A", []).excess == {"RUB": 690}
    firm.load(f"{PRICES}\n2025-03-18,{FUTURE},910\n2025-03-18,{CALL},60")
    firm.clear()
    assert firm.rows("margin-excess", "excess", account="A", start="2025-03-18") == ["690.00"]


def test_no_order_may_change_what_an_uncleared_exercise_does(firm):
    firm.load(f"{TRADES}\n1,2025-03-18,{CALL},A,B,3,50", f"{EXERCISES}\n2025-03-18,A,{CALL},2")
    assert firm.ledger.what_if("A", [order(CALL, "sell", 1)])
    assert "`exercises` do" in firm.ledger.what_if("A", [order(CALL, "sell", 2)]).reasons[0]
    firm.load(f"{EXERCISES}\n2025-03-18,A,PAID,1")
    assert "PAID on 2025-03-18" in firm.ledger.what_if("A", [order("PAID", "buy", 1)]).reasons[0]


def test_an_option_that_is_declined_lapses_and_hedges_nothing(firm):
    firm.load(f"{TRADES}\n1,2025-03-20,{CALL},A,B,7,60", f"{EXERCISES}\n2025-03-20,A,{CALL},0")
    verdict = firm.ledger.what_if("A", [order(FUTURE, "sell", 7, 910, day=20)])
    assert (verdict.ok, verdict.excess) == (False, {"RUB": 1000 - 7 * (60 + 100)})


@pytest.mark.parametrize(
    ("wanted", "prices", "excess"),
    [
        (order("PAID", "buy", 10), {}, 400),
        (order("PAID", "sell", 10), {}, 300),
        (order("PAID", "sell", 10), {"PAID": 100}, -100),
        (order(CALL, "sell", 10), {}, 300),
        # On its last day it loses its 60, and becomes a future that has made 10 or 500.
        (order(CALL, "buy", 7, day=20), {}, 1000 - 7 * (60 - 10 + 100)),
        (order(CALL, "sell", 2, day=20), {FUTURE: 1400}, 1000 - 2 * (500 - 60 + 100)),
        (order(CALL, "buy", 7, day=20), {FUTURE: 800}, 1000 - 7 * 60),
    ],
)
def test_the_check_before_a_trade(firm, wanted, prices, excess):
    verdict = firm.ledger.what_if("A", [wanted], prices)
    assert (verdict.ok, verdict.excess) == (excess >= 0, {"RUB": excess})


def test_an_option_with_no_known_short_margin_is_not_written(firm):
    firm.load(listed("NEW", style="premium"))
    assert firm.ledger.what_if("A", [order("NEW", "buy", 1)], {"NEW": 60})
    assert (
        "no known margin"
        in firm.ledger.what_if("A", [order("NEW", "sell", 1)], {"NEW": 60}).reasons[0]
    )


def test_closing_a_hedge_on_the_day_of_expiry_is_no_reduction(firm):
    firm.load(f"{TRADES}\n1,2025-03-20,{CALL},A,B,9,60\n2,2025-03-20,{FUTURE},B,A,5,910")
    verdict = firm.ledger.what_if("A", [order(FUTURE, "buy", 5, 910, day=20)])
    assert (verdict.ok, verdict.excess) == (False, {"RUB": 1000 - 9 * (60 - 10 + 100)})

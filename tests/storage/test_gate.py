"""Every write to the log passes one gate, whose controls see it whole."""

import ast
import datetime as dt
from pathlib import Path

import pytest

import marginbook
from marginbook import Cash, Trade, UsageError
from marginbook.application import gate
from marginbook.domain.log.events import Entry, Origin
from tests.desk import CASH, PRICES

MONDAY, THURSDAY = dt.date(2025, 3, 3), dt.date(2025, 3, 6)
TRADE = {"instrument": "COCOA-3.25", "buyer": "ALFA", "seller": "BETA", "quantity": 1, "price": 810}
WRITES = {
    "import": lambda desk: desk.load(f"{CASH}\nT2,2025-03-06,ALFA,RUB,5"),
    "record_trade": lambda desk: desk.ledger.record_trade(
        Trade(trade_id="2", date=THURSDAY, **TRADE)
    ),
    "undo": lambda desk: desk.ledger.undo("last", "a mistake"),
    "clear": lambda desk: desk.clear(),
    "reopen": lambda desk: desk.ledger.reopen(MONDAY, "too early"),
}


def late_cash(reason):
    cash = Cash(transfer_id="T9", date=MONDAY, account="ALFA", currency="RUB", amount=1)
    origin = Origin("(test)", None, "tester", reason)
    return lambda journal: journal.record_facts(origin, [Entry(1, cash)])


@pytest.mark.parametrize("name", WRITES)
def test_a_control_can_refuse_any_write_and_nothing_is_left(cocoa, monkeypatch, name):
    def refuse(write):
        raise UsageError("closed")

    cocoa.load(f"{PRICES}\n2025-03-06,COCOA-3.25,811")
    head = cocoa.ledger.status().head
    with monkeypatch.context() as patch:
        patch.setattr(gate, "CONTROLS", (refuse,))
        with pytest.raises(UsageError, match="closed"):
            WRITES[name](cocoa)
    assert cocoa.ledger.status().head == head
    WRITES[name](cocoa)
    assert cocoa.ledger.status().head != head


def test_a_cleared_day_is_not_touched_without_a_reason(cocoa):
    head = cocoa.ledger.status().head
    with pytest.raises(UsageError, match="2025-03-03 is cleared"):
        gate.write(cocoa.ledger._store, late_cash(None))
    assert cocoa.ledger.status().head == head
    gate.write(cocoa.ledger._store, late_cash("it came late"))
    assert cocoa.ledger.status().head != head


def test_no_event_is_saved_outside_the_gate(cocoa):
    with pytest.raises(AssertionError, match="outside the gate"):
        cocoa.ledger._store.write(late_cash("it came late"))


def test_the_gate_alone_opens_a_write():
    package, openers = Path(marginbook.__file__).parent, set()
    for module in package.rglob("*.py"):
        calls = (n for n in ast.walk(ast.parse(module.read_text("utf-8"))) if type(n) is ast.Call)
        if any(ast.unparse(call.func).endswith("store.write") for call in calls):
            openers.add(module.relative_to(package).as_posix())
    assert openers == {"application/gate.py"}

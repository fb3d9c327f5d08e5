"""Whatever a call is given, it answers or raises a documented error."""

import datetime as dt
import inspect
from dataclasses import replace
from decimal import Decimal

import pytest

import marginbook
from marginbook import InputError, Ledger, MarginbookError, UsageError
from marginbook.domain.basics.errors import UnexpectedError, shown
from tests.live.test_live_calls import COCOA, DAY, TRADE

WRONG = [None, 4.2, 10**30, b"x", "", "\0", object(), [None], dt.datetime(2025, 3, 3), dt.date.max]
WRONG += [10**5000, "\ud800", dt.date.min]
RIGHT = {
    "account": "ALFA",
    "instrument": COCOA,
    "price": Decimal(800),
    "name": "vm",
    "format": "csv",
    "trade": TRADE,
    **dict.fromkeys(["facts", "trades", "orders"], ()),
    **dict.fromkeys(["date", "start", "end"], DAY - dt.timedelta(1)),
    **dict.fromkeys(["entry", "position", "number", "since"], 1),
}
CALLS = [name for name in dir(Ledger) if callable(getattr(Ledger, name)) and name[0] != "_"]
# These would have the test wait, or reach for another machine.
LEFT_OUT = {"wait", "scheduler"}


def test_no_wrong_argument_gets_another_error_out(cocoa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    documented = {getattr(marginbook, name) for name in marginbook.__all__ if "Error" in name}
    escaped = []
    for call in (getattr(cocoa.ledger, name) for name in CALLS):
        parameters = inspect.signature(call).parameters
        needed = {n: RIGHT.get(n, n) for n, p in parameters.items() if p.default is p.empty}
        for name in sorted(parameters.keys() - LEFT_OUT):
            for value in WRONG:
                given = needed | {name: value}
                by_place = [n for n, p in parameters.items() if p.kind < p.KEYWORD_ONLY]
                many = [given.pop(n, parameters[n].default) for n in by_place]
                try:
                    call(*many, **given)
                except MarginbookError as error:
                    if type(error) not in documented - {UnexpectedError}:
                        escaped.append(f"{call.__name__}({name}={shown(value)}): {error}")
    assert not escaped, "\n".join(escaped)


@pytest.mark.parametrize("value", [10**5000, "A\udcff"], ids=["huge", "surrogate"])
@pytest.mark.parametrize("column", ["buyer", "price"])
def test_a_cell_that_cannot_be_written_out_is_a_fault(cocoa, column, value):
    with pytest.raises(InputError) as refusal:
        cocoa.ledger.record_trade(replace(TRADE, **{column: value}))
    assert [fault.column for fault in refusal.value.faults] == [column]


def test_a_flag_is_no_entry(cocoa):
    with pytest.raises(UsageError, match="entry"):
        cocoa.ledger.postings_after(True)


@pytest.mark.parametrize("argument", ["timeout", "user", "progress"])
def test_a_huge_setting_is_refused(argument):
    with pytest.raises(UsageError, match=argument):
        Ledger("unopened.db", **{argument: 10**5000})


def test_a_missing_argument_is_also_a_type_error(desk):
    with pytest.raises(UsageError) as refusal:
        desk.ledger.position("ALFA")
    assert isinstance(refusal.value, TypeError)


def test_an_unforeseen_failure_keeps_its_cause(cocoa, monkeypatch):
    monkeypatch.setattr("marginbook.application.live_questions.live_position", lambda *_: 1 / 0)
    with pytest.raises(UnexpectedError) as failure:
        cocoa.ledger.position("ALFA", COCOA)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


def test_what_the_hosts_own_code_raises_passes(cocoa, tmp_path):
    def stop(*_):
        raise KeyError("the host's")

    with pytest.raises(KeyError):
        cocoa.ledger.record(map(stop, [TRADE]))
    with Ledger(tmp_path / "ledger.db", progress=stop) as ledger, pytest.raises(KeyError):
        ledger.verify()

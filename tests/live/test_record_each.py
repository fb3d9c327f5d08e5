"""Many trades in one call: each by itself with `record_each`, or a few together with `record`."""

import datetime as dt
import json
import logging
import random
from dataclasses import replace
from decimal import Decimal

import pytest
from sqlalchemy.orm import Session

from marginbook import AccountTerms, Cash, InputError, Ledger, Price, Trade, UsageError
from marginbook.application.intake import importing
from tests.storage.access import Direct

DAY, NEXT_DAY, COCOA = dt.date(2025, 3, 3), dt.date(2025, 3, 4), "COCOA-6.25"


def trade(number, **cells):
    usual = {"date": DAY, "instrument": COCOA, "buyer": "A", "seller": "B", "quantity": 1}
    return Trade(trade_id=str(number), **usual | {"price": Decimal(700)} | cells)


def statuses(results):
    assert all((result.status == "refused") == bool(result.reason) for result in results)
    return " ".join(result.status for result in results)


def test_a_bad_row_refuses_no_other(location):
    trades = [
        trade(1),  # the instrument's first, in a ledger that is not there yet
        trade(2, price=700.5),
        trade(3, quantity=10),
        trade(3, quantity=10),
        trade(3, quantity=11),
        trade(4, instrument="USDRUB_TOM", price=Decimal("90.00001")),
        Price(date=DAY, instrument=COCOA, settlement_price=Decimal(700)),
        trade(1, action="cancel"),
        trade(5, quantity=100),
    ]
    with Ledger(location) as ledger:
        results = ledger.record_each(iter(trades))
        assert statuses(results) == (
            "booked refused booked duplicate refused refused refused refused booked"
        )
        assert "row 2, column price" in results[1].reason
        assert ledger.position("A", COCOA) == 111
        # The refused deal has left nothing behind, not even its instrument's terms.
        assert "USDRUB" not in str(payloads(ledger))
        before = ledger.status().position
        assert statuses(ledger.record_each(trades)) == statuses(results).replace(
            "booked", "duplicate"
        )
        assert ledger.record_each([]) == []
        assert ledger.status().position == before
        assert ledger.verify()


def test_the_call_is_one_import_and_one_transaction(desk, caplog):
    ledger = desk.ledger
    ledger.record_trade(trade(0))
    trades = [trade(n) for n in range(1, 71)]
    trades[40] = trade(41, instrument="COCOA-9.25")
    with caplog.at_level(logging.INFO, "marginbook"):
        assert statuses(ledger.record_each(trades)) == " ".join(["booked"] * 70)
    assert [(record.kind, record.outcome) for record in caplog.records] == [
        ("record_each", "written")
    ]
    assert desk.rows("imports", "rows") == ["1", "70"]
    ledger.undo("last", "sent by mistake")
    assert (ledger.position("A", COCOA), ledger.position("A", "COCOA-9.25")) == (1, 0)
    assert ledger.verify()


def test_a_trade_of_a_cleared_day_is_refused_alone(cocoa):
    march = {"instrument": "COCOA-3.25", "price": Decimal(800)}
    late, timely = trade(7, **march), trade(8, date=dt.date(2025, 3, 6), **march)
    results = cocoa.ledger.record_each([late, timely])
    assert statuses(results) == "refused booked"
    assert "--amend" in results[0].reason
    assert cocoa.ledger.position("A", "COCOA-3.25") == 1


def test_it_joins_a_hosts_transaction(location):
    with Ledger(location) as ledger:
        ledger.record_trade(trade(0))
    trades = [trade(1), trade(2, quantity=0), trade(3, instrument="COCOA-9.25"), trade(4)]
    with Direct(location) as direct, Session(direct.engine) as session:
        ledger = Ledger(session)
        for end, held in ((session.rollback, 1), (session.commit, 3)):
            assert statuses(ledger.record_each(trades)) == "booked refused booked booked"
            end()
            assert ledger.position("A", COCOA) == held
        assert ledger.verify()


def test_warnings_go_to_the_log(desk, caplog):
    desk.ledger.record([AccountTerms(account="A", type="client", status="closed")])
    assert statuses(desk.ledger.record_each([trade(1)])) == "booked"
    assert "record_each: " in caplog.text
    assert "A is closed" in caplog.text


def test_one_trade_is_no_list_of_them(desk):
    with pytest.raises(UsageError) as refusal:
        desk.ledger.record_each(trade(1))
    assert refusal.value.argument == "trades"


def any_trade(draw):
    """Few ids, so that many are sent again, contradicted, or given their other side."""
    number = draw.randrange(60)
    own = random.Random(number)
    cells = {
        "date": own.choice([DAY, NEXT_DAY]),
        "instrument": own.choice([COCOA, "CCM5", "COCOA-9.25"]),
        "buyer": own.choice(["A", "C", f"N{number}"]),
        "quantity": own.randint(1, 9),
    }
    odd = [
        {"quantity": 10},
        {"price": Decimal("700.01")},
        {"price": Decimal(2000)},
        {"buyer": "a"},
        {"buyer": f"n{draw.randrange(60)}"},
        {"buyer_fee": Decimal(2)},
        {"seller_fee": Decimal(2), "fee_currency": "RUR"},
        {"buyer": None, "seller": None, "account": "B", "side": "sell"},
        {"buyer": None, "seller": None, "account": cells["buyer"], "side": "buy"},
        {"date": dt.date(2025, 3, 8)},
        {"time": dt.time(19, 30)},
        {"amount": Decimal(5)},
        {"action": "new"},
    ]
    return trade(number, **cells | (draw.choice(odd) if draw.random() < 0.25 else {}))


def opened(path):
    ledger = Ledger(path)
    money = Cash(transfer_id="1", date=DAY, account="A", currency="RUB", amount=Decimal(1))
    ledger.record([money, Price(date=DAY, instrument=COCOA, settlement_price=Decimal(700))])
    ledger.record([trade(f"packed-{n}", buyer=f"N{n}") for n in range(40)])
    return ledger


def payloads(ledger):
    log, numbers = ledger.application.notification_log, range(1, ledger.status().position + 1)
    return [json.loads(log.select(number, 1)[0].state)["data"] for number in numbers]


def answer(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except InputError as refusal:
        return refusal.faults


@pytest.mark.parametrize("seed", range(2))
def test_a_few_trades_leave_what_the_whole_import_would(tmp_path, monkeypatch, seed):
    draw, record_few, were_quick = random.Random(seed), importing.record_few, []

    def watched(*arguments):
        were_quick.append(summary := record_few(*arguments))
        return summary

    with opened(tmp_path / "quick.db") as quick, opened(tmp_path / "whole.db") as whole:
        for _ in range(70):
            trades, options = [any_trade(draw) for _ in range(draw.randint(1, 3))], {}
            if draw.random() < 0.15:
                trades = [replace(trades[0], action="cancel")]
                options = {"amend": True, "reason": "a bust"}
            monkeypatch.setattr(importing, "record_few", watched)
            summary = answer(quick.record, trades, **options)
            monkeypatch.setattr(importing, "record_few", lambda *_: None)
            assert summary == answer(whole.record, trades, **options)
        assert payloads(quick) == payloads(whole)
    assert 15 < sum(map(bool, were_quick)) < len(were_quick)


def test_each_trade_fares_as_if_it_were_recorded_alone(tmp_path):
    draw = random.Random(3)
    trades = [any_trade(draw) for _ in range(120)]
    with opened(tmp_path / "each.db") as each, opened(tmp_path / "alone.db") as alone:
        answers = [answer(alone.record_trade, one) for one in trades]
        expected = [{True: "booked", False: "duplicate"}.get(a, "refused") for a in answers]
        assert statuses(each.record_each(trades)) == " ".join(expected)
        assert set(expected) == {"booked", "duplicate", "refused"}
        columns = "trade_id", "date", "instrument", "buyer", "seller", "quantity", "price"
        ours, theirs = (
            sorted(str([row[column] for column in columns]) for row in ledger.report("trades"))
            for ledger in (each, alone)
        )
        assert ours == theirs

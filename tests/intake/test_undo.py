import datetime as dt
from decimal import Decimal

import pytest

from marginbook import Cash, InputError, NotFoundError, Trade, UsageError
from tests.conftest import DEMO_DATA
from tests.desk import CASH, PRICES, TRADES
from tests.intake.rows import cancel, held, row, table

LISTING = "instrument,last_trading_day,tick,tick_value\nRYE-6.25,2025-06-19,1,1"
STATE = ["vm", "balances", "trades", "cash", "transfers", "openings", "margins", "contracts"]


def undo(desk, number="last", **options):
    return desk.ledger.undo(number, reason="the wrong file", **options)


def state(desk):
    desk.clear()
    tables = {name: list(desk.ledger.report(name)) for name in STATE}
    tables["balances"] = [row for row in tables["balances"] if row["balance"]]
    return {
        name: [{column: cell for column, cell in r.items() if column != "event"} for r in rows]
        for name, rows in tables.items()
    }


@pytest.mark.parametrize(
    "mistake",
    [
        f"{TRADES}\n2,2025-03-04,CCH5,ALFA,GAMMA,1,812\n1,2025-03-03,CCH5,ALFA,CCP,2,800",
        f"{TRADES},action\n1,2025-03-03,CCH5,,,,,cancel",
        f"{TRADES},replaces\n7,2025-03-05,CCH5,ALFA,BETA,2,800,1",
        f"{TRADES},buyer_fee\n1,2025-03-03,CCH5,ALFA,BETA,2,800,3",
        f"{PRICES},initial_margin\n2025-03-04,CCH5,810,900",
        f"{CASH}\nT1,2025-02-27,BETA,RUB,700\nT2,2025-03-04,BETA,RUB,5",
        f"{CASH},action\nT1,,,,,cancel",
        "calendar,date,open\nMOEX,2025-03-04,no",
        "date,instrument,decision,tick_value\n2025-03-05,CCH5,amend,2",
        "instrument,last_trading_day\nCOCOA-3.25,2025-03-04",
        "date,account,instrument,position\n2025-03-03,GAMMA,CCH5,4",
        "date,account,currency,balance\n2025-03-03,GAMMA,RUB,400",
        "transfer_id,date,instrument,from_account,to_account,quantity\nX,2025-03-04,CCH5,ALFA,BETA,1",
        "date,account,currency,required_margin\n2025-03-05,ALFA,RUB,300",
    ],
)
def test_any_import_is_undone_and_redone_and_imports_again(cocoa, mistake):
    right, path = state(cocoa), cocoa.file(mistake)
    cocoa.ledger.import_files(path, amend=True, reason="a slip")
    wrong = state(cocoa)
    assert wrong != right
    assert undo(cocoa).touched
    assert state(cocoa) == right
    undo(cocoa)
    assert state(cocoa) == wrong
    undo(cocoa)
    assert cocoa.ledger.import_files(path, amend=True, reason="a slip").duplicate == 0
    assert state(cocoa) == wrong


def test_an_undo_is_on_the_record_and_the_past_is_still_known(cocoa):
    number = cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,820").number
    cocoa.clear()
    before = cocoa.ledger.status().position

    rehearsal = undo(cocoa, dry_run=True)
    assert [(r["account"], r["amount"]) for r in rehearsal.money] == [("ALFA", -140), ("BETA", 140)]
    assert cocoa.ledger.status().position == before

    summary = undo(cocoa, number)
    assert summary.changes == (
        "undone prices COCOA-3.25 2025-03-05: settlement_price 820 → settlement_price 813",
    )
    cocoa.clear()
    assert cocoa.rows("amendments", "change table reason moved", since=before) == [
        "undone prices the wrong file -",
        "undone imports the wrong file -",
        "money moved - the wrong file -140.00",
        "money moved - the wrong file 140.00",
    ]
    assert cocoa.rows("imports", "import file table rows reason undone") == [
        "1 002.csv prices 3 - -",
        "1 003.csv cash 1 - -",
        "1 001.csv trades 1 - -",
        f"{number} 004.csv prices 1 a correction {summary.number}",
        f"{summary.number} (undo of import {number}) prices 1 the wrong file -",
    ]
    assert cocoa.rows("imports", "undone", known_at=before, since=number - 1) == ["-"]
    assert cocoa.rows("vm", "vm", account="ALFA", known_at=before)[-1] == "100.00"
    assert cocoa.ledger.verify().problem is None


def test_the_dry_run_of_an_amendment_gives_the_money_or_says_why_not(cocoa):
    summary = cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,820", dry_run=True)
    assert [(r["account"], r["amount"]) for r in summary.money] == [("ALFA", 140), ("BETA", -140)]
    summary = cocoa.amend(f"{PRICES},action\n2025-03-05,CCH5,,cancel", dry_run=True)
    assert summary.money is None
    assert "settlement price" in summary.warnings[0]


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (table(row()), table(row("A C"))),
        (table(row()), table(row(trade_id="2", date="2025-03-04", replaces="1"))),
        (table(row("A buy")), table(row())),
        (f"{PRICES}\n2025-03-03,CCH5,800", "date,instrument,initial_margin\n2025-03-03,CCH5,70"),
        (f"{CASH}\nT,2025-03-03,A,RUB,5", f"{CASH}\nT,2025-04-03,A,RUB,5"),
        (LISTING, table(row(instrument="RYE-6.25"))),
        (LISTING, f"{PRICES}\n2025-03-03,RYE-6.25,800"),
        (LISTING, "date,account,instrument,position\n2025-03-03,A,RYE-6.25,4"),
        (
            "calendar,date,open\nMOEX,2024-03-09,yes",
            table(row(date="2024-03-09", instrument="USDRUB_TOM", price=90)),
        ),
        (
            "instrument,place,premium\nIA-3.25,Odesa,0",
            "instrument,account,place,quantity\nIA-3.25,A,Odesa,2",
        ),
    ],
)
def test_an_undo_waits_for_the_later_import_that_changed_or_needs_its_facts(desk, first, later):
    number = desk.load(first).number
    obstacle = desk.amend(later).number
    desk.load(f"{CASH}\nU,2025-03-03,A,RUB,5")
    with pytest.raises(InputError, match=rf"import {obstacle} \(002.csv\)") as refusal:
        undo(desk, number)
    assert len(refusal.value.faults) == 1
    undo(desk, obstacle)
    undo(desk, number)
    assert desk.rows("trades", "trade_id") == []
    assert "RYE-6.25" not in desk.rows("contracts", "instrument")
    assert desk.load(first).new == 1


def test_a_trade_does_not_come_back_to_a_contract_that_is_gone(desk):
    listing = desk.load(LISTING).number
    desk.load(table(row(instrument="RYE-6.25")))
    gone = undo(desk).number
    undo(desk, listing)
    with pytest.raises(InputError, match="can no longer stand"):
        undo(desk, gone)


def test_built_in_terms_come_back_with_the_undo_of_their_override(desk):
    columns = "instrument,kind,mode,lot_currency,counter_currency,lot,tick,days"
    desk.load(f"{columns}\nUSDRUB_TOM,spot,book,USD,RUB,7,0.0025,1")
    undo(desk)
    desk.load(table(row(instrument="USDRUB_TOM", price=90)))
    desk.clear()
    assert "USD 10000.00" in desk.rows("obligations", "currency amount", account="A")


def test_an_undone_cancellation_leaves_no_memory(desk):
    booking = desk.load(table(row()), f"{CASH}\nT,2025-03-03,A,RUB,5").number
    desk.amend(table(cancel()), f"{CASH},action\nT,,,,,cancel")
    undo(desk)
    undo(desk, booking)
    assert desk.load(table(row()), f"{CASH}\nT,2025-03-03,A,RUB,5").new == 2


def test_a_large_import_is_undone_by_one_small_event(desk):
    desk.load(table(*(row(trade_id=number) for number in range(1200))))
    summary = undo(desk)
    assert summary.changes[-1].startswith("undone trades 200 further trades")
    assert len(desk.ledger.event(summary.number).rows) == 1
    assert held(desk) == {}


def test_each_call_of_a_host_is_an_import_even_if_the_clock_stands(desk, monkeypatch):
    monkeypatch.setattr(
        "marginbook.infrastructure.journal.timestamp", lambda _: "2025-03-03T10:00:00.000000Z"
    )
    day, parties = dt.date(2025, 3, 3), {"buyer": "A", "seller": "B", "price": Decimal(800)}
    desk.ledger.record([Cash(transfer_id="T", date=day, account="A", currency="RUB", amount=5)])
    trades = [
        Trade(trade_id=str(n), date=day, instrument="CCH5", quantity=n, **parties)
        for n in (1, 2, 4)
    ]
    assert all(map(desk.ledger.record_trade, trades))
    numbers = desk.rows("imports", "import")
    assert len(set(numbers)) == 4
    undo(desk, numbers[2])
    assert held(desk) == {"A": 5, "B": -5}
    assert desk.ledger.record_trade(trades[1])
    undo(desk)
    assert held(desk) == {"A": 5, "B": -5}


def test_what_cannot_be_undone_is_said(cocoa):
    for number in (0, 2, cocoa.ledger.status().position, 10**6):
        with pytest.raises(NotFoundError, match=f"no import {number}"):
            undo(cocoa, number)
    for number in ("first", -1, None, 1.5, True):
        with pytest.raises(UsageError, match="Name the import"):
            undo(cocoa, number)
    with pytest.raises(UsageError, match="Say why"):
        cocoa.ledger.undo(1, reason=" ")
    by = undo(cocoa, 1).number
    with pytest.raises(UsageError, match=f"undone already, by import {by}"):
        undo(cocoa, 1)
    cocoa.clear()
    assert not any(row["balance"] for row in cocoa.ledger.report("balances"))


def test_the_demo_is_undone_to_an_empty_book_and_imported_again(demo):
    vm = demo.report("vm").rows
    for number in sorted({line["import"] for line in demo.report("imports")}, reverse=True):
        demo.undo(number, reason="made-up data")
    demo.clear()
    for name in ("vm", "positions", "trades", "contracts", "obligations", "cash", "deliveries"):
        assert demo.report(name).rows == [], name
    assert not any(row["balance"] for row in demo.report("balances"))
    for folder in ("input", "correction"):
        demo.import_files(DEMO_DATA / folder, amend=True, reason="once more")
    demo.clear()
    assert demo.report("vm").rows == vm
    assert demo.verify().problem is None

"""What a live call accepts and answers. A point of cocoa is worth 10 RUB."""

import datetime as dt
import logging
import shutil
import threading
from dataclasses import asdict, replace
from decimal import Decimal

import pytest

from marginbook import (
    Cash,
    DamagedLedgerError,
    InputError,
    Ledger,
    Listing,
    NotFoundError,
    OpeningPosition,
    Price,
    Trade,
    Transfer,
    UsageError,
)
from tests.storage.access import Direct

COCOA, DAY = "COCOA-3.25", dt.date(2025, 3, 6)
TRADE = Trade(
    trade_id="2", date=DAY, instrument=COCOA, buyer="ALFA", seller="BETA", quantity=3, price=810
)


@pytest.fixture
def ledger(cocoa):
    """ALFA holds 2, last settled at 813, and has 1,000 + 260 RUB."""
    return cocoa.ledger


def test_names_are_spelled_as_on_recording(ledger):
    ledger.record_trade(replace(TRADE, buyer=42, seller="Z "))
    assert [ledger.position(name, " cch5") for name in (42, "42", "Z ", "Z")] == [3, 3, -3, -3]
    assert ledger.indicative_vm(42, "CCH5", "811").vm == 30


def test_a_valid_contract_that_nobody_has_traded_is_flat(ledger):
    assert [ledger.position("ALFA", code) for code in ("COCOA-6.25", "COFFEE-2.25", "KCG5")] == [
        0
    ] * 3
    with pytest.raises(UsageError, match="no trade yet"):
        ledger.indicative_vm("ALFA", "COFFEE-2.25", Decimal(3))


@pytest.mark.parametrize(
    ("account", "instrument", "error", "argument"),
    [
        ("ALFA", "KOKOA-3.25", NotFoundError, "instrument"),
        ("ALFA", "USDRUB_TOM", UsageError, "instrument"),
        ("ALFA", None, UsageError, "instrument"),
        (" ", COCOA, UsageError, "account"),
        (4.2, COCOA, UsageError, "account"),
        ("A\nB", COCOA, UsageError, "account"),
    ],
)
def test_what_names_no_holding_is_refused(ledger, account, instrument, error, argument):
    with pytest.raises(error) as refusal:
        ledger.position(account, instrument)
    assert refusal.value.argument == argument


def test_an_accounts_whole_state(ledger):
    cash = Cash(transfer_id="T2", date=DAY, account="ALFA", currency="RUB", amount=Decimal(500))
    ledger.record(
        [
            Price(date=DAY, instrument=COCOA, initial_margin=Decimal(100)),
            cash,
            replace(cash, transfer_id="T3", date=dt.date(2025, 4, 1)),
            replace(TRADE, trade_id="X", instrument="USDRUB_TOM", quantity=1, price=90),
        ]
    )
    ledger.record_trade(replace(TRADE, buyer_fee=Decimal("1.50")))
    state = ledger.account_state("ALFA", {"CCH5": Decimal(812), "COFFEE-2.25": Decimal(3)})
    held = state.positions[COCOA]
    assert (state.date, list(state.positions)) == (DAY, [COCOA])
    assert (held.position, held.vm, held.initial_margin) == (5, 10 * (2 * -1 + 3 * 2), 500)
    assert asdict(state.funds["RUB"]) == {
        "currency": "RUB",
        "balance": 1260,
        "cash": 500,
        "vm": 40,
        "fx": 0,
        "fees": Decimal("1.50"),
        "required_margin": 500,
        "free": Decimal("1298.50"),
        "later": 500 - 90_000,
    }
    assert (state.funds["USD"].free, state.funds["USD"].later) == (0, 1000)
    unpriced = ledger.account_state("ALFA").positions[COCOA]
    assert (unpriced.price, unpriced.price_is_given, unpriced.vm) == (813, False, 10 * 3 * 3)
    assert ledger.account_state("NOBODY").funds == {}


def test_a_state_never_guesses(ledger):
    with pytest.raises(NotFoundError):
        ledger.account_state("ALFA", {"KOKOA-3.25": Decimal(812)})
    with pytest.raises(UsageError, match="two prices"):
        ledger.account_state("ALFA", {COCOA: Decimal(812), "CCH5": Decimal(813)})
    with pytest.raises(UsageError, match="has come to 2025-03-06"):
        ledger.account_state("ALFA", date=dt.date(2025, 3, 5))
    ledger.record_trade(replace(TRADE, instrument="COCOA-6.25"))
    with pytest.raises(UsageError, match="Give its price"):
        ledger.account_state("ALFA")


def test_an_opening_is_valued_from_its_days_price(desk):
    opening = OpeningPosition(date=DAY, account="A", instrument=COCOA, position=-4)
    desk.ledger.record([opening, Price(date=DAY, instrument=COCOA, settlement_price=Decimal(800))])
    live = desk.ledger.indicative_vm("A", COCOA, Decimal(801))
    assert (live.date, live.position, live.vm) == (dt.date(2025, 3, 7), -4, -40)
    with pytest.raises(InputError, match="opening"):
        desk.ledger.record_trade(replace(TRADE, buyer="A"))


def test_a_transfer_dated_ahead_has_no_vm_yet(ledger):
    moved = {"instrument": COCOA, "from_account": "ALFA", "to_account": "C", "quantity": 1}
    ledger.record(
        [Transfer(transfer_id=str(n), date=DAY + dt.timedelta(n), **moved) for n in (0, 5)]
    )
    live = ledger.indicative_vm("C", COCOA, Decimal(815))
    assert (live.date, live.position, live.vm) == (DAY, 2, 20)


def test_a_day_that_waits_is_marked_as_it_will_be_cleared(desk):
    one = Decimal(1)
    terms = Listing(instrument="P", formula="perpetual", tick=one, tick_value=one)
    first = Price(date=DAY, instrument="P", settlement_price=Decimal(812), funding=Decimal(5))
    later = replace(TRADE, instrument="P", date=dt.date(2025, 3, 7), buyer="C")
    desk.ledger.record([terms, first, replace(TRADE, instrument="P"), later])
    assert desk.ledger.indicative_vm("ALFA", "P", Decimal(813)).vm == 3 * (2 - 5) + 3 * 1


@pytest.mark.parametrize("others", [0, 40], ids=["loose", "packed"])
def test_a_trade_is_known_again_however_it_was_stored(ledger, others):
    sale = replace(
        TRADE, trade_id="7001|S|11:15:00", buyer=None, seller=None, account="BETA", side="sell"
    )
    ledger.record(
        [sale, *(replace(TRADE, trade_id=f"O{n}", buyer="C", seller="D") for n in range(others))]
    )
    assert not ledger.record_trade(replace(sale, trade_id="7001"))
    assert ledger.record_trade(replace(sale, trade_id="7001", account="ALFA", side="buy"))
    with pytest.raises(InputError, match="--amend"):
        ledger.record_trade(replace(sale, quantity=4))
    assert [ledger.position(account, COCOA) for account in ("ALFA", "BETA")] == [5, -5]


def test_what_is_remembered_hides_no_damage_from_an_audit(ledger, tmp_path):
    ledger.record_trade(TRADE)
    assert ledger.position("ALFA", COCOA) == 5
    ledger.close()
    copy = shutil.copy(tmp_path / "ledger.db", tmp_path / "copy.db")
    for path in (copy, tmp_path / "ledger.db"):
        assert ledger.position("ALFA", COCOA) == 5
        with Direct(path) as direct, Ledger(path) as damaged:
            direct.drop_guards()
            last = damaged.status().position
            state = direct.state(last).replace(b'"quantity":3', b'"quantity":9')
            direct.run(
                f"UPDATE marginbook_events SET state = :state WHERE id = {last}", state=state
            )
            damaged.position("ALFA", COCOA)
            assert damaged.verify().place == f"event {last}"
            with pytest.raises(DamagedLedgerError):
                damaged.export(tmp_path / "export.jsonl")


def test_a_warm_call_reads_no_event(ledger, caplog):
    ledger.record_trade(TRADE)
    ledger.account_state("ALFA")
    with caplog.at_level(logging.DEBUG, "marginbook"), Ledger(ledger._store.database.path) as new:
        new.record_trade(replace(TRADE, trade_id="3", buyer="SECRET"))
        assert new.position("SECRET", COCOA) == 3
        with pytest.raises(InputError):
            new.record([replace(TRADE, quantity=1)])
    wrote, read, refused = caplog.records
    assert (wrote.kind, wrote.outcome, wrote.events) == ("record_trade", "written", 1)
    assert wrote.bytes > 100
    assert 0 < wrote.lock_wait < wrote.duration
    assert (read.kind, read.levelname, read.bytes) == ("position", "DEBUG", 0)
    assert (refused.kind, refused.outcome) == ("record", "rolled back")
    assert "SECRET" not in caplog.text


def test_a_warning_of_record_trade_goes_to_the_log(ledger, caplog):
    far = replace(TRADE, date=dt.date(2052, 3, 6), instrument="COCOA-6.52")
    assert ledger.record_trade(far)  # an instrument's first trade is an import
    assert ledger.record_trade(replace(far, trade_id="3"))
    assert [(r.levelname, "after tomorrow" in r.message) for r in caplog.records] == [
        ("WARNING", True)
    ] * 2


def test_a_follower_waits_for_postings(ledger):
    last = len(ledger.report("postings"))
    assert len(ledger.postings_after(last, wait=0.02)) == 0
    with pytest.raises(UsageError):
        ledger.postings_after(last, wait=-1)
    ledger.record([Price(date=DAY, instrument=COCOA, settlement_price=Decimal(814))])
    clearing = threading.Timer(0.05, ledger.clear)
    clearing.start()
    first = ledger.postings_after(last, wait=60).typed()[0]
    clearing.join()
    assert (first.entry, first.amount) == (last + 1, 20)

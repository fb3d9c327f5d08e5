"""What one person can and cannot do to a ledger that has a close or officers."""

import random
from contextlib import suppress

import pytest
import sqlalchemy as sa

from marginbook import Cash, InputError, Ledger, MarginbookError, NotFoundError, Trade, UsageError
from tests.closing.firm import LATE_CASH, NEW_PRICE, march
from tests.desk import CASH, PRICES, TRADES

TRADE = {"instrument": "COCOA-3.25", "buyer": "ALFA", "seller": "BETA", "quantity": 1, "price": 810}
CASH_ROW = Cash(transfer_id="T2", date=march(4), account="ALFA", currency="RUB", amount=70)
ALL, DEFAULT = "control,value\napproval,all", "control,value\napproval,closed-days"
LISTING = "instrument,tick,initial_margin\nCOCOA-3.25,0.1"
CHANGES = {
    "cash": lambda f, **o: f.amend(LATE_CASH, **o),
    "price": lambda f, **o: f.amend(NEW_PRICE, **o),
    "trade": lambda f, **o: f.amend(f"{TRADES}\n2,2025-03-04,COCOA-3.25,ALFA,BETA,1,810", **o),
    "calendar": lambda f, **o: f.amend("calendar,date,open\nMOEX,2025-03-04,no", **o),
    "listing": lambda f, **o: f.amend(f"{LISTING},100", **o),
    "record": lambda f, **o: f.ledger.record([CASH_ROW], amend=True, reason="late", **o),
    "undo": lambda f, **o: f.ledger.undo("last", "wrong files", **o),
    "reopen": lambda f, **o: f.ledger.reopen(march(4), "too early", **o),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_closed_day_is_refused_and_a_dry_run_says_so(closed, name):
    with closed.refusing(r"2025-03-0[34] is closed.*needs two officers.*--propose"):
        CHANGES[name](closed)
    with closed.unchanged():
        (notice,) = CHANGES[name](closed, dry_run=True).notices
    assert "needs two officers" in notice


def test_a_dry_run_still_shows_the_money(closed):
    money = closed.amend(LATE_CASH, dry_run=True).money
    assert [(row["account"], row["amount"]) for row in money] == [("ALFA", 70)]


def test_open_days_go_on_as_before(closed):
    with closed.refusing("cleared", InputError):
        closed.ledger.record_trade(Trade(trade_id="2", date=march(4), **TRADE))
    assert closed.ledger.record_trade(Trade(trade_id="2", date=march(7), **TRADE))
    closed.amend(f"{PRICES}\n2025-03-05,COCOA-3.25,816")
    assert closed.clear("2025-03-06").restated == (march(5), march(6))
    assert closed.ledger.reopen(march(5), "too early").cleared_through == march(4)
    assert closed.ledger.verify().ok


def test_a_hosts_transaction_is_refused_too_and_may_go_on(closed):
    engine = sa.create_engine(f"sqlite:///{closed.folder / 'ledger.db'}")
    file = closed.propose(closed.amend, LATE_CASH)
    with engine.begin() as connection:
        with pytest.raises(UsageError, match="is closed"):
            Ledger(connection).record([CASH_ROW], amend=True, reason="late")
        Ledger(connection).approve(file, closed.key("treasurer"))
    engine.dispose()
    assert closed.rows("cash", "transfer_id") == ["T1", "T2"]


def test_only_cleared_days_that_wait_for_nothing_are_closed(firm):
    with firm.refusing("cleared only through 2025-03-06"):
        firm.ledger.close_days(march(7), "early")
    with firm.refusing("Say why"):
        firm.ledger.close_days(march(4), " ")
    firm.amend(LATE_CASH)
    with firm.refusing("from 2025-03-04 wait to be restated"):
        firm.ledger.close_days(march(4), "signed off")
    assert firm.ledger.close_days(march(3), "signed off").closed_through == march(3)
    firm.clear()
    assert firm.ledger.close_days(march(4), "signed off").closed_through == march(4)


@pytest.mark.parametrize("officers", [0, 1])
def test_with_too_few_officers_the_close_moves_back_for_a_reason(firm, officers):
    firm.close(officers)
    with firm.refusing("fewer than two.*move the close back"):
        firm.amend(LATE_CASH)
    firm.ledger.close_days(march(3), "a late payment")
    firm.amend(LATE_CASH)
    assert firm.clear().restated[0] == march(4)
    assert firm.ledger.verify().ok


def test_two_officers_guard_the_officers_the_controls_and_the_close(firm):
    control = firm.load("control,value\nunread-columns,refuse").number
    firm.close()
    for what, call in (
        ("officers", lambda: firm.appoint("auditor")),
        ("officers", lambda: firm.appoint("treasurer", remove=True)),
        ("controls", lambda: firm.load(ALL)),
        ("controls", lambda: firm.ledger.undo(control, "not wanted")),
        ("close back", lambda: firm.ledger.close_days(march(3), "a late payment")),
    ):
        with firm.refusing(f"{what} needs two officers"):
            call()
    assert firm.ledger.close_days(march(5), "signed off").closed_through == march(5)
    with firm.refusing("no import", NotFoundError):
        firm.ledger.undo(firm.ledger.status().position, "the close")
    with firm.refusing("Nothing was", InputError):
        firm.load("name,public_key\nauditor,00")


def test_all_covers_open_days_and_locks_no_ledger(firm):
    firm.load(ALL, f"{CASH}\nT7,2025-03-07,ALFA,RUB,1")
    for call in (
        lambda: firm.amend(f"{CASH}\nT7,2025-03-07,ALFA,RUB,2"),
        lambda: firm.ledger.reopen(march(6), "too early"),
    ):
        with firm.refusing("approval is all.*amend that control"):
            call()
    firm.load(f"{CASH}\nT8,2025-03-07,ALFA,RUB,1")
    with firm.refusing("approval is all"):
        firm.ledger.undo("last", "wrong")
    firm.amend(DEFAULT)
    assert firm.ledger.reopen(march(6), "too early").reopened == (march(6),)
    assert firm.ledger.verify().ok


def test_closed_days_keep_their_groups_their_types_and_their_chart(firm):
    accounts, chart = "account,type,parent,from,name", "type,register,gl_account\nclient,trading"
    first = firm.load(f"{accounts}\nG,group,,,\nALFA,client,G,,", f"{chart},306").number
    firm.close()
    for row in ("ALFA,house,G,,", "ALFA,client,,2025-03-04,"):
        with firm.refusing("of ALFA on closed days, which needs two officers"):
            firm.amend(f"{accounts}\n{row}")
    with firm.refusing("of BETA on closed days"):
        firm.load(f"{accounts}\nBETA,house,,,")
    firm.load(f"{accounts}\nOWN,house,,,")
    firm.ledger.undo("last", "not needed")
    with firm.refusing("chart's line"):
        firm.amend(f"{chart},307")
    with firm.refusing("needs two officers"):
        firm.ledger.undo(first, "no groups")
    firm.amend(f"{accounts}\nALFA,client,G,,Alfa Ltd\nALFA,house,,2025-03-05,\nNEW,client,G,,")
    firm.approve(firm.propose(firm.amend, f"{chart},307"))
    assert firm.rows("chart", "gl_account") == ["307"]
    assert firm.ledger.verify().ok


def test_one_person_is_one_officer(firm):
    firm.appoint("controller")
    key, other = firm.key("controller", "pub"), firm.key("other", "pub")
    for name in ("Controller", "con troller", "сontroller", "controller."):  # one с is Cyrillic
        with firm.refusing("reads like controller"):
            firm.ledger.officer(name, other, "again")
    with firm.refusing("an officer already"):
        firm.ledger.officer("controller", other, "again")
    with firm.refusing("not the key of controller"):
        firm.ledger.officer("controller", other, "left", remove=True)
    with firm.refusing("only officer"):
        firm.propose(firm.amend, LATE_CASH)
    with firm.refusing("never has two names"):
        firm.ledger.officer("treasurer", key, "again")
    assert firm.ledger.officer("controller", None, "left", remove=True).officers == ()
    with firm.refusing("never has two names"):
        firm.ledger.officer("treasurer", key, "again")
    assert firm.appoint("controller").officers == ("controller",)


def test_a_reopening_does_not_move_an_adjustment_into_a_closed_day(firm):
    firm.amend(LATE_CASH)
    firm.clear()  # it is booked on 6 March, and a reopening from the 5th would book it on the 4th
    firm.close()
    with firm.refusing("2025-03-04 is closed"):
        firm.ledger.reopen(march(5), "too early")


@pytest.mark.parametrize("seed", range(4))
def test_no_calls_by_one_officer_change_a_closed_day(firm, seed):
    rng = random.Random(seed)
    accounts, tariff = (
        "account,type,parent,tariff,commission_to,from",
        "tariff,product,per_contract",
    )
    firm.amend(
        f"{accounts}\nG,group,,,INCOME,\nINCOME,internal,,,,\nALFA,client,G,T,,\nBETA,client,,,,",
        f"{tariff}\nT,*,1",
    )
    firm.clear()
    ledger = firm.close().ledger

    def closed_days():
        names = "days", "vm", "postings", "balances", "trades", "cash", "breaches"
        names += "groups", "segregation"
        return [ledger.report(name, end=march(4)).rows for name in names]

    def call(day, n):
        return rng.choice(
            [
                (firm.amend, f"{CASH}\nT{n},{day},ALFA,RUB,{n}"),
                (firm.amend, f"{PRICES}\n{day},COCOA-3.25,{800 + n}"),
                (firm.amend, f"{TRADES}\n{n},{day},COCOA-3.25,BETA,ALFA,{n},801"),
                (firm.amend, f"calendar,date,open\nMOEX,{day},{rng.choice(['yes', 'no'])}"),
                (firm.amend, f"{LISTING},{n}"),
                (firm.amend, f"{accounts}\nBETA,{rng.choice(['house', 'client'])},G,,,{day}"),
                (firm.amend, f"{tariff},from\nT,*,{n},{day}"),
                (firm.amend, rng.choice([ALL, DEFAULT])),
                (ledger.undo, rng.choice([row["import"] for row in ledger.report("imports")]), "x"),
                (ledger.reopen, day, "x"),
                (ledger.close_days, min(day, march(4)), "x"),
                (ledger.officer, "deputy", firm.key("deputy", "pub"), "x"),
            ]
        )

    before, first = closed_days(), ledger.status().position
    for _ in range(40):
        action, *arguments = call(march(rng.randint(2, 7)), rng.randint(1, 4))
        with suppress(MarginbookError):
            if rng.random() < 0.2:
                file = firm.propose(action, *arguments)
                firm.approve(file, by=rng.choice(["controller", "deputy"]))
            else:
                action(*arguments)
        with suppress(MarginbookError):
            if rng.random() < 0.5:
                ledger.clear()
        status = ledger.status()
        assert (status.closed_through, len(status.officers)) == (march(4), 2)
        assert (status.reopened_from or march(5)) >= march(5)
    assert closed_days() == before
    assert status.position > first
    assert ledger.verify().ok

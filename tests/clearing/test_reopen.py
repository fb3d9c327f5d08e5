import datetime as dt
from collections import Counter

import pytest

from marginbook import Ledger, UsageError
from tests.desk import CASH, PRICES, TRADES, Desk
from tests.storage.access import NOT_IN_VIEWS, Direct

POSTING = "date effective_date debit_account debit_register credit_account credit_register amount"


def march(day):
    return dt.date(2025, 3, day)


def booked_through(ledger, day):
    """The balances that the postings booked up to a day add up to."""
    sums = Counter()
    for p in ledger.report("postings", end=day):
        sums[p["debit_account"], p["debit_register"], p["currency"]] -= p["amount"]
        sums[p["credit_account"], p["credit_register"], p["currency"]] += p["amount"]
    return {key: amount for key, amount in sums.items() if amount}


def assert_sound(ledger):
    balances = {row[:3]: row[3] for row in ledger.report("balances").rows if row[3]}
    assert booked_through(ledger, None) == balances
    assert booked_through(ledger, ledger.status().cleared_through or march(1)) == balances
    entries = [row["entry"] for row in ledger.report("postings")]
    assert entries == list(range(1, len(entries) + 1))
    assert ledger.verify().problem is None


def test_each_posting_is_reversed_with_its_own_dates(cocoa):
    before = cocoa.ledger.status().position
    summary = cocoa.ledger.reopen(march(5), "too early")
    assert (summary.reopened, summary.cleared_through) == ((march(5),), march(4))
    assert [(row["account"], row["amount"]) for row in summary.money] == [
        ("ALFA", 40),
        ("BETA", -40),
    ]
    assert cocoa.rows("postings", f"kind {POSTING}", account="ALFA", start="2025-03-05") == [
        "vm 2025-03-05 2025-03-05 ALFA margin CCP clearing 40.00",
        "collateral 2025-03-05 2025-03-05 ALFA trading ALFA margin 40.00",
        "adjustment 2025-03-05 2025-03-05 CCP clearing ALFA margin 40.00",
        "adjustment 2025-03-05 2025-03-05 ALFA margin ALFA trading 40.00",
    ]
    assert cocoa.rows("vm", "vm", account="ALFA") == ["100.00", "200.00"]
    assert cocoa.rows("vm", "vm", account="ALFA", known_at=before)[-1] == "-40.00"
    assert cocoa.rows("amendments", "reason change account moved") == [
        "too early reopened - -",
        "too early money moved ALFA 40.00",
        "too early money moved BETA -40.00",
    ]
    assert_sound(cocoa.ledger)


def test_reopened_days_take_facts_and_clear_as_new_days(cocoa):
    cocoa.ledger.reopen(march(4), "a file was missing")
    cocoa.load(f"{TRADES}\n2,2025-03-04,CCH5,ALFA,BETA,1,810")
    summary = cocoa.clear()
    assert (summary.cleared, summary.restated) == ((march(4), march(5)), ())
    assert cocoa.rows("vm", "vm", account="ALFA") == ["100.00", "250.00", "-60.00"]
    assert_sound(cocoa.ledger)


def test_a_ledger_sealed_through_a_mistyped_year_is_mended(desk):
    desk.load(f"{CASH}\nT1,2025-03-03,ALFA,RUB,1000", f"{PRICES}\n2052-03-04,COCOA-3.52,800")
    desk.clear("2052-03-04")
    # The adjustment for this one is booked in 2052, although its own day stays cleared.
    desk.amend(f"{CASH}\nT1,2025-03-03,ALFA,RUB,700")
    desk.clear()
    assert desk.ledger.reopen(march(4), "2052 was 2025").cleared_through == march(3)
    assert booked_through(desk.ledger, march(3))["ALFA", "trading", "RUB"] == 700
    assert_sound(desk.ledger)
    desk.load(f"{TRADES}\n1,2025-03-04,CCH5,ALFA,BETA,2,800", f"{PRICES}\n2025-03-04,CCH5,801")
    assert desk.clear().cleared == (march(4),)
    assert desk.ledger.reopen(march(1), "all again").cleared_through is None
    assert_sound(desk.ledger)


def test_the_advice_on_forward_cash_says_what_it_seals(cocoa):
    cocoa.load(f"{CASH}\nT2,2025-03-07,ALFA,RUB,5")
    assert "seals every day up to it" in cocoa.clear().due_next[0]


def test_a_trade_is_taken_again_after_a_forward_deposit_was_sealed(desk):
    desk.load(f"{CASH}\nT1,2025-03-03,ALFA,RUB,9\nT2,2025-03-20,ALFA,RUB,5")
    desk.clear("2025-03-20")
    tables = f"{TRADES}\n1,2025-03-04,CCH5,ALFA,BETA,2,800", f"{PRICES}\n2025-03-04,CCH5,801"
    assert desk.refused(*tables)
    desk.amend(*tables)
    desk.ledger.reopen(march(4), "sealed too far")
    summary = desk.clear()
    assert (summary.cleared, summary.restated) == ((march(4),), ())
    assert_sound(desk.ledger)


def test_an_earlier_amendment_still_waits_and_keeps_its_own_money(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,816", reason="price")
    cocoa.ledger.reopen(march(5), "day")
    summary = cocoa.clear()
    assert (summary.restated, summary.cleared) == ((march(4),), (march(5),))
    assert cocoa.rows("amendments", "reason moved", account="ALFA") == [
        "price -",
        "day -",
        "day 40.00",
        "price 20.00",
    ]
    assert_sound(cocoa.ledger)


def test_what_cannot_be_reopened_and_a_dry_run_write_nothing(cocoa):
    before = cocoa.ledger.status()
    with pytest.raises(UsageError, match="cleared through 2025-03-05"):
        cocoa.ledger.reopen(march(6), "why not")
    with pytest.raises(UsageError, match="Say why"):
        cocoa.ledger.reopen(march(5), " ")
    assert cocoa.ledger.reopen(march(4), "to see", dry_run=True).cleared_through == march(3)
    assert cocoa.ledger.status() == before


def test_a_reversal_that_was_left_out_is_found(cocoa, tmp_path):
    cocoa.ledger.reopen(march(5), "too early")
    with Direct(tmp_path / "ledger.db") as direct:
        direct.drop_guards()
        last = cocoa.ledger.status().position
        direct.rewrite(last, state=direct.state(last).replace(b"03-05", b"03-04"))
    assert "reversals" in cocoa.ledger.verify().problem


def test_the_views_show_what_the_reports_do(location, tmp_path):
    """Through restatements that store only their changes, and reopenings."""
    with Ledger(location) as ledger, Direct(location) as direct:
        desk = Desk(ledger, tmp_path)

        def assert_views():
            for name in ("vm", "positions", "balances", "postings"):
                report = ledger.report(name)
                shown = direct.run(f"SELECT * FROM marginbook_{name}")
                kinds = [k for c, k in report.columns.items() if c not in NOT_IN_VIEWS]
                rows = [
                    [int(c * 100) if k == "money" else c for c, k in zip(row, kinds, strict=False)]
                    for row in report.rows
                ]
                assert sorted(list(map(str, r)) for r in shown) == sorted(
                    list(map(str, r)) for r in rows
                )

        desk.load(
            f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800\n2,2025-03-03,CCH5,C,D,1,800",
            f"{PRICES}\n2025-03-03,CCH5,805\n2025-03-04,CCH5,815\n2025-03-05,CCH5,813",
        )
        desk.clear()
        for buyer in "EC":
            desk.amend(f"{TRADES}\n2,2025-03-03,CCH5,{buyer},D,1,800")
            desk.clear()
            assert desk.rows("positions", "account") == sorted(f"ABD{buyer}")
            assert_views()
        stored = "SELECT count(*) FROM marginbook_day_vm WHERE account IN ('A', 'B')"
        assert direct.run(stored) == [(6,)]
        ledger.reopen(march(5), "too early")
        assert_views()
        desk.clear()
        assert_views()
        ledger.rebuild()
        assert_views()
        assert_sound(ledger)


def test_each_event_of_a_reopening_can_be_shown(cocoa):
    before = cocoa.ledger.status().position
    cocoa.ledger.reopen(dt.date(2025, 3, 5), "too early")
    events = [cocoa.ledger.event(n) for n in range(before + 1, cocoa.ledger.status().position + 1)]
    assert [event.topic for event in events] == ["amendment.made", "seal.reversed", "days.unsealed"]
    assert next(iter(events[1].rows))["seal"] == str(before)

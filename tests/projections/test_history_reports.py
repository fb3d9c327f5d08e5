"""Reports that look back: open calls, what changed since, and a trade's versions."""

import datetime as dt

import pytest

from marginbook import Ledger, UsageError
from tests.desk import CASH, PRICES, TRADES

CALLS = "account currency amount since days"


def test_a_call_counts_its_clearings_in_a_row(cocoa):
    # BETA has no cash, and loses 100 and 200, then gains 40.
    assert cocoa.rows("margin-calls", CALLS) == ["BETA RUB 260.00 2025-03-03 3"]
    assert cocoa.rows("margin-calls", CALLS, end="2025-03-04") == ["BETA RUB 300.00 2025-03-03 2"]
    cocoa.load(
        f"{CASH}\nT2,2025-03-06,BETA,RUB,260",
        f"{PRICES}\n2025-03-06,CCH5,813\n2025-03-07,CCH5,814",
    )
    cocoa.clear()
    assert cocoa.rows("margin-calls", CALLS, end="2025-03-06") == []
    assert cocoa.rows("margin-calls", CALLS) == ["BETA RUB 20.00 2025-03-07 1"]
    cocoa.load(f"{PRICES}\n2025-03-10,CCH5,815")
    cocoa.clear()
    assert cocoa.rows("margin-calls", CALLS) == ["BETA RUB 40.00 2025-03-07 2"]


def test_since_takes_an_event_a_time_or_a_checkpoint(cocoa, tmp_path):
    ledger = cocoa.ledger
    cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,814", reason="before")
    cocoa.clear()
    signed = ledger.checkpoint(Ledger.keygen(tmp_path / "k")[0], file := tmp_path / "march.json")
    cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,815", reason="after")
    cocoa.clear()
    for since in (signed.position, signed.recorded_at, file, str(file), file.read_bytes()):
        assert set(cocoa.rows("amendments", "reason", since=since)) == {"after"}
        restated = cocoa.rows("restatements", "earlier_vm vm", since=since, account="ALFA")
        assert restated == ["-20.00 0.00"]
        events = ledger.report("events", since=since)
        assert events.rows[-1][0] == signed.position + 1
    assert "no 'since' filter" in ledger.report("vm", since=1).notices[0]


@pytest.mark.parametrize(
    ("since", "problem"),
    [
        (b'{"position": 1, "head": "00"}', "another ledger's"),
        (b"[1]", "not a checkpoint"),
        ("march.jsno", "Or name a checkpoint"),
        (1.5, "must be an event number"),
    ],
)
def test_a_wrong_since_is_refused(cocoa, since, problem):
    with pytest.raises(UsageError, match=problem):
        cocoa.ledger.report("events", since=since)


def test_a_trade_has_a_row_for_each_side_withdrawn_and_for_an_undone_correction(cocoa):
    cocoa.amend(f"{TRADES},replaces\n1a,2025-03-03,CCH5,ALFA,BETA,3,800,1", reason="three")
    cocoa.ledger.undo("last", reason="two")
    for side in ("ALFA,buy", "BETA,sell"):
        header = "trade_id,date,instrument,account,side,action"
        cocoa.amend(f"{header}\n1,2025-03-03,CCH5,{side},cancel", reason=side)
    assert cocoa.rows("trades", "trade_id step recorded_reason status reason", trade="1") == [
        "1 booked - replaced three",
        "1a booked three undone two",
        "1 restored two buy side cancelled ALFA,buy",
        "1 - ALFA,buy cancelled BETA,sell",
    ]


def test_the_vm_of_a_reopened_day_that_has_nothing_to_clear_any_more_is_a_restatement(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,700", f"{PRICES}\n2025-03-03,CCH5,701")
    desk.clear()
    desk.ledger.reopen(desk.ledger.status().cleared_through, reason="another firm's")
    desk.ledger.undo("last", reason="another firm's")
    desk.load("transfer_id,date,account,currency,amount\n1,2025-03-04,A,RUB,5")
    desk.clear("2025-03-04")
    assert desk.rows("restatements", "date earlier_vm vm", account="A") == ["2025-03-03 20.00 -"]


def test_every_version_of_a_trade_is_shown_under_each_of_its_ids(cocoa):
    cocoa.amend(f"{TRADES},replaces\n1a,2025-03-03,CCH5,ALFA,BETA,3,800,1", reason="three")
    cancel = "trade_id,date,instrument,account,side,action\n1a,2025-03-03,CCH5,BETA,sell,cancel"
    cocoa.amend(cancel, reason="not ours")
    for trade in ("1", "1a"):
        assert cocoa.rows("trades", "trade_id quantity status reason", trade=trade) == [
            "1 2 replaced three",
            "1a 3 sell side cancelled not ours",
        ]
    assert "No trade '01'" in cocoa.ledger.report("trades", trade="01").notices[0]


@pytest.mark.parametrize(
    ("filters", "notice"),
    [
        ({"account": "alfa"}, "no account 'alfa'. Did you mean ALFA?"),
        ({"account": "АLFA"}, "Did you mean ALFA?"),
        ({"account": "GAMA"}, "Did you mean GAMMA?"),
        ({"instrument": "COCOA-3.52"}, "Did you mean COCOA-3.25?"),
    ],
)
def test_an_unknown_name_is_offered_the_nearest(cocoa, filters, notice):
    cocoa.load(f"{TRADES}\n2,2025-03-06,CCH5,GAMMA,BETA,1,800")
    report = cocoa.ledger.report("vm", **filters)
    assert not report.rows
    assert notice in report.notices[0]
    assert cocoa.ledger.report("vm", account="GAMMA").notices == ()


def test_status_says_what_waits(cocoa):
    assert (cocoa.ledger.status().to_clear, cocoa.ledger.status().to_restate) == ((), ())
    cocoa.amend(
        f"{PRICES}\n2025-03-04,CCH5,810\n2025-03-06,CCH5,810", f"{CASH}\nT2,2025-03-20,ALFA,RUB,1"
    )
    status = cocoa.ledger.status()
    assert status.to_restate == (dt.date(2025, 3, 4), dt.date(2025, 3, 5))
    assert status.to_clear == (dt.date(2025, 3, 6), dt.date(2025, 3, 20))


def test_opening_balances_say_that_unsettled_fx_is_not_in_them(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,USDRUB_TOM,ALFA,BETA,1,90")
    desk.clear()
    assert "up to 2025-03-04" in desk.ledger.report("opening-balances").notices[0]
    desk.clear("2025-03-04")
    assert desk.ledger.report("opening-balances").notices == ()

"""One officer proposes, and another approves."""

import gzip
import hashlib
import json

import pytest

from marginbook import Ledger
from tests.closing.firm import LATE_CASH, NEW_PRICE, Firm, four_days, march
from tests.desk import CASH, PRICES, TRADES
from tests.web.visitor import client_of


def rows(report):
    return [" ".join(map(str, row)) for row in report.rows]


def test_an_approved_price_is_recorded_with_its_source_and_one_person_clears(closed_anywhere):
    firm, source = closed_anywhere, closed_anywhere.file(NEW_PRICE)
    sha256 = hashlib.sha256(source.read_bytes()).hexdigest()
    file = firm.propose(firm.ledger.import_files, source, amend=True, reason="notice 17")
    source.unlink()
    assert all(words in file.read_text() for words in ("notice 17", "COCOA-3.25,816", "-20.00"))
    with firm.unchanged():
        assert firm.approve(file, dry_run=True).touched == (march(4), march(5), march(6))
    done = firm.approve(file)
    # One point more on 2 contracts, which the next day takes back.
    assert rows(done.daily_money) == [
        *("2025-03-04 ALFA RUB 20.00", "2025-03-04 BETA RUB -20.00"),
        *("2025-03-05 ALFA RUB -20.00", "2025-03-05 BETA RUB 20.00"),
    ]
    assert firm.clear().restated == done.touched
    assert firm.rows("vm", "vm", account="ALFA") == ["100.00", "220.00", "-60.00", "20.00"]
    columns = "recorded_by approved_by reason file row"
    assert firm.rows("amendments", columns)[-1] == f"controller treasurer notice 17 {source.name} 2"
    assert firm.rows("imports", "import sha256")[-1] == f"{done.number} {sha256}"
    assert firm.ledger.verify().ok


def test_options_a_profile_and_packed_files_belong_to_the_proposal(closed):
    profile = closed.file('table = "cash"\n[columns]\ntransfer_id = "Ref"', ".toml")
    source = closed.folder / "bank.csv.gz"
    source.write_bytes(gzip.compress(b"Ref;date;currency;amount\nT2;04/03/2025;RUB;1,200\n"))
    options = {"set": {"account": "BETA"}, "date_order": "dmy", "decimal": "comma"}
    file = closed.propose(
        closed.ledger.import_files, source, amend=True, reason="late", profile=profile, **options
    )
    source.unlink(), profile.unlink()
    assert rows(closed.approve(file).money) == ["BETA RUB 1.20"]


def test_unrelated_events_spoil_nothing_and_their_money_is_not_shown(closed):
    ours = closed.propose(closed.amend, LATE_CASH)
    other = closed.propose(closed.amend, f"{CASH}\nT3,2025-03-03,BETA,RUB,5")
    closed.load(f"{TRADES}\n2,2025-03-07,COCOA-3.25,ALFA,BETA,1,810")
    closed.load(f"{PRICES}\n2025-03-07,COCOA-3.25,811")
    closed.clear()
    closed.amend(f"{CASH}\nT4,2025-03-06,ALFA,RUB,9")
    closed.approve(other)
    assert rows(closed.approve(ours).money) == ["ALFA RUB 70.00"]
    with closed.refusing("is closed"):  # not even while those days wait anyway
        closed.amend(NEW_PRICE)
    assert closed.clear().restated[0] == march(3)
    assert closed.rows("amendments", "key approved_by")[3:6] == [
        *("T4 -", "T3 treasurer", "T2 treasurer")
    ]
    assert closed.ledger.verify().ok


def test_a_batch_that_corrects_its_own_row_is_approved_at_another_place(closed):
    lines = [f"B{n},2025-03-04,COCOA-3.25,ALFA,BETA,1,814," for n in range(40)]
    cancel = "B0,2025-03-04,COCOA-3.25,ALFA,BETA,1,814,cancel"
    file = closed.propose(closed.amend, "\n".join([f"{TRADES},action", *lines, cancel]))
    assert "B39" in json.dumps(json.loads(file.read_text())["events"])
    closed.load(f"{CASH}\nT7,2025-03-07,ALFA,RUB,1")
    closed.approve(file)
    closed.clear("2025-03-06")
    assert closed.rows("positions", "position", account="ALFA") == ["41"]
    assert closed.ledger.verify().ok


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RUB,70", "RUB,700"),
        ("a correction", "a gift"),
        ("70.00", "7.00"),
        ('"proposed_by": "controller"', '"proposed_by": "auditor"'),
        ('"signature": "', '"signature": "A'),
        ('"request"', '"reason": "twice", "request"'),
        ("{", "["),
    ],
)
def test_an_altered_file_is_refused(closed, old, new):
    file = closed.propose(closed.amend, LATE_CASH)
    file.write_text(file.read_text().replace(old, new, 1))
    with closed.refusing("was altered"):
        closed.approve(file)


def test_a_proposal_is_applied_once_even_after_its_undo(closed):
    file = closed.propose(closed.amend, LATE_CASH)
    closed.approve(file)
    with closed.refusing("applied before"):
        closed.approve(file)
    undo = closed.propose(closed.ledger.undo, "last", "it was no payment")
    closed.load(f"{CASH}\nT7,2025-03-07,ALFA,RUB,1")
    assert rows(closed.approve(undo).money) == ["ALFA RUB -70.00"]
    assert closed.rows("cash", "transfer_id") == ["T1", "T7"]
    with closed.refusing("applied before"):
        closed.approve(file)
    closed.clear()
    assert closed.ledger.verify().ok


def test_a_proposal_is_for_one_ledger(closed):
    file = closed.propose(closed.amend, LATE_CASH)
    with Ledger(closed.folder / "other.db") as ledger:
        other = four_days(Firm(ledger, closed.folder)).close()
        with other.refusing("for another ledger"):
            other.approve(file)


def test_another_effect_is_refused(closed):
    trade = closed.propose(closed.amend, f"{TRADES}\n2,2025-03-04,COCOA-3.25,ALFA,BETA,1,810")
    closed.load(f"{PRICES}\n2025-03-07,COCOA-3.25,820")
    closed.clear()
    with closed.refusing(r"another effect.*ALFA RUB 40\.00.*Now: ALFA RUB 100\.00"):
        closed.approve(trade)
    today = f"{CASH}\nT9,2025-03-10,ALFA,RUB,1"
    both = closed.propose(closed.amend, LATE_CASH, today)
    closed.load(today)
    with closed.refusing("another effect.*other rows"):
        closed.approve(both)


def test_it_takes_two_who_are_officers_at_approval(firm):
    firm.close(officers=3)
    file = firm.propose(firm.amend, LATE_CASH)
    with firm.refusing("controller's own proposal"):
        firm.approve(file, by="controller")
    with firm.refusing("no officer's key"):
        firm.approve(file, by="visitor")
    with firm.refusing("no officer's key"):
        firm.propose(firm.amend, LATE_CASH, by="visitor")
    firm.approve(firm.propose(firm.appoint, "controller", remove=True, by="auditor"))
    with firm.refusing("no longer an officer"):
        firm.approve(file)
    assert firm.ledger.verify().ok


def test_a_reopening_takes_the_close_back_with_it(closed):
    done = closed.approve(closed.propose(closed.ledger.reopen, march(4), "too early"))
    assert rows(done.money) == ["ALFA RUB -180.00", "BETA RUB 180.00"]  # 2 × 10 × (814 − 805)
    assert closed.ledger.status().closed_through == march(3)
    closed.load(LATE_CASH)
    assert closed.clear().cleared == (march(4), march(5), march(6))
    assert closed.ledger.verify().ok


def test_a_first_control_and_an_earlier_close_are_approved(closed):
    closed.approve(closed.propose(closed.load, "control,value\napproval,all"))
    closed.approve(closed.propose(closed.ledger.close_days, march(3), "a late payment"))
    with closed.refusing("approval is all"):
        closed.amend(LATE_CASH)
    closed.approve(closed.propose(closed.amend, LATE_CASH))
    closed.clear()
    assert closed.rows("amendments", "change approved_by") == [
        *("appointed -", "appointed -", "closed -", "approved treasurer", "unclosed treasurer"),
        *("late treasurer", "money moved treasurer"),
    ]
    assert closed.ledger.verify().ok


def test_no_file_is_written_for_a_faulty_proposal(closed):
    file, key = closed.folder / "proposal.json", closed.key("controller")
    for words, table, options in (
        ("go together", LATE_CASH, {"key": None}),
        ("only one of", LATE_CASH, {"dry_run": True}),
        ("never written over", LATE_CASH, {"propose": key}),
        ("nothing to propose", f"{CASH}\nT1,2025-03-03,ALFA,RUB,1000", {}),
        ("cannot be signed", f"{TRADES}\n2,2025-03-04,COCOA-6.25,ALFA,BETA,1,810", {}),
    ):
        with closed.refusing(words):
            closed.amend(table, **{"propose": file, "key": key} | options)
        assert not file.exists()


def test_the_new_events_are_exported_dated_and_shown(closed, location, command):
    before = closed.ledger.status().position
    closed.approve(closed.propose(closed.amend, LATE_CASH))
    last = closed.ledger.export(closed.folder / "log.jsonl").position
    with Ledger(location if "://" in location else closed.folder / "copy.db") as copy:
        assert copy.restore(closed.folder / "log.jsonl") == closed.ledger.status()
        assert copy.clear().restated[0] == march(4)
        assert copy.verify().ok
    then = closed.ledger.status(known_at=before - 2)
    assert (then.closed_through, then.officers) == (None, ("controller",))
    assert closed.rows("amendments", "change", since=before - 1, known_at=before) == ["closed"]
    assert "treasurer approved what controller proposed" in closed.rows("events", "summary")[0]
    assert (
        "approver_signature" in command("explain", "--event", last, "--ledger", "ledger.db").stdout
    )
    with client_of(closed.ledger) as client:
        assert "controller, treasurer" in client.get("/").text
        assert "Approved by" in client.get("/changes", params={"since": before}).text
        for event in range(before - 2, last + 1):
            page = client.get(f"/events/{event}")
            assert (page.status_code, "<dt>Approved by" in page.text) == (200, event > before)

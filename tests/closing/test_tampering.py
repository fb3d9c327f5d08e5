"""Whoever goes around the gate, and makes every hash agree, is found out."""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from marginbook import DamagedLedgerError, Ledger, Price
from marginbook.application import gate
from marginbook.application.four_eyes import proposing
from marginbook.domain.log.events import Entry, Origin
from tests.closing.firm import LATE_CASH, NEW_PRICE, march
from tests.closing.test_one_person import CHANGES
from tests.desk import CASH, TRADES
from tests.storage.access import Direct


@contextmanager
def no_gate():
    """As a program of the tamperer's own would write."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gate, "CONTROLS", ())
        yield patch


def assert_found(firm, words):
    found = firm.ledger.verify()
    assert re.search(words, found.problem or "sound"), found
    firm.ledger.export(firm.folder / "log.jsonl")
    with Ledger(firm.folder / "copy.db") as copy, pytest.raises(DamagedLedgerError, match=words):
        copy.restore(firm.folder / "log.jsonl")


UNAPPROVED = CHANGES | {
    "officer": lambda firm: firm.appoint("auditor"),
    "control": lambda firm: firm.load("control,value\napproval,all"),
    "close": lambda firm: firm.ledger.close_days(march(3), "unseen"),
}


@pytest.mark.parametrize("name", UNAPPROVED)
def test_a_change_with_no_approval(closed, name):
    with no_gate():
        UNAPPROVED[name](closed)
    assert_found(closed, "needs two officers, and it has no approval")


def test_an_amendment_with_no_approval_under_all(firm):
    firm.load("control,value\napproval,all")
    with no_gate():
        firm.amend(LATE_CASH)
    assert_found(firm, "approval is all")


def test_an_edit_of_what_was_approved(closed_anywhere, location):
    firm = closed_anywhere
    number = firm.approve(firm.propose(firm.amend, LATE_CASH)).number
    last = firm.ledger.status().position
    with Direct(location) as direct:
        direct.drop_guards()
        for event, old, new, words in (
            (number, b'"70"', b'"700"', "not those that controller proposed"),
            (number + 1, b"a correction", b"a gift", "not those that controller proposed"),
            (number - 1, b"signed off", b"never seen", "proposed for another log"),
            (last, b'"treasurer"', b'"controller"', "were not two officers"),
            (last, b'"treasurer"', b'"visitor"', "were not two officers"),
            (last, b'"2025-03-04"', b'"2025-03-03"', "signature of treasurer"),
            (last, b'"content_sha256":"', b'"content_sha256":"0', "signature of controller"),
            (last, b'"first":%d' % number, b'"first":"x"', "makes no sense"),
        ):
            state = direct.state(event)
            direct.rewrite(event, state=state.replace(old, new))
            assert words in firm.ledger.verify().problem
            direct.rewrite(event, state=state)
    assert firm.ledger.verify().ok


def test_an_approver_who_records_other_rows_than_were_proposed(closed):
    file = closed.propose(closed.amend, LATE_CASH)
    other = proposing.read_proposal(closed.propose(closed.amend, NEW_PRICE))
    forged = proposing.read_proposal(file)._replace(content=other.content)
    with no_gate() as patch:
        patch.setattr(proposing, "read_proposal", lambda _: forged)
        closed.approve(file)
    assert_found(closed, "not those that controller proposed")


def test_an_approval_that_is_used_again(closed):
    closed.approve(closed.propose(closed.amend, LATE_CASH))

    def again(journal):
        (approval,) = journal.oversight().approvals
        journal.append(journal.oversight(), approval.event)

    with no_gate():
        gate.write(closed.ledger._store, again)
    assert_found(closed, "applied before")


def test_a_price_that_is_slipped_in_to_ride_along(closed):
    closed.approve(closed.propose(closed.amend, LATE_CASH))
    price = Price(date=march(4), instrument="COCOA-3.25", settlement_price=900)
    origin = Origin("(by hand)", None, "nobody")
    gate.write(closed.ledger._store, lambda j: j.record_facts(origin, [Entry(1, price)]))
    with closed.refusing("no two officers approved these results"):
        closed.clear()
    with no_gate():
        closed.clear()
    assert_found(closed, "no two officers approved these results")


def test_the_format_page_is_enough_to_check_the_signatures(closed, monkeypatch):
    row = "N,2025-03-04,COCOA-6.25,ALFA,BETA,1,814,"
    trades = (
        f"{TRADES},action\n{row}\n{row}cancel\n{row.replace('N,', 'M,').replace('6.25', '3.25')}"
    )
    closed.approve(closed.propose(closed.amend, trades, f"{CASH}\nТ2,2025-03-04,ЁЖ,RUB,70"))
    batch = (f"B{n},2025-03-04,COCOA-3.25,ALFA,BETA,1,814" for n in range(40))
    closed.approve(closed.propose(closed.amend, "\n".join([TRADES, *batch])))
    closed.approve(closed.propose(closed.appoint, "auditor"))
    closed.ledger.export(closed.folder / "ledger.jsonl")
    page = (Path(__file__).parents[2] / "docs" / "format.md").read_text("utf-8")
    chain, *_, approvals = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    monkeypatch.chdir(closed.folder)
    exec(chain + approvals, names := {})
    assert names["approval"]["first"] == closed.ledger.status().position - 1  # it came to the last
    approval = next(e for e in names["events"] if e["topic"] == "proposal.approved")
    names["events"][approval["position"] - 2]["stream"] = "elsewhere"
    with pytest.raises(AssertionError):
        exec(approvals, names)

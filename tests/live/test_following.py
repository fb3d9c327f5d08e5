"""A follower's cursor is tied to the history that it came from."""

import datetime as dt

import pytest

from marginbook import Cash, Ledger, UsageError


def pay(ledger, day, *amounts):
    day = dt.date(2025, 3, day)
    ledger.record(
        Cash(transfer_id=f"T{amount}", date=day, account="A", currency="RUB", amount=amount)
        for amount in amounts
    )
    ledger.clear(day)


@pytest.fixture
def restored(desk, tmp_path):
    """The desk's ledger has three entries. This one is restored from the first."""
    pay(desk.ledger, 3, 100)
    desk.ledger.export(tmp_path / "backup.jsonl")
    pay(desk.ledger, 4, 300, 500)
    with Ledger(tmp_path / "restored.db") as ledger:
        ledger.restore(tmp_path / "backup.jsonl")
        yield ledger


def test_a_cursor_gives_each_posting_once_through_restatements(cocoa):
    ledger, taken = cocoa.ledger, []
    cursor = ledger.postings_after(0, limit=0).cursor
    for change in (
        lambda: ledger.reopen(dt.date(2025, 3, 5), "too early"),
        lambda: cocoa.amend("date,instrument,settlement_price\n2025-03-04,CCH5,811"),
        ledger.clear,
        ledger.rebuild,
    ):
        change()
        while page := ledger.postings_after(cursor, limit=2):
            taken, cursor = taken + page.rows, page.cursor
        assert page.cursor == cursor
    assert taken == ledger.report("postings").rows


def test_a_cursor_from_before_a_restore_is_refused_however_the_ledger_goes_on(desk, restored):
    cursor = desk.ledger.postings_after(0).cursor
    for day, amounts in ((4, [200]), (5, [300]), (6, [7])):  # it has fewer, as many, and more
        pay(restored, day, *amounts)
        with pytest.raises(UsageError, match="entry 3, is of another history"):
            restored.postings_after(cursor, wait=60)


def test_a_cursor_within_the_restored_part_goes_on(desk, restored):
    pay(restored, 4, 7)
    page = restored.postings_after(desk.ledger.postings_after(0, limit=1).cursor)
    assert [(row["entry"], row["amount"]) for row in page] == [(2, 7)]


def test_a_number_beyond_the_last_entry_gets_a_notice(restored):
    page = restored.postings_after(3)
    assert (page.rows, page.cursor) == ([], None)
    assert "Entry 3 was asked for when the last was 1" in page.notices[0]
    assert restored.postings_after(1).notices == ()


@pytest.mark.parametrize("text", ["", "1", "1:abc"])
def test_other_text_is_no_cursor(restored, text):
    with pytest.raises(UsageError, match="is no cursor"):
        restored.postings_after(text)

"""Fees, opening balances, cash between accounts, and the clearing house's margin."""

import datetime as dt

import pytest
from beancount import loader

from marginbook import AmountTooLargeError
from tests.domain.tables import (
    balances,
    cash,
    fault,
    one_sided,
    postings,
    prices,
    rates,
    row,
    table,
    trades,
)

DAY = "2025-03-06"
FLAT = prices("CCH5", f"{DAY} 800 100", "2025-03-07 800")
FEES = "buyer_fee seller_fee fee_currency"


def moving(*rows):
    columns = "transfer_id account amount counter_account source"
    return table(columns, *rows, date=DAY, currency="RUB")


def margins(*rows):
    return table("date account required_margin", *rows, currency="RUB")


def explained(desk, kind):
    entries = [p["entry"] for p in desk.ledger.report("postings") if p["kind"] == kind]
    return [str(desk.ledger.explain_posting(entry)) for entry in entries]


@pytest.fixture
def everything(desk):
    desk.load(
        prices("CCH5", f"{DAY} 801 100"),
        one_sided("CCH5", f"1 {DAY} A buy 1 800 2.50", more="fee"),
        row(date=DAY, account="A", currency="RUB", balance=1000),
        moving("1 A 50 B", "2 A -7 CCP"),
        margins(f"{DAY} A 60"),
    )
    desk.clear()
    return desk


def test_a_days_postings_come_in_order(everything):
    assert postings(everything) == [
        "opening BANK external A trading 1000.00 RUB",
        "cash B trading A trading 50.00 RUB",
        "vm CCP clearing A trading 10.00 RUB",
        "fee A trading CCP fees 7.00 RUB",
        "fee A trading CCP fees 2.50 RUB",
        "collateral A trading A margin 60.00 RUB",
    ]


def test_the_whole_day_is_explained_from_opening_to_closing(everything):
    text = str(everything.ledger.explain(dt.date.fromisoformat(DAY), "A"))
    closing = (
        "0.00 + 1000.00 opening + 50.00 cash + 10.00 vm − 9.50 fee − 60.00 collateral = 990.50"
    )
    assert f"RUB trading: {closing}" in text
    assert "carried 0, bought 1; position after the day: 1" in text
    assert "60.00 replaces the contracts' sum, 100.00" in explained(everything, "collateral")[0]


def test_beancount_agrees_with_every_kind(everything, tmp_path):
    everything.ledger.write_report("postings", path := tmp_path / "book.beancount", "beancount")
    assert loader.load_file(str(path))[1] == []
    assert "balance Expenses:CCP:Fees  9.50" in path.read_text()


def test_both_accounts_see_the_cash_between_them_and_its_correction(desk):
    desk.load(moving("1 A 50 B"))
    desk.clear(DAY)
    desk.amend(moving("1 A 50 C"))
    desk.clear()
    assert postings(desk, account="B") == [
        "cash B trading A trading 50.00 RUB",
        "adjustment A trading B trading 50.00 RUB",
    ]
    assert len(postings(desk, account="A")) == len(postings(desk)) == 3
    assert postings(desk, account="CCP") == postings(desk, account="BANK") == []
    assert desk.rows("statement", "balance", account="C")[-1] == "-50.00"
    assert all("against C" in text for text in explained(desk, "adjustment"))
    assert desk.ledger.verify().problem is None


def test_two_sources_may_use_one_id(desk):
    desk.load(moving("1 A 10 - X", "1 A 20 - Y", "1 A 40"))
    desk.clear(DAY)
    assert balances(desk, account="A") == ["A trading RUB 70.00"]
    assert [text.count("recorded: ") for text in explained(desk, "cash")] == [1, 1, 1]


def test_cash_cannot_come_from_its_own_account(desk):
    assert fault(desk, moving("1 A 10 A")).column == "counter_account"


def test_cash_before_an_opening_balance_is_doubted(desk):
    desk.load(cash("1 2025-03-05 A RUB 10", "2 2025-03-05 B RUB 10"))
    (warning,) = desk.load(row(date=DAY, account="A", currency="RUB", balance=10)).warnings
    assert "before the opening balance of A" in warning


@pytest.mark.parametrize("count", [1, 40], ids=["rows", "parquet"])
def test_fees_are_netted_by_account_instrument_and_currency(desk, count):
    rows = [
        f"{DAY} A B 1 800 0.07 -0.01",
        f"{DAY} B A 1 800 0.01 1.1 RUB",
        f"{DAY} A B 1 800 3 - USD",
    ]
    desk.load(FLAT, trades("CCH5", *rows * count, more=FEES))
    desk.clear()
    fees = [p for p in desk.rows("postings", "kind debit_account amount currency") if "fee" in p]
    assert fees == (
        ["fee A 1.17 RUB", "fee A 3.00 USD"]
        if count == 1
        else ["fee A 46.80 RUB", "fee A 120.00 USD"]
    )


def test_a_fee_is_in_the_settlement_currency_or_for_fx_in_roubles_on_the_trade_date(desk):
    desk.load(
        trades("IAJ5", f"{DAY} A B 1 200 5", more=FEES),
        trades("EURUSD_TOM", f"{DAY} A B 1 1.08 - -2", more=FEES),
        prices("IAJ5", f"{DAY} 200"),
        rates("NBU", f"{DAY} 41"),
    )
    desk.clear()
    assert postings(desk) == ["fee A trading CCP fees 5.00 UAH", "fee CCP fees B trading 2.00 RUB"]
    assert "rebate of 2.00 RUB" in explained(desk, "fee")[1]


def test_a_cancelled_side_takes_its_own_fee_with_it(desk):
    desk.load(FLAT, trades("CCH5", f"{DAY} A B 1 800 2 3", more=FEES))
    desk.clear()
    desk.amend(
        row(trade_id=1, date=DAY, instrument="CCH5", account="A", side="buy", action="cancel")
    )
    desk.clear()
    assert balances(desk, account="CCP") == ["CCP fees RUB 3.00"]


def test_fees_that_could_wrap_are_refused(desk):
    desk.load(FLAT, trades("CCH5", *[f"{DAY} A B 1 800 {10**15}"] * 185, more=FEES))
    with pytest.raises(AmountTooLargeError):
        desk.clear()


def test_a_stated_margin_holds_for_its_day_account_and_currency(desk):
    desk.load(FLAT, trades("CCH5", f"{DAY} A B 2 800"), margins(f"{DAY} A 0", f"{DAY} C 5"))
    desk.clear()
    held = [[b for b in balances(desk, end=day) if "margin" in b] for day in (DAY, "2025-03-07")]
    assert held == [
        ["B margin RUB 200.00", "C margin RUB 5.00"],
        ["A margin RUB 200.00", "B margin RUB 200.00"],
    ]


def test_a_day_with_prices_alone_releases_no_stated_margin(desk):
    desk.load(FLAT, margins(f"{DAY} A 5"))
    assert desk.clear().cleared_through == dt.date(2025, 3, 7)
    assert postings(desk) == ["collateral A trading A margin 5.00 RUB"]


def test_undo_takes_every_kind_back(everything):
    everything.ledger.undo("last", "the wrong files")
    everything.clear()
    assert balances(everything) == []
    assert everything.ledger.verify().problem is None

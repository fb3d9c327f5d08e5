import datetime as dt
import json
from decimal import Decimal

import pytest

from marginbook import Cash, NotFoundError
from tests.desk import CASH, PRICES, TRADES
from tests.statements.conftest import APRIL, APRIL_PRICES, DEPOSIT, MARCH, TRADE, cells, figures


def test_a_statement_adds_up_from_opening_to_closing(march):
    found = figures(march, MARCH)
    assert cells(found["balances"], "currency opening cash vm closing") == [
        "RUB 0.00 100000.00 300.00 100300.00"
    ]
    assert cells(found["positions"], "instrument opening bought closing") == ["COCOA-5.25 0 2 2"]
    assert cells(found["money"], "date kind memo settlement_price amount") == [
        "2025-03-28 cash Первый взнос - 100000.00",
        "2025-03-28 vm - 805 100.00",
        "2025-03-31 vm - 815 200.00",
    ]
    assert found["margin_calls"] == []
    assert figures(march, MARCH, "BETA")["margin_calls"] == [
        {"currency": "RUB", "amount": "300.00", "since": "2025-03-28"}
    ]


def test_march_corrected_in_april_is_a_line_of_april(march):
    march.load(APRIL_PRICES)
    march.clear()
    sent = figures(march, MARCH)
    march.amend(DEPOSIT.format(90000), reason="bank advice 7")
    march.amend(TRADE.format("BETA", 3), reason="three lots")
    march.clear()
    again, april = figures(march, MARCH), figures(march, APRIL)
    assert [again[name] == sent[name] for name in ("balances", "positions", "money")] == [True] * 3
    assert cells(april["balances"], "opening earlier_periods vm closing") == [
        "100300.00 -9850.00 150.00 90600.00"
    ]
    assert cells(april["positions"], "opening earlier_periods closing") == ["2 1 3"]
    lines = cells(april["money"], "date effective_date kind amount reason")
    assert "2025-04-02 2025-03-28 cash -10000.00 bank advice 7" in lines
    assert "2025-04-02 2025-03-31 vm 100.00 three lots" in lines
    assert cells(april["deals"], "kind quantity withdrawn reason") == [
        "buy -2 True three lots",
        "buy 3 - three lots",
    ]


def test_a_correction_dated_in_a_closed_march_leads_from_what_was_sent(march):
    sent = figures(march, MARCH)
    march.amend(DEPOSIT.format(90000), TRADE.format("BETA", 3), reason="bank advice 7")
    march.load(APRIL_PRICES)
    march.clear()
    april = figures(march, APRIL)
    assert cells(april["balances"], "first_closed opening") == ["100300.00 90450.00"]
    assert cells(april["positions"], "first_closed opening") == ["2 3"]
    assert cells(april["late_money"], "date amount reason") == [
        f"2025-03-31 {amount} bank advice 7" for amount in ("-10000.00", "50.00", "100.00")
    ]
    assert cells(figures(march, MARCH)["balances"], "closing") == ["90450.00"]
    assert figures(march, MARCH, known_at=int(sent["event"])) == sent


def test_a_reopened_march_leads_from_what_was_sent(march):
    march.ledger.reopen(dt.date(2025, 3, 31), reason="a wrong price")
    march.amend(f"{PRICES}\n2025-03-31,COCOA-5.25,816", APRIL_PRICES)
    march.clear()
    april = figures(march, APRIL)
    assert cells(april["balances"], "first_closed opening") == ["100300.00 100320.00"]
    assert cells(april["late_money"], "date amount reversal reason") == [
        "2025-03-31 -200.00 True a wrong price",
        "2025-03-31 220.00 - a wrong price",
    ]


def test_any_periods_chain_and_agree_with_the_postings(march):
    march.load(APRIL_PRICES)
    march.clear()
    march.amend(DEPOSIT.format(90000), TRADE.format("GAMMA", 3))
    march.clear()
    march.ledger.reopen(dt.date(2025, 4, 2), reason="too early")
    march.clear()
    postings = list(march.ledger.report("postings"))
    for account in ("ALFA", "BETA"):
        money, held = ["0.00"], ["0"]
        for day in (dt.date(2025, 3, 28), dt.date(2025, 3, 31), APRIL[0], dt.date(2025, 4, 2)):
            found = figures(march, (day, day), account)
            assert (cells(found["balances"], "opening") or ["0.00"]) == money
            assert (cells(found["positions"], "opening") or ["0"]) == held
            money = cells(found["balances"], "closing") or ["0.00"]
            held = cells(found["positions"], "closing") or ["0"]
            assert Decimal(*money) == sum(
                p["amount"] * ((p["credit_account"] == account) - (p["debit_account"] == account))
                for p in postings
                if p["date"] <= day
            )


def test_openings_transfers_and_fees_are_lines(desk):
    desk.load(
        "date,account,instrument,position\n2025-03-27,ALFA,COCOA-5.25,5",
        "date,account,currency,balance\n2025-03-27,ALFA,RUB,1000",
        "transfer_id,date,instrument,from_account,to_account,quantity\n"
        "M1,2025-03-28,COCOA-5.25,ALFA,BETA,1",
        f"{TRADES},buyer_fee,seller_fee\n1,2025-03-28,COCOA-5.25,BETA,ALFA,2,800,7,3.5",
        f"{CASH},counter_account,memo\nT1,2025-03-28,BETA,RUB,200,ALFA,my rent",
        f"{PRICES}\n2025-03-27,COCOA-5.25,800\n2025-03-28,COCOA-5.25,800",
    )
    desk.clear()
    found = figures(desk, MARCH)
    assert cells(found["positions"], "brought_in sold other closing") == ["5 -2 -1 2"]
    assert cells(found["balances"], "brought_in cash fees") == ["1000.00 -200.00 -3.50"]
    assert cells(found["deals"], "kind quantity fee") == [
        "opening 5 -",
        "sell -2 -3.50",
        "transfer -1 -",
    ]
    assert cells(found["money"], "kind amount memo") == [
        "opening 1000.00 -",
        "fee -3.50 -",
        "internal -200.00 -",
    ]
    assert "BETA" not in json.dumps(found)


def test_no_other_client_is_named(march):
    march.load(f"{CASH},memo\nbeta_to_ALFA,2025-04-01,ALFA,RUB,5,from Beta; betamax", APRIL_PRICES)
    march.clear()
    march.amend(f"{CASH}\nT9,2025-03-28,DELTA,RUB,1", reason="a private matter")
    march.amend(TRADE.format("GAMMA", 3), reason="ALFA dealt with GAMMA, not BETA")
    march.clear()
    text = json.dumps(figures(march, APRIL))
    assert "[another account]_to_ALFA" in text
    assert "from [another account]; betamax" in text
    assert "ALFA dealt with [another account], not [another account]" in text
    assert "private" not in text


def test_a_name_is_masked_however_it_is_spelled(desk):
    names = ["Пётр Ёлкин", "ООО «Ромашка»", "Андрей"]
    memos = ["Пётр \u00a0Ёлкин", "петр\nЕлкин", 'ООО "Ромашка"', "ООО Ромашка", "Андреи\u0306"]
    rows = [*((name, None) for name in names), *(("ALFA", f"to {memo}.") for memo in memos)]
    cash = {"date": APRIL[0], "currency": "RUB", "amount": 1}
    desk.ledger.record(
        Cash(transfer_id=str(n), account=a, memo=memo, **cash) for n, (a, memo) in enumerate(rows)
    )
    desk.clear("2025-04-01")
    assert cells(figures(desk, APRIL)["money"], "memo") == ["to [another account]."] * 5


def test_an_fx_deal_shows_its_amount_of_currency(desk):
    desk.load(f"{TRADES}\n1,2025-03-28,USDRUB_TOM,BETA,ALFA,2,90")
    desk.clear()
    assert cells(figures(desk, MARCH)["deals"], "quantity units lot_currency") == ["-2 -2000 USD"]


def test_what_is_not_cleared_is_said(march, tmp_path):
    assert march.ledger.statements(*MARCH, tmp_path / "a", format="html").warnings == ()
    march.amend(DEPOSIT.format(1))
    summary = march.ledger.statements(*APRIL, tmp_path / "b", format="html")
    assert "not fully cleared. The last cleared day is 2025-03-31" in summary.warnings[0]
    assert "from 2025-03-28 is recorded, but not yet booked" in summary.warnings[1]
    assert summary.warnings[0] in summary.documents["ALFA"].read_text("utf-8")


@pytest.mark.parametrize("account", ["alfa", "CCP", "BANK"])
def test_only_a_client_has_a_statement(march, account):
    with pytest.raises(NotFoundError, match=account):
        figures(march, MARCH, account)

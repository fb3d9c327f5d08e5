"""The trial balance, the journal, the causes of adjustments, and Beancount for a period."""

import datetime as dt

import pytest

from tests.desk import CASH, PRICES, TRADES
from tests.projections.test_reports import bean_check

TRIAL = "register opening debits credits closing"
CHART = "type,register,gl_account"
LOWER_PRICE = f"{PRICES}\n2025-03-03,COCOA-3.25,804"  # ALFA's 100 and 200 become 80 and 220


def test_a_trial_balance_goes_by_booking_date(cocoa):
    cocoa.amend(f"{CASH}\nT1,2025-03-03,ALFA,RUB,900")
    cocoa.clear()

    def of_alfa(**period):
        return cocoa.rows("trial-balance", TRIAL, account="ALFA", **period)

    assert of_alfa(end="2025-03-03") == ["trading 0.00 0.00 1100.00 1100.00"]
    assert of_alfa(start="2025-03-04", end="2025-03-04") == ["trading 1100.00 0.00 200.00 1300.00"]
    assert of_alfa(start="2025-03-05") == [
        "margin 0.00 40.00 40.00 0.00",
        "trading 1300.00 140.00 0.00 1160.00",
    ]
    assert of_alfa(start="2025-03-06") == ["trading 1160.00 0.00 0.00 1160.00"]
    (total,) = cocoa.ledger.totals("trial-balance", start=dt.date(2025, 3, 5))
    assert (total["opening"], total["closing"]) == (0, 0)
    assert total["debits"] == total["credits"] > 0


def test_the_journal_follows_the_chart_and_names_what_it_lacks(cocoa):
    cocoa.load(
        "account,type,from\nBETA,house,2025-03-04",
        f"{CHART}\nclient,trading,2100\nclient,margin,2100\nCCP,clearing,1300\nBANK,external,1000",
    )
    assert cocoa.rows("journal", "date gl_account debit credit", end="2025-03-04") == [
        "2025-03-03 1000 1000.00 0.00",
        "2025-03-03 1300 100.00 100.00",
        "2025-03-03 2100 200.00 1200.00",  # BETA's loss is paid from margin, and made good
        "2025-03-04 1300 200.00 200.00",
        "2025-03-04 2100 0.00 200.00",
        "2025-03-04 unmapped house margin 200.00 200.00",
        "2025-03-04 unmapped house trading 200.00 0.00",
    ]
    (notice,) = cocoa.ledger.report("journal").notices
    assert "unmapped house margin, unmapped house trading." in notice
    assert cocoa.ledger.report("journal", end=dt.date(2025, 3, 3)).notices == ()


@pytest.mark.parametrize(
    ("row", "known"),
    [("client,clearing", "trading, margin"), ("CCP,margin", "clearing, fees")],
)
def test_a_chart_names_only_registers_that_exist(desk, row, known):
    (fault,) = desk.refused(f"{CHART}\n{row},2100")
    assert (fault.column, fault.remedy) == ("register", f"Use one of: {known}")


def test_an_adjustment_names_its_kind_and_its_own_amendment(cocoa):
    cocoa.amend(LOWER_PRICE, reason="price")
    cocoa.amend(f"{CASH}\nT1,2025-03-03,ALFA,RUB,900", reason="cash")
    cocoa.clear()
    cocoa.ledger.reopen(dt.date(2025, 3, 5), reason="reopening")
    number = {row["reason"]: row["amendment"] for row in cocoa.ledger.report("amendments")}
    postings = cocoa.ledger.report("postings", account="ALFA").typed()
    causes = [(p.original_kind, p.amendment) for p in postings if p.kind == "adjustment"]
    assert causes[:2] == [("cash", number["cash"]), ("vm", number["price"])]
    assert causes[-1][1] == number["reopening"]
    assert {(p.original_kind, p.amendment) for p in postings if p.kind == "vm"} == {(None, None)}
    assert cocoa.ledger.postings_after(0).rows == cocoa.ledger.report("postings").rows


def test_beancount_takes_a_period(cocoa, tmp_path):
    cocoa.amend(
        LOWER_PRICE,
        "account,type,tariff,commission_to\nALFA,client,flat,INCOME\nINCOME,internal,,",
        "tariff,product,per_contract\nflat,*,1.5",
        f"{TRADES}\n2,2025-03-04,COCOA-3.25,ALFA,BETA,1,815",
    )
    cocoa.clear()
    path, day = tmp_path / "day.beancount", dt.date(2025, 3, 4)
    cocoa.ledger.write_report("postings", path, "beancount", start=day, end=day)
    assert (checked := bean_check(path)).returncode == 0, checked.stderr
    text = path.read_text()
    assert [line for line in text.splitlines() if " * " in line and str(day) not in line] == [
        '2025-03-03 * "opening balances"'
    ]
    assert "  Assets:ALFA:Trading  1077.00 RUB" in text  # 1000 + 80 − 3
    assert '"adjustment of commission COCOA-3.25"' in text
    assert "balance Assets:INCOME:Trading  4.50" in text

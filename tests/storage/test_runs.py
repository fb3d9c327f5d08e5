"""A large day keeps like postings as runs, and gives them all back one by one."""

import datetime as dt
from decimal import Decimal

import pytest

from marginbook import Ledger
from tests.desk import CASH, PRICES, TRADES, Desk
from tests.storage.access import Direct

DAY = dt.date(2025, 3, 3)
ACCOUNTS = [f"A{number:02}" for number in range(60)]
CODES = sorted(['"Q"', "B\\S", "Ж", *(f"X{number}" for number in range(17))])
# An account buys n + 1 of its n-th contract, and pays a rouble for each. The last has only one.
DUE = [(name, code, n + 1) for name in ACCOUNTS for n, code in enumerate(CODES)][:-19]
COLUMNS = "entry", "debit_account", "credit_account", "instrument", "amount"


def table(header, rows):
    quoted = (",".join('"{}"'.format(str(c).replace('"', '""')) for c in row) for row in rows)
    return "\n".join([header, *quoted])


def cells(report):
    return [tuple(row[name] for name in COLUMNS) for row in report]


@pytest.fixture
def ledger(location, tmp_path):
    with Ledger(location) as ledger:
        Desk(ledger, tmp_path).load(
            table(
                "instrument,last_trading_day,tick,tick_value",
                [(c, "2025-06-19", 1, 1) for c in CODES],
            ),
            table(PRICES, [(DAY, code, 100) for code in CODES]),
            table(TRADES, [(n, DAY, c, a, "CCP", q, 100) for n, (a, c, q) in enumerate(DUE)]),
            table(
                "account,type,tariff,commission_to",
                [("FIRM", "internal", "", ""), *((a, "client", "flat", "FIRM") for a in ACCOUNTS)],
            ),
            "tariff,product,per_contract\nflat,*,1",
            f"{CASH}\nIN,{DAY},A00,RUB,5",
        )
        ledger.clear()
        yield ledger


def test_every_posting_of_a_run_is_read_by_reports_pages_and_the_view(ledger, location):
    due = [(1, "BANK", "A00", None, 5)]
    due += [(n, name, "FIRM", code, size) for n, (name, code, size) in enumerate(DUE, 2)]
    assert cells(ledger.report("postings")) == due
    assert cells(ledger.report("postings", account="FIRM")) == due[1:]
    assert cells(ledger.report("postings", account="A01")) == due[21:41]
    assert cells(ledger.report("postings", instrument="Ж")) == [p for p in due if p[3] == "Ж"]
    for after in (1, 10, 21, len(due) - 1):
        assert cells(ledger.postings_after(after, limit=30)) == due[after : after + 30]
    assert cells(ledger.explain_posting(10).postings) == [due[9]]
    with Direct(location) as direct:
        query = f"SELECT {', '.join(COLUMNS)}_hundredths FROM marginbook_postings ORDER BY entry"
        assert [(*row, Decimal(n) / 100) for *row, n in direct.run(query)] == due
        for name, count in (("runs", 59), ("postings", 2)):
            assert direct.run(f"SELECT count(*) FROM marginbook_day_{name}") == [(count,)]
        assert ledger.verify().ok
        direct.run("UPDATE marginbook_day_runs SET lines = replace(lines, ',100]', ',101]')")
    assert ledger.verify().place.startswith("table marginbook_day_runs")


def test_a_reversal_is_kept_as_runs_too(ledger):
    ledger.reopen(DAY, reason="too early")
    reversals = list(ledger.postings_after(len(DUE) + 2))
    assert [row[1:] for row in cells(reversals)] == [("FIRM", *posting) for posting in DUE]
    assert {(row["kind"], row["original_kind"]) for row in reversals} == {
        ("adjustment", "commission")
    }
    assert ledger.verify().ok

"""Offsets and haircuts. Each figure is worked from the rules in docs/margin.md."""

import datetime as dt
import json

import pytest

from marginbook import MarginbookError
from tests.domain.tables import cash, fault, lacking, listing, prices, rates, table

NEAR, MID, FAR = CODES = "OIL-6.25", "OIL-9.25", "OIL-12.25"
MARGINS = {NEAR: 100, MID: 130, FAR: 170}
LISTINGS = [listing(code, tick=1, tick_value=1, initial_margin=MARGINS[code]) for code in CODES]
PRICES = [prices(code, "2025-03-03 50", "2025-03-04 50", "2025-03-05 50") for code in CODES]
RATES = rates("MOEX", "2025-03-03 90", "2025-03-04 80", "2025-03-05 70")
EXCESS = "date currency required collateral excess"


def held(*positions, account="A"):
    rows = (f"{code} {position}" for code, position in zip(CODES, positions, strict=False))
    return table("instrument position", *rows, date="2025-03-03", account=account)


def offsets(*rows):
    return table("product spread_margin from", *rows)


def haircuts(*rows):
    return table("currency against haircut from", *rows, rate_source="MOEX")


@pytest.fixture
def dollars(desk):
    """A needs 1,000 roubles, and has 15 dollars at a haircut of 10%."""
    money = cash("1 2025-03-03 A USD 15")
    desk.load(*LISTINGS, *PRICES, held(10), money, RATES, haircuts("USD RUB 10"))
    desk.clear()
    return desk


@pytest.mark.parametrize(
    ("offset", "positions", "required"),
    [
        ("GAS", (5, -3, 1), 500 + 390 + 170),
        ("oil", (5, -3, 1), 500 + 170),
        ("OIL", (5, -4), 4 * 130),
        ("OIL 20", (5, -3, 1), 3 * 20 + 170 + 2 * 100),
        ("OIL 20", (2, -3, -1), 2 * 20 + 170 + 130),
        ("OIL 20", (3, -3), 3 * 20),
        ("OIL 0", (4, -3), 100),
        ("OIL 20 2025-03-04", (3, -3), 300 + 390),
    ],
)
def test_a_requirement(desk, offset, positions, required):
    desk.load(*LISTINGS, *PRICES, held(*positions), offsets(offset))
    desk.clear("2025-03-03")
    assert desk.rows("margin-excess", "required excess") == [f"{required}.00 -{required}.00"]


def test_the_live_state_and_explain_use_offsets(desk):
    desk.load(*LISTINGS, *PRICES, held(5, -3, 1), offsets("OIL 20"))
    desk.clear("2025-03-03")
    assert desk.ledger.account_state("A").funds["RUB"].required_margin == 430
    text = str(desk.ledger.explain(dt.date(2025, 3, 3), "A"))
    assert "3 × 20.00 = 60.00" in text
    assert "1 OIL-12.25 × 170 + 2 OIL-6.25 × 100 = 370.00" in text
    assert "row 2 (offsets" in text


def test_dollars_cover_roubles_until_the_rate_falls(dollars):
    assert dollars.rows("margin-excess", EXCESS) == [
        "2025-03-03 RUB 1000.00 1215.00 215.00",
        "2025-03-04 RUB 1000.00 1080.00 80.00",
        "2025-03-05 RUB 1000.00 945.00 -55.00",
    ]
    assert dollars.rows("margin-calls", "currency amount since days") == ["RUB 55.00 2025-03-05 1"]
    assert dollars.clear().called == (("RUB", 55),)
    text = str(dollars.ledger.explain(dt.date(2025, 3, 5), "A"))
    assert "Round(15.00 × 70 × (1 − 10/100), 2) = 945.00" in text
    assert "row 4 (fixings" in text
    assert dollars.ledger.verify().ok


def test_a_debt_counts_for_more_and_has_no_call_of_its_own(desk):
    money = cash("1 2025-03-03 A USD -10", "2 2025-03-03 A RUB 900", "3 2025-03-03 I USD -1")
    desk.load(money, RATES, haircuts("USD RUB 10"), "account,type\nI,internal")
    desk.clear("2025-03-03")
    assert desk.rows("margin-calls", "account currency amount") == ["A RUB 90.00"]


def test_a_missing_rate_is_named_with_all_else(desk):
    desk.load(
        *LISTINGS, held(1), cash("1 2025-03-03 A USD 15"), haircuts("USD RUB 10", "EUR RUB 5")
    )
    price, rate = (missing.what for missing in lacking(desk).missing)
    assert (NEAR in price, "USD/RUB" in rate) == (True, True)
    desk.load(*PRICES)
    assert [missing.what for missing in lacking(desk).missing] == [rate]


def test_a_corrected_rate_restates_though_no_call_changes(dollars):
    assert dollars.amend(rates("MOEX", "2025-03-04 81")).touched[0] == dt.date(2025, 3, 4)
    dollars.clear()
    assert dollars.rows("margin-excess", "excess") == ["215.00", "93.50", "-55.00"]
    assert not dollars.load(rates("MOEX", "2025-03-04 99", pair="EUR/RUB")).touched


def test_a_late_haircut_is_an_amendment_from_its_day_and_can_be_undone(dollars):
    late = haircuts("USD RUB 0 2025-03-05")
    assert "bears on 2025-03-05" in fault(dollars, late).problem
    dollars.amend(late)
    assert dollars.clear().restated == (dt.date(2025, 3, 5),)
    assert dollars.rows("margin-calls", "amount") == []
    assert dollars.rows("haircuts", "haircut from") == ["10 -", "0 2025-03-05"]
    dollars.ledger.undo("last", reason="a mistake")
    dollars.clear()
    assert dollars.rows("margin-calls", "amount") == ["55.00"]


def test_rows_that_change_no_day_need_no_amendment(dollars):
    assert not dollars.load("product\nOIL\nGOLD", haircuts("EUR RUB 5")).touched
    assert dollars.rows("offsets", "product") == ["GOLD", "OIL"]


def test_a_close_guards_haircuts_and_their_rates(dollars):
    dollars.ledger.close_days(dt.date(2025, 3, 4), "month end")
    for change in (haircuts("USD RUB 11"), rates("MOEX", "2025-03-04 81")):
        with pytest.raises(MarginbookError, match="closed"):
            dollars.amend(change)


def test_a_statement_keeps_the_rate_that_its_period_was_booked_with(dollars, tmp_path):
    dollars.amend(rates("MOEX", "2025-03-04 60"))
    dollars.clear()  # booked on the 5th
    found = []
    for day in (4, 5):
        dollars.ledger.statements(dt.date(2025, 3, 3), dt.date(2025, 3, day), tmp_path / str(day))
        statement = json.loads((tmp_path / str(day) / "A.json").read_text())
        (dollar,) = statement["collateral"]
        found.append((dollar["worth"], [call["amount"] for call in statement["margin_calls"]]))
    assert found == [("1080.00", []), ("945.00", ["55.00"])]


@pytest.mark.parametrize(
    ("rows", "column", "problem"),
    [
        (haircuts("USD RUB 100.5"), "haircut", "from 0 to 100"),
        (haircuts("USD RUB -1"), "haircut", "from 0 to 100"),
        (haircuts("USD RUB"), "haircut", "empty"),
        (haircuts("USD usd 5"), "against", "the currency itself"),
        (haircuts("EUR USD 5", "USD RUB 5"), "against", "USD itself counts toward RUB"),
        (haircuts("EUR USD 5", "USD RUB 5 2025-04-01"), "against", "from 2025-04-01"),
        (offsets("OIL-6.25"), "product", "not a product's code"),
        (offsets("OIL -5"), "spread_margin", "negative"),
    ],
)
def test_a_bad_row_is_refused(desk, rows, column, problem):
    found = fault(desk, rows)
    assert (found.row, found.column) == (2, column)
    assert problem in found.problem


def test_a_circle_is_refused_across_imports(desk):
    desk.load(haircuts("USD RUB 5"))
    assert len(desk.refused(haircuts("RUB USD 5"))) == 2


@pytest.mark.parametrize(("stated", "warnings"), [(700, 1), (1000, 0), (1200, 0)])
def test_a_margins_row_that_stops_is_warned_of_if_the_requirement_rises(desk, stated, warnings):
    row = f"date,account,currency,required_margin\n2025-03-03,A,RUB,{stated}"
    desk.load(*LISTINGS, *PRICES, held(10), row)
    found = [text for text in desk.clear().warnings if "margins row" in text]
    assert len(found) == warnings
    assert all("rises from 700.00 to 1000.00 RUB" in text for text in found)

"""Exercise, assignment and lapse."""

import datetime as dt

import pytest

from marginbook import MissingDataError
from tests.desk import PRICES, TRADES
from tests.options.book import CALL, EXERCISES, FUTURE, LISTING, PUT, bought, future_at, listed


@pytest.mark.parametrize(
    ("right", "rule", "price", "futures"),
    [
        ("call", "", 901, 101),
        ("call", "", 899, 0),
        ("put", "", 899, -101),
        ("put", "", 901, 0),
        ("call", "half", 900, 51),
        ("put", "half", 900, -50),
        ("call", "calls", 900, 101),
        ("put", "calls", 900, 0),
        ("call", "none", 900, 0),
    ],
)
def test_the_automatic_rule(book, right, rule, price, futures):
    book.load(listed("X", right, "", rule), *bought("X", 101), future_at(price))
    warnings = book.clear().warnings
    held = [f"A {FUTURE} {futures}", f"B {FUTURE} {-futures}"] if futures else []
    assert book.rows("positions", "account instrument position") == held
    assert any("draws who is assigned" in warning for warning in warnings) == (price == 900)
    # A has lost the premium, and has what the future has made since the strike.
    total = sum(row["vm"] for row in book.ledger.report("vm", account="A"))
    assert total == -101 * 50 + futures * (price - 900)


def test_an_expiry_on_the_day_of_the_futures_execution(book):
    book.amend(f"{LISTING}\n{FUTURE},2025-03-20,1,1,,,,,")
    book.load(*bought(CALL), future_at(970))
    book.clear()
    assert book.rows("vm", "position vm", account="A", start="2025-03-20") == [
        "0 140.00",
        "0 -120.00",
    ]
    assert book.rows("pnl", "instrument realised", account="A") == [
        f"{CALL} -100.00",
        f"{FUTURE} 140.00",
    ]


def test_more_than_is_held_is_cut_and_is_a_breach(book):
    rows = f"{EXERCISES}\n2025-03-19,A,{PUT},5\n2025-03-19,C,{PUT},1"
    book.load(*bought(PUT), rows, future_at(850, 19))
    book.clear()
    assert book.rows("exercises", "account exercised lapsed") == ["A 2 0"]
    assert [row for row in book.rows("breaches", "rule account") if "exercise" in row] == [
        "exercise A",
        "exercise C",
    ]


def test_clear_says_what_will_expire_and_asks_only_for_the_futures_price(book):
    book.load(*bought(CALL))
    assert any("1 series of options on Si-6.25 will expire" in due for due in book.clear().due_next)
    with pytest.raises(MissingDataError) as lack:
        book.clear("2025-03-20")
    assert [each.what for each in lack.value.missing] == [
        f"the settlement price of {FUTURE} on 2025-03-20"
    ]


def test_a_corrected_price_turns_an_exercise_into_a_lapse_and_back(book):
    book.load(*bought(CALL), future_at(910), future_at(930, 21))
    book.clear()
    assert "--amend" in book.refused(future_at(890))[0].remedy
    book.amend(future_at(890))
    book.clear()
    assert book.rows("exercises", "exercised lapsed", account="A") == ["0 2"]
    assert book.rows("accounts", "balance", account="A") == ["-100.00"]
    book.ledger.undo("last", "it was right")
    book.clear()
    assert book.rows("accounts", "balance", account="A") == ["-40.00"]
    assert book.ledger.account("A").positions == {FUTURE: 2}
    assert book.ledger.verify().ok


def test_explain_gives_the_futures_price_and_the_strike(book):
    book.load(*bought(CALL), future_at(910))
    book.clear()
    for code in (CALL, FUTURE):
        told = str(book.ledger.explain(dt.date(2025, 3, 20), "B", code))
        assert all(words in told for words in ("2 assigned", "settles at 910", "strike 900"))
    assert "by exercise" in str(book.ledger.explain(dt.date(2025, 3, 20), "A"))


def test_a_premium_option_in_results_segregation_and_a_statement(book):
    book.load(listed("X", style="premium"), *bought("X"), "account,type\nA,client\nB,house")
    book.clear()
    assert book.rows("lots", "account unrealised") == ["A 20.00", "B -20.00"]
    assert book.rows("segregation", "owed held") == ["20.00 20.00"]
    assert book.rows("positions", "initial_margin") == ["0.00", "120.00"]
    assert "-2 × 50.00 = -100.00" in str(book.ledger.explain_posting(1))
    book.load(future_at(910))
    book.clear()
    assert book.rows("pnl", "realised", account="A") == ["-100.00"]
    march = dt.date(2025, 3, 1), dt.date(2025, 3, 20)
    book.ledger.statements(*march, book.folder / "march", format="html")
    page = (book.folder / "march" / "A.html").read_text("utf-8")
    assert all(words in page for words in ("Premiums", "Exercise", "-100.00"))


def test_a_premiums_working_names_an_unusual_rounding(book):
    terms = f"{LISTING},rounding\nX,2025-03-20,1,0.1239,{FUTURE},900,call,premium,,down"
    book.load(terms, *bought("X"))
    book.clear()
    told = str(book.ledger.explain_posting(1))
    assert "-2 × 6.19 = -12.38" in told  # 50 × 0.1239 = 6.195
    assert "rounding down: Round(…, 2) cuts toward zero" in told


@pytest.mark.parametrize(
    ("table", "column", "problem"),
    [
        (listed("X").replace(f",{FUTURE},", ",BR-6.25,"), "underlying", "not a known future"),
        (listed("X").replace(f",{FUTURE},", ",,"), "underlying", "an option needs it"),
        (listed("X").replace(f",{FUTURE},", ",X,"), "underlying", "not a known future"),
        (listed("X", strike="high"), "strike", "not a number"),
        (listed("X", right=""), "right", "an option needs it"),
        (listed("X", expiry="2025-06-20"), "last_trading_day", "after Si-6.25 is executed"),
        (listed(CALL, "put"), "right", "code says call"),
        (f"{EXERCISES}\n2025-03-19,A,{FUTURE},1", "instrument", "not an option"),
        (f"{EXERCISES}\n2025-03-21,A,{CALL},1", "date", "has expired"),
        (f"{EXERCISES}\n2025-03-15,A,{CALL},1", "date", "does not clear"),
        (f"{EXERCISES}\n2025-03-19,A,{CALL},-1", "quantity", ""),
        (f"{EXERCISES}\n2025-03-19,A,{CALL.replace('CA', 'CE')},1", "date", "European"),
        (f"{TRADES}\n1,2025-03-19,{CALL},A,B,1,0", "price", "above zero"),
        (f"{TRADES}\n1,2025-03-21,{CALL},A,B,1,5", "date", "last trading day"),
        (f"{TRADES}\n1,2025-03-19,BR-6.25M200325CA70,A,B,1,5", "instrument", "its future"),
        (f"{TRADES}\n1,2025-03-19,YDEXP200629PE900,A,B,1,5", "instrument", "on a share"),
        (f"{TRADES}\n1,2025-03-19,Si900BC5,A,B,1,5", "instrument", "short code"),
        (f"{PRICES},short_margin\n2025-03-19,{FUTURE},900,5", "short_margin", "only an option"),
    ],
)
def test_a_bad_row_is_refused_with_nothing_written(book, table, column, problem):
    head = book.ledger.status().head
    (fault,) = book.refused(table)
    assert (fault.row, fault.column, problem in fault.problem) == (2, column, True)
    assert book.ledger.status().head == head


def test_the_future_of_a_traded_option_cannot_end_before_it(book):
    book.load(*bought(CALL))
    earlier = f"{LISTING}\n{FUTURE},2025-03-19,1,1,,,,,"
    assert "after Si-6.25 is executed" in book.refused(earlier, amend=True, reason="x")[0].problem


def test_an_option_that_is_listed_as_a_future_clears_as_one_until_it_is_listed_anew(book):
    (warning,) = book.load(f"{LISTING}\n{CALL},2025-03-20,1,1,,,,,").warnings
    book.load(*bought(CALL), f"{PRICES}\n2025-03-20,{CALL},70", future_at(970))
    assert all("never be exercised" in text for text in (warning, "".join(book.clear().warnings)))
    assert book.rows("vm", "vm", account="A") == ["20.00", "20.00"]
    book.amend(f"instrument,underlying,strike,right\n{CALL},{FUTURE},900,call")
    book.clear()
    assert book.rows("positions", "instrument position", account="A") == [f"{FUTURE} 2"]


def test_an_expiry_on_a_closed_day_is_refused_until_a_listing_moves_it(book):
    saturdays = CALL.replace("200325", "220325")
    assert "does not clear" in book.refused(*bought(saturdays))[0].problem
    book.load(f"instrument,last_trading_day\n{saturdays},2025-03-20", *bought(saturdays))
    book.load(future_at(910))
    book.clear()
    assert book.rows("positions", "instrument position", account="A") == [f"{FUTURE} 2"]


def test_a_decision_cannot_end_a_future_before_its_option(book):
    book.load(*bought(CALL.replace("200325", "250325")))
    decision = f"date,instrument,decision,last_trading_day\n2025-03-20,{FUTURE},amend,2025-03-21"
    assert "after Si-6.25 is executed" in book.refused(decision)[0].problem


def test_a_decline_of_what_is_not_held_is_a_warning(book):
    book.load(*bought(CALL), future_at(910), f"{EXERCISES}\n2025-03-20,A,{PUT},0")
    assert any("declines nothing" in warning for warning in book.clear().warnings)

import pytest

from tests.web.visitor import EARLIER_VM, PRICES, RESTATED_VM, TRADES, Html, client_of


def test_a_day_marks_what_was_restated_and_nothing_else(client):
    page = Html(client.get("/day?date=2025-03-12"))
    marked = [row for row in page.tables["Variation margin"] if "restated" in row]
    assert marked[0] == f"ALFA FO-03.25 30 {RESTATED_VM} restated, was {EARLIER_VM} RUB"
    assert [row.split()[1] for row in marked] == ["FO-03.25"] * 3
    (price,) = (row for row in page.tables["Prices"] if "restated" in row)
    assert price.startswith("FO-03.25 424.85 restated, was 429.85 45 87.307")


@pytest.fixture
def rows(desk):
    """A buys 2 from B at 700, which settle at 701."""
    desk.load(TRADES + "1,2025-03-04,COCOA-3.25,A,B,2,700", PRICES + "2025-03-04,COCOA-3.25,701")
    desk.clear()
    client = client_of(desk.ledger)
    return lambda query: next(iter(Html(client.get(f"/reports/{query}")).tables.values()))


def test_each_figure_shows_its_last_different_value(desk, rows):
    for price in (702, 705):
        desk.amend(PRICES + f"2025-03-04,COCOA-3.25,{price}")
        desk.clear()
    desk.amend(TRADES + "2,2025-03-04,COCOA-3.25,C,B,1,700")  # it leaves A as it was
    desk.clear()
    assert rows("vm") == [
        "2025-03-04 A COCOA-3.25 2 100.00 restated, was 40.00 RUB",
        "2025-03-04 B COCOA-3.25 -3 restated, was -2 -150.00 restated, was -100.00 RUB",
        "2025-03-04 C COCOA-3.25 1 restated, was none 50.00 restated, was none RUB",
    ]
    assert rows("daily-vm?account=A") == [
        "2025-03-04 A RUB 100.00 restated, was 40.00 100.00 restated, was 40.00"
    ]
    assert "A trading RUB 100.00 restated, was 40.00" in rows("balances?account=A")


def test_a_late_day_restates_the_position_of_the_days_after_it(desk, rows):
    desk.amend(TRADES + "0,2025-03-03,COCOA-3.25,A,B,1,700", PRICES + "2025-03-03,COCOA-3.25,700")
    desk.clear()
    assert rows("vm?account=A&sort=date") == [
        "2025-03-03 A COCOA-3.25 1 restated, was none 0.00 restated, was none RUB",
        "2025-03-04 A COCOA-3.25 3 restated, was 2 30.00 restated, was 20.00 RUB",
    ]
    assert rows("positions?account=A") == ["A COCOA-3.25 3 restated, was 2 0.00 RUB"]


def test_an_amendment_that_is_not_yet_cleared_is_announced(desk, rows):
    desk.amend(PRICES + "2025-03-04,COCOA-3.25,702", reason="mistyped")
    page = Html(client_of(desk.ledger).get("/"))
    assert "An amendment touches the days from 2025-03-04" in page.text
    assert "mistyped" in page.tables["Amendments"][0]
    assert rows("vm?account=A") == ["2025-03-04 A COCOA-3.25 2 20.00 RUB"]


def test_a_running_total_is_marked_only_where_it_changed(desk, rows):
    desk.load(PRICES + "2025-03-05,COCOA-3.25,703\n2025-03-06,COCOA-3.25,704")
    desk.clear()
    desk.amend(TRADES + "1,2025-03-04,COCOA-3.25,A,B,2,699")
    desk.clear()
    assert rows("daily-vm?account=A")[0] == "2025-03-06 A RUB 20.00 100.00 restated, was 80.00"
    assert rows("daily-vm?account=A&from=2025-03-05")[0] == "2025-03-06 A RUB 20.00 60.00"


def test_a_final_price_is_marked(desk):
    desk.load(
        "instrument,last_trading_day,tick,tick_value\nX-3.25,2025-03-04,1,1",
        TRADES + "1,2025-03-04,X-3.25,A,B,2,700",
        PRICES + "2025-03-04,X-3.25,701",
    )
    desk.clear()
    desk.amend(PRICES + "2025-03-04,X-3.25,702")
    desk.clear()
    client = client_of(desk.ledger)
    assert (
        "Final price 702 restated, was 701" in Html(client.get("/contract?instrument=X-3.25")).text
    )


def test_an_fx_obligation_is_marked(desk):
    desk.load(TRADES + "1,2025-03-04,USDRUB_TOM,A,B,1,90")
    desk.clear()
    desk.amend(TRADES + "1,2025-03-04,USDRUB_TOM,A,B,1,91")
    desk.clear()
    page = Html(client_of(desk.ledger).get("/reports/obligations?account=A"))
    assert page.tables["FX obligations"] == [
        "1 A 2025-03-05 RUB -91,000.00 restated, was -90,000.00 2025-03-04 USDRUB_TOM",
        "1 A 2025-03-05 USD 1,000.00 2025-03-04 USDRUB_TOM",
    ]

"""Sorting and totals are of the whole report."""

import pytest

from marginbook import UsageError
from tests.desk import CASH, PRICES, TRADES


def test_a_page_is_cut_from_the_sorted_whole(cocoa):
    assert cocoa.rows("vm", "vm", sort="-vm", offset=1, limit=3) == ["100.00", "40.00", "-40.00"]
    assert cocoa.ledger.report("vm", sort="vm", limit=5).more
    assert not cocoa.ledger.report("vm", sort="vm", limit=6).more


def test_prices_sort_as_numbers_and_empty_cells_come_last(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-03,COCOA-3.25,A,B,1,1000\n2,2025-03-03,USDRUBFIX0,A,B,1,"
        "\n3,2025-03-03,COCOA-3.25,A,B,1,999.9\n4,2025-03-03,COCOA-3.25,A,B,1,1000"
    )
    assert desk.rows("trades", "trade_id", sort="price") == ["3", "1", "4", "2"]
    assert desk.rows("trades", "trade_id", sort="-price", limit=9) == ["1", "4", "3", "2"]


@pytest.mark.parametrize("name", ["vm", "prices", "postings", "fx-rates", "trades"])
def test_newest_first_has_every_row_with_each_day_in_its_own_order(demo, tmp_path, name):
    waiting = tmp_path / "waiting.csv"
    waiting.write_text(f"{TRADES}\n9001,2025-03-19,COFFEE-4.25,ALFA,BETA,1,4.1")
    demo.import_files(waiting)
    rows = list(demo.report(name))
    assert len({row["date"] for row in rows}) > 1
    assert list(demo.report(name, sort="-date")) == sorted(
        rows, key=lambda row: row["date"], reverse=True
    )


def test_sorting_by_date_keeps_the_versions_that_a_trade_had_on_other_days(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,COCOA-3.25,A,B,1,800")
    desk.amend(f"{TRADES},replaces\n2,2025-03-04,COCOA-3.25,A,B,1,800,1")
    assert desk.rows("trades", "trade_id", trade="1", sort="-date") == ["2", "1"]


def test_an_unknown_column_is_refused_with_those_that_there_are(cocoa):
    with pytest.raises(UsageError, match="Use one of: date, account"):
        cocoa.ledger.report("vm", sort="-size")


def test_totals_keep_currencies_apart(desk):
    desk.load(
        f"{TRADES}\n1,2025-03-03,COCOA-3.25,A,B,2,800",
        f"{PRICES}\n2025-03-03,COCOA-3.25,805",
        f"{CASH}\nT1,2025-03-03,A,RUB,1000\nT2,2025-03-03,B,USD,7",
    )
    desk.clear()
    columns = "currency", "rows", "balance", "balance_positive", "balance_negative"
    found = [[str(row[name]) for name in columns] for row in desk.ledger.totals("accounts")]
    assert found == [
        ["RUB", "2", "1000.00", "1100.00", "-100.00"],
        ["USD", "1", "7.00", "7.00", "0.00"],
    ]


def test_a_limit_gives_no_totals_rather_than_those_of_a_part(cocoa):
    assert [row["rows"] for row in cocoa.ledger.totals("vm", limit=6)] == [6]
    cut = cocoa.ledger.totals("vm", limit=5)
    assert (cut.rows, cut.more) == ([], True)

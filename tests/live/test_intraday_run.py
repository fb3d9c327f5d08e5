"""Every account's margin during the day."""

from random import Random

import pytest

from marginbook import InputError, MissingDataError, UsageError
from tests.domain.tables import cash, listing, prices, rates, trades
from tests.properties.firm import Firm
from tests.properties.outcome import cleared
from tests.properties.world import DAYS, LAST, write

OIL = "OIL-6.25"


@pytest.fixture
def day(desk):
    """A is long 2 from 50 with 1,000 roubles, and today buys 1 at 48. B has only dollars."""
    desk.load(
        listing(OIL, tick=1, tick_value=10, initial_margin=100),
        prices(OIL, "2025-03-03 50"),
        trades(OIL, "2025-03-03 A B 2 50"),
        cash("1 2025-03-03 A RUB 1000", "2 2025-03-03 B USD 10"),
        rates("MOEX", "2025-03-03 90"),
        "currency,against,haircut,rate_source\nUSD,RUB,10,MOEX",
    )
    desk.clear()
    today = trades(OIL, "2025-03-04 A B 1 48 5", more="buyer_fee", first=2)
    desk.load(today, cash("3 2025-03-04 A RUB 20", "4 2025-03-06 A RUB 9000"))
    return desk


def figures(report):
    return [" ".join(map(str, row)) for row in report.rows]


# VM is 2 × -10 × 10 and 1 × -8 × 10.
AT_40 = ["2025-03-04 A RUB 300.00 0.00 435.00", "2025-03-04 B RUB 300.00 810.00 790.00"]


def test_it_counts_all_that_waits_and_writes_nothing(day):
    before = day.ledger.status()
    files = f"instrument,settlement_price\n{OIL},40", prices(OIL, "2025-03-04 40")
    for given in ({OIL: 40}, *map(day.file, files)):
        found = day.ledger.margin_excess(given)
        assert figures(found) == AT_40
        assert found.notices == (
            "The MOEX USD/RUB rate is that of 2025-03-03, the last that is known.",
        )
    assert day.ledger.status() == before
    assert day.ledger.margin_excess({OIL: 40}, account="B").rows == found.rows[1:]


def test_the_worst_comes_first_and_a_new_margin_counts(day):
    found = day.ledger.margin_excess(day.file(prices(OIL, "2025-03-04 60 200")))
    assert [(row["account"], row["excess"]) for row in found] == [("B", -110), ("A", 735)]


def test_a_first_margin_that_is_given_for_last_month_counts(desk):
    today = trades(OIL, "2025-03-31 A B 2 50", "2025-04-01 A B 1 50")
    desk.load(listing(OIL, tick=1, tick_value=10), today)
    given = desk.file(prices(OIL, "2025-03-31 50 200", "2025-04-01 50"))
    assert [row["excess"] for row in desk.ledger.margin_excess(given)] == [-600, -600]


def test_a_contract_with_no_price_keeps_its_last_and_is_named(day):
    found = day.ledger.margin_excess({})
    assert [row["excess"] for row in found] == [490, 735]
    assert OIL in found.notices[0]


def test_a_contract_that_never_had_a_price_stops_it(day):
    day.load(
        listing("GAS-6.25", tick=1, tick_value=1), trades("GAS-6.25", "2025-03-04 A B 1 5", first=9)
    )
    with pytest.raises(MissingDataError, match="GAS"):
        day.ledger.margin_excess({OIL: 40})


def test_prices_of_a_weekend_mark_the_next_clearing(day):
    found = day.ledger.margin_excess(day.file(prices(OIL, "2025-03-08 40")), account="A")
    assert figures(found) == ["2025-03-10 A RUB 300.00 0.00 9435.00"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (prices(OIL, "2025-03-03 40"), "is cleared"),
        (prices(OIL, "2025-03-04 40", "2025-03-04 41"), "other figures"),
        (prices("OLI-6.25", "2025-03-04 40"), "OLI"),
        (prices(OIL, "2025-03-04 forty"), "not a number"),
        (cash("9 2025-03-04 A RUB 1"), "table of cash"),
    ],
)
def test_a_bad_file_is_refused(day, text, problem):
    with pytest.raises(InputError, match=problem):
        day.ledger.margin_excess(day.file(text))


def test_a_float_and_a_waiting_restatement_are_refused(day):
    with pytest.raises(InputError, match="float"):
        day.ledger.margin_excess({OIL: 40.5})
    day.amend(prices(OIL, "2025-03-03 51"))
    with pytest.raises(UsageError, match="restated"):
        day.ledger.margin_excess({OIL: 40})


@pytest.mark.parametrize("seed", range(2))
def test_it_gives_what_clearing_at_those_prices_does(tmp_path, seed):
    world = Firm(Random(seed))
    while mends := world.contradictions():
        for table, row in mends:
            world.add(table, row)
        world.facts = {key: row for key, row in world.facts.items() if not row.get("action")}
    last = [(t, row) for t, row in world.rows() if t == "prices" and row["date"] == str(LAST)]
    rest = [row for row in world.rows() if row not in last]
    with cleared(tmp_path / "firm", rest, DAYS[-6]) as ledger:
        (file,) = write(tmp_path, [(table, {"tick_value": "7"} | row) for table, row in last])
        now = ledger.margin_excess(file)
        ledger.import_files(file)
        ledger.clear(LAST)
        assert sorted(now.rows) == ledger.report("margin-excess", start=LAST).rows

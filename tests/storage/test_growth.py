"""A restatement stores what it changes, and a question reads only the days that can answer it."""

import pytest

from marginbook import Ledger, Listing
from marginbook.domain.market.market import Market
from marginbook.infrastructure.journal import Journal
from tests.desk import CASH, PRICES, TRADES
from tests.domain import tables
from tests.storage.access import Direct

LISTING = "instrument,last_trading_day,tick,tick_value\nX-6.25,2025-06-19,1,1"
DAYS = "2025-03-03", "2025-03-04", "2025-03-05"


def stored(desk, table):
    with Direct(str(desk.folder / "ledger.db")) as direct:
        return direct.run(f"SELECT count(*) FROM marginbook_{table}")[0][0]


@pytest.fixture
def days_opened(monkeypatch):
    opened, trading_day = set(), Journal.trading_day

    def noted(journal, day):
        opened.add(str(day))
        return trading_day(journal, day)

    monkeypatch.setattr(Journal, "trading_day", noted)
    return opened


@pytest.fixture
def three_days(desk):
    """The ids of a day are 10 and 11, 20 and 21, 30 and 31."""
    trades = (f"{n}{m},{day},X-6.25,A,B,1,100" for n, day in enumerate(DAYS, 1) for m in "01")
    prices = (f"{day},X-6.25,100" for day in DAYS)
    desk.load(LISTING, "\n".join([TRADES, *trades]), "\n".join([PRICES, *prices]))
    desk.clear()
    return desk


def test_each_restatement_of_a_day_adds_two_layers_and_all_still_count(desk):
    trades = [f"{n},{DAYS[0]},X-6.25,A{n},B{n},{{}},100" for n in range(9)]
    desk.load(
        LISTING, "\n".join([TRADES, *trades]).format(*[1] * 9), f"{PRICES}\n{DAYS[0]},X-6.25,101"
    )
    desk.clear()
    for trade in trades:
        desk.amend(f"{TRADES}\n{trade.format(2)}")
        desk.clear()
    assert stored(desk, "day_layers") == 1 + 2 * 9
    assert stored(desk, "day_vm") == 18 + 2 * 9
    assert desk.rows("vm", "vm") == ["2.00"] * 9 + ["-2.00"] * 9
    with Direct(str(desk.folder / "ledger.db")) as direct:
        assert direct.run("SELECT count(*), sum(abs(position)) FROM marginbook_vm") == [(18, 36)]
    assert desk.ledger.verify().ok


def test_a_breach_or_a_call_that_goes_leaves_the_others_rows_alone(desk):
    listing = "instrument,last_trading_day,tick,tick_value,initial_price,price_limit"
    far = (f"{n},{DAYS[0]},X-6.25,A{n},B,1,110" for n in range(9))
    desk.load(
        f"{listing}\nX-6.25,2025-06-19,1,1,100,5",
        "\n".join([TRADES, *far]),
        f"{PRICES}\n{DAYS[0]},X-6.25,100",
    )
    desk.clear()
    breaches = stored(desk, "day_breaches")
    assert (breaches >= 9, stored(desk, "day_calls")) == (True, 9)
    desk.amend(f"{TRADES}\n0,{DAYS[0]},X-6.25,A0,B,1,100")
    desk.clear()
    assert (stored(desk, "day_breaches"), stored(desk, "day_calls")) == (breaches * 10 // 9, 10)
    assert desk.rows("margin-calls", "account amount") == [f"A{n} 10.00" for n in range(1, 9)]


def test_the_age_of_a_call_follows_a_restatement(desk):
    prices = (f"{day},X-6.25,90" for day in DAYS)
    desk.load(LISTING, f"{TRADES}\n1,{DAYS[0]},X-6.25,A,B,1,100", "\n".join([PRICES, *prices]))
    desk.clear()
    before = desk.ledger.status().position
    assert desk.rows("margin-calls", "account amount since days") == [f"A 10.00 {DAYS[0]} 3"]
    desk.amend(f"{CASH}\nIN,{DAYS[1]},A,RUB,10\nOUT,{DAYS[2]},A,RUB,-4")
    desk.clear()
    assert desk.rows("margin-calls", "account amount since days") == [f"A 4.00 {DAYS[2]} 1"]
    assert desk.rows("margin-calls", "days", known_at=before) == ["3"]


def test_a_trade_is_looked_for_only_in_the_days_whose_ids_take_it_in(three_days, days_opened):
    assert three_days.rows("trades", "date trade_id", trade="21") == [f"{DAYS[1]} 21"]
    assert three_days.rows("trades", "date", trade="25") == []
    assert days_opened == {DAYS[1]}


def test_a_late_or_renamed_trade_is_found_before_and_after_its_restatement(three_days):
    three_days.amend(
        f"{TRADES},replaces\n99,{DAYS[0]},X-6.25,A,B,1,100,\n77,{DAYS[2]},X-6.25,A,B,1,100,20"
    )
    for _ in ("waiting", "restated"):
        assert three_days.rows("trades", "date", trade="99") == [DAYS[0]]
        for known_by in ("20", "77"):
            found = three_days.rows("trades", "trade_id status", trade=known_by)
            assert found == ["20 replaced", "77 stands"]
        three_days.clear()


@pytest.fixture
def priced_since_january(desk):
    """The contract first trades on Monday 3 March, so only that day waits to be cleared."""
    earlier = "2025-01-15 100", "2025-02-28 100", "2025-03-03 100"
    trade = tables.trades("X-6.25", "2025-03-03 A B 1 110")
    desk.load(LISTING, tables.prices("X-6.25", *earlier), trade)
    return desk


def test_earlier_months_are_not_searched_for_what_no_price_has_given(
    priced_since_january, monkeypatch
):
    opened, sheet = set(), Journal.sheet

    def noted(journal, stream):
        opened.add(stream)
        return sheet(journal, stream)

    monkeypatch.setattr(Journal, "sheet", noted)
    with Ledger(priced_since_january.folder / "ledger.db") as ledger:
        assert len(ledger.clear().cleared) == 1
    months = {stream for stream in opened if stream.startswith("prices/")}
    assert months == {"prices/2025-02", "prices/2025-03"}


def test_a_margin_and_a_limit_that_come_late_for_an_earlier_month_count(priced_since_january):
    desk = priced_since_january
    desk.clear()
    desk.amend(tables.prices("X-6.25", "2025-01-15 100 7 5", more="initial_margin price_limit"))
    for margin, breaches in ((["A margin RUB 7.00"], ["1"]), ([], [])) * 2:
        desk.clear()
        assert [row for row in tables.balances(desk, account="A") if "margin" in row] == margin
        assert tables.breaches(desk, "price-limit", "trade_id") == breaches
        desk.ledger.undo("last", reason="to and fro")


def test_the_rows_of_an_open_day_read_no_contract_but_their_own(three_days, monkeypatch):
    three_days.load(tables.listing("Y-6.25", tick=1, tick_value=1))
    read, get = set(), Market.get

    def noted(market, table, *key):
        read.update(key if table is Listing else ())
        return get(market, table, *key)

    monkeypatch.setattr(Market, "get", noted)
    three_days.load(
        tables.prices("Y-6.25", "2025-03-06 100"),
        tables.trades("Y-6.25", "2025-03-06 A B 1 100"),
        tables.rates("MOEX", "2025-03-06 90"),
        tables.rates("CBR", "2025-03-07 90"),
    )
    assert read == {"Y-6.25"}

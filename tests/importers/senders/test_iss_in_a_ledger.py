"""MOEX's files, followed through to the money. The figures are from the exchange's replies."""

import pytest

from tests.domain.tables import fault, listing, prices, trades, vm
from tests.importers.senders.test_publishers import iss

DAY = "2026-10-16"
RATES = ["tradedate", "tradetime", "secid", "rate", "clearing"]
PERPETUAL = {"SECID": "USDRUBF", "SHORTNAME": "USDRUBF"}
FUNDED = iss(history=[PERPETUAL | {"TRADEDATE": DAY, "SETTLEPRICE": 85.6, "SWAPRATE": 0.05}])
LISTED = iss(
    securities=[PERPETUAL | {"MINSTEP": 0.01, "STEPPRICE": 10, "LASTTRADEDATE": "2100-01-01"}]
)
BOUGHT = trades("USDRUBF", f"{DAY} A B 1 85.5")


def rates(*rows):
    return iss(securities=[dict(zip(RATES, cells.split(), strict=False)) for cells in rows])


def security(code, lot, settles, board="CETS", **more):
    names = {"SECID": code, "BOARDID": board, "SHORTNAME": code, "MARKETCODE": "CURR"}
    return names | {"LOTSIZE": lot, "SETTLEDATE": settles, "PREVDATE": "2026-10-15"} | more


def owed(desk):
    desk.clear()
    return desk.rows("obligations", "value_date currency amount", account="A")


@pytest.mark.parametrize(
    "text",
    [
        rates("2026-10-15 14:00:00 USD/RUB 83.9497 tc", "2026-10-15 19:00:00 USD/RUB 83.76 mc"),
        rates("2026-10-15 18:30:00 USD/RUB 83.76 vk", "2026-10-15 13:45:00 USD/RUB 83.9497 pk"),
        rates("2026-10-15 18:49:00 USD/RUB 83.76", "2026-10-15 9:45:00 USD/RUB 83.9497"),
        "securities\n\ntradedate;tradetime;secid;rate;clearing\n"
        "15.10.2026;19:00:00;USD/RUB;83,76;mc\n\nsecurities.current\n\n"
        "secid;tradedate;tradetime;rate\nUSD/RUB;16.10.2026;19:01:00;85",
    ],
)
def test_the_evening_indicative_rate_values_coffee(desk, text):
    coffee = "COFFEE-11.26"
    desk.load(text, trades(coffee, "2026-10-15 A B 1 3"), prices(coffee, "2026-10-15 3.1"))
    assert vm(desk) == ["83.76"]  # 0.1 is 100 ticks of 0.01 USD


@pytest.mark.parametrize(
    ("cells", "problem"),
    [("14:00:00 USD/RUB 84 tc", "no evening"), ("19:00:00 USD/RUB 84 xx", "vk")],
)
def test_no_other_rate_stands_for_the_evenings(desk, cells, problem):
    assert problem in fault(desk, rates(f"2026-10-15 {cells}")).problem


def test_the_days_lot_of_gold(desk):
    gold = iss(securities=[security("GLDRUB_TOM", 1, "2026-10-19")])
    assert not desk.load(gold, trades("GLDRUB_TOM", f"{DAY} A B 1 11278")).warnings
    assert owed(desk) == ["2026-10-19 GLD 1.00", "2026-10-19 RUB -11278.00"]
    assert desk.load(gold).tables[0].duplicate == 1


def test_the_days_value_date_binds_that_day_alone_in_every_mode(desk):
    desk.load(
        iss(securities=[security("CNYRUB_SPT", 1000, "2026-10-20")]),
        trades(
            "CNYRUB_SPT",
            f"{DAY} A B 1 12.5",
            f"{DAY} A B 7 12.5 negotiated",
            "2026-10-23 A B 2 12.5",
            more="mode",
        ),
    )
    assert [cells for cells in owed(desk) if "CNY" in cells] == [
        "2026-10-20 CNY 1000.00",
        "2026-10-20 CNY 7.00",
        "2026-10-26 CNY 2000.00",
    ]


def test_a_file_speaks_of_the_trading_day_after_its_prevdate(desk):
    friday = security("GLDRUB_TOM", 1, "2026-10-21", PREVDATE=DAY)
    desk.load(
        iss(securities=[friday]), trades("GLDRUB_TOM", f"{DAY} A B 1 9", "2026-10-19 A B 1 9")
    )
    assert owed(desk)[::2] == ["2026-10-19 GLD 10.00", "2026-10-21 GLD 1.00"]


def test_other_boards_and_modes_give_no_lot(desk):
    rows = [security("CNYRUB_TOM", 1, "2026-10-19", "LICU"), security("GLDRUB_TOD", 5, DAY)]
    summary = desk.load(iss(securities=rows), trades("CNYRUB_TOM", f"{DAY} A B 1 12.5"))
    assert sum(each.skipped for each in summary.tables) == 2
    assert owed(desk)[0] == "2026-10-19 CNY 1000.00"


def test_the_remedy_for_an_unknown_fx_code_is_an_instrument(desk):
    week = iss(securities=[security("CNY_TOM1W", 100000, "2026-10-19", SECID="CNYRUB_TOM1W")])
    assert all("instruments table" in each.notices[-1] for each in desk.load(week).tables)
    swap = trades("CNY_TOM1W", f"{DAY} A B 1 0.047 12.5", more="base_rate")
    columns = fault(desk, swap).remedy.partition(": ")[2].replace(", and for a swap ", ",")
    desk.load(
        f"{columns}\nCNY_TOM1W,swap,book,CNY,RUB,100000,0.00001,1,7,0.0001,0.00001", week, swap
    )
    assert owed(desk)[2:] == ["2026-10-26 CNY 100000.00", "2026-10-26 RUB -1254700.00"]


def test_a_perpetual_pays_its_swap_rate(desk):
    assert not desk.load(LISTED, FUNDED, BOUGHT).warnings
    assert vm(desk) == ["50.00"]


def test_so_it_does_when_listed_as_advised(desk):
    advised = fault(desk, BOUGHT).remedy.partition(": ")[2].replace(" / ", "\n")
    desk.load(advised.replace("<tick>", "0.01").replace("<value>", "10"), FUNDED, BOUGHT)
    assert vm(desk) == ["50.00"]


def test_a_perpetual_listed_otherwise_is_a_warning_whose_remedy_works(desk):
    for each in listing("USDRUBF", "2099-12-31", tick="0.01", tick_value=10), LISTED, FUNDED:
        (warning,) = desk.load(each).warnings
    desk.load(BOUGHT)
    assert vm(desk) == ["100.00"]
    advised = warning.partition("contracts table: ")[2].partition(" and")[0]
    desk.amend(advised.replace(" / ", "\n"), FUNDED)
    assert vm(desk) == ["50.00"]


@pytest.mark.parametrize(
    "text",
    [
        iss(history=[{"TRADEDATE": "2006-09-14", "SECID": "FO-09.06", "HIGH": 301, "LOW": 299}]),
        "history\n\nBOARDID;TRADEDATE;SECID;LOW;HIGH\nRFUD;2006-09-14;FO-09.06;299;301",
        "BOARDID;TRADEDATE;SECID;LOW;HIGH\nRFUD;2006-09-14;FO-09.06;299;301",
    ],
)
def test_a_history_with_no_settlement_price_is_no_reference(desk, text):
    assert "SETTLEPRICE" in str(fault(desk, text))


def funded(desk, terms, **fundings):
    """A buys one contract at the day's settlement price, so its VM is the funding alone."""
    day = {"SECID": "GOLDF", "TRADEDATE": DAY, "SETTLEPRICE": 600}
    return desk.load(
        f"instrument,formula,tick,tick_value,tick_currency\nGOLDF,perpetual,0.01,{terms}",
        f"date,source,pair,rate\n{DAY},MOEX,USD/RUB,85",
        trades("GOLDF", f"{DAY} A B 1 600"),
        iss(history=[day | fundings]),
    ).warnings


@pytest.mark.parametrize(
    ("terms", "fundings", "expected"),
    [
        ("0.01,USD", {"SWAPRATE": 0.85, "SWAPRATE_CURR": 0.01}, "-0.85"),  # 0.01 USD at 85
        ("0.01,USD", {"SWAPRATE": 0}, "0.00"),
        ("0.01,", {"SWAPRATE": 0.85, "SWAPRATE_CURR": 0.01}, "-0.85"),
        ("0.01,", {"SWAPRATE": 0.85}, "-0.85"),
    ],
)
def test_funding_is_taken_in_the_currency_of_the_ticks(desk, terms, fundings, expected):
    assert not funded(desk, terms, **fundings)
    assert vm(desk) == [expected]


@pytest.mark.parametrize("second", [{}, {"SWAPRATE_CURR": 0}])
def test_funding_that_may_be_in_roubles_is_a_warning(desk, second):
    (warning,) = funded(desk, "0.01,USD", SWAPRATE=0.85, **second)
    assert "may be in roubles" in warning
    assert not desk.amend(f"date,instrument,funding\n{DAY},GOLDF,0.01").warnings
    assert vm(desk) == ["-0.85"]


def test_two_fundings_for_ticks_of_no_known_value_are_a_warning(desk):
    listed = PERPETUAL | {"MINSTEP": 0.01, "STEPPRICE": 0.85, "LASTTRADEDATE": "2100-01-01"}
    day = {"TRADEDATE": DAY, "SETTLEPRICE": 600, "SWAPRATE": 0.85, "SWAPRATE_CURR": 0.01}
    (warning,) = desk.load(iss(securities=[listed]), iss(history=[PERPETUAL | day])).warnings
    assert "no tick_currency" in warning

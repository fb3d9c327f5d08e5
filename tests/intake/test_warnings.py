import datetime as dt
from decimal import Decimal

import pytest

from marginbook import Price
from tests.conftest import DEMO_DATA
from tests.desk import CASH, PRICES, TRADES

FIXINGS = "date,source,pair,rate,nominal"
FX = "USDRUB_TOM,ALFA,BETA,1,90"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (f"{TRADES}\n2,2092-03-04,{FX}", "dated after tomorrow"),
        (f"{PRICES}\n2092-03-04,COCOA-3.92,815", "dated after tomorrow"),
        (f"{FIXINGS}\n2092-03-04,CBR,USD/RUB,90,", "dated after tomorrow"),
        (f"{PRICES}\n2025-03-06,CCH5,1085", "from 813 on 2025-03-06, by more than a third"),
        (f"{PRICES},price_limit\n2025-03-06,CCH5,874,60", "more than its price limit of 60"),
        (f"{FIXINGS}\n2025-03-04,CBR,JPY/RUB,60,100\n2025-03-05,CBR,JPY/RUB,60,", "from 0.6"),
        (f"{TRADES}\n2,2025-03-06,CCH5,Alfa,BETA,1,800", "Alfa differs from ALFA only in case"),
        (f"{TRADES}\n2,2025-03-06,CCH5,BETA,АLFA,1,800", "from ALFA only in look-alike letters"),
        (f"{TRADES}\n2,2025-03-06,CCH5,BETA,ccp,1,800", "differs from CCP"),
        (f"{TRADES}\n2,2025-03-06,CCH5,N 1,N1,1,800", "N1 differs from N 1"),
        (f"{CASH}\nT2,2025-03-06,AL FA,RUB,5", "differs from ALFA"),
        (f"{CASH},counter_account\nT2,2025-03-06,BETA,RUB,-5,Alfa", "differs from ALFA"),
        (f"{CASH}\nT2,2025-03-06,ALFA,RBU,5", "RBU is neither an ISO 4217 currency"),
        (f"{FIXINGS}\n2025-03-04,CBR,UDS/RUB,90,", "UDS is neither"),
        (f"{TRADES},buyer_fee,fee_currency\n2,2025-03-06,{FX},1,RBU", "RBU is neither"),
        (f"{CASH}\nT2,2025-03-06,ALFA,RUB,-1260.01", "ALFA at -0.01 RUB"),
    ],
)
def test_a_doubtful_row_is_booked_with_a_warning_or_refused_if_strict(cocoa, table, words):
    assert any(words in fault.problem for fault in cocoa.refused(table, strict=True))
    summary = cocoa.load(table)
    assert summary.new
    assert any(words in warning and ".csv, row " in warning for warning in summary.warnings)
    assert cocoa.load(table).warnings == ()


@pytest.mark.parametrize(
    "table",
    [
        f"{PRICES}\n2025-03-06,CCH5,1084",
        f"{PRICES},price_limit\n2025-03-06,CCH5,873,60\n2025-03-10,CCH5,990,",
        f"{FIXINGS}\n2025-03-04,CBR,JPY/RUB,60,100\n2025-03-05,CBR,JPY/RUB,0.61,",
        f"{TRADES}\n2,2025-03-06,CCH5,ALFA2,АЛЬФА,1,800",
        f"{CASH}\nT2,2025-03-06,ALFA,RUB,-1260\nT3,2025-03-06,ALFA,GLD,5",
        f"{CASH}\nT2,2025-03-06,BETA,USD,-5\nT3,2025-03-06,BETA,USD,5",
        f"{CASH}\nT2,2025-03-20,ALFA,RUB,-5000",  # two weeks of VM come first
    ],
)
def test_ordinary_rows_get_none(cocoa, table):
    assert cocoa.load(table, strict=True).new


def test_the_demo_gets_none(desk):
    assert desk.ledger.import_files(DEMO_DATA / "input").warnings == ()


def test_tomorrow_is_not_the_future(desk):
    today = dt.datetime.now().astimezone().date()
    rows = (f"{today + dt.timedelta(days)},CBR,USD/RUB,90," for days in (1, 2))
    (warning,) = desk.load("\n".join([FIXINGS, *rows])).warnings
    assert warning.startswith("001.csv, row 3")


def test_a_price_is_held_against_the_limit_set_before(desk):
    desk.load(f"{PRICES},price_limit\n2025-01-31,CCH5,815,60\n2025-03-03,CCH5,815,")
    (warning,) = desk.load(f"{PRICES}\n2025-03-04,CCH5,8160").warnings
    assert "value '8160': COCOA-3.25 moves from 815" in warning
    assert "price limit of 60" in warning


def test_each_look_alike_of_an_uncleared_account_is_told_until_it_is_undone(desk):
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,ALFA,BETA,1,800")
    cash = f"{CASH}\n1,2025-03-03,Alfa,RUB,5\n2,2025-03-03,АLFA,RUB,5\n3,2025-03-03,ALFA,RBU,5"
    assert len(desk.load(cash).warnings) == 3
    desk.ledger.undo("last", reason="slips")
    assert len(desk.load(cash).warnings) == 3


def test_a_long_run_tells_each_kind_once(desk):
    rows = "\n".join(f"{number},2092-03-04,{FX}" for number in range(50))
    warnings = desk.load(f"{TRADES}\n{rows}").warnings
    (warning,) = (warning for warning in warnings if "after tomorrow" in warning)
    assert "There are 50 like it, next 001.csv, row 3" in warning


def test_an_amendment_that_empties_a_cell(desk):
    desk.load(f"{PRICES},initial_margin\n2025-03-03,CCH5,800,700")
    assert desk.amend(f"{PRICES}\n2025-03-03,CCH5,801").warnings == ()
    price = Price(date=dt.date(2025, 3, 3), instrument="CCH5", settlement_price=Decimal(802))
    (warning,) = desk.ledger.record([price], amend=True, reason="a notice").warnings
    assert "column initial_margin: the amendment empties it, where 700 was recorded" in warning


class TestOneCashIdTwice:
    FIRST, SECOND = "17,2025-03-03,A,RUB,-500", "17,2025-03-03,B,RUB,500"

    def test_in_one_file_it_is_money_between_two_accounts(self, desk):
        (fault,) = desk.refused(f"{CASH}\n{self.FIRST}\n{self.SECOND}")
        assert "`counter_account`" in fault.remedy
        assert "--amend" not in fault.remedy
        desk.load(f"{CASH},counter_account\n{self.SECOND},A")
        desk.clear("2025-03-03")
        assert desk.rows("balances", "account balance") == ["A -500.00", "B 500.00"]

    def test_from_two_brokers_it_needs_a_source(self, desk):
        desk.load(f"{CASH}\n{self.FIRST}")
        (fault,) = desk.refused(f"{CASH}\n{self.SECOND}")
        assert fault.remedy.index("`source`") < fault.remedy.index("Only to overwrite")
        desk.load(f"{CASH},source\n{self.SECOND},second")
        assert desk.rows("cash", "account") == ["A", "B"]


@pytest.mark.parametrize(
    ("table", "remedy"),
    [(f"{CASH}\nT,2025-03-03,A,RUB,5", "`undo`"), (f"{PRICES}\n2025-03-03,CCH5,800", "--amend")],
)
def test_a_cancelled_fact_sent_again_says_how_it_comes_back(desk, table, remedy):
    header, cells = table.split("\n")
    desk.load(table)
    desk.amend(f"{header},action\n{cells},cancel")
    summary = desk.load(table)
    assert summary.duplicate == 1
    assert remedy in summary.warnings[0]
    desk.amend(table) if remedy == "--amend" else desk.ledger.undo("last", reason="it stands")
    assert desk.load(table, strict=True).duplicate == 1


def test_a_net_amount_among_numbered_transfers_is_doubted(desk):
    rows = "1,2025-03-03,A,EUR,100", "2,2025-03-03,A,EUR,-40", "Net,2025-03-03,A,EUR,60"
    (warning,) = desk.load("\n".join([CASH, *rows])).warnings
    assert "row 4" in warning
    assert "may be a total" in warning

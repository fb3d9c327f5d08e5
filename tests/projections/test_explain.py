import datetime as dt
import json

import pytest

from marginbook import NotFoundError
from tests.desk import PRICES, TRADES


@pytest.fixture
def soybeans(desk):
    """The execution day: the rate is beyond its band, and the VM beyond its cap."""
    desk.load(
        "instrument,last_trading_day\nSOY-3.25,2025-03-03",
        f"{TRADES}\n7,2025-02-28,SOY-3.25,A,B,3,1000\n8,2025-03-03,SOY-3.25,B,A,1,1019.75",
        f"{PRICES},initial_margin\n2025-02-28,SOY-3.25,1000,500",
        "date,source,pair,rate,upper\n2025-02-28,MOEX,USD/RUB,90,\n2025-03-03,MOEX,USD/RUB,95,92.1234",
        "date,instrument,reference_price\n2025-02-26,SOY-3.25,1020.25",
    )
    desk.clear()
    return desk.ledger.explain(dt.date(2025, 3, 3), "A", "SOY-3.25")


@pytest.mark.parametrize(
    "step",
    [
        "the upper bound holds: 92.1234",
        "W = 0.125 USD × 92.1234 = 11.515425 RUB",
        "Round(11.515425 / 0.25, 5) = 46.06170",
        "Round(1020.25 × 46.06170, 2) = Round(46994.449425, 2) = 46994.45",
        "932.75 is beyond the cap of ±500.00: 500.00",
        "the reference of 2025-02-26, CBOT trading day 3 from the end of the month before",
        "Trade 8: sold 1 at P0 = 1019.75",
        "VM = 1500.00 + (-23.03) = 1476.97 RUB",
        "§2.3",
        "§2.6",
        "§2.7",
        "from 002.csv, row 3 (trades",
        "from 003.csv, row 2 (prices",
        "from 004.csv, row 3 (fixings",
        "from 005.csv, row 2 (references",
        "vm: 1476.97 RUB from CCP clearing to A trading",
    ],
)
def test_the_text_shows_each_step_and_source(soybeans, step):
    assert step in str(soybeans)


def test_the_json_has_decimals_as_strings(soybeans):
    explained = json.loads(json.dumps(soybeans.to_dict()))
    assert (explained["vm"], explained["position"], explained["date"]) == (
        "1476.97",
        0,
        "2025-03-03",
    )
    assert explained["postings"][0]["amount"] == "1476.97"


def test_a_restated_figure_shows_its_earlier_value_and_the_reason(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,810", reason="notice 17")
    figure = dt.date(2025, 3, 4), "ALFA", "CCH5"
    assert cocoa.ledger.explain(*figure).vm == 200  # not restated yet
    cocoa.clear()
    explanation = cocoa.ledger.explain(*figure)
    assert (explanation.earlier_vm, explanation.vm) == (200, 100)
    assert "notice 17" in str(explanation)
    assert [posting["kind"] for posting in explanation.postings] == ["vm", "adjustment"]


def test_a_figure_that_an_amendment_removed_is_still_explained(cocoa):
    cocoa.amend("trade_id,date,instrument,buyer,seller,action\n1,2025-03-03,CCH5,ALFA,BETA,cancel")
    cocoa.clear()
    explanation = cocoa.ledger.explain(dt.date(2025, 3, 4), "ALFA", "CCH5")
    assert (explanation.earlier_vm, explanation.vm) == (200, 0)


def test_each_kind_of_posting_leads_to_its_source_file(demo):
    last = {posting["kind"]: posting for posting in demo.report("postings", account="ALFA")}
    files = {"cash": "cash.csv", "vm": "prices.csv", "fx": "trades.csv", "collateral": "prices.csv"}
    files |= {"opening": "opening-balances.csv", "fee": "trades.csv"}
    last["adjustment"] = next(p for p in demo.report("postings") if p["kind"] == "adjustment")
    for kind, file in (files | {"adjustment": "corrected-price.csv"}).items():
        explanation = demo.explain_posting(last[kind]["entry"])
        assert file in {source.file for s in explanation.sections for source in s.sources}
        assert last[kind] in list(explanation.postings)


@pytest.mark.parametrize(("day", "account"), [(6, "ALFA"), (4, "GAMMA")])
def test_a_figure_that_is_not_there_is_refused(cocoa, day, account):
    with pytest.raises(NotFoundError):
        cocoa.ledger.explain(dt.date(2025, 3, day), account, "CCH5")


def test_a_busy_day_shows_its_first_trades_and_adds_up_the_rest(desk):
    trades = (f"{n},2025-03-03,CCH5,A,B,1,{800 + n % 2}" for n in range(600))
    desk.load("\n".join([TRADES, *trades]), f"{PRICES}\n2025-03-03,CCH5,801")
    desk.clear()
    explanation = desk.ledger.explain(dt.date(2025, 3, 3), "B", "CCH5")
    assert explanation.sections[-2].title == "100 further trades"
    assert explanation.sections[-2].steps[0].endswith("together -500.00")
    assert explanation.sections[-1].steps[0].endswith("= -3000.00 RUB")


def test_an_fx_posting_shows_each_deals_quantity_rate_and_arithmetic(desk):
    desk.load(
        f"{TRADES},base_rate,mode\n1,2025-03-03,USD_TODTOM,A,B,1,0.0123,90.5,\n"
        "2,2025-03-03,USDRUB_TOM,B,A,333,90.1235,,negotiated\n3,2025-03-03,USDRUBFIX0,A,B,1,,,",
        "date,source,pair,rate\n2025-03-03,MOEX_FIX,USD/RUB,90.25",
    )
    desk.clear("2025-03-04")
    last = [p for p in desk.ledger.report("postings", account="A") if p["currency"] == "RUB"][-1]
    text = str(desk.ledger.explain_posting(last["entry"]))
    assert "90.5 + 0.0123 = 90.5123" in text
    assert "buys 100000 USD for Round(100000 × 90.5123, 2)" in text
    assert "sells 333 USD for Round(333 × 90.1235, 2) = Round(30011.1255, 2) = 30011.13 RUB" in text
    assert "002.csv, row 2 (fixings" in text
    assert f"= -{last['amount']} RUB" in text


def test_a_restated_day_leads_to_its_corrected_balance(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,810", reason="notice 17")
    cocoa.clear()
    text = str(cocoa.ledger.explain(dt.date(2025, 3, 4), "ALFA"))
    assert "RUB trading: 1100.00 + 100.00 vm = 1200.00" in text
    assert "notice 17" in text


@pytest.mark.parametrize(("day", "account"), [(6, "ALFA"), (4, "GAMMA")])
def test_a_day_that_is_not_there_is_refused(cocoa, day, account):
    with pytest.raises(NotFoundError):
        cocoa.ledger.explain(dt.date(2025, 3, day), account)


def test_the_postings_of_a_reopened_day_are_explained_as_they_were_booked(cocoa):
    cocoa.ledger.reopen(dt.date(2025, 3, 5), "a wrong price")
    cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,816")
    cocoa.clear()
    booked = cocoa.ledger.report(
        "postings", account="ALFA", instrument="CCH5", start=dt.date(2025, 3, 5)
    )
    first, reversal, anew = (str(cocoa.ledger.explain_posting(p["entry"])) for p in booked)
    assert "VM = -40.00" in first
    assert "a wrong price" in first
    assert "this reverses entry" in reversal
    assert "VM = 20.00" in anew


def test_a_final_price_is_explained_even_if_nobody_held_the_contract(cocoa):
    cocoa.load("date,instrument,reference_price\n2025-03-03,OJH5,308.75")
    explanation = cocoa.ledger.explain_price(dt.date(2025, 3, 3), "OJH5")
    assert explanation.title == "Final price of ORANGE-3.25 on 2025-03-03: 3.0875"
    with pytest.raises(NotFoundError, match="lacks the settlement price"):
        cocoa.ledger.explain_price(dt.date(2025, 3, 3), "CCK5")

import datetime as dt

import pytest

from marginbook import Ledger, MissingDataError
from tests.desk import CASH, PRICES, TRADES

ACTIONS = f"{TRADES},action"
ADJUSTMENT = (
    "date effective_date debit_account debit_register credit_account credit_register amount"
)


def adjustments(desk, account):
    rows = desk.rows("postings", f"kind {ADJUSTMENT}", account=account)
    return [row.removeprefix("adjustment ") for row in rows if row.startswith("adjustment")]


def test_a_corrected_price_is_restated_by_adjustments(cocoa):
    correction = f"{PRICES}\n2025-03-04,COCOA-3.25,810"
    (fault,) = cocoa.refused(correction)
    assert "815 is recorded, from 002.csv, row 3" in fault.problem
    postings = cocoa.ledger.report("postings").rows

    assert cocoa.amend(correction).touched == (dt.date(2025, 3, 4), dt.date(2025, 3, 5))
    assert cocoa.clear().restated == (dt.date(2025, 3, 4), dt.date(2025, 3, 5))

    assert cocoa.rows("vm", "vm", account="ALFA") == ["100.00", "100.00", "60.00"]
    assert cocoa.ledger.report("postings").rows[: len(postings)] == postings
    assert adjustments(cocoa, "ALFA") == [
        "2025-03-05 2025-03-04 ALFA trading CCP clearing 100.00",
        "2025-03-05 2025-03-05 CCP clearing ALFA margin 40.00",
        "2025-03-05 2025-03-05 CCP clearing ALFA trading 60.00",
        "2025-03-05 2025-03-05 ALFA margin ALFA trading 40.00",
    ]
    assert cocoa.rows("restatements", "date earlier_vm vm", account="ALFA") == [
        "2025-03-04 200.00 100.00",
        "2025-03-05 -40.00 60.00",
    ]


def test_the_amendments_report_gives_old_new_why_and_the_money_moved(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-05,COCOA-3.25,820", reason="notice 17")
    cocoa.clear()
    change, *money = cocoa.ledger.report("amendments")
    assert (change["old"], change["new"]) == ("settlement_price 813", "settlement_price 820")
    assert (change["reason"], change["file"], change["row"]) == ("notice 17", "004.csv", 2)
    assert change["recorded_by"]
    assert [(row["account"], row["moved"]) for row in money] == [("ALFA", 140), ("BETA", -140)]


def test_a_dry_run_names_the_days_and_records_nothing(cocoa):
    before = cocoa.ledger.status()
    summary = cocoa.amend(f"{TRADES}\n2,2025-03-05,CCH5,ALFA,BETA,1,812", reason=None, dry_run=True)
    assert (summary.new, summary.touched) == (1, (dt.date(2025, 3, 5),))
    assert cocoa.ledger.status() == before


@pytest.mark.parametrize(
    "late",
    [
        f"{TRADES}\n2,2025-03-04,CCH5,ALFA,BETA,1,812",
        f"{CASH}\nT2,2025-03-02,BETA,RUB,5",
        "date,instrument,initial_margin\n2025-03-04,CCH5,900",
        "calendar,date,open\nMOEX,2025-03-04,no",
        "date,instrument,decision,tick_value\n2025-03-05,CCH5,amend,2",
    ],
)
def test_a_late_fact_that_changes_a_cleared_day_needs_an_amendment(cocoa, late):
    (fault,) = cocoa.refused(late)
    assert "--amend" in fault.remedy
    assert cocoa.amend(late).touched
    assert cocoa.clear().restated
    assert cocoa.ledger.verify()


@pytest.mark.parametrize(
    "late",
    [
        "date,source,pair,rate\n2025-03-04,CBR,USD/RUB,90",
        f"{PRICES}\n2025-03-04,COCOA-5.25,820",
        f"{PRICES}\n2025-02-28,COCOA-3.25,790",
        "calendar,date,open\nMOEX,2025-03-10,no",
        "instrument,last_trading_day\nCOCOA-3.25,2025-03-21",
    ],
)
def test_a_late_fact_that_changes_nothing_needs_none(cocoa, late):
    assert cocoa.load(late).new == 1
    assert not cocoa.clear().restated


def test_a_waiting_restatement_does_not_make_a_harmless_fact_an_amendment(cocoa):
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,810")
    assert cocoa.load("calendar,date,open\nMOEX,2025-03-10,no").new == 1
    assert cocoa.refused("date,instrument,initial_margin\n2025-03-05,CCH5,900")


def test_a_restatement_that_lacks_a_fact_books_nothing(cocoa):
    postings = cocoa.ledger.report("postings").rows
    cocoa.amend(f"{PRICES},action\n2025-03-04,CCH5,810,\n2025-03-05,CCH5,,cancel")
    with pytest.raises(MissingDataError, match="25 on 2025-03-05"):
        cocoa.clear()
    assert cocoa.ledger.report("postings").rows == postings
    assert "2025-03-04" in cocoa.ledger.report("vm").notices[0]
    cocoa.amend(f"{PRICES}\n2025-03-05,CCH5,813")
    cocoa.clear()
    assert cocoa.rows("vm", "vm", account="ALFA") == ["100.00", "100.00", "60.00"]


def test_a_transfer_may_move_to_another_month_and_be_cancelled(cocoa):
    cocoa.amend(f"{CASH}\nT1,2025-02-27,ALFA,RUB,700")
    cocoa.clear()
    assert cocoa.rows("balances", "balance", account="BANK", end="2025-02-28") == ["-700.00"]
    assert cocoa.rows("balances", "balance", account="BANK") == ["-700.00"]
    cocoa.amend(f"{CASH},action\nT1,,,,,cancel")
    assert cocoa.load(f"{CASH}\nT1,2025-02-27,ALFA,RUB,700").duplicate == 1
    cocoa.clear()
    assert cocoa.rows("balances", "balance", account="BANK") == []


def test_a_transfer_cancelled_and_booked_anew_survives_the_same_file_again(cocoa):
    rows = "T1,2025-03-03,ALFA,RUB,1000,\nT1,,,,,cancel\nT1,2025-03-03,ALFA,RUB,900,"
    assert cocoa.amend(f"{CASH},action\n{rows}").amended == 1
    assert cocoa.amend(f"{CASH},action\n{rows}").duplicate == 3
    cocoa.clear()
    assert cocoa.rows("balances", "balance", account="BANK") == ["-900.00"]


def test_an_amendment_keeps_the_columns_that_it_lacks_and_clears_empty_cells(desk):
    margins = f"{PRICES},initial_margin"
    desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,1,800", f"{margins}\n2025-03-03,CCH5,800,700")
    desk.amend(f"{PRICES}\n2025-03-03,CCH5,801")
    desk.clear()
    assert desk.rows("prices", "settlement_price initial_margin") == ["801 700.00"]
    desk.amend(f"{margins}\n2025-03-03,CCH5,801,")
    desk.clear()
    assert desk.rows("prices", "settlement_price initial_margin") == ["801 0.00"]


class TestTradeVersions:
    FIRST = "1,2025-03-03,CCH5,A,B,2,800,"
    SECOND = "1,2025-03-03,CCH5,A,B,5,801,"
    CANCEL = "1,2025-03-03,CCH5,,,,,cancel"

    def table(self, *rows):
        return "\n".join([ACTIONS, *rows])

    def test_a_cancellation_needs_an_amendment_and_a_known_trade(self, desk):
        assert (
            "no such trade"
            in desk.refused(self.table(self.CANCEL), amend=True, reason="x")[0].problem
        )
        desk.load(self.table(self.FIRST))
        assert "--amend" in desk.refused(self.table(self.CANCEL))[0].remedy

    def test_a_cancelled_trade_sent_again_stays_cancelled(self, desk):
        desk.amend(self.table(self.FIRST, self.CANCEL))
        assert desk.load(self.table(self.FIRST)).duplicate == 1
        assert desk.ledger.position("A", "CCH5") == 0

    def test_a_cancelled_id_may_be_booked_anew(self, desk):
        desk.amend(self.table(self.FIRST, self.CANCEL))
        assert desk.load(self.table(self.SECOND)).new == 1
        assert desk.ledger.position("A", "CCH5") == 5

    @pytest.mark.parametrize(
        ("files", "position"),
        [
            ([(FIRST, CANCEL, SECOND)], 5),
            ([(FIRST, SECOND)], 5),
            ([(FIRST, SECOND, CANCEL)], 0),
            ([(CANCEL,), (FIRST,)], 0),
            ([(CANCEL, SECOND), (FIRST,)], 5),
        ],
    )
    def test_a_story_told_twice_is_told_once(self, desk, files, position):
        tables = [self.table(*rows) for rows in files]
        desk.amend(*tables)
        before = desk.ledger.status()
        assert desk.amend(*tables).duplicate == sum(map(len, files))
        assert desk.ledger.status() == before
        assert desk.ledger.position("A", "CCH5") == position

    def test_a_correction_can_be_undone(self, desk):
        desk.load(self.table(self.FIRST))
        desk.amend(self.table(self.SECOND))
        assert desk.refused(self.table(self.FIRST))
        assert desk.amend(self.table(self.FIRST)).amended == 1
        assert desk.ledger.position("A", "CCH5") == 2

    def test_one_side_may_be_cancelled(self, desk):
        desk.load(self.table(self.FIRST))
        desk.amend("trade_id,date,instrument,account,side,action\n1,2025-03-03,CCH5,B,sell,cancel")
        assert [desk.ledger.position(account, "CCH5") for account in "AB"] == [2, 0]

    def test_two_files_with_two_versions_are_refused_even_in_an_amendment(self, desk):
        tables = self.table(self.FIRST), self.table(self.SECOND)
        assert "also in 001.csv, row 2" in desk.refused(*tables, amend=True, reason="x")[0].problem

    def test_a_bust_with_only_its_own_time_finds_the_day_of_its_trade(self, desk):
        timed = "trade_id,time,instrument,buyer,seller,quantity,price,replaces,action"
        desk.load(f"{timed}\nE1,2025-03-03T18:00,CCH5,A,B,5,800,,")
        corrected = f"{timed}\nE2,2025-03-03T19:30,CCH5,A,B,3,800,E1,"
        desk.amend(corrected)
        assert desk.rows("trades", "date trade_id quantity") == ["2025-03-03 E2 3"]
        desk.amend(corrected, f"{timed}\nE2,2025-03-05T10:00,CCH5,A,B,,,,cancel")
        assert desk.rows("trades", "trade_id") == []


def test_the_remedy_of_a_trade_behind_a_mistyped_year_leads_back(cocoa):
    slip = cocoa.load(f"{TRADES}\n2,2052-03-05,USDRUB_TOM,ALFA,BETA,1,90").number
    cocoa.amend(f"{TRADES},action\n1,2025-03-03,CCH5,,,,,cancel")
    cocoa.clear("2052-03-05")
    trade = f"{TRADES}\n3,2025-03-06,CCH5,ALFA,BETA,1,812"
    assert "from 2025-03-06 on were cleared too early, `reopen`" in cocoa.refused(trade)[0].remedy
    cocoa.ledger.reopen(dt.date(2025, 3, 6), reason="a mistyped year")
    assert not cocoa.ledger.undo(slip, reason="a mistyped year").touched
    cocoa.load(trade, f"{PRICES}\n2025-03-06,CCH5,815")
    assert cocoa.clear().cleared_through == dt.date(2025, 3, 6)


def test_money_that_two_people_moved_together_names_both(cocoa):
    for user, day, price in (("desk", "04", 810), ("risk", "05", 820)):
        with Ledger(cocoa.folder / "ledger.db", user=user) as ledger:
            correction = cocoa.file(f"{PRICES}\n2025-03-{day},COCOA-3.25,{price}")
            ledger.import_files(correction, amend=True, reason="a slip")
    cocoa.clear()
    rows = cocoa.rows("amendments", "change recorded_by moved", account="ALFA")
    assert rows[-1] == "money moved desk, risk 140.00"  # 2 × (820 − 813) × 10

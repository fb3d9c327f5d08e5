"""A code means one instrument in any order of imports, or the change is told of."""

import datetime as dt
import re
from decimal import Decimal

import pytest

from marginbook import InputError, Listing
from marginbook.application import gate
from tests.desk import PRICES, TRADES, vm_of_a

IN_A_SHORT_CODE = {
    "trade": f"{TRADES}\n7,2025-03-13,CCM5,A,B,2,800",
    "margin": "date,instrument,initial_margin\n2025-03-13,CCM5,500",
    "decision": "date,instrument,decision,settlement_price\n2025-03-13,CCM5,amend,807",
}


@pytest.mark.parametrize("row", IN_A_SHORT_CODE.values(), ids=IN_A_SHORT_CODE)
def test_a_short_code_that_comes_to_mean_another_contract_is_told_of(desk, row):
    desk.load(row)
    listing = "instrument,short_code,last_trading_day,tick,tick_value\n{},CCM5,2025-06-19,0.1,1"
    (warning,) = desk.load(listing.format("CC-6.25"), dry_run=True).warnings
    assert "CCM5 now means CC-6.25, but recorded rows stay those of COCOA-6.25" in warning
    assert desk.load(listing.format("COCOA-6.25")).warnings == ()


def test_and_so_is_its_file_when_it_is_sent_again(desk):
    trade = f"{TRADES}\n7,2025-03-13,CCM5,A,B,2,800"
    desk.load(trade)
    desk.load("instrument,short_code,last_trading_day\nCOCOA-9.25,CCM5,2025-09-19")
    (fault,) = desk.refused(trade, strict=True)
    assert "booked in COCOA-9.25, and stands as trade 7 in COCOA-6.25 too" in fault.problem


SI = "instrument,last_trading_day,tick,tick_value\n{},2025-06-19,1,{}"


@pytest.mark.parametrize("spelling", ["SI-6.25", "Si-06.25"])
def test_two_spellings_of_a_new_code_are_one_listing_in_one_import_too(desk, spelling):
    (fault,) = desk.refused(SI.format("Si-6.25", 1), SI.format(spelling, 5))
    assert (fault.column, fault.value) == ("tick_value", "5")
    summary = desk.load(SI.format("Si-6.25", 1), SI.format(spelling, 1))
    assert (summary.new, summary.duplicate) == (1, 1)


def test_where_an_earlier_release_listed_both_all_rows_still_go_to_one(desk):
    terms = {"last_trading_day": dt.date(2025, 6, 19), "tick": Decimal(1), "tick_value": Decimal(1)}
    listings = [Listing(instrument=code, **terms) for code in ("Si-6.25", "SI-6.25")]
    gate.write(desk.ledger._store, lambda journal: journal.adopt(listings), create=True)
    desk.load(f"{TRADES}\n1,2025-03-13,SI-6.25,A,B,1,100\n2,2025-03-13,Si-6.25,A,B,1,100")
    assert desk.rows("trades", "instrument") == ["Si-6.25"] * 2
    assert desk.ledger.undo("last", reason="that stops no undo").number


@pytest.mark.parametrize(
    "row", [f"{PRICES}\n2025-03-13,Si-6.25,103", f"{TRADES}\n1,2025-03-13,Si-6.25,A,B,1,100"]
)
def test_no_undo_brings_back_a_second_spelling(desk, row):
    desk.load(SI.format("Si-6.25", 1), row)
    undo = desk.ledger.undo("last", reason="too early")
    desk.load(SI.format("SI-6.25", 1))
    with pytest.raises(InputError, match=r"kept as SI-6\.25 and as Si-6\.25"):
        desk.ledger.undo(undo.number, reason="it stands")
    desk.load(row)
    assert desk.rows("contracts", "instrument") == ["SI-6.25"]


def test_a_short_code_comes_round_again_after_ten_years_with_no_warning(desk):
    desk.load(f"{TRADES}\n1,2016-11-01,CCX6,A,B,1,800")
    listing = "instrument,short_code,last_trading_day\nCOCOA-11.26,CCX6,2026-11-20"
    assert desk.load(listing).warnings == ()
    desk.load(f"{TRADES}\n2,2026-11-02,CCX6,A,B,1,800")
    assert desk.rows("trades", "instrument") == ["COCOA-11.16", "COCOA-11.26"]


def test_a_contract_that_is_listed_again_in_another_spelling_keeps_its_rows(desk):
    desk.load(SI.format("Si-06.25", 1), "date,instrument,tick_value\n2025-03-13,Si-06.25,9")
    desk.amend("instrument,tick,action\nSi-06.25,,cancel")
    desk.amend(SI.format("SI-6.25", 1))
    desk.load(f"{TRADES}\n1,2025-03-13,SI-6.25,A,B,1,100", f"{PRICES}\n2025-03-13,SI-6.25,103")
    assert vm_of_a(desk) == ["2025-03-13 27.00"]  # 3 ticks of 9


def test_but_a_spelling_that_was_undone_with_its_rows_is_forgotten(desk):
    trade = f"{TRADES}\n1,2025-03-13,si-6.25,A,B,1,100"
    desk.load(SI.format("si-6.25", 1), trade)
    desk.ledger.undo("last", reason="misspelled")
    desk.load(SI.format("Si-6.25", 1), trade)
    assert desk.rows("trades", "instrument") == ["Si-6.25"]


def test_a_products_short_code_finds_a_listing_that_came_before_the_product(desk):
    desk.load(SI.format("SUG-06.25", 7))
    product = '[[product]]\ncode="SUG"\nshort_code="SU"\nname="Sugar"\ntick="1"\ntick_value="1"'
    desk.ledger.import_files(desk.file(product, ".toml"))
    desk.load(f"{TRADES}\n1,2025-03-13,SUM5,A,B,1,100", f"{PRICES}\n2025-03-13,SUM5,103")
    assert vm_of_a(desk) == ["2025-03-13 21.00"]  # 3 ticks of 7


NAMED = "instrument,short_code,last_trading_day,tick,tick_value\n{},{},2025-06-19,1,1"
ALIAS = "alias,instrument,action\nD,{},{}"
IN_QM5 = f"{TRADES}\n1,2025-03-13,QM5,A,B,1,100"
# Imports in turn, and what the last one is warned of.
STORIES = {
    "an alias is cancelled, and given anew": (
        [
            ALIAS.format("USDRUB_TOM", ""),
            f"{TRADES}\n1,2025-03-13,D,A,B,1,90",
            ALIAS.format("USDRUB_TOM", "cancel"),
            ALIAS.format("EURRUB_TOM", ""),
        ],
        "D now means EURRUB_TOM, but recorded rows stay those of USDRUB_TOM",
    ),
    "an alias has only terms": (
        [
            ALIAS.format("USDRUB_TOM", ""),
            "date,instrument,mode,lot\n2025-03-01,D,book,100",
            ALIAS.format("EURRUB_TOM", ""),
        ],
        "D now means EURRUB_TOM, but recorded rows stay those of USDRUB_TOM",
    ),
    "a short code is dropped, and given to another": (
        [NAMED.format("X", "QM5"), IN_QM5, NAMED.format("X", "XM5"), NAMED.format("Y", "QM5")],
        "QM5 now means Y, but recorded rows stay those of X",
    ),
    "a short code is given twice": (
        [NAMED.format("X", "QM5"), IN_QM5, NAMED.format("Y", "QM5")],
        "QM5 now means more than one contract, but recorded rows stay those of X",
    ),
    "a short code is corrected before any row": (
        [
            NAMED.format("X", "QM5"),
            NAMED.format("X", "XM5"),
            IN_QM5.replace("QM5", "XM5"),
            NAMED.format("Y", "QM5"),
        ],
        None,
    ),
    "another contract's short code differs in case": (
        [NAMED.format("X", "QM5"), IN_QM5, NAMED.format("Y", "qM5")],
        None,
    ),
    "a later change of terms repeats no warning": (
        [
            *(NAMED.format("X", "QM5"), IN_QM5, NAMED.format("X", "XM5"), NAMED.format("Y", "QM5")),
            "instrument,tick,initial_margin\nY,1,500",
        ],
        None,
    ),
    "the only row is cancelled": (
        [
            f"{PRICES}\n2025-03-13,CCM5,800",
            f"{PRICES},action\n2025-03-13,CCM5,800,cancel",
            NAMED.format("Y", "CCM5"),
        ],
        None,
    ),
}


@pytest.mark.parametrize(("imports", "problem"), STORIES.values(), ids=STORIES)
def test_any_earlier_meaning_counts_if_it_had_rows(desk, imports, problem):
    *_, last = [desk.amend(table) for table in imports]
    assert re.findall(r"\w+ now means [^.]+", "".join(last.warnings)) == [problem] * bool(problem)

"""Contracts that a broker calls by their month's name."""

import pytest

from marginbook import InputError
from tests.desk import PRICES, TRADES, vm_of_a

LISTING = "instrument,last_trading_day,tick,tick_value"


@pytest.fixture
def listed(desk):
    desk.load(
        f"{LISTING}\nMNQ-3.25,2025-03-21,0.25,0.5\nFESX-3.21,2021-03-19,1,10\n"
        "CL-2.25,2025-01-21,0.01,10\nCL-3.25,2025-02-20,0.01,10"
    )
    return desk


def trade(text, day="2025-01-15"):
    return f"{TRADES}\n1,{day},{text},A,B,1,100"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *(
            (f"MNQ{month}", "MNQ-3.25")
            for month in (" MAR25", " Mar 2025", " MAR'25", "-MAR25", " 21MAR25", "  march 25")
        ),
        ("cocoa mar25", "COCOA-3.25"),
        ("FO MAR25", "FO-03.25"),
        ("CL 20FEB25", "CL-3.25"),
        ("CL FEB25", "CL-2.25"),
    ],
)
def test_a_name_of_a_month_finds_the_contract(listed, text, code):
    listed.load(trade(text), strict=True)
    assert listed.rows("trades", "instrument") == [code]


def test_two_digits_after_the_month_are_its_year(listed):
    listed.load(trade("FESX MAR 21", "2021-03-01"))
    assert listed.rows("trades", "instrument") == ["FESX-3.21"]


@pytest.mark.parametrize(
    "text",
    ["MNQ 21MAR25 5000 C", "MNQ MAR25 C", "MNQ JUN25", "MNQ 32MAR25", "MNQ MARK25", "CL 19FEB25"],
)
def test_an_option_or_another_month_is_not_known(listed, text):
    (fault,) = listed.refused(trade(text))
    assert "not a known instrument" in fault.problem


def test_openings_prices_and_statements_take_such_names(listed):
    listed.load(
        "date,account,instrument,position\n2025-03-03,A,MNQ MAR25,2",
        f"{PRICES}\n2025-03-03,MNQ Mar 2025,100\n2025-03-04,MNQ-MAR25,103",
    )
    assert vm_of_a(listed)[-1] == "2025-03-04 12.00"  # 2 × 3 × 0.5 / 0.25
    statement = listed.file("date,account,instrument,position,vm\n2025-03-04,A,MNQ 21MAR25,2,12")
    assert not listed.ledger.reconcile(statement)


def test_a_listing_under_that_very_text_is_a_contract_of_its_own(listed):
    listed.load(f"{LISTING}\nMNQ MAR25,2025-03-21,1,1")
    listed.load(trade("mnq mar25"), trade("MNQ-3.25"), f"{PRICES}\n2025-01-15,MNQ MAR25,100")
    assert sorted(listed.rows("trades", "instrument")) == ["MNQ MAR25", "MNQ-3.25"]


def test_such_a_listing_cannot_be_undone_from_under_its_rows(listed):
    listed.load(f"{LISTING}\nMNQ MAR25,2025-03-21,1,1")
    number = listed.rows("imports", "import")[-1]
    listed.load(f"{PRICES}\n2025-01-15,MNQ MAR25,100")
    with pytest.raises(InputError, match="needs it"):
        listed.ledger.undo(int(number), reason="a slip")


def test_such_a_name_is_not_counted_in_a_flood_of_unknown_codes(listed):
    unknown = "".join(f"\n{n},2025-01-15,X{n},A,B,1,100" for n in range(2, 3002))
    with pytest.raises(InputError) as refusal:
        listed.load(f"{TRADES}{unknown}\n1,2025-01-15,MNQ-MAR25,A,B,1,100")
    assert refusal.value.count == 3000

"""A fee is booked in the right size and currency, or its absence is a warning."""

import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.importers import ReadOptions, read_file
from tests.importers.senders.test_fix import log
from tests.importers.senders.test_fix_outcomes import OWN, TERMS, capture, fill
from tests.importers.senders.test_fix_terms import DOLLARS, FAR, NEAR, SPREAD

UNITS = TERMS.replace("32=5", "854=0 231=10 32=20")
ORDERED = fill("150=F 17=E1 37=O1")


@pytest.mark.parametrize(
    ("terms", "booked"),
    [
        (f"{UNITS} 12=1.5 13=8", "3.00 -"),  # 2 contracts
        (f"{UNITS} 12=1.5 13=1", "30.00 -"),  # 20 units
        (f"{TERMS} 231=10 12=1.5 13=8", "7.50 -"),
        (f"{TERMS} 2639=2 2640=4 2641=2 2642=3 2640=1.5 2641=3", "5.50 -"),
        (f"{TERMS} 2639=1 2640=4 2642=3 2643=USD", "4.00 USD"),
        (f"{TERMS} 2639=1 2640=7.5 2642=8 2646=1.5", "7.50 -"),
        (f"{TERMS} 12=4 2639=2 2640=3 2640=1 136=1 137=2", "6.00 -"),
        (f"{TERMS} 15=USD 12=4 13=3", "4.00 USD"),
        (f"{TERMS} 15=USD 12=4 479=EUR", "4.00 EUR"),
        (f"{TERMS} 15=USD 12=4 136=1 137=1", "5.00 USD"),
        (f"{DOLLARS} 854=1 15=USD 12=4 13=3", "4.00 USD"),
    ],
)
def test_a_fee(desk, terms, booked):
    desk.load(log(fill(terms=terms)), strict=True)
    assert desk.rows("trades", "buyer_fee fee_currency") == [booked]


def test_naming_the_usual_currency_changes_nothing(desk):
    desk.load(log(f"{fill()} 12=4"))
    assert desk.load(log(f"{fill()} 12=4 15=RUB"), strict=True).duplicate == 1


def test_each_side_has_its_own_commissions(desk):
    desk.load(log(capture("571=R1", sides="552=2 54=1 1=A 2639=1 2640=4 54=2 1=B")))
    assert set(desk.rows("trades", "buyer_fee seller_fee")) - {"- -"} == {"4.00 -"}


@pytest.mark.parametrize(
    "messages",
    [
        [f"{fill()} 12=0.05 13=2"],
        [f"{fill()} 2639=1 2640=1.5 2642=1"],
        [f"{fill()} 12=4 2639=1 2640=3"],
        [f"{fill()} 1233=0.01"],
        [f"{fill()} 12=4 15=USX"],
        [ORDERED, "35=8 150=B 17=C1 37=O1 14=5 12=4 13=3"],
        [f"{ORDERED} 12=1", "35=8 150=B 17=C1 37=O1 12=4"],
        [ORDERED, "35=8 150=3 17=C1 37=O1 2639=1 2640=4"],
        ["35=8 150=B 17=C1 37=O1 12=4"],
        [OWN, "35=AR 571=R1 939=0 12=4"],
        [f"{SPREAD} 12=4", NEAR, FAR],
    ],
)
def test_a_fee_that_is_left_out_is_a_warning_that_a_control_can_refuse(desk, messages):
    faults = Faults()
    (table,) = read_file(desk.file(log(*messages)), ReadOptions(), faults)
    list(table.chunks)
    (warning,) = faults.warnings.texts()
    assert "left out" in warning
    assert desk.load(log(*messages)).warnings


@pytest.mark.parametrize(
    "messages",
    [
        ["35=8 150=0 17=N1 37=O1 14=0 12=1.5 13=1", ORDERED],
        [f"{ORDERED} 12=4", fill("150=F 17=E2 37=O1 12=3"), "35=8 150=B 17=C1 37=O1 12=7"],
        [f"{ORDERED} 12=1.5 13=1", "35=8 150=B 17=C1 37=O1 12=1.5 13=1"],
        [ORDERED, "35=8 150=B 17=C1 37=O1 12=0.00"],
        [f"{SPREAD} 12=4", f"{NEAR} 12=2", f"{FAR} 12=2"],
    ],
)
def test_a_fee_that_only_repeats_or_foretells_is_none(desk, messages):
    assert not desk.load(log(*messages)).warnings

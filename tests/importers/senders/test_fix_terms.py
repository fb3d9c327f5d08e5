"""The tags that say what a fill is of, how much, for whom, and at what cost."""

import pytest

from marginbook import InputError
from tests.importers.senders.test_fix import log
from tests.importers.senders.test_fix_outcomes import (
    TERMS,
    WHEN,
    capture,
    fill,
    held,
    position,
    positions,
)

MARCH, MAY = "COCOA-3.25", "COCOA-5.25"
CRUDE = """instrument,last_trading_day,tick,tick_value
CLJ5,2025-03-20,0.01,10
CL-5.25,2025-04-22,0.01,10"""
DOLLARS = f"55=USDRUB_SPT 32=5 31=85.5 {WHEN}"
LEGS = "555=2 600=CCH5 623=1 624=1 637=891.9 600=CCK5 623=1 624=2 637=890"
SPREAD = fill("150=F 17=S1 37=O1 442=3", f"55=CCH5-CCK5 32=5 31=1.9 {WHEN} {LEGS}")
NEAR = fill("150=F 17=L1 37=O1 442=2")
FAR = fill("150=F 17=L2 37=O1 442=2", f"55=CCK5 32=5 31=890 {WHEN}").replace("54=1", "54=2")
SHARED = capture("571=R1 1003=T1", sides="552=1 54=1 1=BLOCK 78=2 79=A 80=3 79=B 80=2")


def test_a_settlement_date_is_the_value_date(desk):
    desk.load(
        log(fill(terms=f"{DOLLARS} 64=20250318"), fill("150=F 17=E2", f"{TERMS} 64=20250318"))
    )
    assert sorted(desk.rows("trades", "instrument value_date")) == [
        f"{MARCH} -",
        "USDRUB_SPT 2025-03-18",
    ]


def test_a_fill_with_its_usual_settlement_date_equals_its_row_in_a_table(desk):
    desk.load(held("E1").replace("CCH5", "USDRUB_TOM").replace("891.9", "85.5"))
    summary = desk.load(log(fill(terms=f"{DOLLARS.replace('SPT', 'TOM')} 64=20250317")))
    assert summary.tables[0].duplicate == 1


def test_a_profile_that_scales_a_log_is_recorded_with_it(desk):
    profile = desk.file('table = "trades"\n[scale]\nprice = 0.01', ".toml")
    desk.load(log(fill().replace("891.9", "89190")), profile=profile, strict=True)
    assert desk.rows("trades", "price") == ["891.9"]
    assert desk.rows("imports", "profile") == [profile.name]


def test_units_become_lots(desk):
    desk.load(log(fill(terms=f"{DOLLARS.replace('32=5', '32=5000')} 854=0 15=USD")))
    desk.load(log(fill("150=F 17=E2", f"{TERMS.replace('32=5', '32=50')} 854=0 231=10")))
    assert desk.rows("trades", "quantity") == ["5", "5"]


def test_a_currency_with_no_quantity_type_is_a_warning(desk):
    assert "read as lots" in desk.load(log(fill(terms=f"{DOLLARS} 15=USD"))).warnings[0]
    assert not desk.load(log(fill(terms=f"{DOLLARS} 15=RUB 854=1"))).warnings


def test_each_side_may_have_its_own_quantity(desk):
    sides = "552=3 54=3 1=A 1009=3 54=1 1=B 1009=2 54=4 1=C"
    desk.load(log(capture("571=R1", sides=sides)))
    assert positions(desk) == {("A", MARCH): 3, ("B", MARCH): 2, ("C", MARCH): -5}


def test_each_account_gets_its_share_and_a_later_bust_takes_all(desk):
    for _ in range(2):
        desk.load(log(f"{SHARED} 12=1.01 13=3"))
    assert desk.rows("trades", "buyer quantity buyer_fee") == ["A 3 0.61", "B 2 0.40"]
    desk.amend(log(capture("571=R2 1003=T1 487=1", sides="552=1 54=1 1=BLOCK")))
    assert positions(desk) == {}


@pytest.mark.parametrize(
    "messages", [[SPREAD], [SPREAD, NEAR, FAR], [NEAR, FAR, SPREAD], [SPREAD, NEAR]]
)
def test_the_legs_of_a_spread_are_booked_once(desk, messages):
    for _ in range(2):
        desk.load(log(*messages))
    assert positions(desk) == {("A", MARCH): 5, ("A", MAY): -5}


def test_legs_reported_in_a_longer_copy_take_the_place_of_the_spreads_own(desk):
    desk.load(log(SPREAD))
    desk.amend(log(SPREAD, NEAR, FAR))
    assert positions(desk) == {("A", MARCH): 5, ("A", MAY): -5}


def test_a_bust_of_a_spread_takes_both_legs(desk):
    desk.load(log(SPREAD))
    desk.amend(log(SPREAD.replace("150=F 17=S1", "150=H 17=S2 19=S1")))
    assert positions(desk) == {}


@pytest.mark.parametrize(
    "legs", [LEGS, "555=2 600=CCH5 687=5 624=2 637=891.9 600=CCK5 1418=5 624=1 637=890"]
)
def test_the_price_shows_whether_a_seller_is_given_its_own_legs(desk, legs):
    desk.load(log(SPREAD.replace("54=1", "54=2").replace(LEGS, legs)))
    assert positions(desk) == {("A", MARCH): -5, ("A", MAY): 5}


@pytest.mark.parametrize(
    ("naming", "code"),
    [
        ("55=CL 48=CLJ5", "CLJ5"),
        ("55=[N/A] 48=CLJ5 22=8", "CLJ5"),
        ("55=CL 48=123456 107=CLJ5", "CLJ5"),
        ("55=CL 200=202504", "CLJ5"),
        ("55=CL 200=20250520", "CL-5.25"),
        ("55=CC 200=202503 167=FUT", MARCH),
    ],
)
def test_a_product_and_a_month_name_a_contract(desk, naming, code):
    desk.load(CRUDE, log(fill(terms=f"{naming} 32=5 31=70.1 {WHEN}")))
    assert positions(desk) == {("A", code): 5}


def test_the_remedy_for_an_unknown_month_lists_that_month_alone(desk):
    (fault,) = desk.refused(log(fill(terms=f"55=CL 200=202506 32=5 31=70.1 {WHEN}")))
    assert "/ CL-6.25," in fault.remedy


def test_two_months_are_not_netted_under_a_listed_product(desk):
    desk.load(CRUDE.replace("CLJ5", "NG"))
    fills = [fill(f"150=F 17=E{m}", f"55=NG 200=20250{m} 32=5 31=4 {WHEN}") for m in (4, 5)]
    assert "would be netted" in desk.refused(log(*fills))[0].problem


@pytest.mark.parametrize(
    ("tags", "booked", "problem"),
    [
        ("12=7.5 13=3", "7.50 -", None),
        ("12=1.5 13=1 479=USD", "7.50 USD", None),
        ("12=-2", "-2.00 -", None),
        ("12=7.5 13=3 136=2 137=1 138=RUB 139=4 137=0.1 139=1 891=1", "9.00 RUB", None),
        ("12=0.125 13=1", "0.63 -", "0.625 is booked as 0.63"),
        ("12=0.05 13=2", "- -", "13=2 gives a rate"),
        ("12=7.5 136=1 137=1 138=USD", "- -", "currencies differ"),
    ],
)
def test_fees(desk, tags, booked, problem):
    warnings = desk.load(log(f"{fill()} {tags}")).warnings
    assert desk.rows("trades", "buyer_fee fee_currency") == [booked]
    assert [problem in warning for warning in warnings] == [True] * bool(problem)


def test_each_side_pays_its_own_fee(desk):
    desk.load(log(capture("571=R1", sides="552=2 54=1 1=A 54=2 1=B 12=4 13=3")))
    assert set(desk.rows("trades", "buyer_fee seller_fee")) - {"- -"} == {"- 4.00"}


def test_an_account_and_a_source_may_be_given(desk):
    nobody = log(fill().replace("1=A ", ""))
    assert "--set account" in desk.refused(nobody)[0].remedy
    desk.load(nobody, set={"account": "A", "source": "broker"})
    assert (position(desk), desk.rows("trades", "source")) == (5, ["broker"])
    assert "no value for price" in desk.refused(nobody, set={"price": "1"})[0].problem


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        (f"{fill()} 423=9", "423=9 is not a price for one unit"),
        (f"{fill()} 828=15", "trade at settlement"),
        (f"{fill()} 700=Y", "reverses another trade"),
        (f"{fill()} 167=OPT 202=900", "option"),
        (f"{fill()} 200=202505", "not the month of COCOA-3.25"),
        (f"{fill()} 48=CCK5", "name both"),
        (f"{fill()} 854=0", "how many make a contract"),
        (f"{fill()} 854=2", "neither units nor contracts"),
        (f"{fill()} 32=6", "tag 32 two values"),
        (f"{fill()} 1362=2", "several fills in one"),
        (fill().replace("54=1", "54=8"), "54=8 is neither a buy nor a sale"),
        (fill(terms=f"{DOLLARS} 854=0 15=RUB"), "dealt in RUB"),
        (SHARED.replace("80=2", "80=1"), "come to 4, and its fill to 5"),
        (f"{fill()} 78=1 79=B 80=3", "come to 3, and its fill to 5"),
        (SHARED.replace("78=2", "78=3"), "78=3 does not count"),
        (SPREAD.replace(" 637=890", ""), "a leg has no price"),
        (SPREAD.replace("54=1", "54=2").replace("31=1.9", "31=7"), "the seller's own"),
    ],
)
def test_a_tag_that_changes_what_a_fill_means_is_refused(desk, message, problem):
    (fault,) = desk.refused(log(message))
    assert problem in fault.problem


@pytest.mark.parametrize(
    ("terms", "problem"),
    [
        (f"{DOLLARS} 192=5 193=20250321", "far leg"),
        (f"{DOLLARS} 167=FXSWAP", "is a swap"),
        (f"{TERMS} 464=Y", "as a test"),
        (f"{TERMS} 39=Z", "39=Z"),
        (f"{TERMS} 541=20250617", "not in the month"),
    ],
)
def test_a_fill_that_is_more_or_less_than_it_seems_is_refused(desk, terms, problem):
    with pytest.raises(InputError, match=problem):
        desk.load(log(fill(terms=terms)))


def test_a_settlement_amount_shows_units(desk):
    desk.load(log(fill(terms=f"{DOLLARS.replace('32=5', '32=5000')} 119=427500 120=RUB")))
    assert desk.rows("trades", "quantity") == ["5"]


def test_two_senders_may_use_one_id(desk):
    first, second = (fill(f"49={sender} 150=F 17=1") for sender in ("BR1", "BR2"))
    with pytest.raises(InputError, match="--set source") as refusal:
        desk.load(log(first, second.replace("32=5", "32=3")))
    assert "--amend" not in str(refusal.value)
    assert "another sender" in desk.load(log(first, second)).warnings[0]


def test_fees_in_two_spellings_of_the_rouble_are_added(desk):
    fees = "12=3 479=SUR 136=1 137=2 138=RUB"
    assert not desk.load(log(fill(terms=f"{TERMS} {fees}"))).warnings
    assert desk.rows("trades", "buyer_fee") == ["5.00"]

"""Fills that share an id, on one day or on two. A fill is 5 lots of cocoa for account A."""

import pytest

from tests.importers.senders.test_fix import log
from tests.importers.senders.test_fix_outcomes import (
    OURS,
    TERMS,
    THREE,
    after,
    capture,
    fill,
    held,
    position,
)


def one(status, marks, terms=TERMS):
    return capture(status, terms, f"{OURS} {marks}")


FIRST = one("571=R1 1003=T1", "37=O1 1506=S1")
SECOND = one("571=R2 1003=T1", "37=O2 1506=S2", THREE)
EXECUTED = fill("150=F 17=E1 1003=T1 37=O1"), fill("150=F 17=E2 1003=T1 37=O2", THREE)
STORIES = {
    "one trade id": ([FIRST, one("571=R2 1003=T1", "37=O2 1506=S2")], 10),
    "one match id": ([one("571=R1 880=M", "37=O1"), one("571=R2 880=M", "37=O2")], 10),
    "one order": ([FIRST, one("571=R2 1003=T1", "37=O1 1506=S2")], 10),
    "one ExecID": ([fill("150=F 17=E1 37=O1"), fill("150=F 17=E1 37=O2")], 10),
    "three": ([FIRST, SECOND, one("571=R3 1003=T1", "37=O2 1506=S3")], 13),
    "both resent": ([FIRST, SECOND, f"{SECOND} 43=Y", f"{FIRST} 97=Y"], 8),
    "both acknowledged": ([FIRST, SECOND, "35=AR 571=R1 939=0", "35=AR 571=R2 939=0"], 8),
    "reported again": ([FIRST, SECOND, SECOND.replace("R2", "R3")], 8),
    "a later status": ([capture("571=R1 1003=T1"), after("571=R2 1003=T1 573=0")], 5),
    "no order id": ([one("571=R1 1003=T1", "37=NONE"), one("571=R2 1003=T1", "37=O1")], 5),
    "the second rejected": ([FIRST, SECOND, "35=AR 571=R2 939=1"], 5),
    "the first rejected": ([FIRST, SECOND, "35=AR 571=R1 939=1"], 3),
    "the second busted": ([FIRST, SECOND, after("571=R3 572=R2 1003=T1 487=1", THREE)], 5),
    "the first busted": ([FIRST, SECOND, one("571=R3 1003=T1 487=1", "1506=S1")], 3),
    "the second corrected": ([FIRST, SECOND, one("571=R3 1003=T1 487=2", "1506=S2")], 10),
    "the second accepted": ([FIRST, SECOND, after("571=R3 572=R2 1003=T1 856=2", THREE)], 8),
    "each in both kinds": ([*EXECUTED, FIRST, SECOND], 8),
    "the other kind last": ([FIRST, SECOND, *EXECUTED], 8),
}


@pytest.mark.parametrize("grows", [False, True])
@pytest.mark.parametrize(("messages", "expected"), STORIES.values(), ids=STORIES)
def test_each_fill_counts_once(desk, messages, expected, grows):
    for end in range(1, len(messages)) if grows else ():
        desk.amend(log(*messages[:end]))
    assert not desk.amend(log(*messages)).warnings
    assert position(desk) == expected
    events = desk.ledger.status().position
    desk.load(log(*messages), strict=True)
    assert desk.ledger.status().position == events


def test_a_further_fill_is_found_by_its_marks_in_a_later_import(desk):
    desk.load(log(FIRST, SECOND))
    desk.load(log(SECOND))
    assert position(desk) == 8
    desk.amend(log(one("571=R3 1003=T1 487=1", "1506=S2", THREE)))
    assert position(desk) == 5


def test_a_ledger_that_has_only_the_first_gains_the_second(desk):
    desk.load(held("T1"))
    desk.load(log(FIRST, SECOND))
    assert position(desk) == 8


@pytest.mark.parametrize("exec_id", ["E1", "E2"])
def test_a_further_fill_that_the_ledger_has_under_an_exec_id_is_not_booked_again(desk, exec_id):
    desk.load(held("T1", exec_id))
    desk.load(log(*(text.replace("32=3", "32=5") for text in (FIRST, SECOND, *EXECUTED))))
    assert position(desk) == 10


def test_a_correction_must_say_which_of_them_it_means(desk):
    (fault,) = desk.refused(log(FIRST, SECOND, after("571=R3 1003=T1 487=2")))
    assert "which fill" in fault.problem


@pytest.mark.parametrize(
    ("messages", "tag"),
    [
        ([capture("571=R1 880=M"), capture("571=R2 880=M")], 571),
        ([capture("571=R1 1003=T1"), after("571=R2 1003=T1")], 571),
        ([one("571=R1 1003=T1", "11=C1"), one("571=R2 1003=T1", "11=C2")], 11),
        ([fill("150=F 17=E1 14=5"), fill("150=F 17=E1 14=10")], 14),
        ([fill("150=F 17=E1 880=M 37=O1"), one("571=R1 880=M", "37=O2")], 37),
    ],
)
def test_what_may_be_a_further_fill_is_a_warning(desk, messages, tag):
    (warning,) = desk.load(log(*messages)).warnings
    assert f"its tag {tag} differs" in warning
    assert position(desk) == 5


THURSDAY = capture("571=R1 1003=7", THREE.replace("0314", "0313"))
FRIDAY = capture("571=R2 1003=7")
ONE_LOT = TERMS.replace("32=5", "32=1")


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize(
    ("change", "left"),
    [
        (after("571=R3 487=1 1126=7 1125=20250313"), ["2025-03-14 5"]),
        (after("571=R3 487=1 1126=7 1125=20250314"), ["2025-03-13 3"]),
        (after("571=R3 487=1 1003=7 1125=20250313"), ["2025-03-14 5"]),
        (after("571=R3 487=2 1003=7 1125=20250313", ONE_LOT), ["2025-03-13 1", "2025-03-14 5"]),
        (
            after("571=R3 487=2 1003=9 1126=7 1125=20250313", ONE_LOT),
            ["2025-03-13 1", "2025-03-14 5"],
        ),
    ],
)
def test_the_original_trade_date_says_which_days_trade_is_meant(desk, change, left, apart):
    if apart:
        desk.load(log(THURSDAY, FRIDAY))
    for _ in range(2):
        desk.amend(log(change) if apart else log(THURSDAY, FRIDAY, change))
        assert sorted(desk.rows("trades", "date quantity")) == left


@pytest.mark.parametrize("action", ["487=1", "487=2 1003=9"])
@pytest.mark.parametrize("apart", [False, True])
def test_no_other_days_trade_stands_in_for_it(desk, action, apart):
    change = after(f"571=R3 {action} 1126=7 1125=20250313")
    desk.load(log(FRIDAY))
    assert desk.refused(log(change) if apart else log(FRIDAY, change), amend=True, reason="a bust")


def test_the_original_trade_may_be_weeks_old(desk):
    desk.load(log(THURSDAY.replace("0313", "0203"), FRIDAY))
    desk.amend(log(after("571=R3 487=1 1126=7 1125=20250203")))
    assert position(desk) == 5


@pytest.mark.parametrize("trade_id", ["7", "9"])
def test_a_correction_still_moves_a_trade_to_a_day_that_lacks_its_id(desk, trade_id):
    desk.load(log(THURSDAY))
    for _ in range(2):
        desk.amend(log(after(f"571=R3 487=2 1003={trade_id} 1126=7 1125=20250313")))
        assert desk.rows("trades", "date quantity") == ["2025-03-14 5"]


@pytest.mark.parametrize("grows", [False, True])
def test_a_bust_of_less_than_its_fill_is_a_warning(desk, grows):
    if grows:
        desk.load(log(fill()))
    messages = [fill(), fill("150=H 17=E2 19=E1", THREE)]
    (warning,) = desk.amend(log(*messages[grows:])).warnings
    assert "it busts 3, but all 5" in warning

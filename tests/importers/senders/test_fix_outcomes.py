"""What logs leave in a ledger. A fill is 5 lots of cocoa for account A."""

import re
from collections import Counter
from pathlib import Path

import pytest

from marginbook.importers import vocabulary
from tests.importers.senders.test_fix import log

WHEN = "75=20250314 60=20250314-08:15:00"
LATER = "75=20250314 60=20250314-09:30:00"
TERMS = f"55=CCH5 32=5 31=891.9 {WHEN}"
OURS = "552=1 54=1 1=A"
CSV = "trade_id,date,instrument,account,side,quantity,price"


def fill(status="150=F 17=E1", terms=TERMS):
    return f"35=8 {status} 1=A 54=1 {terms}"


def capture(status, terms=TERMS, sides=OURS):
    return f"35=AE {status} {terms} {sides}"


def after(status, terms=TERMS):
    return capture(status, terms.replace(WHEN, LATER))


def held(*ids):
    return "\n".join([CSV, *(f"{trade_id},2025-03-14,CCH5,A,buy,5,891.9" for trade_id in ids)])


def positions(desk):
    net = Counter()
    for trade in desk.ledger.report("trades"):
        for party, sign in (("buyer", 1), ("seller", -1)):
            if trade[party]:
                net[trade[party], trade["instrument"]] += sign * trade["quantity"]
    return {key: quantity for key, quantity in net.items() if quantity}


def position(desk):
    return desk.ledger.position("A", "COCOA-3.25")


THREE = TERMS.replace("32=5", "32=3")
OWN, ALLEGED = capture("571=R1 487=0 856=0"), capture("571=R1 856=1")
MATCHED = capture("571=R1 1003=T1")
STORIES = {
    "a bust in 4.2": ([fill("20=0 150=2 17=E1"), fill("20=1 150=0 17=E2 19=E1")], 0),
    "a correction in 4.2": ([fill("150=2 17=E1"), fill("20=2 150=0 17=E2 19=E1", THREE)], 3),
    "a status in 4.2": ([fill("150=2 17=E1"), fill("20=3 150=2 17=0")], 5),
    "an order cancelled with 20=1": ([fill(), "35=8 20=1 150=4 17=C1 32=0"], 5),
    "a correction to nothing": ([fill(), fill("150=G 17=E2 19=E1", f"55=CCH5 32=0 {WHEN}")], 0),
    "a bust that names the first id": (
        [fill(), fill("150=G 17=E2 19=E1", THREE), fill("150=H 17=E3 19=E1")],
        0,
    ),
    "a bust on a later day": ([fill(), "35=8 150=H 17=E2 19=E1 75=20250317"], 0),
    "a resend after the bust": ([fill(), fill("150=H 17=E2 19=E1"), fill("43=Y 150=F 17=E1")], 0),
    "a resend after the correction": (
        [fill(), fill("150=G 17=E2 19=E1", THREE), fill("43=Y 150=F 17=E1")],
        3,
    ),
    "a hold and a release": ([fill(), fill("150=J 17=E2 19=E1"), fill("150=K 17=E3 19=E1")], 5),
    "backed out": ([MATCHED, after("571=R2 572=R1 487=5")], 0),
    "cancelled by ExecType": ([OWN, after("571=R2 572=R1 150=4")], 0),
    "broken": ([MATCHED, after("571=R2 1003=T1 856=7")], 0),
    "replaced": ([OWN, after("571=R2 572=R1 150=5", THREE)], 3),
    "rejected": ([capture("571=R1 150=8")], 0),
    "alleged": ([ALLEGED], 0),
    "alleged and declined": ([ALLEGED, after("571=R2 572=R1 856=3")], 0),
    "alleged and accepted": ([ALLEGED, after("571=R2 572=R1 856=2")], 5),
    "accepted with no terms": ([ALLEGED, f"35=AE 571=R2 572=R1 856=2 {LATER}"], 5),
    "ours, accepted": ([OWN, after("571=R2 572=R1 856=2")], 5),
    "ours, accepted under a new id": ([OWN, after("571=R2 572=R1 1003=T9 487=2 856=2")], 5),
    "ours, accepted for less": ([OWN, after("571=R2 572=R1 856=2", THREE)], 3),
    "ours, declined": ([OWN, after("571=R2 572=R1 487=1 856=3")], 0),
    "ours, rejected by AR": ([OWN, f"35=AR 571=R1 939=1 {LATER}"], 0),
    "ours, resent and rejected": ([OWN, f"{OWN} 43=Y", f"35=AR 571=R1 150=8 {LATER}"], 0),
    "ours, rejected by the session": ([f"{OWN} 34=7 49=US", f"35=3 45=7 56=US {LATER}"], 0),
    "rejected, and sent anew": (
        [MATCHED, f"35=AR 571=R1 939=1 {LATER}", capture("571=R2 1003=T1", THREE)],
        3,
    ),
    "a duplicate is rejected": (
        [OWN, "35=AR 571=R1 939=0", OWN, f"35=AR 571=R1 939=1 {LATER}"],
        5,
    ),
    "a bust under the id that AR gave": (
        [OWN, "35=AR 571=R1 1003=T9 939=0", after("571=R2 1003=T9 487=1")],
        0,
    ),
    "a rejected cancellation": ([MATCHED, after("571=R2 572=R1 1003=T1 487=1 939=1")], 5),
    "an alleged cancellation": ([OWN, after("571=R2 572=R1 487=1 856=14")], 5),
    "that cancellation, accepted": (
        [OWN, after("571=R2 572=R1 856=14"), after("571=R3 572=R2 856=2")],
        0,
    ),
    "a fill and its capture report": ([fill(), after("571=R1 1003=T1") + " 1427=E1"], 5),
    "a capture report and its fill": ([f"{MATCHED} 1427=E1", fill()], 5),
    "both, by the trade's id": ([fill("150=F 17=E1 1003=T1"), after("571=R1 1003=T1")], 5),
    "two fills of one match": ([fill("150=F 17=E1 880=M"), fill("150=F 17=E2 880=M")], 10),
}


@pytest.mark.parametrize(("messages", "expected"), STORIES.values(), ids=STORIES)
def test_a_log_ends_the_same_whole_or_as_it_grows(desk, messages, expected):
    desk.amend(log(*messages))
    assert position(desk) == expected
    events = desk.ledger.status().position
    desk.load(log(*messages))
    assert desk.ledger.status().position == events
    # The same story under other ids, with an import after each message.
    grown = [text.replace("=E", "=F").replace("=R", "=S").replace("=T", "=U") for text in messages]
    for end in range(len(grown)):
        desk.amend(log(*grown[: end + 1]))
    assert position(desk) == 2 * expected


@pytest.mark.parametrize(
    "story",
    [
        "a bust in 4.2",
        "a bust on a later day",
        "a bust that names the first id",
        "cancelled by ExecType",
        "broken",
        "replaced",
        "ours, accepted",
        "ours, accepted under a new id",
        "ours, declined",
        "ours, rejected by AR",
        "a rejected cancellation",
        "a fill and its capture report",
        "a capture report and its fill",
        "both, by the trade's id",
    ],
)
def test_each_message_may_come_in_a_later_import(desk, story):
    messages, expected = STORIES[story]
    if story == "both, by the trade's id":
        messages = messages[::-1]
    for message in messages:
        desk.amend(log(message))
    assert position(desk) == expected


def test_the_logs_of_one_import_are_read_together(desk):
    answer = "35=AR 52=20250314-08:15:01 571=R1 939=1"
    sent = f"{OWN} 52=20250314-08:15:00"
    desk.load(log(answer), log(sent), log(sent, answer, fill()))
    assert position(desk) == 5


def test_a_rejected_report_need_not_be_fit_to_book(desk):
    unfit = capture("571=R1", "55=NOTHING 32=-1 423=9 75=20250314")
    (table,) = desk.load(log(unfit, "35=AR 571=R1 939=1", fill())).tables
    assert (table.new, table.skipped) == (1, 2)


def test_a_fill_may_be_resent_after_its_own_bust(desk):
    resent = [fill(f"43=Y 150=F 17={trade_id}") for trade_id in ("E1", "E3")]
    changes = fill("150=H 17=E2 19=E1"), fill("150=G 17=E4 19=E3", THREE)
    for _ in range(2):
        desk.amend(log(*changes, f"{MATCHED} 1427=E1", *resent))
        assert position(desk) == 3


def test_a_rejection_leaves_alone_another_trade_with_the_same_id(desk):
    desk.load(held("R1"))
    desk.amend(log(capture("571=R1 150=8", sides="552=1 54=1 1=B")))
    desk.amend(log(f"35=AR 571=R1 939=1 55=CCK5 {LATER}", f"35=j 379=R1 {LATER}"))
    assert position(desk) == 5


def test_a_report_id_begins_again_each_day(desk):
    next_day = capture("571=R1", THREE.replace("0314", "0317"))
    desk.load(log(OWN, next_day, "35=AR 571=R1 939=1"))
    assert position(desk) == 5


@pytest.mark.parametrize("first", ["table", "log", "long id"])
def test_moex_gives_a_trade_one_id_in_its_log_and_another_in_its_tables(desk, first):
    sendings = {
        "table": held("7001"),
        "log": log(fill("150=F 17=7001|B|11:15:00")),
        "long id": held("7001|B|11:15:00"),
    }
    for text in (sendings[first], sendings["log"], sendings["table"]):
        desk.load(text)
    assert position(desk) == 5
    desk.amend(log(fill("150=H 17=X 19=7001|B|11:15:00")))
    assert position(desk) == 0


def test_a_trade_held_under_its_trade_id_is_not_booked_under_its_exec_id(desk):
    desk.load(held("T1"))
    desk.load(log(f"{MATCHED} 1427=E1"))
    assert position(desk) == 5


@pytest.mark.parametrize(
    ("story", "booked"),
    [
        ("ours, accepted", ["R1", "R2"]),
        ("cancelled by ExecType", ["R1", "R2"]),
        ("alleged and declined", ["R1", "R2"]),
        ("rejected", ["R1"]),
        ("a fill and its capture report", ["E1", "T1"]),
    ],
)
def test_the_same_log_mends_what_the_first_release_booked_of_it(desk, story, booked):
    messages, expected = STORIES[story]
    desk.load(held(*booked))
    assert "--amend" in desk.refused(log(*messages))[0].remedy
    desk.amend(log(*messages))
    assert position(desk) == expected


def test_a_correction_that_the_first_release_booked_beside_its_trade_is_mended(desk):
    desk.load(held("R1"), held("R2").replace(",5,", ",3,"))
    desk.amend(log(*STORIES["replaced"][0]))
    assert position(desk) == 3


def test_what_the_first_release_corrected_rightly_is_a_duplicate(desk):
    timed = f"{CSV},time,replaces\n{{}},2025-03-14,CCH5,A,buy,{{}},891.9,{{}},{{}}"
    desk.load(timed.format("R1", 5, "11:15:00", ""), timed.format("T1", 5, "11:15:00", ""))
    desk.amend(timed.format("T9", 5, "12:30:00", "R1"), timed.format("T1", 3, "12:30:00", "T1"))
    desk.load(log(*STORIES["ours, accepted under a new id"][0]))
    desk.load(log(f"{MATCHED} 1427=E1", after("571=R2 572=R1 1003=T1 487=2", THREE) + " 1427=E2"))
    assert position(desk) == 8


@pytest.mark.parametrize(
    ("messages", "problem"),
    [
        ([ALLEGED], "alleged or pending"),
        (["35=AR 571=R7 939=1"], "rejects a report that is not in the log"),
        ([fill("150=4 17=E1")], "gives a LastQty"),
        ([fill(), "35=J 70=1 78=1 79=B 80=5"], "35=J"),
        ([f"{OWN} 573=1"], "not matched"),
        ([f"{fill()} 715=20250317"], "cleared (715) on 2025-03-17"),
        ([f"{fill()} 442=3"], "no message gives its legs"),
    ],
)
def test_what_may_yet_change_a_position_is_a_warning(desk, messages, problem):
    (warning,) = desk.load(log(*messages)).warnings
    assert problem in warning


def test_a_cancellation_that_was_applied_and_is_then_rejected_is_a_warning(desk):
    messages = [OWN, after("571=R2 572=R1 487=1"), "35=AR 571=R2 487=1 939=1"]
    desk.amend(log(*messages[:2]))
    assert any("its bust is rejected" in text for text in desk.amend(log(*messages)).warnings)


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        (fill("150=Z 17=E1"), "status 150=Z"),
        (fill("20=7 150=F 17=E1"), "status 20=7"),
        (fill("17=E1"), "no ExecType"),
        (fill("150=F 39=8 17=E1"), "rejected (39=8)"),
        (fill("150=K 17=E1"), "no message reports"),
        (capture("571=R1 856=8"), "status 856=8"),
        (capture("571=R1 487=9"), "status 487=9"),
        (capture("571=R1 150=9"), "status 150=9"),
        ("35=AR 571=R1 939=2", "status 939=2"),
    ],
)
def test_an_unknown_status_is_refused(desk, message, problem):
    (fault,) = desk.refused(log(fill("150=F 17=E0", THREE), message))
    assert fault.row == 2
    assert problem in fault.problem


def test_versions(desk):
    desk.load(log(fill("20=0 39=2 17=E0"), version="FIX.4.0"))
    desk.load(log(fill(), version="FIXT.1.1"))
    (table,) = desk.load(log(fill("150=F 17=E2"), version="FIX.4.2")).tables
    assert table.notices == ("150=F is not in FIX 4.2, and is read as in FIX 4.3",)
    assert position(desk) == 15
    assert "no known version" in desk.refused(log(fill(), version="FIX.6.0"))[0].problem


def test_the_manual_has_an_example_that_books_and_every_status(desk):
    page = (Path(__file__).parents[3] / "docs/fix.md").read_text(encoding="utf-8")
    desk.load(re.search(r"^```fix trades\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1])
    assert positions(desk) == {("0042", "COCOA-3.25"): 2}
    documented = {
        (message, f"{tag}={value}", outcome.replace(" ", ","))
        for message, outcome, cell in re.findall(r"^\| `(8|AE)` \| ([a-z -]+) \|(.*)", page, re.M)
        for tag, values in re.findall(r"`(\d+)=([\w ]+)`", cell)
        for value in values.split()
    }
    rows = map(str.split, vocabulary.words("fix.statuses"))
    assert documented == {(message, status, outcome) for message, status, _, outcome, *_ in rows}

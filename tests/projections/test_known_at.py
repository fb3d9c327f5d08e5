import datetime as dt

import pytest
from freezegun import freeze_time

from marginbook import Ledger, UsageError
from tests.desk import PRICES, TRADES


def test_every_report_and_explanation_is_given_again_as_it_was(cocoa):
    ledger, figure = cocoa.ledger, (dt.date(2025, 3, 4), "ALFA", "COCOA-3.25")
    then = ledger.status()
    reports = {name: ledger.report(name, account="ALFA") for name in Ledger.REPORTS}
    explanation = ledger.explain(*figure)

    cocoa.amend(
        f"{PRICES}\n2025-03-04,CCH5,810\n2025-03-06,CCH5,800",
        f"{TRADES}\n2,2025-03-03,CCH5,ALFA,X,1,801",
    )
    cocoa.clear()

    assert ledger.explain(*figure).vm == 150
    assert ledger.explain(*figure, known_at=then.position) == explanation
    assert ledger.status(known_at=then.position) == then
    for name, report in reports.items():
        assert ledger.report(name, account="ALFA", known_at=then.position) == report


def test_no_position_shows_half_a_restatement(cocoa):
    first = cocoa.ledger.status().position
    cocoa.amend(f"{PRICES}\n2025-03-04,CCH5,810")
    cocoa.clear()
    positions = range(first, cocoa.ledger.status().position + 1)
    seen = {tuple(cocoa.rows("vm", "vm", account="ALFA", known_at=at)) for at in positions}
    assert seen == {("100.00", "200.00", "-40.00"), ("100.00", "100.00", "60.00")}


@pytest.mark.parametrize(
    ("known_at", "vm"),
    [
        ("2025-03-03T15:59:59", []),
        ("2025-03-03T19:00:00+03:00", ["100.00"]),
        ("2025-03-03", ["100.00"]),
        (dt.datetime(2025, 3, 4, 9, tzinfo=dt.UTC), ["120.00"]),
    ],
)
def test_a_time_finds_the_last_event_recorded_by_then(desk, known_at, vm):
    with freeze_time("2025-03-03 16:00:00"):
        desk.load(f"{TRADES}\n1,2025-03-03,CCH5,A,B,2,800", f"{PRICES}\n2025-03-03,CCH5,805")
        desk.clear()
    with freeze_time("2025-03-04 09:00:00"):
        desk.amend(f"{PRICES}\n2025-03-03,CCH5,806")
        desk.clear()
    assert desk.rows("vm", "vm", account="A", known_at=known_at) == vm


def test_a_clock_set_back_does_not_set_the_log_back(desk):
    for day, clock in (("03", "2025-03-05"), ("04", "2025-03-01")):
        with freeze_time(clock):
            desk.load(f"{PRICES}\n2025-03-{day},CCH5,805")
    assert desk.ledger.status().recorded_at == "2025-03-05T00:00:00.000000Z"


@pytest.mark.parametrize("known_at", ["yesterday", "-1", 10**6])
def test_a_bad_moment_is_refused(cocoa, known_at):
    with pytest.raises(UsageError) as refusal:
        cocoa.ledger.report("vm", known_at=known_at)
    assert refusal.value.argument == "known_at"


def test_after_a_write_by_a_clock_that_was_ahead_all_say_to_use_event_numbers(cocoa, caplog):
    ledger, now = cocoa.ledger, dt.datetime.now(dt.UTC)
    with freeze_time(now + dt.timedelta(seconds=30)):  # as another machine's may be
        cocoa.load(f"{PRICES}\n2025-03-06,CCH5,805")
    assert ledger.status().notices == ()
    with freeze_time(now + dt.timedelta(3653)):
        cocoa.load(f"{PRICES}\n2025-03-07,CCH5,805")
    answers = [
        cocoa.load(f"{PRICES}\n2025-03-10,CCH5,805", strict=True),
        ledger.undo("last", "too early"),
        ledger.clear(),
        ledger.reopen(dt.date(2025, 3, 7), "too early"),
        ledger.status(),
        ledger.report("vm", known_at=now),
        ledger.report("events", since=now.isoformat()),
        ledger.totals("vm", known_at=now.date()),
        ledger.explain(dt.date(2025, 3, 4), "ALFA", known_at=now),
    ]
    assert ["event numbers" in "".join(answer.notices) for answer in answers] == [True] * 9
    assert "event numbers" in caplog.text
    assert ledger.report("vm", known_at=str(ledger.status().position)).notices == ()


def test_a_moment_inside_an_import_is_said_to_be_so(cocoa):
    number = cocoa.amend(f"{TRADES}\n1,2025-03-03,COCOA-3.25,ALFA,BETA,3,800.0").number
    last = cocoa.ledger.status().position
    cocoa.clear()
    assert f"inside import {number}" in cocoa.ledger.report("trades", known_at=number).notices[0]
    assert f"inside import {number}" in cocoa.ledger.status(known_at=number).notices[0]
    for whole in (number - 1, last):
        assert cocoa.ledger.status(known_at=whole).notices == ()

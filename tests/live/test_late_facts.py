"""A late fact is tried on the days that can read it, with the verdict of a trial of all days."""

import datetime as dt
import random
from contextlib import suppress
from decimal import Decimal

import pytest

from marginbook import CalendarDay, Fixing, InputError, Ledger, Listing, Price, Reference, Trade
from marginbook.application.intake.amending import days_touched, spans

FIRST_CHANGED = days_touched.Impact.first_changed
FIRST = dt.date(2025, 3, 3)
DAYS = [FIRST + dt.timedelta(offset) for offset in range(-3, 27)]
# Cocoa ends on the CBR's rate, fuel oil takes it daily and is capped, and coffee takes MOEX's.
CODES = ["COCOA-3.25", "FO-03.25", "COFFEE-6.25"]


def rate(source, day, value=90):
    return Fixing(date=day, source=source, pair="USD/RUB", rate=Decimal(value))


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    facts = [rate("CBR", day) for day in DAYS if day.weekday() not in (0, 6)]
    facts.append(Reference(date=FIRST, instrument=CODES[0], reference_price=Decimal(1000)))
    facts.append(Reference(date=FIRST, instrument=CODES[1], high=Decimal(120), low=Decimal(118)))
    for day in (day for day in DAYS[4:] if day.weekday() < 5):
        facts.append(rate("MOEX", day))
        for code, last in zip(CODES, (24, 14, 31), strict=True):
            deal = {"buyer": "A", "seller": "B", "quantity": 1, "price": Decimal(103)}
            if day.day in (5, 11):
                facts.append(Trade(trade_id="1", date=day, instrument=code, **deal))
            lasting = {"initial_margin": 50, "price_limit": 5} if day.day in (4, 12) else {}
            if day.day <= last:
                facts.append(Price(date=day, instrument=code, settlement_price=100, **lasting))
    with Ledger(tmp_path_factory.mktemp("late") / "ledger.db") as ledger:
        ledger.record(facts)
        assert ledger.clear().cleared_through == dt.date(2025, 3, 28)
        yield ledger


def a_late_fact(draw):
    day, code = draw.choice(DAYS), draw.choice(CODES)
    cell = draw.choice(["settlement_price", "initial_margin", "price_limit"])
    return draw.choice(
        [
            Price(date=day, instrument=code, **{cell: Decimal(draw.choice([1, 50]))}),
            rate(draw.choice(["CBR", "CBR", "MOEX"]), day, 91),
            CalendarDay(calendar=draw.choice(["MOEX", "RUB"]), date=day, open=day.weekday() > 4),
            Listing(instrument=code, **{cell.replace("settlement", "initial"): Decimal(1)}),
            Reference(date=day, instrument=code, reference_price=Decimal(1100)),
        ]
    )


def verdict(ledger, fact, monkeypatch):
    """The first day changed. The import then stops, so that it restates nothing."""
    found = [None]

    def stop(impact, first, last):
        found.append(FIRST_CHANGED(impact, first, last))
        raise InputError([])

    with monkeypatch.context() as patch, suppress(InputError):
        patch.setattr(days_touched.Impact, "first_changed", stop)
        ledger.record([fact], amend=True, dry_run=True)
    return found[-1]


def compare(ledger, monkeypatch, seed, count):
    draw = random.Random(seed)
    facts = [a_late_fact(draw) for _ in range(count)]
    short = {fact: verdict(ledger, fact, monkeypatch) for fact in facts}
    monkeypatch.setattr(spans.Spans, "of", lambda _, change, earliest: [(earliest, spans.END)])
    assert short == {fact: verdict(ledger, fact, monkeypatch) for fact in facts}
    return short.values()


def test_a_short_trial_gives_the_verdict_of_a_whole_one(ledger, monkeypatch):
    verdicts = compare(ledger, monkeypatch, seed=1, count=20)
    assert {day is None for day in verdicts} == {True, False}


@pytest.mark.parametrize(
    "fact",
    [
        rate("MOEX", dt.date(2024, 3, 5)),
        rate("MOEX", dt.date(2025, 3, 9)),  # a Sunday
        rate("CBR", dt.date(2025, 2, 4)),
        Price(date=dt.date(2025, 3, 20), instrument="FO-03.25", settlement_price=Decimal(1)),
        Listing(instrument="COFFEE-6.25", short_code="KCM5"),
        CalendarDay(calendar="MOEX", date=dt.date(2014, 6, 17), open=False),
        CalendarDay(calendar="CBOT", date=dt.date(2025, 3, 11), open=False),
    ],
)
def test_what_no_day_reads_needs_no_trial(ledger, monkeypatch, fact):
    monkeypatch.delattr(days_touched, "clear_day")
    assert ledger.record([fact], dry_run=True).new == 1

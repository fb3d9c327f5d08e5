"""What a release stored opens, whole, and its seals and checkpoints stay valid."""

import datetime as dt
import json
import signal
from pathlib import Path

import pytest

from marginbook import InputError, Ledger, LedgerFormatError, Price
from marginbook.domain.basics.breach_details import WORDING
from marginbook.domain.clearing.schedule import EDITION
from marginbook.infrastructure.schema import FORMAT_VERSION
from tests.promises.freeze import reports
from tests.promises.releases import RELEASES
from tests.properties.outcome import assert_accounts_as_reported
from tests.storage import story
from tests.storage.access import Direct, python


def version_of(location):
    with Direct(location) as direct:
        return direct.run("SELECT version FROM marginbook_format")[0][0]


def verified(ledger, release, database):
    checkpoint = release.folder / f"{database}.checkpoint.json"
    return ledger.verify(checkpoint=checkpoint, public_key=release.folder / "auditor.pub")


def assert_same_reports(ledger, release, database):
    now = reports(ledger)
    for name, old in json.loads(release.unpacked(f"{database}.reports.json.xz")).items():
        new = [{column: row[column] for column in old[0]} for row in now[name]]
        if name == "instruments":  # the built-in list may grow
            new = [row for row in new if row in old]
        assert new == old, name


def cocoa_vm(ledger):
    return [row["vm"] for row in ledger.report("vm", account="ALFA", instrument=story.COCOA)]


def test_it_is_read_as_it_is(old, release, database):
    with Ledger(old) as ledger:
        assert verified(ledger, release, database).problem is None
        assert_same_reports(ledger, release, database)
        assert ledger.position("ALFA", story.COCOA) == 40
        assert_accounts_as_reported(ledger)
        assert ledger.explain(story.LAST_DAY, "ALFA", story.COCOA).vm == -1600
    assert version_of(old) == release.format_version


def test_reading_changes_no_byte_and_needs_no_right_to_write(old_sqlite, release, monkeypatch):
    monkeypatch.setattr("os.access", lambda path, mode: False)  # root may write anywhere
    with Ledger(old_sqlite) as ledger:
        assert verified(ledger, release, "sqlite").problem is None
        assert_same_reports(ledger, release, "sqlite")
    assert Path(old_sqlite).read_bytes() == release.unpacked("sqlite.db.xz")


def test_it_goes_on_clearing_and_restating(old, release, database):
    with Ledger(old) as ledger:
        ledger.record_trade(story.trade())
        ledger.record([story.price(706)])
        assert ledger.clear().cleared == (story.NEXT_DAY,)
        assert cocoa_vm(ledger) == [800, 400, 400, -1600, 2430]  # 40 × 60 + 3 × 10
        ledger.record([story.price(705, dt.date(2025, 3, 5))], amend=True, reason="mistyped")
        assert len(ledger.clear().restated) == 3
        assert cocoa_vm(ledger) == [800, 400, 800, -2000, 2430]
        assert verified(ledger, release, database).problem is None
        ledger.rebuild()
        assert verified(ledger, release, database).problem is None
    assert version_of(old) == FORMAT_VERSION


def test_a_margin_that_it_recorded_still_holds_in_the_next_month(old_sqlite):
    """Its last margin of cocoa is 100, of 3 March, and ALFA holds 40."""
    days = (story.NEXT_DAY + dt.timedelta(more) for more in range(26))
    with Ledger(old_sqlite) as ledger:
        ledger.record([story.price(700, day) for day in days if day.weekday() < 5])
        assert ledger.clear().cleared[-1] == dt.date(2025, 4, 1)
        balances = {row[:3]: row[3] for row in ledger.report("balances", account="ALFA").rows}
        assert balances["ALFA", "margin", "RUB"] == 4000


def test_its_calls_breaches_and_trades_outlast_a_restatement_in_the_new_layout(old):
    """The corrected price is put back, so each day ends as the release left it."""
    day, names = dt.date(2025, 3, 5), ("margin-calls", "breaches", "vm", "balances")
    with Ledger(old) as ledger, Direct(old) as direct:

        def figures():
            ids = sorted({row["trade_id"] for row in ledger.report("trades")})[:3]
            found = [list(ledger.report("trades", trade=each)) for each in ids]
            view = sorted(direct.run("SELECT * FROM marginbook_vm"), key=str)
            return *(list(ledger.report(name)) for name in names), found, view

        before = figures()
        assert all(before)
        (row,) = ledger.report("prices", instrument=story.COCOA, start=day, end=day)
        for price in (row["settlement_price"] - 500, row["settlement_price"]):
            ledger.record([story.price(price, day)], amend=True, reason="there and back")
            ledger.clear()
        assert figures() == before
        assert ledger.verify().problem is None


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=str)  # the first signed none
def test_its_signed_period_stays_valid_after_a_write(old, release, database):
    signed, key = release.folder / f"{database}.statements", release.folder / "auditor.pub"
    checked = Ledger.check_statement(signed / "ALFA.json", key)
    assert (checked.problem, checked.document) == (None, signed / "ALFA.html")
    with Ledger(old) as ledger:
        for is_written in (False, True):
            found = ledger.verify(checkpoint=signed / "period.json", public_key=key)
            assert found.problem is None
            assert found.statements == 12  # 3 in oats, 3 in the story and 6 in the second grade
            assert ledger.record_trade(story.trade()) != is_written


def test_a_harmless_late_fact_is_judged_by_the_edition_of_each_seal(old_sqlite):
    limit = Price(date=story.LAST_DAY, instrument=story.COCOA, price_limit=500)
    with Ledger(old_sqlite) as ledger:
        assert ledger.record([limit]).touched == ()


def test_a_refused_write_leaves_it_for_the_release(old, release):
    with Ledger(old) as ledger:
        with pytest.raises(InputError):
            ledger.record([story.trade(quantity=-1)])
        assert version_of(old) == release.format_version
        ledger.record([story.trade()])
    assert version_of(old) == FORMAT_VERSION


def test_a_kill_during_the_first_write_loses_nothing(old, release, database):
    program = f"""
import os, sqlalchemy as sa
from marginbook import Ledger
from tests.promises.releases import RELEASES
from tests.storage import story
sa.event.listen(sa.Engine, "commit", lambda _: os.kill(os.getpid(), {signal.SIGKILL.value}))
Ledger({old!r}).record([story.trade()])
"""
    assert python("-c", program).returncode == -signal.SIGKILL
    assert version_of(old) == release.format_version
    with Ledger(old) as ledger:
        assert verified(ledger, release, database).problem is None
        assert ledger.record_trade(story.trade())


def test_its_export_restores_with_the_same_checkpoint(old_sqlite, release, tmp_path):
    with Ledger(old_sqlite) as ledger, Ledger(tmp_path / "copy.db") as copy:
        ledger.export(tmp_path / "log.jsonl")
        copy.restore(tmp_path / "log.jsonl")
        assert verified(copy, release, "sqlite").problem is None
        assert_same_reports(copy, release, "sqlite")


@pytest.mark.parametrize("release", RELEASES[:1], indirect=True, ids=str)
def test_a_reworded_breach_changes_no_seal_of_any_edition(old_sqlite, monkeypatch):
    with Ledger(old_sqlite) as ledger:
        ledger.record([story.price(700)])
        ledger.clear()
        for form in WORDING:
            monkeypatch.setitem(WORDING, form, "short by {}")
        assert ledger.verify().problem is None
        calls = ledger.report("breaches", account="BETA", start=story.LAST_DAY)
        assert [row["detail"] for row in calls] == [
            "2000.00 USD is due to the trading register",
            "short by 2000.00",
        ]


def test_a_seal_of_a_later_edition_is_refused(old_sqlite):
    with Ledger(old_sqlite) as ledger, Direct(old_sqlite) as direct:
        ledger.record([story.price(700)])
        ledger.clear()
        direct.drop_guards()
        seal = ledger.report("days").rows[-1][1]
        now, later = (b'"edition":%d' % edition for edition in (EDITION, EDITION + 1))
        direct.rewrite(seal, state=direct.state(seal).replace(now, later))
        with pytest.raises(LedgerFormatError, match=f"edition {EDITION + 1}"):
            ledger.verify()

"""The log as a file: moved between databases, damaged, and kept from an earlier release."""

import base64
import json
from pathlib import Path

import pytest

from marginbook import (
    DamagedLedgerError,
    Ledger,
    LedgerFormatError,
    LedgerNotFoundError,
    UsageError,
)
from marginbook.domain.log.events import DaysReopened
from marginbook.infrastructure import mapper
from marginbook.infrastructure.legacy.events import UPCASTS
from tests.storage import story
from tests.storage.access import Direct

FROZEN = Path(__file__).with_name("frozen") / "format-1.jsonl"


def test_a_log_goes_to_a_server_and_back_unchanged(told_on_sqlite, postgres_url, tmp_path):
    with Ledger(told_on_sqlite) as ledger:
        status = ledger.export(tmp_path / "0.jsonl")
    for number, location in enumerate([postgres_url, tmp_path / "back.db"]):
        with Ledger(location) as ledger:
            assert ledger.restore(tmp_path / f"{number}.jsonl") == status
            story.assert_figures(ledger)
            ledger.export(tmp_path / f"{number + 1}.jsonl")
    assert len({path.read_bytes() for path in tmp_path.glob("*.jsonl")}) == 1


def test_the_frozen_export_still_restores_verifies_and_goes_on(location):
    """A release that fails this has broken the format. The frozen files are never made anew."""
    closing = json.loads(FROZEN.read_bytes().splitlines()[-1])
    with Ledger(location) as ledger:
        status = ledger.restore(FROZEN)
        assert {"events": status.position, "head": status.head} == closing
        story.assert_figures(ledger)
        ledger.record([story.trade(), story.price(706)])
        ledger.clear()
        vm = ledger.report("vm", account="ALFA", start=story.NEXT_DAY)
        assert [row["vm"] for row in vm] == [10 * (40 * 6 + 3 * 1)]
        found = ledger.verify(
            checkpoint=FROZEN.with_suffix(".checkpoint.json"), public_key=FROZEN.with_suffix(".pub")
        )
        assert found.problem is None


def test_the_frozen_export_has_every_first_topic_and_both_payloads():
    events = [json.loads(line) for line in FROZEN.read_bytes().splitlines()[1:-1]]
    added = "sessions fx-terms opening-positions opening-balances transfers margins"
    added += " controls profiles accounts tariffs chart offsets haircuts"
    later = {f"{table}.recorded" for table in added.split()}
    later |= {"trades.undone", "seal.reversed", "days.unsealed"}
    later |= {"close.moved", "officer.changed", "proposal.approved"}
    assert {event["topic"] for event in events} == set(mapper.EVENT_CLASSES) - later
    trades = [base64.b64decode(e["state"]) for e in events if e["topic"] == "trades.recorded"]
    assert {state.endswith(b"PAR1") for state in trades} == {True, False}


def test_a_damaged_export_is_refused_with_nothing_written(location, tmp_path):
    lines = FROZEN.read_bytes().splitlines(keepends=True)

    def with_event_9(**fields):
        return [*lines[:9], json.dumps(json.loads(lines[9]) | fields).encode() + b"\n", *lines[10:]]

    damaged = [
        (lines[:-1], DamagedLedgerError, "cut off after event"),
        ([*lines[:9], lines[9][:50]], DamagedLedgerError, "line 10"),
        ([*lines[:-2], lines[-1]], DamagedLedgerError, "closing line"),
        (lines + lines, DamagedLedgerError, "closing line"),
        ([*lines, b"\n" * 5000, lines[1]], DamagedLedgerError, "closing line"),
        (lines[:9] + lines[10:], DamagedLedgerError, "event 9: it has been removed"),
        (lines[:10] + lines[9:], DamagedLedgerError, "event 9: it has been inserted"),
        (with_event_9(state="e30="), DamagedLedgerError, "event 9: it does not match"),
        (with_event_9(state="?"), DamagedLedgerError, "line 10"),
        (with_event_9(position=9.5), DamagedLedgerError, "line 10"),
        (with_event_9(stream=None), DamagedLedgerError, "line 10"),
        ([lines[0].replace(b"1", b"4"), *lines[1:]], LedgerFormatError, "newer release"),
        (lines[1:], LedgerFormatError, "not a file that"),
        ([], LedgerFormatError, "not a file that"),
    ]
    path = tmp_path / "damaged.jsonl"
    with Ledger(location) as ledger:
        for content, error, problem in damaged:
            path.write_bytes(b"".join(content))
            with pytest.raises(error, match=problem):
                ledger.restore(path)
            with pytest.raises(LedgerNotFoundError):
                ledger.status()
        assert list(tmp_path.iterdir()) == [path]
        ledger.restore(FROZEN)
        story.assert_figures(ledger)


def test_restore_never_overwrites(ledger):
    before = ledger.status()
    with pytest.raises(UsageError, match="already has events"):
        ledger.restore(FROZEN)
    assert ledger.status() == before


@pytest.mark.parametrize("suffix", ["", "-wal", "-shm"])
def test_export_never_overwrites_the_ledger(told_on_sqlite, suffix):
    with Ledger(told_on_sqlite) as ledger:
        ledger.record_trade(story.trade())
        with pytest.raises(UsageError, match="ledger itself"):
            ledger.export(told_on_sqlite + suffix)


def test_a_key_is_private_and_never_overwritten(tmp_path):
    key, _ = Ledger.keygen(tmp_path / "auditor")
    before = key.read_bytes()
    with pytest.raises(UsageError, match="never overwritten"):
        Ledger.keygen(tmp_path / "auditor")
    assert (key.read_bytes(), key.stat().st_mode & 0o777) == (before, 0o600)


def test_an_older_event_is_upcast_and_its_bytes_stay(ledger, direct, monkeypatch):
    """Plays a release whose version 3 has renamed a field twice."""
    direct.drop_guards()
    [(position,)] = direct.run("SELECT id FROM marginbook_events WHERE topic = 'days.reopened'")
    stored = b'{"version":1,"since":"2025-03-04"}'
    direct.rewrite(position, state=stored)
    assert ledger.verify().place == f"event {position}"

    def renaming(old, new):
        return lambda state: state.update({new: state.pop(old)})

    monkeypatch.setattr(DaysReopened, "VERSION", 3)
    monkeypatch.setitem(UPCASTS, (DaysReopened.TOPIC, 1), renaming("since", "day"))
    monkeypatch.setitem(UPCASTS, (DaysReopened.TOPIC, 2), renaming("day", "first_day"))
    assert str(ledger.status(known_at=position).reopened_from) == "2025-03-04"
    assert ledger.verify().ok
    assert direct.state(position) == stored


def test_a_newer_event_is_refused(ledger, direct):
    direct.drop_guards()
    position = direct.position_of("clearing")
    direct.rewrite(position, state=direct.state(position).replace(b'"version":2', b'"version":3'))
    for call in (ledger.verify, ledger.clear, ledger.rebuild, ledger.status):
        with pytest.raises(LedgerFormatError, match=f"event {position}: a newer release"):
            call()


@pytest.mark.parametrize("broken", ["batch", "sequence"])
def test_restore_refuses_what_verify_would(told_on_sqlite, tmp_path, broken):
    with Direct(told_on_sqlite) as direct, Ledger(told_on_sqlite) as ledger:
        ledger.record([story.trade(f"N{number}") for number in range(50)])
        direct.drop_guards()
        if broken == "batch":
            position = direct.position_of("trades/2025-03-07")
            state = direct.state(position)[:-20]
        else:
            position = direct.position_of("clearing", 7)
            state = direct.state(position).replace(b'"entries"', b'"replaces":1,"entries"')
        direct.rewrite(position, state=state)
        ledger.export(tmp_path / "log.jsonl")
    with Ledger(tmp_path / "new.db") as new, pytest.raises(DamagedLedgerError) as refusal:
        new.restore(tmp_path / "log.jsonl")
    assert f"event {position}" in refusal.value.place


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="this system has no /dev/fd")
def test_an_export_to_a_descriptor_reaches_the_file_behind_it(told_on_sqlite, tmp_path):
    with Ledger(told_on_sqlite) as ledger, (tmp_path / "log").open("ab") as redirected:
        redirected.write(b"earlier\n")
        redirected.flush()
        (link := tmp_path / "stdout").symlink_to(f"/dev/fd/{redirected.fileno()}")
        ledger.export(link)
        ledger.export(tmp_path / "plain.jsonl")
    assert link.is_symlink()
    assert (tmp_path / "log").read_bytes() == b"earlier\n" + (tmp_path / "plain.jsonl").read_bytes()

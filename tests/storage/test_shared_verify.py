"""Verify gives one answer whoever does the work, and --new-only checks what it says."""

import logging
import os
import shutil
import socket
from pathlib import Path

import distributed
import pytest
import sqlalchemy as sa

from marginbook import Ledger, StorageError, UsageError
from marginbook.application.audit import ranges, workers
from marginbook.infrastructure import cluster
from tests.storage import story
from tests.storage.access import Direct, python

EVENTS, VM = "marginbook_events", "marginbook_day_vm"
# Each has a later fault too, which must not be the one that is told.
DAMAGE = [
    (EVENTS, f"DELETE FROM {EVENTS} WHERE id IN (9, 20)"),
    (EVENTS, f"UPDATE {EVENTS} SET hash = 'f00d' WHERE id IN (12, 25)"),
    (VM, f"UPDATE {VM} SET position = 7 WHERE seal > (SELECT min(seal) FROM {VM})"),
    ("marginbook_snapshots", "DELETE FROM marginbook_snapshots WHERE originator_version > 1"),
]


def answers(location, damage=DAMAGE, **options):
    with Direct(location) as direct, Ledger(location) as ledger:
        found = [ledger.verify(**options)]
        for table, statement in damage:
            with direct.changed(table, statement):
                found.append(ledger.verify(**options))
    return found


@pytest.fixture(scope="module")
def alone(told_file, tmp_path_factory):
    """An unguarded copy of the story, and what one thread finds in it."""
    path = str(shutil.copy(told_file, tmp_path_factory.mktemp("alone")))
    with Direct(path) as direct:
        direct.drop_guards()
    found = answers(path)
    assert [each.place for each in found[:3]] == [None, "event 9", "event 12"]
    assert found[3].place.startswith(f"table {VM}, 2025-03-04")
    assert found[4].place.startswith("the snapshot of 2025-03-04")
    return path, found


def test_threads_on_the_shortest_ranges_find_the_same(alone, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_THREADS", -1)
    monkeypatch.setattr(ranges, "_LONGEST_RANGE", 1e-9)
    assert answers(alone[0]) == alone[1]


def test_processes_need_no_main_guard(alone, tmp_path):
    host = tmp_path / "host.py"
    host.write_text(
        "import sys\n"
        "sys.path.insert(0, '')\n"
        "from marginbook import Ledger\n"
        "from marginbook.application.audit import workers\n"
        "workers._WORTH_PROCESSES = 0.01\n"
        "print(Ledger(sys.argv[1]).verify())\n"
    )
    done = python(host, alone[0])
    assert (done.stdout, done.stderr) == (f"{alone[1][0]}\n", "")


@pytest.fixture(scope="module")
def dask():
    local = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with local, distributed.Client(local, set_as_default=False) as client:
        yield client


def test_a_cluster_finds_the_same(alone, dask):
    assert answers(alone[0], scheduler=dask.scheduler.address) == alone[1]


class DiesOnce(distributed.WorkerPlugin):
    def __init__(self, mark):
        self.mark = mark

    def transition(self, key, start, finish, **_):
        if finish == "executing" and not self.mark.exists():
            self.mark.touch()
            os._exit(1)


def test_a_dead_workers_task_is_retried_and_no_password_shows(
    told_on_postgres, dask, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    dask.register_plugin(DiesOnce(tmp_path / "died"))
    url = sa.make_url(told_on_postgres).set(password="s3cret-word")
    with Ledger(url.render_as_string(hide_password=False)) as ledger:
        assert ledger.verify(scheduler=dask.scheduler.address) == ledger.verify()
    assert (tmp_path / "died").exists()
    tasks = str(dask.cluster.scheduler.transition_log)
    assert "marginbook-verify" in tasks
    assert (
        "s3cret" not in f"{tasks}{dask.get_scheduler_logs()}{dask.get_worker_logs()}{caplog.text}"
    )


def test_a_worker_must_see_the_same_log(alone, dask):
    with Direct(alone[0]) as direct, direct.engine.connect() as connection:
        ledger = Ledger(connection)
        connection.begin()
        ledger.record_trade(story.trade())
        with pytest.raises(StorageError, match="must be committed"):
            ledger.verify(scheduler=dask.scheduler.address)


def test_another_release_is_refused(alone, dask, monkeypatch):
    ours = cluster.release()
    monkeypatch.setattr(cluster, "release", lambda: "0.0.1")
    with Ledger(alone[0]) as ledger, pytest.raises(UsageError) as refusal:
        ledger.verify(scheduler=dask.scheduler.address)
    assert f"has marginbook {ours}, and this is 0.0.1" in str(refusal.value)


def test_an_address_with_no_scheduler_is_refused(alone):
    with socket.socket() as closed, Ledger(alone[0]) as ledger:
        closed.bind(("127.0.0.1", 0))
        for scheme in ("tcp://", "http://", ""):
            with pytest.raises(UsageError, match="Cannot reach"):
                ledger.verify(scheduler=f"{scheme}127.0.0.1:{closed.getsockname()[1]}")


def test_an_impossible_port_is_refused_without_connecting(alone, monkeypatch):
    monkeypatch.setattr(socket, "create_connection", lambda *_: pytest.fail("It connected."))
    with Ledger(alone[0]) as ledger, pytest.raises(UsageError, match="no possible port"):
        ledger.verify(scheduler="tcp://127.0.0.1:99999")


@pytest.fixture
def one_more_day(ledger, direct, tmp_path):
    """Signs the story, clears a day after it, and gives the options that check only that."""
    key, public = Ledger.keygen(tmp_path / "auditor")
    signed = ledger.checkpoint(key, tmp_path / "head.json").position
    assert ledger.verify(checkpoint=tmp_path / "head.json", public_key=public, new_only=True)
    ledger.record([story.trade(), story.price(701)])
    ledger.clear()
    direct.drop_guards()
    return signed, {"checkpoint": tmp_path / "head.json", "public_key": public, "new_only": True}


def test_new_only_checks_all_that_is_new_and_nothing_old(ledger, direct, one_more_day):
    signed, options = one_more_day
    found = ledger.verify(**options)
    assert (found.ok, found.days, found.events) == (True, 1, ledger.status().position - signed)
    extra = f"INSERT INTO {VM} (seal, account, instrument) VALUES (999, 'A', 'B')"
    for table, statement, place in (
        (EVENTS, f"UPDATE {EVENTS} SET hash = 'f00d' WHERE id = {signed}", f"event {signed}"),
        (EVENTS, f"DELETE FROM {EVENTS} WHERE id = {signed + 1}", f"event {signed + 1}"),
        (VM, f"UPDATE {VM} SET position = 7 WHERE seal > {signed}", f"table {VM}, 2025-03-07"),
        (VM, extra, f"table {VM}"),
        (VM, f"UPDATE {VM} SET position = 7 WHERE seal <= {signed}", "None"),
    ):
        with direct.changed(table, statement):
            assert str(ledger.verify(**options).place).startswith(place), statement
            assert not ledger.verify()


def test_new_only_needs_a_checkpoint(alone):
    with Ledger(Path(alone[0])) as ledger, pytest.raises(UsageError, match="needs the checkpoint"):
        ledger.verify(new_only=True)

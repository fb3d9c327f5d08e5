"""A command that is stopped leaves no process and no file behind."""

import datetime as dt
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from marginbook import Cash, Ledger
from marginbook.infrastructure.processes import cores
from tests.desk import CASH
from tests.storage.access import ROOT

DAY = dt.date(2025, 3, 3)
# The program stands still once its workers have answered, and says so.
HELD_UP = """
import contextlib, sys, time
import marginbook.__main__, marginbook.cli.app
from marginbook.application.audit import workers

def progress(task, done, total):
    if task in ("Writing statements", "Rehashing"):
        print("at work", flush=True)
        time.sleep(600)

workers._WORTH_PROCESSES = 0
sys.modules["marginbook.cli.app"].progress_bar = lambda: contextlib.nullcontext(progress)
marginbook.__main__.main()
"""
STATEMENTS = "statements", "--from", DAY, "--to", DAY, "--format", "html", "--output", "march"


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    path = tmp_path_factory.mktemp("clients") / "ledger.db"
    with Ledger(path) as ledger:
        ledger.record(
            Cash(transfer_id=str(n), date=DAY, account=f"A{n}", currency="RUB", amount=5)
            for n in range(300)
        )
        ledger.clear(DAY)
    return path


def started(program, *arguments, folder):
    return subprocess.Popen(
        [sys.executable, "-c", program, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=folder,
        # As in a small container, there is no other program, such as pgrep, to end workers with.
        env=os.environ | {"PYTHONPATH": str(ROOT), "PATH": "", "TMPDIR": str(folder)},
    )


@pytest.mark.skipif(cores() < 2, reason="one core gets no workers")
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
@pytest.mark.parametrize("command", [("verify",), STATEMENTS], ids=["verify", "statements"])
def test_workers_and_drafts_end_with_the_command(clients, tmp_path, command, stop):
    with started(HELD_UP, *command, "--ledger", clients, folder=tmp_path) as program:
        assert program.stdout.readline() == "at work\n"
        assert len(list(tmp_path.iterdir())) == (command is STATEMENTS)
        program.send_signal(stop)
        _, errors = program.communicate(timeout=60)  # a worker that lives on holds the pipes
    if stop == signal.SIGTERM:
        assert (program.returncode, errors.split(".")[0]) == (143, "Interrupted")
    else:
        deadline = time.monotonic() + 60
        while any(tmp_path.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.05)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(cores() < 2, reason="one core gets no workers")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP], ids=lambda stop: stop.name)
def test_the_terminals_signal_to_workers_that_are_loading_is_left_to_the_command(tmp_path, stop):
    program = f"""
import psutil, time
from marginbook.infrastructure.processes import processes

with processes() as pool:
    answer = pool.submit(abs, -7)
    for _ in range(10):
        for child in psutil.Process().children():
            child.send_signal({stop.value})
        time.sleep(0.02)
    print(answer.result())
"""
    with started(program, folder=tmp_path) as command:
        assert command.communicate(timeout=60) == ("7\n", "")


def test_sigterm_while_a_workbook_is_packed_leaves_no_part_of_it(clients, tmp_path):
    program = (
        "import signal, zipfile, marginbook.__main__\n"
        "zipfile.ZipFile.write = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "marginbook.__main__.main()"
    )
    command = "report", "cash", "--output", "cash.xlsx", "--ledger", clients
    with started(program, *command, folder=tmp_path) as stopped:
        _, errors = stopped.communicate(timeout=60)
    assert (stopped.returncode, "Traceback" in errors) == (143, False)
    assert list(tmp_path.iterdir()) == []


def test_sigterm_ends_the_wait_for_another_writer(clients, tmp_path):
    program = (
        "import sqlalchemy as sa, marginbook.__main__\n"
        "sa.event.listen(sa.Engine, 'begin', lambda _: print('waiting', flush=True))\n"
        "marginbook.__main__.main()"
    )
    with Ledger(clients) as rival, rival._store.database.transaction(write=True):
        command = "clear", "--ledger", clients, "--timeout", 600
        with started(program, *command, folder=tmp_path) as waiting:
            assert waiting.stdout.readline() == "waiting\n"
            time.sleep(0.1)
            waiting.terminate()
            assert waiting.wait(60) == 143


@pytest.mark.parametrize("loading", ["decimal", "click", "sqlalchemy"])
def test_ctrl_c_while_it_loads_shows_no_traceback(clients, tmp_path, loading):
    program = (
        "import runpy, signal, sys\n"
        f"sys.addaudithook(lambda event, names: event == 'import' and names[0] == {loading!r}"
        " and signal.raise_signal(signal.SIGINT))\n"
        "runpy.run_module('marginbook', run_name='__main__')"
    )
    with started(program, "status", "--ledger", clients, folder=tmp_path) as stopped:
        output, errors = stopped.communicate(timeout=60)
    assert (stopped.returncode, output, "Traceback" in errors) == (130, "", False)


def test_sigterm_while_the_options_are_parsed_is_no_difference_found(tmp_path):
    program = (
        "import click, signal, marginbook.__main__\n"
        "click.Group.parse_args = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "marginbook.__main__.main()"
    )
    with started(program, "verify", folder=tmp_path) as stopped:
        assert stopped.wait(60) == 143


def test_sigterm_that_lands_in_a_finalizer_still_stops_it(tmp_path):
    program = """
import signal, time
from marginbook.cli.signals import stoppable

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

with stoppable():
    try:
        Garbage()
        time.sleep(30)
    finally:
        time.sleep(1.2)  # the repeats leave the cleaning up alone
        print("cleaned up")
"""
    with started(program, folder=tmp_path) as stopped:
        printed, said = stopped.communicate(timeout=60)
    assert (printed, stopped.returncode) == ("cleaned up\n", 143)
    assert "Traceback" not in said


@pytest.mark.parametrize("output", [">&-", ">/dev/full 2>&1"])
def test_an_output_that_takes_nothing_is_no_difference_found(clients, output):
    command = f"'{sys.executable}' -m marginbook verify --ledger '{clients}' {output}"
    assert subprocess.run(command, shell=True, cwd=ROOT, check=False).returncode == 2


def test_nor_is_a_reader_that_has_gone(clients):
    program = "import sys, marginbook.__main__; sys.stdin.read(); marginbook.__main__.main()"
    command = sys.executable, "-c", program, "report", "balances", "--ledger", clients
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as left:
        left.stdout.close()
        left.stdin.close()
        assert left.wait(60) == 141


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_an_import_whose_summary_cannot_be_printed_is_not_taken_for_refused(tmp_path):
    (tmp_path / "cash.csv").write_text(f"{CASH}\n1,{DAY},A,RUB,5\n")
    program = "import sys, marginbook.__main__ as m; sys.stdout = open('/dev/full', 'w'); m.main()"
    with started(program, "import", "cash.csv", "--ledger", "a.db", folder=tmp_path) as failed:
        _, errors = failed.communicate(timeout=60)
    assert failed.returncode == 2
    assert errors.splitlines() == [
        "Cannot write the output: No space left on device. "
        "Whatever was recorded before that stays, as `marginbook status` shows."
    ]

import contextlib
import json
import os
import pty
import subprocess
import sys
from decimal import Decimal

import pytest
from click.testing import CliRunner

from marginbook import Ledger
from marginbook.cli import app
from marginbook.cli.terminal import table_text
from tests.desk import PRICES, TRADES
from tests.storage.access import printed_by


def test_the_demo_runs_twice_and_its_files_can_be_imported(command, tmp_path):
    assert "made up" in command("demo").stdout
    assert "OK: " in command("demo").stdout
    command("import", "marginbook-demo/input", "--ledger", "own.db")
    assert "data of its own" in command("--ledger", "own.db", "demo", status=2).stderr


def test_clear_stops_at_what_is_missing_and_keeps_the_days_before(command, desk, monkeypatch):
    monkeypatch.setenv("MARGINBOOK_LEDGER", "elsewhere.db")
    trades = desk.file(f"{TRADES},desk\n1,2025-03-03,CCH5,A,B,2,800,x")
    imported = command("import", trades, desk.file(f"{PRICES}\n2025-03-03,CCH5,805"))
    assert "ignored columns: desk" in imported.stderr

    stopped = command("clear", "--through", "2025-03-05", status=2)
    assert "Cleared 1 day: 2025-03-03" in stopped.stdout
    assert "2025-03-04,COCOA-3.25,<price>" in stopped.stderr
    status = json.loads(command("status", "--format", "json").stdout)
    assert status["cleared_through"] == "2025-03-03"
    assert (desk.folder / "elsewhere.db").exists()


def test_results_go_to_standard_output_or_a_file(command, demo, tmp_path):
    wanted = "--account", "ALFA", "--instrument", "CCH5", "--from=2025-03-03", "--to=2025-03-03"
    done = command("report", "vm", "--format", "csv", *wanted)
    # Sold 25 at 742.6, settled at 740.2, 10 RUB a point.
    assert (done.stdout.splitlines()[1:], done.stderr) == (
        ["2025-03-03,ALFA,COCOA-3.25,-25,600.00,RUB"],
        "",
    )
    command("report", "vm", "--output", "vm.json", *wanted)
    assert json.loads((tmp_path / "vm.json").read_text())[0]["vm"] == "600.00"
    explained = command("explain", "--format", "json", *wanted[:4], "--date", "2025-03-03")
    assert json.loads(explained.stdout)["vm"] == "600.00"


def test_reconcile_exits_1_on_a_break(command, cocoa):
    header, ledger = "date,account,instrument,position,vm", ("--ledger", "ledger.db")
    rows = f"{header}\n2025-03-04,ALFA,CCH5,2,200\n2025-03-04,BETA,CCH5,-2,-200"
    assert "agrees" in command("reconcile", cocoa.file(rows), *ledger).stdout
    assert "BETA" in command("reconcile", cocoa.file(rows + "1"), *ledger, status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("status --ledger none.db", "no ledger here"),
        ("import nowhere.csv", "nowhere.csv"),
        ("report margin", "Use one of: vm"),
        ("report vm --from 03/04/2025", "not a date"),
        ("report statement --format csv", "one account"),
        ("report vm --output nowhere/vm.csv", "Cannot write"),
        ("explain --account ALFA", "--date"),
        ("report vm --account \udcff", "must be text"),
        ("verify --checkpoint signed.json", "go together"),
    ],
)
def test_a_wrong_call_is_refused_in_words(command, demo, tmp_path, arguments, words):
    done = command(*arguments.split(), status=2)
    assert words in done.stderr
    assert done.stdout == ""
    assert not (tmp_path / "none.db").exists()


def test_help_has_examples_and_names_every_report(command):
    assert "Examples" in command("--help").stdout
    words = command("report", "--help").stdout.replace(",", " ").replace(".", " ").split()
    assert set(Ledger.REPORTS) <= set(words)


def test_a_table_aligns_numbers_and_passes_no_escape_code():
    rows = [("\x1b[2JA", Decimal("-1234.50"), None), ("B", Decimal("7.00"), None)]
    assert table_text({"who": "text", "vm": "money", "note": "text"}, rows).splitlines() == [
        "who           vm",
        "─────  ─────────",
        " [2JA  -1,234.50",
        "B           7.00",
    ]


def test_long_work_shows_a_bar_on_a_terminal(demo, tmp_path):
    impatient = "import marginbook.cli as c; c.terminal._PATIENCE_SECONDS = 0; c.main()"
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-c", impatient, "rebuild", "--ledger", tmp_path / "marginbook.db"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert process.wait() == 0
    assert b"Replaying" in shown


@pytest.mark.parametrize("target", ["firm.key", "marginbook.db", "march/period.json"])
def test_no_table_is_written_over_what_cannot_be_made_again(command, demo, tmp_path, target):
    key, _ = Ledger.keygen(tmp_path / "firm")
    command(
        "statements",
        "--from=2025-03-03",
        "--to=2025-03-03",
        "-o",
        "march",
        "--key",
        key,
        "--format=html",
    )
    before = (tmp_path / target).read_bytes()
    done = command("report", "days", "--format=table", "--output", target, status=2)
    assert "Name another file" in done.stderr
    assert (tmp_path / target).read_bytes() == before


def test_an_ending_that_cannot_be_written_is_refused(command, demo, tmp_path):
    assert ".xlsx" in command("report", "vm", "--output", "vm.pdf", status=2).stderr
    assert not (tmp_path / "vm.pdf").exists()


def test_an_interruption_is_not_taken_for_a_difference(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Ledger, "verify", interrupted)
    assert CliRunner().invoke(app, ["verify"]).exit_code == 130


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["status", "--ledger="], "is empty"),
        (["--ledger=a.db", "status", "--ledger=b.db"], "twice"),
    ],
)
def test_a_ledger_option_that_is_passed_over_is_told(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert words in CliRunner().invoke(app, arguments).stderr


def test_the_allocator_is_tuned_under_a_parent_that_has_its_own_settings(monkeypatch):
    monkeypatch.setenv("_RJEM_MALLOC_CONF", "dirty_decay_ms:500,muzzy_decay_ms:1000")
    program = """
        import atexit, os, marginbook.__main__
        atexit.register(lambda: print(os.environ["_RJEM_MALLOC_CONF"]))
        marginbook.__main__.main()
    """
    in_force = dict(each.split(":") for each in printed_by(program, "--version")[-1].split(","))
    assert (in_force["dirty_decay_ms"], in_force["muzzy_decay_ms"]) == ("10000", "1000")

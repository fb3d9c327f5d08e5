"""No call opens a live ledger's file, by any name: closing it again would drop SQLite's locks."""

import ast
import datetime as dt
import os
import sqlite3
import sys
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import pytest

import marginbook
from marginbook import InputError, Ledger, MarginbookError
from tests.desk import TRADES
from tests.storage.access import Direct, python
from tests.storage.story import COCOA, LAST_DAY, trade

PERIOD = dt.date(2025, 3, 1), LAST_DAY
OPENED = []  # the device and inode of each file that Python is asked to open, while a test listens


def _note_opening(event, arguments):
    if OPENED and event == "open" and not isinstance(arguments[0], int):
        with suppress(OSError):
            OPENED.append(Path(os.fsdecode(arguments[0])).stat()[1:3])


sys.addaudithook(_note_opening)


@pytest.fixture
def opened():
    OPENED.append(None)
    yield OPENED
    OPENED.clear()


def calls_naming(file, ledger, folder):
    """Each argument of the API that names a file."""
    key, public = folder / "firm.key", folder / "firm.pub"
    if not key.exists():
        Ledger.keygen(folder / "firm")
        ledger.checkpoint(key, folder / "head.json")
        (folder / "none.csv").write_text(f"{TRADES}\n")
    report = ledger.report("vm")
    return [
        lambda: ledger.import_files(file),
        lambda: ledger.import_files(folder / "none.csv", profile=file),
        lambda: ledger.reconcile(file),
        lambda: ledger.verify(checkpoint=file, public_key=public),
        lambda: ledger.verify(checkpoint=folder / "head.json", public_key=file),
        lambda: ledger.checkpoint(file, folder / "other.json"),
        lambda: ledger.checkpoint(key, file),
        lambda: ledger.export(file),
        lambda: Ledger(folder / "new.db").restore(file),
        lambda: ledger.report("amendments", since=file),
        lambda: ledger.write_report("vm", file, "csv"),
        lambda: report.write(file, "csv"),
        lambda: ledger.statements(*PERIOD, folder / "march", key=file),
        lambda: ledger.statements(*PERIOD, file),
        lambda: Ledger.check_statement(file, public),
        lambda: Ledger.check_statement(folder / "head.json", file),
    ]


@pytest.fixture(params=["path", "engine", "connection"])
def host(request, told_on_sqlite):
    with Direct(told_on_sqlite) as direct, direct.engine.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        places = {"path": told_on_sqlite, "engine": direct.engine, "connection": connection}
        with Ledger(places[request.param]) as ledger:
            ledger.record_trade(trade("N1", quantity=1))
            yield ledger


def names_of(path):
    """The ledger's three files: by their own names, and by both kinds of link."""
    for number, file in enumerate(Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm")):
        yield file
        for kind, make in (("soft", Path.symlink_to), ("hard", Path.hardlink_to)):
            make(link := file.with_name(f"{kind}{number}"), file)
            yield link


def test_each_call_refuses_each_name_before_it_opens_it(host, told_on_sqlite, tmp_path, opened):
    files = list(names_of(told_on_sqlite))
    for file in files:
        for call in calls_naming(file, host, tmp_path):
            with pytest.raises(MarginbookError, match=r"database|ledger itself|is a file"):
                call()
    assert (tmp_path / "firm.key").stat()[1:3] in opened
    assert {file.stat()[1:3] for file in files}.isdisjoint(opened)
    assert host.verify().ok


REFUSALS = {
    "as input": lambda ledger, path: ledger.import_files(path),
    "as output": lambda ledger, path: ledger.report("vm").write(path, "csv"),
}


def lose_a_trade_if_unlocked(ledger, path):
    """A process that finds no lock takes itself for the last, and removes the write-ahead log."""
    ledger_at = "-m", "marginbook", "--ledger", path
    assert python(*ledger_at, "status").returncode == 0
    assert ledger.record_trade(trade("N10", quantity=10))
    (file := Path(path).with_name("other.txt")).write_text(
        f"{TRADES}\nN100,2025-03-07,{COCOA},ALFA,BETA,100,705\n"
    )
    assert python(*ledger_at, "import", file).returncode == 0


@pytest.mark.parametrize("refused", REFUSALS.values(), ids=REFUSALS)
def test_no_trade_is_lost_after_a_refusal(told_on_sqlite, refused):
    with Ledger(told_on_sqlite) as ledger:
        ledger.record_trade(trade("N1", quantity=1))
        with pytest.raises(MarginbookError):
            refused(ledger, told_on_sqlite)
        lose_a_trade_if_unlocked(ledger, told_on_sqlite)
    with Ledger(told_on_sqlite) as ledger:
        assert ledger.position("ALFA", COCOA) == 40 + 111


def test_a_folder_that_holds_the_ledger_is_imported(host, told_on_sqlite, tmp_path, opened):
    files = list(names_of(told_on_sqlite))
    (tmp_path / "day.csv").write_text(f"{TRADES}\nN2,2025-03-07,{COCOA},ALFA,BETA,2,705\n")
    assert host.import_files(tmp_path).new == 1
    assert {file.stat()[1:3] for file in files}.isdisjoint(opened)


def test_a_database_that_only_the_host_knows_is_not_opened_either(desk, tmp_path, opened):
    with closing(sqlite3.connect(tmp_path / "orders")) as orders:
        orders.executescript("PRAGMA journal_mode = WAL; CREATE TABLE orders (id)")
        with pytest.raises(InputError, match="it is a database"):
            desk.ledger.import_files(tmp_path / "orders")
        assert (tmp_path / "orders").stat()[1:3] not in opened


def test_a_name_that_sqlite_will_need_is_not_taken(told_on_sqlite):
    with Ledger(told_on_sqlite) as ledger:
        report = ledger.report("vm")
    with pytest.raises(MarginbookError, match="part of one"):
        report.write(f"{told_on_sqlite}-wal", "csv")
    with pytest.raises(MarginbookError, match="another database"):
        Ledger(f"{told_on_sqlite}-journal").record_trade(trade())


def test_refusing_a_closed_database_again_takes_no_more_descriptors(desk, told_on_sqlite, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(told_on_sqlite, "told.db")
    counts = []
    for _ in range(3):
        with pytest.raises(InputError, match="2 faults"):
            desk.ledger.import_files(told_on_sqlite, tmp_path / "a.zip")
        counts.append(len(list(Path("/dev/fd").iterdir())))
    assert counts[2] <= counts[0]


def test_a_file_that_the_host_has_open_is_no_database_for_that(desk, tmp_path):
    with (tmp_path / "day.csv").open("w+") as file:
        print(f"{TRADES}\n1,2025-03-07,{COCOA},A,B,2,705", file=file, flush=True)
        assert desk.ledger.import_files(file.name).new == 1
        desk.ledger.write_report("trades", file.name, "json")
    assert (tmp_path / "day.csv").read_text().startswith("[")


OPENERS = {
    *("open", "read_bytes", "read_text", "write_bytes", "write_text", "touch", "copyfile", "copy2"),
    *("FileIO", "ZipFile", "GzipFile", "TarFile", "TTFont", "Workbook", "from_path", "iterparse"),
    *("read_csv", "scan_csv", "read_parquet", "scan_parquet", "read_ipc", "scan_ipc", "read_json"),
}
# Every other use of such a call, and why it opens no file that a caller names.
ELSEWHERE = {
    "the package's own files": {
        "application/audit/pack.py": ["read_bytes", "read_text"],
        "cli/demo.py": ["read_bytes"],
        "infrastructure/builtin/__init__.py": ["read_text"],
        "infrastructure/builtin/calendars.py": ["read_text"],
        "infrastructure/cluster.py": ["read_bytes"],
        "infrastructure/legacy/schema.py": ["read_text"],
        "importers/profiles/loading.py": ["read_bytes"],
        "importers/vocabulary.py": ["read_text"],
        "projections/statements/documents/type_setting.py": ["TTFont", "read_bytes"],
    },
    "the system's list of threads": {"infrastructure/forks.py": ["read_bytes"]},
    "a file that it has just made": {
        "application/audit/pack.py": ["open"] * 3 + ["write_bytes"] * 4 + ["write_text"],
        "cli/demo.py": ["write_bytes"],
        "cli/reading.py": ["open"],
        "importers/containers/archives.py": ["open"],
        "application/statements/issuing.py": ["write_bytes"] * 4,
    },
    "bytes in memory, or a file that files.py has opened": {
        "infrastructure/snapshots.py": ["read_parquet"],
        "infrastructure/parquet.py": ["scan_parquet"],
        "importers/containers/archives.py": ["GzipFile", "open"],
        "importers/containers/delimited.py": ["read_csv"],
        "importers/containers/workbook_parts.py": ["ZipFile", "open"],
        "importers/containers/xml.py": ["iterparse"],
        "projections/output/formats.py": ["Workbook"],
        "projections/statements/documents/xlsx.py": ["Workbook"],
    },
    "a path that files.py has opened in the line before": {
        "importers/containers/frames.py": ["scan_parquet"]
    },
    "a reader of ours by that name": {"importers/formats.py": ["read_parquet", "read_json"]},
}


def test_one_module_opens_the_files_that_a_caller_names():
    package, found = Path(marginbook.__file__).parent, []
    # The auditor's script is a program by itself, and never has a ledger open.
    for module in set(package.rglob("*.py")) - {package / "audit_pack/reperform.py"}:
        for node in ast.walk(ast.parse(module.read_text("utf-8"))):
            function = node.func if isinstance(node, ast.Call) else None
            if (name := getattr(function, "attr", getattr(function, "id", None))) in OPENERS:
                found.append((module.relative_to(package).as_posix(), name))
    excused = [(m, call) for own in ELSEWHERE.values() for m in own for call in own[m]]
    assert sorted(use for use in found if use[0] != "infrastructure/files.py") == sorted(excused)

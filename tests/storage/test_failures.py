"""A full disk, a dropped connection and a read-only file."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import sqlalchemy as sa

from marginbook import Ledger, StorageError, UsageError
from tests.storage import story
from tests.storage.access import Direct, printed_by
from tests.storage.story import COCOA, price, trade

# Each call is tried with ever more room. Each refusal must leave things as they were.
FILLING = """
    import os, resource, sys
    from pathlib import Path
    from marginbook import Ledger, MarginbookError
    from tests.storage.story import price, trade

    path = Path(sys.argv[1])
    def state():
        with Ledger(path) as ledger:
            names = {n for n in os.listdir(path.parent) if not n.startswith(f"{path.name}-")}
            return names, path.exists() and ledger.verify().head

    facts = [trade(f"N{n}", buyer=f"A{n}") for n in range(300)] + [price(706)]
    for call in (lambda it: it.record(facts), Ledger.clear, lambda it: it.export(f"{path}.jsonl")):
        before, unlimited = state(), resource.getrlimit(resource.RLIMIT_FSIZE)
        for refusals in range(12):
            resource.setrlimit(resource.RLIMIT_FSIZE, (5000 * 2**refusals, unlimited[1]))
            try:
                with Ledger(path) as ledger:
                    call(ledger)
                break
            except MarginbookError as error:
                assert str(path) in str(error) and "draft" not in str(error), error
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
            assert state() == before, (state(), before)
        print(refusals)
"""


def test_a_full_disk_leaves_all_of_a_call_or_none(tmp_path):
    refusals = printed_by(FILLING, tmp_path / "ledger.db")
    assert [0 < int(count) < 11 for count in refusals] == [True] * 3
    with Ledger(tmp_path / "ledger.db") as ledger:
        assert [row["vm"] for row in ledger.report("vm", account="BETA")] == [-300 * 30]
        assert ledger.verify().ok


NO_ROOM = """
    import os, resource, sys
    from marginbook import Ledger, MarginbookError

    ledger, name = sys.argv[1:]
    room = resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in (0, 115):  # in PEM the private key takes 119 bytes, and the public one 113
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, room[1]))
        for call in (lambda: Ledger.keygen(name), Ledger(ledger).verify):
            try:
                call()
            except MarginbookError as error:
                print(error)
    print(*sorted(os.listdir(os.path.dirname(name))))
    resource.setrlimit(resource.RLIMIT_FSIZE, room)
    print(*(path.name for path in Ledger.keygen(name)))
"""


def test_keygen_and_verify_name_a_lack_of_room_and_leave_nothing(told_on_sqlite, tmp_path):
    *refusals, left, made = printed_by(NO_ROOM, told_on_sqlite, tmp_path / "firm")
    assert refusals[::2] == [f"Cannot write {tmp_path}/firm.key: File too large."] * 2
    assert ["The disk is full" in refusal for refusal in refusals[1::2]] == [True] * 2
    assert (left, made) == ("told.db", "firm.key firm.pub")


@pytest.mark.parametrize("format", ["table", "csv", "json", "xlsx", "parquet"])
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_report_in_any_format_names_a_full_disk(told_on_sqlite, format):
    with Ledger(told_on_sqlite) as ledger, pytest.raises(UsageError, match="No space left"):
        ledger.report("postings").write("/dev/full", format)


NO_ROOM_FOR_A_SHEET = """
    import os, resource, sys, tempfile
    from marginbook import Ledger, UsageError

    ledger, tempfile.tempdir = sys.argv[1:]
    postings = Ledger(ledger).report("postings")
    for size in (1000, 4000, 7000):  # less than its rows take, or its finished sheet
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        try:
            postings.to_bytes("xlsx")
        except UsageError as error:
            print(error, os.listdir(tempfile.tempdir))
"""


def test_a_workbook_names_a_full_temporary_folder_and_leaves_nothing(told_on_sqlite, tmp_path):
    (folder := tmp_path / "temporary").mkdir()
    refusal = f"Cannot write in the temporary folder {folder}: File too large. []"
    assert printed_by(NO_ROOM_FOR_A_SHEET, told_on_sqlite, folder) == [refusal] * 3


def test_a_servers_full_disk_leaves_none_of_the_day(told_on_postgres):
    """The server is made to raise its own disk_full, in the middle of a COPY."""
    with Direct(told_on_postgres) as direct, Ledger(told_on_postgres) as ledger:
        direct.run(
            "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN RAISE disk_full; END $$",
            "CREATE TRIGGER full_disk BEFORE INSERT ON marginbook_day_balances "
            "FOR EACH ROW EXECUTE FUNCTION full_disk()",
        )
        ledger.record([price(701)])
        with pytest.raises(StorageError, match="disk_full"):
            ledger.clear()
        story.assert_figures(ledger)
        direct.run("DROP FUNCTION full_disk CASCADE")
        assert ledger.clear().cleared == (story.NEXT_DAY,)
        assert ledger.verify().ok


def drop_connections(direct):
    return direct.run(
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE "
        "datname = current_database() AND pid <> pg_backend_pid() AND backend_type LIKE 'client%'"
    )


@pytest.mark.parametrize("at", ["INTO marginbook_events", "INTO marginbook_snap", "COMMIT"])
def test_a_dropped_connection_leaves_none_of_the_day(told_on_postgres, at):
    with Direct(told_on_postgres) as direct, Direct(told_on_postgres) as host:
        ledger, dropped = Ledger(host.engine), []
        ledger.record([price(701)])

        @sa.event.listens_for(host.engine, "after_cursor_execute")
        def drop(_connection, _cursor, statement, *_):
            if at in statement and not dropped:
                dropped.extend(drop_connections(direct))

        sa.event.listen(host.engine, "commit", lambda _: drop(None, None, "COMMIT"))
        with pytest.raises(StorageError, match="run it again"):
            ledger.clear()
        story.assert_figures(ledger)
        assert ledger.clear().cleared == (story.NEXT_DAY,)
        assert ledger.verify().ok


def test_a_connection_dropped_between_calls_is_replaced(told_on_postgres):
    with Direct(told_on_postgres) as direct, Ledger(told_on_postgres) as ledger:
        ledger.record_trade(trade())
        assert drop_connections(direct)
        assert ledger.record_trade(trade("N2"))
        assert ledger.position("ALFA", COCOA) == 46


def test_a_connection_dropped_under_verify_is_no_verdict(told_on_postgres):
    with Direct(told_on_postgres) as direct:
        ledger = Ledger(told_on_postgres, progress=lambda *_: drop_connections(direct))
        with ledger, pytest.raises(StorageError):
            ledger.verify()


READING = """
    import os, sys
    from marginbook import Ledger, StorageError
    from tests.storage.story import trade

    writable, locked, later = sys.argv[1:]
    with Ledger(writable) as ledger:  # loads every module while they can all be read
        ledger.verify(), ledger.record_trade(trade())
    newer, owner = open(writable, "rb").read(), open(later, "r+b", buffering=0)
    os.chmod(later, 0o444)
    if os.getuid() == 0:  # permissions do not bind root
        os.setuid(65534)
    with Ledger(locked) as ledger:
        print(os.access(locked, os.W_OK), ledger.verify().ok)
        try:
            ledger.record_trade(trade())
        except StorageError as error:
            print("read-only" in str(error))
    with Ledger(later) as ledger:
        before = ledger.status().position
        owner.write(newer)
        print(ledger.status().position - before)
"""


@pytest.mark.parametrize("folder_mode", [0o555, 0o777], ids=["read-only folder", "open folder"])
def test_a_read_only_file_is_verified_untouched(told_file, told_on_sqlite, folder_mode):
    with tempfile.TemporaryDirectory() as name:  # pytest's own are closed to other users
        folder = Path(name)
        locked, later = (Path(shutil.copy(told_file, folder / f)) for f in ("a.db", "b.db"))
        locked.chmod(0o444)
        folder.chmod(folder_mode)
        # The last line: a reader that stays open sees what the file's owner adds.
        assert printed_by(READING, told_on_sqlite, locked, later) == ["False True", "True", "1"]
        assert sorted(folder.iterdir()) == [locked, later]
        assert locked.read_bytes() == told_file.read_bytes()


def test_a_read_only_copy_with_a_log_and_no_index_is_told_what_to_do(told_on_sqlite):
    program = """
        import os, sys
        from marginbook import Ledger, StorageError

        Ledger(sys.argv[1]).status()  # loads every module while they can all be read
        if os.getuid() == 0:
            os.setuid(65534)
        try:
            Ledger(sys.argv[2]).status()
        except StorageError as error:
            print(error)
    """
    with tempfile.TemporaryDirectory() as name, Ledger(told_on_sqlite) as ledger:
        ledger.record_trade(trade())
        for suffix in ("", "-wal"):  # by another process, which has no locks to lose
            subprocess.run(["cp", told_on_sqlite + suffix, f"{name}/a.db{suffix}"], check=True)
        Path(name).chmod(0o555)
        (told,) = printed_by(program, told_on_sqlite, f"{name}/a.db")
    assert told.endswith("Copy both files to a folder that you can write.")

"""A SQLite file that is replaced while a ledger has it open."""

import shutil
from pathlib import Path

import pytest
import sqlalchemy as sa

from marginbook import Ledger, StorageError
from tests.storage.story import COCOA, price, trade


@pytest.fixture
def path(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record_trade(trade(quantity=1))
    return tmp_path / "ledger.db"


@pytest.fixture
def backup(tmp_path):
    with Ledger(tmp_path / "backup.db") as ledger:
        ledger.record_trade(trade(quantity=50))
    return tmp_path / "backup.db"


def restore(backup, path):
    for suffix in ("", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink()
    shutil.copy(backup, path)


def stored(path):
    with Ledger(path) as ledger:
        assert ledger.verify()
        return ledger.position("ALFA", COCOA)


def test_a_restored_file_is_connected_to_anew(path, backup):
    with Ledger(path) as ledger:
        ledger.record_trade(trade("N2", quantity=2))
        restore(backup, path)
        assert ledger.position("ALFA", COCOA) == 50
        assert ledger.record_trade(trade("N2", quantity=7))
    assert stored(path) == 57


def test_a_new_file_beside_the_old_log_is_refused_and_left_whole(path, backup):
    with Ledger(path) as ledger:
        ledger.record_trade(trade("N2", quantity=2))
        Path(shutil.copy(backup, f"{path}.new")).replace(path)
        for call in (ledger.status, lambda: ledger.record_trade(trade("N3"))):
            with pytest.raises(StorageError, match="move those two away"):
                call()
    assert path.read_bytes() == backup.read_bytes()
    restore(backup, path)
    assert stored(path) == 50


def test_a_write_during_which_the_file_is_replaced_is_not_acknowledged(path, backup):
    with Ledger(path) as ledger:
        ledger.record([price(710)])
        with pytest.raises(StorageError, match="replaced"):
            ledger._store.write(lambda _: restore(backup, path))
        assert ledger.position("ALFA", COCOA) == 50


def test_a_hosts_engine_is_refused_until_it_connects_anew(path, backup):
    engine = sa.create_engine(f"sqlite:///{path}")
    Ledger(engine).record_trade(trade("N2", quantity=2))
    restore(backup, path)
    with pytest.raises(StorageError, match="dispose"):
        Ledger(engine).record_trade(trade("N2", quantity=7))
    with engine.connect() as connection, pytest.raises(StorageError, match="dispose"):
        Ledger(connection).position("ALFA", COCOA)
    engine.dispose()
    assert Ledger(engine).record_trade(trade("N2", quantity=7))
    engine.dispose()
    assert stored(path) == 57

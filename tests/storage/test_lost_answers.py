"""A commit whose answer is lost, and a read that fails in a host's transaction."""

import logging
import re

import pytest

from marginbook import CommitUnknownError, Ledger, LedgerBusyError, StorageError, UsageError
from scripts.torture_wire import cut_at_commit
from tests.storage.access import Direct
from tests.storage.story import COCOA, trade


@pytest.mark.parametrize("is_committed", [True, False])
def test_an_undo_is_told_as_unknown_with_a_safe_next_step(told_on_postgres, is_committed, caplog):
    caplog.set_level(logging.INFO, "marginbook")
    with Ledger(told_on_postgres) as ledger:
        number = ledger.record([trade()]).number
        with (
            cut_at_commit(told_on_postgres, is_committed) as url,
            Ledger(url) as cut_off,
            pytest.raises(CommitUnknownError, match=f"unknown whether .* Run `undo {number}`"),
        ):
            cut_off.undo("last", reason="a mistake")
        assert (caplog.records[-1].kind, caplog.records[-1].outcome) == ("undo", "unknown")
        assert ledger.position("ALFA", COCOA) == (40 if is_committed else 43)
        if is_committed:
            with pytest.raises(UsageError, match="undone already"):
                ledger.undo(number, reason="a mistake")
        else:
            ledger.undo(number, reason="a mistake")
        assert ledger.position("ALFA", COCOA) == 40


def test_so_is_a_trade_of_a_host_in_autocommit(told_on_postgres):
    with (
        cut_at_commit(told_on_postgres, True) as url,
        Direct(url, isolation_level="AUTOCOMMIT") as direct,
        direct.engine.connect() as host,
    ):
        with pytest.raises(CommitUnknownError, match="on a new connection") as unknown:
            Ledger(host).record_trade(trade())
        host.invalidate()
    with Ledger(told_on_postgres) as ledger:
        position, head = re.search(
            r"--known-at (\d+)` gives the head (\w+)", str(unknown.value)
        ).groups()
        assert ledger.status(known_at=position).head == head
        assert not ledger.record_trade(trade())


def test_a_commit_that_the_server_refuses_is_known_to_have_failed(told_on_postgres, caplog):
    caplog.set_level(logging.INFO, "marginbook")
    with Direct(told_on_postgres) as direct, Ledger(told_on_postgres) as ledger:
        direct.run(
            "CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN RAISE disk_full; END $$",
            "CREATE CONSTRAINT TRIGGER veto AFTER INSERT ON marginbook_events "
            "INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION veto()",
        )
        with pytest.raises(StorageError, match="disk_full") as failure:
            ledger.record_trade(trade())
    assert (failure.type, caplog.records[-1].outcome) == (StorageError, "rolled back")


@pytest.mark.parametrize(
    ("setting", "error", "words"),
    [
        ("lock_timeout", LedgerBusyError, "holds a lock that this call needs"),
        ("statement_timeout", StorageError, "statement timeout"),
    ],
)
def test_a_failed_call_leaves_the_hosts_transaction_usable(told_on_postgres, setting, error, words):
    with Direct(told_on_postgres) as direct:
        direct.run("CREATE TABLE orders (id integer)")
        with direct.engine.begin() as host, direct.engine.connect() as rival:
            host.exec_driver_sql("INSERT INTO orders VALUES (1)")
            host.exec_driver_sql(f"SET LOCAL {setting} = 200")
            rival.exec_driver_sql("LOCK TABLE marginbook_events")
            for call in (Ledger.status, lambda it: it.record_trade(trade())):
                with pytest.raises(error, match=words):
                    call(Ledger(host))
            rival.rollback()
            host.exec_driver_sql(f"SET LOCAL {setting} = 0")
            assert Ledger(host).position("ALFA", COCOA) == 40
        assert direct.run("SELECT id FROM orders") == [(1,)]

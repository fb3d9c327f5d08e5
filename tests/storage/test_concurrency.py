"""Writers that meet each other, and readers that meet writers."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Barrier

import pytest
import sqlalchemy as sa

from marginbook import Ledger, LedgerBusyError
from tests.storage.access import Direct
from tests.storage.story import COCOA, NEXT_DAY, price, trade

WRITERS = 4


@pytest.mark.parametrize("shared", [True, False], ids=["one Ledger", "one each"])
def test_threads_create_record_and_clear_once(location, shared):
    start = Barrier(WRITERS)

    def work(number, ledger):
        start.wait(60)
        booked = ledger.record([trade("all"), price(706)]).new
        for count in range(5):
            booked += ledger.record_trade(trade(f"all-{count}"))
            booked += ledger.record_trade(trade(f"own-{number}-{count}"))
        start.wait(60)
        return booked, len(ledger.clear().cleared)

    with ExitStack() as stack, ThreadPoolExecutor(WRITERS) as pool:
        ledgers = [stack.enter_context(Ledger(location)) for _ in range(WRITERS)]
        done = list(pool.map(work, range(WRITERS), ledgers[:1] * WRITERS if shared else ledgers))
        trades = 1 + 5 + 5 * WRITERS
        assert [*map(sum, zip(*done, strict=True))] == [trades + 1, 1]
        assert [row["vm"] for row in ledgers[0].report("vm")] == [30 * trades, -30 * trades]
        assert ledgers[0].verify().ok


def test_a_writer_gives_up_at_its_timeout_and_a_reader_never_waits(told, direct):
    with Ledger(told, timeout=0.05) as ledger:
        with direct.engine.connect() as rival:
            Ledger(rival).record_trade(trade("R1"))
            with pytest.raises(LedgerBusyError, match=r"more than 0\.05 s"):
                ledger.record_trade(trade())
            assert ledger.position("ALFA", COCOA) == 40
            assert ledger.verify().ok
            rival.commit()
        assert ledger.record_trade(trade())
        assert ledger.position("ALFA", COCOA) == 46


def test_a_reader_sees_whole_days_between_any_two_statements(ledger, direct):
    seen = []

    @sa.event.listens_for(direct.engine, "after_cursor_execute")
    def look(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT"):
            seen.append([row["vm"] for row in ledger.report("vm", start=NEXT_DAY, account="ALFA")])

    ledger.record([price(701), price(703, dt.date(2025, 3, 10))])
    writer = Ledger(direct.engine)
    writer.clear()
    assert set(map(tuple, seen)) == {(), (400,)}
    # A restatement of several days is one transaction.
    ledger.record([price(702)], amend=True, reason="mistyped")
    seen.clear()
    writer.clear()
    assert set(map(tuple, seen)) == {(400, 800)}
    assert [row["vm"] for row in ledger.report("vm", start=NEXT_DAY, account="ALFA")] == [800, 400]


def test_verify_is_not_misled_by_a_writer(told, ledger):
    def meddle(task, done, total):
        if task == "Rehashing":
            ledger.clear()

    ledger.record([price(701)])
    before = ledger.status()
    with Ledger(told, progress=meddle) as auditor:
        found = auditor.verify()
    assert (found.problem, found.head) == (None, before.head)
    assert ledger.status().cleared_through == NEXT_DAY


def test_writers_with_other_search_paths_take_the_same_lock(told_on_postgres):
    url = sa.make_url(told_on_postgres).update_query_dict({"options": "-csearch_path=own,public"})
    with Direct(told_on_postgres) as direct, direct.engine.connect() as rival:
        direct.run("CREATE SCHEMA own")
        Ledger(rival).record([])  # takes the lock, and adds no row to collide with
        with Ledger(url.render_as_string(False), timeout=0.05) as ledger:
            assert ledger.position("ALFA", COCOA) == 40
            with pytest.raises(LedgerBusyError):
                ledger.record_trade(trade())

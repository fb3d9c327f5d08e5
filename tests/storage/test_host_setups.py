"""Hosts that autocommit, fork, pool their connections, await, or translate schemas."""

import asyncio

import pytest
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import Session

from marginbook import InputError, Ledger, UsageError
from tests.storage.access import Direct, printed_by
from tests.storage.story import COCOA, NEXT_DAY, price, trade

ORDER = sa.text("INSERT INTO orders VALUES (1)")


@pytest.mark.parametrize("kind", [sa.Engine.connect, Session])
def test_in_autocommit_each_call_commits(told, ledger, direct, kind):
    direct.run("CREATE TABLE orders (id integer)")
    with Direct(told, isolation_level="AUTOCOMMIT") as auto, kind(auto.engine) as host:
        joined = Ledger(host)
        assert joined.record_trade(trade())
        assert ledger.position("ALFA", COCOA) == 43
        with pytest.raises(InputError):
            joined.record([price(1), trade("N2", quantity=0)])
        host.execute(ORDER)
        assert ledger.record([price(706)]).new == 1  # no lock is held, and no half was kept
        assert joined.clear().cleared == (NEXT_DAY,)
        assert len(joined.report("vm", start=NEXT_DAY)) == 2
    assert direct.run("SELECT id FROM orders") == [(1,)]
    assert ledger.status().cleared_through == NEXT_DAY


@pytest.mark.parametrize("by_listener", [True, False])
def test_a_host_that_says_begin_itself_also_ends_it(told_on_sqlite, by_listener):
    with Direct(told_on_sqlite, connect_args={"isolation_level": None}) as direct:
        if by_listener:
            sa.event.listen(direct.engine, "begin", lambda host: host.exec_driver_sql("BEGIN"))
        with direct.engine.connect() as host:
            if not by_listener:
                host.exec_driver_sql("BEGIN")
            assert Ledger(host).record_trade(trade())
            host.rollback()
            assert Ledger(host).position("ALFA", COCOA) == 40


def test_a_forked_child_is_refused_only_if_it_would_hang(told_on_sqlite):
    program = """
        import os, signal, sys
        from marginbook import Ledger, UsageError
        from tests.storage.story import COCOA, trade

        def in_a_child(call):
            if not os.fork():
                signal.alarm(60)
                try:
                    print(call(), flush=True)
                except UsageError as error:
                    print("use spawn" if "spawn" in str(error) else error, flush=True)
                os._exit(0)
            os.wait()

        ledger = Ledger(sys.argv[1])
        in_a_child(lambda: ledger.record_trade(trade()))
        ledger.record([trade("N2")])
        in_a_child(lambda: ledger.record([trade("N3")]))
        in_a_child(lambda: Ledger(sys.argv[1]).clear())
        print(ledger.position("ALFA", COCOA))
    """
    assert printed_by(program, told_on_sqlite) == ["True", "use spawn", "use spawn", "46"]


def test_behind_pgbouncer_in_transaction_mode(pooled):
    with Ledger(pooled) as one, Ledger(pooled) as other, Direct(pooled) as host:
        for number in range(8):  # psycopg prepares a statement on its sixth run
            assert one.record_trade(trade(f"A{number}"))
            assert other.record_trade(trade(f"B{number}"))
            with host.engine.begin() as connection:
                assert Ledger(connection).record_trade(trade(f"C{number}"))
        one.record([price(706)])
        assert other.clear().cleared == (NEXT_DAY,)
        assert one.position("ALFA", COCOA) == 40 + 24 * 3
        assert other.verify().ok


def test_an_async_session(told, ledger, direct):
    driver = "sqlite+aiosqlite" if direct.is_sqlite else "postgresql+psycopg"
    engine = create_async_engine(direct.engine.url.set(drivername=driver))
    last = len(ledger.report("postings"))

    async def request(call, commit=True):
        async with AsyncSession(engine) as session:
            answer = await session.run_sync(lambda joined: call(Ledger(joined)))
            await (session.commit() if commit else session.rollback())
            return answer

    async def day():
        with pytest.raises(UsageError, match="run_sync"):
            Ledger(AsyncSession(engine))
        with pytest.raises(UsageError, match="run_sync"):
            Ledger(engine.sync_engine).status()
        # If its wait stopped the loop, nothing would be cleared in time.
        follower = asyncio.create_task(request(lambda own: own.postings_after(last, wait=60)))
        await request(lambda own: own.record_trade(trade("undone")), commit=False)
        trades = (request(lambda own, n=n: own.record_trade(trade(f"N{n}"))) for n in range(3))
        assert await asyncio.gather(*trades) == [True] * 3
        await request(lambda own: (own.record([price(706)]), own.clear()))
        assert (await request(Ledger.verify)).ok
        page = await follower
        await engine.dispose()
        return page.typed()[0]

    first = asyncio.run(day())
    assert (first.entry, first.amount) == (last + 1, 10 * (40 * 6 + 9 * 1))


def test_a_schema_translate_map_is_refused_before_any_write(location):
    mapped = {"schema_translate_map": {None: "tenant"}}
    with Direct(location) as direct:
        engine = direct.engine.execution_options(**mapped)
        with pytest.raises(UsageError, match="search_path"):
            Ledger(engine)
        with Session(direct.engine) as session:
            session.connection(execution_options=mapped)
            with pytest.raises(UsageError, match="search_path"):
                Ledger(session).record_trade(trade())
            session.commit()
        assert direct.tables() == []
        elsewhere = Ledger(direct.engine.execution_options(schema_translate_map={"own": "tenant"}))
        assert elsewhere.record_trade(trade())

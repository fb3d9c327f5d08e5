"""The ledger inside a host's engine, connection or session."""

import datetime as dt
from decimal import Decimal

import pytest
import sqlalchemy as sa
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from marginbook import InputError, Ledger, LedgerBusyError, MissingDataError, StorageError
from tests.storage import story
from tests.storage.access import Direct
from tests.storage.story import COCOA, price, trade

ORDER = sa.text("INSERT INTO orders VALUES (1)")


@pytest.fixture(params=["connection", "session"])
def host(request, direct):
    direct.run("CREATE TABLE orders (id integer)")
    with direct.engine.connect() if request.param == "connection" else Session(direct.engine) as it:
        yield it


def committed(ledger, direct):
    return len(direct.run("SELECT * FROM orders")), ledger.position("ALFA", COCOA)


def test_both_sides_roll_back_and_commit_together(host, ledger, direct):
    joined = Ledger(host)
    for end, expected in ((host.rollback, (0, 40)), (host.commit, (2, 43))):
        host.execute(ORDER)
        assert joined.record_trade(trade())
        host.execute(ORDER)
        assert joined.position("ALFA", COCOA) == 43
        assert committed(ledger, direct) == (0, 40)
        end()
        assert committed(ledger, direct) == expected
    assert not joined.record_trade(trade())
    host.commit()
    assert ledger.verify().ok


def test_what_was_rolled_back_is_forgotten(host, ledger):
    joined = Ledger(host)
    joined.record([trade(), price(710)])
    joined.clear()
    host.rollback()
    # Another writer brings the log to the same length, with other facts.
    ledger.record([trade("N2", quantity=1), price(701)])
    ledger.clear()
    next_day = dt.date(2025, 3, 10)
    joined.record([price(702, next_day)])
    joined.clear()
    host.commit()
    assert [row["vm"] for row in ledger.report("vm", account="ALFA", start=next_day)] == [41 * 10]
    assert ledger.verify().ok


def test_a_refusal_leaves_the_hosts_transaction_usable(host, ledger, direct):
    joined = Ledger(host)
    host.execute(ORDER)
    with pytest.raises(InputError):
        joined.record([price(710), trade(price=Decimal("705.01"))])
    assert joined.record_trade(trade())
    with pytest.raises(MissingDataError):  # the price went with the refused trade
        joined.clear()
    host.commit()
    assert committed(ledger, direct) == (1, 43)


def test_a_rolled_back_first_record_leaves_no_table(location):
    with Direct(location) as direct, Session(direct.engine) as session:
        joined = Ledger(session)
        joined.record_trade(trade())
        assert joined.position("ALFA", COCOA) == 3
        session.rollback()
        assert direct.tables() == []
        assert joined.record_trade(trade())
        session.commit()
        assert joined.verify().ok


@pytest.mark.parametrize("options", [{}, {"isolation_level": "AUTOCOMMIT"}])
def test_with_an_engine_each_call_is_a_transaction(told, ledger, options):
    with Direct(told, **options) as direct, Ledger(direct.engine) as shared:
        with pytest.raises(InputError):
            shared.record([price(710), trade(quantity=0)])
        assert shared.record([price(710), trade()]).new == 2
        assert ledger.position("ALFA", COCOA) == 43
        assert shared.clear().cleared == (story.NEXT_DAY,)
        assert shared.verify().ok


@pytest.mark.parametrize("reads_first", [False, True])
def test_a_released_savepoint_is_still_rolled_back(ledger, direct, reads_first):
    with Session(direct.engine) as session:
        for end, expected in ((session.rollback, 40), (session.commit, 43)):
            with session.begin_nested():
                if reads_first:
                    assert Ledger(session).position("ALFA", COCOA) == 40
                assert Ledger(session).record_trade(trade())
            end()
            assert ledger.position("ALFA", COCOA) == expected


def test_a_scoped_session_is_joined(ledger, direct):
    scoped = scoped_session(sessionmaker(direct.engine))
    joined = Ledger(scoped)
    joined.record_trade(trade())
    scoped.remove()
    joined.record_trade(trade(quantity=1))
    scoped.commit()
    assert ledger.position("ALFA", COCOA) == 41


def test_a_ledger_in_memory():
    with Ledger(sa.create_engine("sqlite://")) as ledger:
        ledger.record([trade(), price(706)])
        ledger.clear()
        assert [row["vm"] for row in ledger.report("vm")] == [30, -30]
        assert ledger.verify().ok


def test_a_timeout_spares_the_hosts_transaction(host, ledger, direct):
    with direct.engine.connect() as rival:
        Ledger(rival).record_trade(trade("R1"))
        joined = Ledger(host, timeout=0.05)
        with pytest.raises(LedgerBusyError):
            joined.record_trade(trade())
    host.execute(ORDER)
    assert joined.record_trade(trade())
    host.commit()
    assert committed(ledger, direct) == (1, 43)


def test_a_host_on_an_old_snapshot_is_refused_and_nothing_is_doubled(told_on_postgres):
    options = {"isolation_level": "REPEATABLE READ"}
    with Direct(told_on_postgres, **options) as direct, Ledger(told_on_postgres) as ledger:
        with direct.engine.connect() as host:
            joined = Ledger(host)
            joined.status()
            ledger.record_trade(trade())
            with pytest.raises(StorageError, match="Roll it back, and repeat"):
                joined.record_trade(trade())
            host.rollback()
            assert not joined.record_trade(trade())
        assert ledger.position("ALFA", COCOA) == 43


def test_another_ledger_inside_a_transaction_keeps_to_itself(host, ledger, tmp_path):
    Ledger(host).record_trade(trade())
    with Ledger(tmp_path / "other.db") as other:
        other.record_trade(trade(quantity=7))
        host.rollback()
        assert [each.position("ALFA", COCOA) for each in (ledger, other)] == [40, 7]

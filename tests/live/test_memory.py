"""What is remembered stays right at its bounds, and between threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from marginbook import Ledger
from marginbook.infrastructure import memory, warm
from tests.live.test_live_calls import COCOA, TRADE
from tests.storage.access import Direct


def buy(ledger, *ids):
    return [ledger.record_trade(replace(TRADE, trade_id=str(each), quantity=1)) for each in ids]


@pytest.mark.parametrize("count", [2, 9], ids=["within reach", "beyond it"])
def test_a_rollback_and_then_as_many_other_trades(cocoa, tmp_path, monkeypatch, count):
    monkeypatch.setattr(memory, "STEPS_KEPT", 4)
    with Direct(tmp_path / "ledger.db") as direct, direct.engine.connect() as host:
        buy(Ledger(host), "kept")
        host.commit()
        buy(Ledger(host), *range(count))
        host.rollback()
        for number in range(count + 1):
            cocoa.ledger.record_trade(replace(TRADE, trade_id=f"other {number}", buyer="C"))
        assert [Ledger(host).position(a, COCOA) for a in ("ALFA", "C")] == [3, 3 * (count + 1)]
        assert buy(Ledger(host), "kept", 0) == [False, True]


def test_with_no_room_only_the_day_under_way_is_kept(cocoa, monkeypatch):
    monkeypatch.setattr(warm, "_BYTES_KEPT", 0)
    assert buy(cocoa.ledger, "a", "b", "a") == [True, True, False]
    assert cocoa.ledger.position("ALFA", COCOA) == 4
    *others, (_, last) = warm.WARM._idle
    assert not any(journal.memory.size for _, journal in others)
    assert last.memory.size == sum(kept.size for kept in last.memory.all_of("trades/2025-03-06"))


def test_threads_read_their_own_writes_and_whole_trades(cocoa):
    def trade_and_read(account):
        for number in range(1, 11):
            own = replace(TRADE, trade_id=f"{account}{number}", buyer=account)
            assert cocoa.ledger.record_trade(own)
            assert cocoa.ledger.position(account, COCOA) == 3 * number
            seller = cocoa.ledger.indicative_vm("BETA", COCOA, 813)
            assert seller.vm == 30 * (seller.position + 2)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(trade_and_read, "CDEF"))
    assert cocoa.ledger.position("BETA", COCOA) == -2 - 4 * 30

"""The ledger as eventsourcing's users meet it: an aggregate, followers, and a repository."""

import datetime as dt
import threading
from decimal import Decimal

import pytest
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate
from eventsourcing.popo import POPOTrackingRecorder
from eventsourcing.projection import ApplicationSubscription, Projection, ProjectionRunner
from eventsourcing.system import Follower, SingleThreadedRunner, System

from marginbook import Ledger, LedgerEvent, UsageError
from tests.desk import PRICES, TRADES
from tests.storage import story
from tests.storage.access import Direct

COCOA = "COCOA-3.25"
MONDAY, TUESDAY, WEDNESDAY = (dt.date(2025, 3, day) for day in (3, 4, 5))


class Seen(Aggregate):
    def __init__(self, number):
        self.number = number


class Collector(Follower):
    def __init__(self, env=None):
        super().__init__(env)
        self.taken = []

    def policy(self, event, processing):
        self.taken.append(event)
        processing.collect_events(Seen(event.event_number))


def pulled(ledger, follower):
    source = ledger.application
    follower.follow(source.name, source.notification_log)
    follower.pull_and_process(source.name)
    return follower.taken


def test_an_account_has_its_positions_vm_and_registers(cocoa):
    alfa = cocoa.ledger.account("ALFA")
    assert alfa.positions == {COCOA: 2}
    assert alfa.vm == {(MONDAY, COCOA): 100, (TUESDAY, COCOA): 200, (WEDNESDAY, COCOA): -40}
    # A loss is paid from the margin register, which the trading register then makes good.
    assert alfa.balances == {("trading", "RUB"): 1260, ("margin", "RUB"): 0}
    assert alfa.cleared_through == WEDNESDAY


def test_an_accounts_name_is_read_as_a_trades_is(cocoa):
    assert cocoa.ledger.account(" ALFA ") == cocoa.ledger.account("ALFA")
    assert cocoa.ledger.account("BANK").balances["external", "RUB"] < 0
    with pytest.raises(UsageError, match="empty"):
        cocoa.ledger.account("")


def test_an_account_is_replayed_as_of_any_event(cocoa):
    before = cocoa.ledger.status().position
    cocoa.amend(f"{PRICES}\n2025-03-05,{COCOA},820")
    assert cocoa.ledger.account("ALFA").vm[WEDNESDAY, COCOA] == -40  # until it is restated
    cocoa.clear()
    assert cocoa.ledger.account("ALFA").vm[WEDNESDAY, COCOA] == 100
    assert cocoa.ledger.account("ALFA", known_at=before).vm[WEDNESDAY, COCOA] == -40
    assert cocoa.ledger.account("ALFA", known_at=0).balances == {}


def test_an_account_needs_no_table_but_the_log(told):
    with Ledger(told) as ledger, Direct(told) as direct:
        whole = ledger.account("ALFA")
        for table in ("snapshots", "day_vm", "day_balances", "day_postings", "day_marks"):
            direct.run(f"DELETE FROM marginbook_{table}")
        assert ledger.account("ALFA") == whole
    assert whole.positions[story.COCOA] == 40


def test_a_follower_gets_each_event_once_across_restarts(cocoa, tmp_path):
    database = {"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": f"{tmp_path}/f.db"}
    first = pulled(cocoa.ledger, Collector(database))
    cocoa.load(f"{TRADES}\n2,2025-03-06,{COCOA},ALFA,BETA,1,810.0")
    second = pulled(cocoa.ledger, Collector(database))
    log = list(cocoa.ledger.report("events"))[::-1]
    assert [(e.event_number, e.topic, e.hash) for e in first + second] == [
        (row["event"], row["topic"], row["hash"]) for row in log
    ]
    assert [row["trade_id"] for row in second[0].data["rows"]] == ["2"]


def test_a_second_ledger_is_followed_under_a_name_of_its_own(cocoa, ledger):
    class Desk2(type(ledger.application)): ...

    follower = Collector({"COLLECTOR_COMPRESSOR_TOPIC": "eventsourcing.compressor:ZlibCompressor"})
    for source in (cocoa.ledger.application, Desk2()):
        follower.follow(source.name, source.notification_log)
        follower.pull_and_process(source.name)
    assert len(follower.taken) == cocoa.ledger.status().position + ledger.status().position


def test_a_topic_without_its_comma_is_refused(cocoa):
    with pytest.raises(UsageError, match="topics must be several"):
        next(ApplicationSubscription(cocoa.ledger.application, topics="day.cleared"))


def test_a_system_is_refused_since_it_would_never_prompt(cocoa):
    with pytest.raises(UsageError, match="ProjectionRunner"):
        SingleThreadedRunner(System([[type(cocoa.ledger.application), Collector]])).start()


def test_a_follower_reads_every_topic_on_each_database(ledger):
    events = pulled(ledger, Collector())
    assert {type(event) for event in events} == {LedgerEvent}
    assert [event.event_number for event in events] == [*range(1, ledger.status().position + 1)]


def test_a_batch_reaches_a_follower_as_rows(desk):
    desk.load("\n".join([TRADES, *(f"{n},2025-03-03,{COCOA},A,B,1,800.5" for n in range(100))]))
    (batch,) = (e for e in pulled(desk.ledger, Collector()) if e.topic == "trades.recorded")
    assert [row["trade_id"] for row in batch.data["rows"]] == [str(n) for n in range(100)]
    assert {Decimal(row["price"]) for row in batch.data["rows"]} == {Decimal("800.5")}


def test_a_subscription_waits_for_the_next_seal(cocoa):
    def clear_thursday():
        cocoa.load(f"{PRICES}\n2025-03-06,{COCOA},811")
        cocoa.clear()

    head, writer = cocoa.ledger.status().position, threading.Thread(target=clear_thursday)
    with ApplicationSubscription(cocoa.ledger.application, head, ["day.cleared"]) as events:
        writer.start()
        event, tracking = next(events)
    writer.join()
    assert (event.data["day"], tracking.notification_id) == ("2025-03-06", head + 2)


def test_the_librarys_runner_drives_a_projection(cocoa):
    days = []

    class Days(Projection):
        topics = ("day.cleared",)

        def process_event(self, event, tracking):
            days.append(event.data["day"])
            self.view.insert_tracking(tracking)

    with ProjectionRunner(
        application_class=type(cocoa.ledger.application),
        projection_class=Days,
        view_class=POPOTrackingRecorder,
    ) as runner:
        runner.wait(cocoa.ledger.status().position, timeout=30)
    assert days == ["2025-03-03", "2025-03-04", "2025-03-05"]


def test_the_repository_replays_a_stream_by_the_hosts_function(cocoa):
    def count_trades(_, events):
        return sum(len(event.data["rows"]) for event in events) or None

    repository = cocoa.ledger.application.repository
    assert repository.get("trades/2025-03-03", projector_func=count_trades) == 1
    assert repository.get("clearing").version == 3
    assert repository.get("clearing", version=2).version == 2
    with pytest.raises(AggregateNotFoundError):
        repository.get("trades/2025-03-04")


def test_a_host_cannot_save_through_it(cocoa):
    application, head = cocoa.ledger.application, cocoa.ledger.status().head
    assert isinstance(application, Application)
    with pytest.raises(UsageError, match="only through its calls"):
        application.save(Seen(1))
    assert cocoa.ledger.status().head == head


def test_a_hosts_settings_for_the_library_do_not_reach_the_ledger(cocoa, tmp_path, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "no.such.module")
    monkeypatch.setenv("COMPRESSOR_TOPIC", "zlib")
    with Ledger(tmp_path / "ledger.db") as ledger:
        assert ledger.verify()
        assert ledger.application.recorder.max_notification_id() == ledger.status().position

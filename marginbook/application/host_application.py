"""The ledger's application as a host gets it: for reading, with a transaction for each read.

Its notifications are in the library's usual form, so a follower needs no mapper of ours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn
from uuid import UUID

import orjson
from eventsourcing.application import Application, Repository
from eventsourcing.persistence import (
    ApplicationRecorder,
    EventStore,
    Notification,
    StoredEvent,
    Subscription,
)
from eventsourcing.system import Leader
from eventsourcing.utils import Environment, EnvType, register_topic

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.log.events import Event, TradesRecorded
from marginbook.infrastructure.chain import Link
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.mapper import EVENT_CLASSES, state_of
from marginbook.infrastructure.store import Store

_POLL_SECONDS = 0.05


@dataclass(frozen=True, kw_only=True)
class LedgerEvent:
    """An event as a follower gets it. `data` is its payload, as docs/format.md describes it.

    A batch of trades has its `rows` there, like any other event of trades.
    """

    originator_id: str
    originator_version: int
    event_number: int
    topic: str
    recorded_at: str
    hash: str
    data: dict[str, Any]


class _HostApplication(Leader[str]):
    store: ClassVar[Store]
    log_section_size = 1000

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name, {})

    def construct_recorder(self) -> ApplicationRecorder:
        return _ReadingRecorder(self.store)

    def construct_repository(self) -> Repository[str]:
        return _ReadingRepository(self.events, self.store)

    def lead(self, follower: object) -> NoReturn:
        raise UsageError(
            "A System prompts its followers only when its leader saves, and any process may write "
            "to a ledger. Use a ProjectionRunner, or call the follower's `pull_and_process`."
        )


def application_of(ledgers_store: Store) -> Application[str]:
    """Each ledger has a class, since the library's runners make an application from its class."""
    for topic in EVENT_CLASSES:
        register_topic(topic, LedgerEvent)

    class LedgerApplication(_HostApplication):
        name = Journal.name
        store = ledgers_store

    return LedgerApplication()


class _ReadingRepository(Repository[str]):
    def __init__(self, events: EventStore[str], store: Store) -> None:
        super().__init__(events)
        self._store = store

    def get(self, aggregate_id: str, **options: Any) -> Any:
        """The ledger's aggregate of that stream, or what a `projector_func` makes of it."""
        if "projector_func" in options:
            return super().get(aggregate_id, **options)
        with self._store.read() as journal:
            return journal.repository.get(aggregate_id, version=options.get("version"))


class _ReadingRecorder(ApplicationRecorder):
    def __init__(self, store: Store) -> None:
        self.store = store

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> NoReturn:
        raise UsageError("A ledger takes events only through its calls, such as `record`.")

    def select_events(self, originator_id: UUID | str, **wanted: Any) -> list[Notification]:
        with self.store.read() as journal:
            return _notifications(journal, journal.recorder.select_events(originator_id, **wanted))

    def select_notifications(self, *place: Any, **wanted: Any) -> list[Notification]:
        if isinstance(topic := wanted.get("topics"), str):
            raise UsageError(f"topics must be several, like ({topic!r},).", argument="topics")
        with self.store.read() as journal:
            return _notifications(journal, journal.recorder.select_notifications(*place, **wanted))

    def max_notification_id(self) -> int | None:
        with self.store.read() as journal:
            return journal.recorder.max_notification_id()

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> "_Polling":
        return _Polling(self, gt, topics)


class _Polling(Subscription[_ReadingRecorder]):
    """It holds no transaction while it waits."""

    def __next__(self) -> Notification:
        while not self._has_been_stopped:
            found = self._recorder.select_notifications(
                self._last_notification_id, 1, topics=self._topics, inclusive_of_start=False
            )
            if found:
                self._last_notification_id = found[0].id
                return found[0]
            self._recorder.store.database.sleep(_POLL_SECONDS)
        raise StopIteration


def _notifications(journal: Journal, links: Sequence[Any]) -> list[Notification]:
    return [_notification(link, journal.event_of(link)) for link in links]


def _notification(link: Link, event: Event) -> Notification:
    if isinstance(event, TradesRecorded):
        event = replace(event, trades=event.rows())
    state = {
        "event_number": link.id,
        "topic": link.topic,
        "recorded_at": link.recorded_at,
        "hash": link.hash,
        "data": state_of(event)[0],
    }
    return Notification(
        link.originator_id, link.originator_version, link.topic, orjson.dumps(state), link.id
    )

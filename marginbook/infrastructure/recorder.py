"""The library's recorder on SQLAlchemy Core: with a hash chain, inside a transaction of ours."""

import datetime as dt
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple, NoReturn
from uuid import UUID

import sqlalchemy as sa
from eventsourcing.persistence import ApplicationRecorder, Notification, StoredEvent

from marginbook.infrastructure.chain import GENESIS, Head, Link, link_hash
from marginbook.infrastructure.schema import EVENTS
from marginbook.infrastructure.transactions import driver_rows

# The statements of every transaction are built once: building one costs more than running it.
_COLUMNS = EVENTS.c
_FIELDS = "originator_id", "originator_version", "topic", "state", "id", "recorded_at", "hash"
_VERSION = _COLUMNS.originator_version
# Never past the head, so that a reader sees one moment even without a snapshot.
_LINKS = sa.select(*_COLUMNS[_FIELDS]).where(_COLUMNS.id <= sa.bindparam("head"))
_OF_STREAM = _LINKS.where(
    _COLUMNS.originator_id == sa.bindparam("stream"),
    _VERSION.between(sa.bindparam("first"), sa.bindparam("last")),
).order_by(_VERSION)
_OF_LOG = (
    _LINKS.where(_COLUMNS.id >= sa.bindparam("first"))
    .order_by(_COLUMNS.id)
    .limit(sa.bindparam("limit"))
)
_STEPS = sa.select(*_COLUMNS["id", "hash", "recorded_at", "originator_id", "originator_version"])
_STEPS = _STEPS.where(_COLUMNS.id.between(sa.bindparam("first"), sa.bindparam("last")))
_STREAMS = sa.select(_COLUMNS.originator_id).where(
    sa.literal_column("1") == _VERSION,
    _COLUMNS.originator_id.startswith(sa.bindparam("prefix")),
    # Not by the primary key, which would make it a pass over the whole log.
    _COLUMNS.id + 0 <= sa.bindparam("head"),
)
_ENDS = (
    f"SELECT id, hash, recorded_at, (SELECT hash FROM {EVENTS.name} WHERE id = 1) "
    f"FROM {EVENTS.name} ORDER BY id DESC LIMIT 1"
)
_INSERT = f"INSERT INTO {EVENTS.name} ({', '.join(_FIELDS)}) VALUES (?, ?, ?, ?, ?, ?, ?)"
_INSERTS = {"sqlite": _INSERT, "postgresql": _INSERT.replace("?", "%s")}
_NO_END = 2**31 - 1


class Step(NamedTuple):
    """Where an event stands, without what it says."""

    head: Head
    stream: str
    version: int


def read_ends(connection: sa.Connection) -> tuple[str | None, Head]:
    """The hash of the first event, which tells one ledger from another, and the head."""
    rows = driver_rows(connection, _ENDS)
    return (rows[0][-1], Head(*rows[0][:-1])) if rows else (None, GENESIS)


class ChainRecorder(ApplicationRecorder):
    """It numbers the events itself, since a database sequence leaves gaps after a rollback."""

    connection: sa.Connection

    def __init__(self) -> None:
        self.head = GENESIS
        self.bytes_read = self.bytes_written = 0

    def read_head(self, event_number: int) -> Head:
        steps = self.steps(event_number, event_number)
        return steps[0].head if steps else GENESIS

    def steps(self, first: int, last: int) -> list[Step]:
        rows = self.connection.execute(_STEPS, {"first": first, "last": last})
        return sorted(Step(Head(*row[:3]), *row[3:]) for row in rows)

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> list[int]:
        """Each event of one transaction is given the same `recorded_at`."""
        links, head, time = [], self.head, kwargs["recorded_at"]
        for stored in stored_events:
            event = Notification(**vars(stored), id=head.event_number + 1)
            hashed = link_hash(head.hash, event, time)
            links.append(Link(**vars(event), recorded_at=time, hash=hashed))
            head = links[-1].head
        self.insert_links(links)
        return [link.id for link in links]

    def insert_links(self, links: Sequence[Link]) -> None:
        rows = list(map(attrgetter(*_FIELDS), links))
        self.connection.exec_driver_sql(_INSERTS[self.connection.dialect.name], rows)
        self.head = links[-1].head
        self.bytes_written += sum(len(link.state) for link in links)

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[StoredEvent]:
        first, last = (gt or 0) + 1, _NO_END if lte is None else lte
        links = self._links(_OF_STREAM, stream=originator_id, first=first, last=last)
        return links[:: -1 if desc else 1][:limit]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        query = _OF_LOG.where(_COLUMNS.topic.in_(topics)) if topics else _OF_LOG
        # With no start, also an event that someone has put before the first.
        first = -(2**63) if start is None else start + (not inclusive_of_start)
        last = self.head.event_number if stop is None else min(stop, self.head.event_number)
        return self._links(query, first=first, limit=limit, head=last)

    def max_notification_id(self) -> int | None:
        return self.head.event_number or None

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("A recorder lives inside one transaction, and sees no later one.")

    def streams(self, prefix: str) -> list[str]:
        values = {"prefix": prefix, "head": self.head.event_number}
        return sorted(self.connection.scalars(_STREAMS, values))

    def last_event_by(self, time: dt.datetime) -> int:
        """The last event recorded by then. Recording times never go back, so bisect."""
        low, high, text = 0, self.head.event_number, timestamp(time)
        while low < high:
            middle = (low + high + 1) // 2
            if self.read_head(middle).recorded_at <= text:
                low = middle
            else:
                high = middle - 1
        return low

    def _links(self, query: sa.Select[Any], **values: object) -> list[Link]:
        rows = self.connection.execute(query, {"head": self.head.event_number} | values)
        links = [Link(*row) for row in rows]
        self.bytes_read += sum(len(link.state) for link in links if isinstance(link.state, bytes))
        return links


def timestamp(time: dt.datetime) -> str:
    """The time as UTC text of fixed width, so that times compare as text."""
    return time.astimezone(dt.UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")

"""The hash chain over the stored events."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from eventsourcing.persistence import Notification

from marginbook.domain.basics.errors import DamagedLedgerError


class Head(NamedTuple):
    event_number: int
    hash: str
    recorded_at: str


GENESIS = Head(0, "0" * 64, "")


@dataclass(frozen=True)
class Link(Notification):
    """A stored event with its time and hash. Its `id` is its number in the log."""

    recorded_at: str
    hash: str

    @property
    def head(self) -> Head:
        return Head(self.id, self.hash, self.recorded_at)


def link_hash(previous: str, event: Notification, recorded_at: str) -> str:
    fields = previous, event.id, event.originator_id, event.originator_version, event.topic
    digest = hashlib.sha256("".join(f"{field}\n" for field in (*fields, recorded_at)).encode())
    digest.update(event.state)
    return digest.hexdigest()


def checked(
    links: Iterable[Link], head: Head = GENESIS, earlier: Callable[[str], int] = lambda _: 0
) -> Iterator[Link]:
    """Pass a log through, and stop at the first event that is not as it was written.

    For a later part of it, `head` is the event before, and `earlier` counts a stream's up to there.
    """
    versions: dict[str, int] = {}
    for link in links:
        place = f"event {head.event_number + 1}"
        if link.id > head.event_number + 1:
            raise DamagedLedgerError(place, f"it has been removed: the next one is event {link.id}")
        if link.id <= head.event_number:
            raise DamagedLedgerError(f"event {link.id}", "it has been inserted")
        texts = link.originator_id, link.topic, link.recorded_at
        well_typed = isinstance(link.state, bytes) and all(isinstance(t, str) for t in texts)
        if not well_typed or link_hash(head.hash, link, link.recorded_at) != link.hash:
            problem = "it does not match its hash: it has been changed, inserted or moved"
            raise DamagedLedgerError(place, problem)
        stream = str(link.originator_id)
        versions[stream] = (versions.get(stream) or earlier(stream)) + 1
        if link.originator_version != versions[stream]:
            raise DamagedLedgerError(place, f"it is out of turn in stream {stream}")
        if link.recorded_at < head.recorded_at:
            raise DamagedLedgerError(place, "it was recorded earlier than the event before it")
        head = link.head
        yield link

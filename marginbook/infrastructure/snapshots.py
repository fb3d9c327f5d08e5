"""A snapshot of the book after each seal, so that a day costs only what that day holds."""

from uuid import UUID

from eventsourcing.persistence import AggregateRecorder, StoredEvent

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.basics.results import Book, digest
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.parquet import pack_book, unpack_book

_BOOK_ID = UUID(int=1)
_TOPIC = "book.snapshot"


def save_book(journal: Journal, seal: Seal, book: Book) -> None:
    snapshot = StoredEvent(_BOOK_ID, seal.originator_version, _TOPIC, pack_book(book))
    _recorder(journal).insert_events([snapshot])


def load_book(journal: Journal, seal: Seal | None) -> Book:
    """The book after a seal. A snapshot is never trusted: it must give the sealed digests."""
    if seal is None:
        return Book.empty()
    place = f"the snapshot of {seal.event.day} (event {seal.position})"
    version = seal.originator_version
    found = _recorder(journal).select_events(_BOOK_ID, gt=version - 1, lte=version)
    if not found or found[0].topic != _TOPIC:
        raise DamagedLedgerError(place, "it is missing")
    book = unpack_book(found[0].state, place)
    for name, table in book.tables().items():
        if seal.event.digests.get(name) != (digest(table) if table.height else None):
            raise DamagedLedgerError(place, f"its {name} are not those that were sealed")
    return book


def _recorder(journal: Journal) -> AggregateRecorder:
    return journal.factory.aggregate_recorder("snapshots")

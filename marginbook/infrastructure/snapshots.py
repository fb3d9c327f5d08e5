"""A snapshot of the book after each seal, so that a day costs only what that day holds."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from uuid import UUID

import polars as pl
import sqlalchemy as sa

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.basics.netting import MANY_ROWS
from marginbook.domain.basics.patches import patch, patched
from marginbook.domain.basics.results import Book, digest
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.legacy.schema import has_earlier_layout
from marginbook.infrastructure.parquet import decoding, parquet_of
from marginbook.infrastructure.schema import SNAPSHOTS
from marginbook.infrastructure.threads import run_in_thread

_BOOK_ID = UUID(int=1)
_CHECKSUM_BYTES = 32
_LENGTH_BYTES = 8
# Up to here an Arrow stream is as small as Parquet, and takes a twentieth of the time.
_ARROW_ROWS = 200
_WHOLE_EVERY = 4  # restatements of a day, so that no book takes longer to load than a few patches
_WHOLE, _PATCH = "book.snapshot", "book.patch"
_SELECT = sa.select(SNAPSHOTS.c.topic, SNAPSHOTS.c.state).where(
    SNAPSHOTS.c.originator_id == sa.bindparam("id"),
    SNAPSHOTS.c.originator_version == sa.bindparam("version"),
)


@contextmanager
def saving_book(journal: Journal, seal: Seal, book: Book, before: Book | None) -> Iterator[None]:
    """A large book is packed while the caller stores its own rows, and is saved at the end.

    `before` is the book of the seal that this one restates.
    """
    if before and _topic(journal, seal) == _PATCH:
        pairs = zip(book.tables().values(), before.tables().values(), strict=True)
        book = Book(*(patch(new, old, new.columns[:-1]) for new, old in pairs))
    with run_in_thread(partial(pack_book, book), book.positions.height > MANY_ROWS) as packed:
        yield
    row = {
        "originator_id": _book_id(journal),
        "originator_version": seal.originator_version,
        "topic": _topic(journal, seal),
        "state": packed(),
    }
    journal.connection.execute(SNAPSHOTS.insert(), row)


def load_book(journal: Journal, seal: Seal | None) -> Book:
    """The book after a seal. A snapshot is never trusted: it must give the sealed digests."""
    if seal is None:
        return Book.empty()
    layers = [seal]
    while _topic(journal, layers[0]) == _PATCH:
        layers.insert(0, journal.clearing().seals[layers[0].event.patches or 0])
    book, *patches = (_stored(journal, layer) for layer in layers)
    for changes in patches:
        pairs = zip(book.tables().values(), changes.tables().values(), strict=True)
        book = Book(*(patched(old, rows, old.columns[:-1]) for old, rows in pairs))
    for name, table in book.tables().items():
        if seal.event.digests.get(name) != (digest(table) if table.height else None):
            raise DamagedLedgerError(_place(seal), f"its {name} are not those that were sealed")
    return book


def _stored(journal: Journal, seal: Seal) -> Book:
    wanted = {"id": _book_id(journal), "version": seal.originator_version}
    found = journal.connection.execute(_SELECT, wanted).first()
    if not found or found.topic != _topic(journal, seal):
        raise DamagedLedgerError(_place(seal), "it is missing")
    return unpack_book(found.state, _place(seal))


def _topic(journal: Journal, seal: Seal) -> str:
    _, restatements = journal.clearing().base(seal)
    is_patch = restatements if has_earlier_layout(seal) else restatements % _WHOLE_EVERY
    return _PATCH if is_patch else _WHOLE


def _book_id(journal: Journal) -> UUID | bytes:
    return _BOOK_ID.bytes if journal.connection.dialect.name == "sqlite" else _BOOK_ID


def _place(seal: Seal) -> str:
    return f"the snapshot of {seal.event.day} (event {seal.event_number})"


def pack_book(book: Book) -> bytes:
    """A checksum, then each of its tables after its length."""
    tables = map(_packed, book.tables().values())
    body = b"".join(len(table).to_bytes(_LENGTH_BYTES) + table for table in tables)
    return hashlib.sha256(body).digest() + body


def unpack_book(state: bytes, place: str) -> Book:
    with decoding(place):
        if hashlib.sha256(state[_CHECKSUM_BYTES:]).digest() != state[:_CHECKSUM_BYTES]:
            raise ValueError("its checksum does not match")
        body, tables = io.BytesIO(state[_CHECKSUM_BYTES:]), []
        while length := int.from_bytes(body.read(_LENGTH_BYTES)):
            data = body.read(length)
            is_parquet = data.startswith(b"PAR1")
            tables.append(pl.read_parquet(data) if is_parquet else pl.read_ipc_stream(data))
        book = Book(*tables)
        if [t.schema for t in tables] != [t.schema for t in Book.empty().tables().values()]:
            raise ValueError("its columns are not a book's")
        return book


def _packed(table: pl.DataFrame) -> bytes:
    if table.height > _ARROW_ROWS:
        return parquet_of(table)
    data = io.BytesIO()
    # This locks its frame, and a thread that asked the same frame anything would deadlock with it.
    table.clone().write_ipc_stream(data, compression="zstd")
    return data.getvalue()

"""A book as bytes: a checksum, then each of its tables after its length."""

import hashlib
import io

import polars as pl

from marginbook.domain.basics.results import Book
from marginbook.infrastructure.parquet import decoding, parquet_of

_CHECKSUM_BYTES = 32
_LENGTH_BYTES = 8
# Up to here an Arrow stream is as small as Parquet, and takes a twentieth of the time.
_ARROW_ROWS = 200


def pack_book(book: Book) -> bytes:
    tables = map(_packed, book.tables().values())
    body = b"".join(len(table).to_bytes(_LENGTH_BYTES) + table for table in tables)
    return hashlib.sha256(body).digest() + body


def unpack_book(state: bytes, place: str) -> Book:
    with decoding(place):
        if hashlib.sha256(state[_CHECKSUM_BYTES:]).digest() != state[:_CHECKSUM_BYTES]:
            raise ValueError("its checksum does not match")
        body, tables = io.BytesIO(state[_CHECKSUM_BYTES:]), []
        while length := int.from_bytes(body.read(_LENGTH_BYTES)):
            tables.append(_unpacked(body.read(length)))
        book = Book(*tables)
        if [t.schema for t in tables] != [t.schema for t in Book.empty().tables().values()]:
            raise ValueError("its columns are not a book's")
        return book


def _packed(table: pl.DataFrame) -> bytes:
    if table.height > _ARROW_ROWS:
        return parquet_of(table)
    data = io.BytesIO()
    table.write_ipc_stream(data, compression="zstd")
    return data.getvalue()


def _unpacked(data: bytes) -> pl.DataFrame:
    return pl.read_parquet(data) if data.startswith(b"PAR1") else pl.read_ipc_stream(data)

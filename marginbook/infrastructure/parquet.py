"""Batches of trades and snapshots of the book, as Parquet."""

import hashlib
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.basics.results import Book
from marginbook.domain.log.trading_day import TRADE_SCHEMA

_CHECKSUM_BYTES = 32
_LENGTH_BYTES = 8


@dataclass(frozen=True, slots=True)
class ParquetTrades:
    """Only the `columns` that have a value are stored."""

    data: bytes
    count: int
    columns: tuple[str, ...]
    position: int = 0

    @classmethod
    def pack(cls, trades: pl.DataFrame) -> "ParquetTrades":
        columns = tuple(c for c in TRADE_SCHEMA if trades[c].null_count() < trades.height)
        return cls(_written(trades.select(columns)), trades.height, columns)

    def __len__(self) -> int:
        return self.count

    def unpack(self, columns: Sequence[str], *wanted: pl.Expr) -> pl.DataFrame:
        """Rows that are not `wanted` are mostly not even decoded."""
        with _decoding(f"event {self.position}"):
            blanks = (
                pl.lit(None, TRADE_SCHEMA[c]).alias(c) for c in columns if c not in self.columns
            )
            rows = pl.scan_parquet(self.data).with_columns(blanks).filter(*wanted, True)
            schema = pl.Schema({column: TRADE_SCHEMA[column] for column in columns})
            return rows.select(columns).collect().cast(schema)


def pack_book(book: Book) -> bytes:
    tables = map(_written, book.tables().values())
    body = b"".join(len(table).to_bytes(_LENGTH_BYTES) + table for table in tables)
    return hashlib.sha256(body).digest() + body


def unpack_book(state: bytes, place: str) -> Book:
    with _decoding(place):
        if hashlib.sha256(state[_CHECKSUM_BYTES:]).digest() != state[:_CHECKSUM_BYTES]:
            raise ValueError("its checksum does not match")
        body, tables = io.BytesIO(state[_CHECKSUM_BYTES:]), []
        while length := int.from_bytes(body.read(_LENGTH_BYTES)):
            tables.append(pl.read_parquet(body.read(length)))
        book = Book(*tables)
        if [t.schema for t in tables] != [t.schema for t in Book.empty().tables().values()]:
            raise ValueError("its columns are not a book's")
        return book


def _written(frame: pl.DataFrame) -> bytes:
    data = io.BytesIO()
    frame.write_parquet(data, compression="zstd", compression_level=1, statistics=False)
    return data.getvalue()


@contextmanager
def _decoding(place: str) -> Iterator[None]:
    try:
        yield
    except (Exception, pl.exceptions.PanicException) as error:
        raise DamagedLedgerError(place, f"it cannot be decoded ({error})") from error

"""Batches of trades, as Parquet."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.log.trading_day import TRADE_SCHEMA

_PAGE_BYTES = 2**15  # small pages stay in the cache, and pack a little tighter


@dataclass(frozen=True, slots=True)
class ParquetTrades:
    """Only the `columns` that have a value are stored."""

    data: bytes
    count: int
    columns: tuple[str, ...]
    ids: tuple[str, ...]  # the lowest and the highest. Formats 1 and 2 did not note them
    event_number: int = 0

    @classmethod
    def pack(cls, trades: pl.DataFrame) -> "ParquetTrades":
        columns = tuple(c for c in TRADE_SCHEMA if trades[c].null_count() < trades.height)
        return cls(parquet_of(trades.select(columns)), trades.height, columns, _ends(trades))

    def __len__(self) -> int:
        return self.count

    def id_range(self) -> Sequence[str]:
        return self.ids or _ends(self.unpack(["trade_id"]))

    def unpack(self, columns: Sequence[str], *wanted: pl.Expr) -> pl.DataFrame:
        with decoding(f"event {self.event_number}"):
            return self.scan(columns, *wanted).collect()

    def scan(self, columns: Sequence[str], *wanted: pl.Expr) -> pl.LazyFrame:
        """Rows that are not `wanted` are mostly not even decoded."""
        blanks = (pl.lit(None, TRADE_SCHEMA[c]).alias(c) for c in columns if c not in self.columns)
        rows = pl.scan_parquet(self.data).with_columns(blanks).filter(*wanted, True)
        return rows.select(pl.col(column).cast(TRADE_SCHEMA[column]) for column in columns)


def _ends(trades: pl.DataFrame) -> tuple[str, str]:
    return str(trades["trade_id"].min()), str(trades["trade_id"].max())


def parquet_of(frame: pl.DataFrame) -> bytes:
    data = io.BytesIO()
    frame.write_parquet(
        data,
        compression="zstd",
        compression_level=1,
        statistics=False,
        row_group_size=max(frame.height, 1),
        data_page_size=_PAGE_BYTES,
    )
    return data.getvalue()


@contextmanager
def decoding(place: str) -> Iterator[None]:
    try:
        yield
    except (Exception, pl.exceptions.PanicException) as error:
        raise DamagedLedgerError(place, f"it cannot be decoded ({error})") from error

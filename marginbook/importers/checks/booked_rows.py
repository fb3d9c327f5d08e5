"""The little that is kept of each row of a table, for the checks at its end."""

import polars as pl

from marginbook.domain.basics.netting import MANY_ROWS
from marginbook.domain.facts import Fact, Trade
from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import is_number, required_fields
from marginbook.importers.plain_values import text
from marginbook.importers.spellings.words import IDS

_OF_A_TRADE = ("buyer", "seller", "account", "side", "quantity", "units", "price", "replaces")
_OF_A_BALANCE = ("date", "account", "currency", "amount", "running_balance")
_NO_ROWS = {"row": pl.Int64, "fact": pl.UInt64, "takes_away": pl.Boolean}


def telling_columns(kind: type[Fact], frame: pl.DataFrame) -> list[str]:
    """Rows that agree in these give one fact. A time, a memo or a fee makes no second one."""
    figures = _OF_A_TRADE if kind is Trade else [n for n in frame.columns if is_number(kind, n)]
    names = dict.fromkeys([*kind.KEY, *required_fields(kind), *figures, "action"])
    return [
        name
        for name in names
        if name in frame and name not in ("running_balance", "credit", "debit")
    ]


class BookedRows:
    """Each row that books something: its number, a hash of its fact, and whether it takes away."""

    def __init__(self) -> None:
        self._chunks: list[pl.LazyFrame] = []
        # A category's code is quicker to hash than its text. Codes last as long as any such column.
        self._keeps_codes = pl.Series([""], dtype=pl.Categorical)

    def add(self, chunk: Chunk) -> None:
        frame, kind = chunk.frame, chunk.header.kind
        cells = {
            name: text(name) if name in IDS else pl.col(name).cast(pl.Categorical)
            for name in telling_columns(kind, frame)
        }
        if kind is Trade and "time" in frame and ("date" not in frame or frame["date"].has_nulls()):
            days = [text("date")] if "date" in frame else []
            cells["date"] = pl.coalesce(*days, text("time").str.head(10)).cast(pl.Categorical)
        # A column that only some chunks have must count as empty in the others.
        fact = pl.lit(0, pl.UInt64)
        for name, cell in cells.items():
            hashed = cell.to_physical().hash(hash(name) % 2**32)
            has_gaps = name not in frame or frame[name].has_nulls()
            fact ^= hashed * cell.is_not_null() if has_gaps else hashed
        takes_away = pl.lit(False)
        if kind is Trade and "side" in frame:
            takes_away = pl.col("side").eq_missing("sell")
        elif kind is not Trade and "amount" in frame:
            takes_away = text("amount").str.starts_with("-").fill_null(False)
        kept = map(text, _OF_A_BALANCE if {*_OF_A_BALANCE} <= {*frame.columns} else ())
        bookings = frame.filter(chunk.is_booking) if "action" in frame else frame
        booked = bookings.select("row", *kept, fact=fact, takes_away=takes_away)
        self._chunks.append(_with_lazy_row_numbers(booked))

    def take(self) -> pl.LazyFrame:
        chunks, self._chunks = self._chunks, []
        return pl.concat(chunks, how="diagonal") if chunks else pl.LazyFrame(schema=_NO_ROWS)


def _with_lazy_row_numbers(booked: pl.DataFrame) -> pl.LazyFrame:
    """Row numbers that follow each other take no memory until they are asked for."""
    rows = booked["row"]
    if len(rows) > MANY_ROWS and (rows.diff() == 1).all():
        counted = booked.drop("row").lazy().with_row_index("row")
        return counted.with_columns(pl.col("row").cast(pl.Int64) + rows[0])
    return booked.lazy()

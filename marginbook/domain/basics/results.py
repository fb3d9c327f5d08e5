"""The tables that clearing a day gives, and their digests."""

import datetime as dt
import hashlib
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl

from marginbook.domain.basics.errors import AmountTooLargeError
from marginbook.domain.basics.money import MAX_HUNDREDTHS
from marginbook.domain.basics.netting import FEW_ROWS, MANY_ROWS, empty_first
from marginbook.domain.basics.result_columns import COLUMNS

SCHEMAS = {name: pl.Schema(columns) for name, columns in COLUMNS.items()}


def table(name: str, rows: Sequence[Sequence[object]] = ()) -> pl.DataFrame:
    if not rows:
        return _empty(name)
    return pl.DataFrame(sorted(rows, key=empty_first), schema=SCHEMAS[name], orient="row")


@cache
def _empty(name: str) -> pl.DataFrame:
    return pl.DataFrame(schema=SCHEMAS[name])


def shaped(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """A column that the frame lacks is left empty."""
    if frame.schema == schema:
        return frame
    return frame.select_seq(
        (pl.col(column) if column in frame else pl.lit(None)).cast(kind).alias(column)
        for column, kind in schema.items()
    )


def gathered(name: str, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One sorted table of the frames' rows."""
    schema = SCHEMAS[name]
    parts = [shaped(frame, schema) for frame in frames if frame.height]
    if not parts:
        return _empty(name)
    rows = pl.concat(parts)
    if rows.height < 2 or (rows.height > MANY_ROWS and rows.is_sorted(schema.names())):
        return rows
    return rows.sort(schema.names(), multithreaded=rows.height > MANY_ROWS)


def magnitude(column: pl.Series) -> int:
    if len(column) <= FEW_ROWS:
        return sum(abs(cell) for cell in column.to_list() if cell)
    return int(column.cast(pl.Int128).abs().sum())


def prove_within_bounds(day: dt.date, turnover: int) -> None:
    """No sum of amounts can wrap if all their absolute values together fit."""
    if turnover > MAX_HUNDREDTHS:
        raise AmountTooLargeError(day)


def canonical(frame: pl.DataFrame) -> bytes:
    """A line a row, with a tab between cells. No cell can hold a tab or a line break."""
    if frame.height <= FEW_ROWS:
        rows = (("" if cell is None else str(cell) for cell in row) for row in frame.rows())
        return "".join("\t".join(row) + "\n" for row in rows).encode()
    text = io.BytesIO()
    frame.write_csv(
        text, include_header=False, separator="\t", quote_style="never", date_format="%Y-%m-%d"
    )
    return text.getvalue()


def digest(frame: pl.DataFrame) -> str:
    # This column came later, so a day that does not use it must seal as it did before.
    if "counter_account" in frame and not frame["counter_account"].count():
        frame = frame.drop("counter_account")
    return hashlib.sha256(canonical(frame)).hexdigest()


@dataclass(frozen=True, slots=True)
class Book:
    """What one day hands on to the next."""

    positions: pl.DataFrame
    balances: pl.DataFrame
    unsettled: pl.DataFrame  # FX obligations, netted, whose value date is still to come

    @classmethod
    def empty(cls) -> "Book":
        return cls(table("positions"), table("balances"), table("unsettled"))

    def contracts(self) -> set[str]:
        """The contracts that somebody holds."""
        codes = self.positions["instrument"]
        return set((codes.unique() if len(codes) > FEW_ROWS else codes).to_list())

    def tables(self) -> dict[str, pl.DataFrame]:
        return {"positions": self.positions, "balances": self.balances, "unsettled": self.unsettled}

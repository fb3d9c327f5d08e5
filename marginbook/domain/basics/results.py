"""The tables that clearing a day gives, and their digests. Money is in whole hundredths."""

import datetime as dt
import hashlib
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl

from marginbook.domain.basics.errors import AmountTooLargeError
from marginbook.domain.basics.money import MAX_HUNDREDTHS
from marginbook.domain.basics.netting import FEW_ROWS, empty_first

_TEXT, _WHOLE, _DATE = pl.String, pl.Int64, pl.Date

# Every table is sorted by its columns from the left, absent cells first.
_COLUMNS: dict[str, dict[str, type[pl.DataType]]] = {
    "marks": {
        "instrument": _TEXT,
        "currency": _TEXT,
        "marked_on": _DATE,
        "settlement_price": _TEXT,
        "rate": _TEXT,
        "tick_value": _TEXT,
        "final_price": _TEXT,
        "initial_margin_hundredths": _WHOLE,
        "open_interest": _WHOLE,
    },
    "vm": {"account": _TEXT, "instrument": _TEXT, "position": _WHOLE, "vm_hundredths": _WHOLE},
    "movements": {
        "kind": _TEXT,
        "account": _TEXT,
        "currency": _TEXT,
        "register": _TEXT,
        "instrument": _TEXT,
        "transfer_id": _TEXT,
        "counter_account": _TEXT,
        "amount_hundredths": _WHOLE,
    },
    "breaches": {
        "account": _TEXT,
        "rule": _TEXT,
        "instrument": _TEXT,
        "trade_id": _TEXT,
        "detail": _TEXT,
    },
    "deliveries": {
        "instrument": _TEXT,
        "seller": _TEXT,
        "place": _TEXT,
        "buyer": _TEXT,
        "quantity": _WHOLE,
        "price_hundredths": _WHOLE,
        "due": _DATE,
    },
    "ladder": {
        "account": _TEXT,
        "value_date": _DATE,
        "currency": _TEXT,
        "amount_hundredths": _WHOLE,
    },
    "fx_rates": {"instrument": _TEXT, "rate": _TEXT},
    "positions": {"account": _TEXT, "instrument": _TEXT, "position": _WHOLE},
    "balances": {
        "account": _TEXT,
        "register": _TEXT,
        "currency": _TEXT,
        "balance_hundredths": _WHOLE,
    },
}
_COLUMNS["unsettled"] = _COLUMNS["ladder"]
SCHEMAS = {name: pl.Schema(columns) for name, columns in _COLUMNS.items()}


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
    return frame.select(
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
    return rows.sort(schema.names()) if rows.height > 1 else rows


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

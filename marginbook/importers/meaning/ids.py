"""Ids for the rows that have none."""

import hashlib
import re
from collections import Counter
from decimal import Decimal
from functools import cache, partial

import polars as pl

from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Fact
from marginbook.domain.instruments.futures.codes import folded
from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import is_number
from marginbook.importers.plain_values import NUMBER, text

# What a row is known by. A fee or a status may come later, so neither is among these.
_CELLS = (
    *("date", "time", "calendar_day", "instrument", "currency", "memo"),
    *("account", "buyer", "seller", "from_account", "to_account", "counter_account"),
    *("side", "direction", "type", "action"),
    *("quantity", "units", "bought", "sold", "price", "amount", "credit", "debit"),
)
_STANDS_IN_FOR = {"quantity": "filled", "price": "fill_price"}
_UNNUMBERED = r"^made-[0-9a-f]{16}-$"


class MadeIds:
    """An id is a hash of the row's cells, and its count among the equal rows that stand."""

    def __init__(self, field: str, counts: Counter[str]) -> None:
        self._field = field
        self._counts = counts

    def begin(self, chunk: Chunk) -> None:
        """This comes before a profile's factors, so that a corrected one changes no id."""
        names = [name if name in chunk else _STANDS_IN_FOR.get(name, "") for name in _CELLS]
        names = [name for name in names if name in chunk]
        plain_cell = cache(partial(_plain_cell, chunk.header.kind))
        made = []
        for cells in chunk.frame.select(map(text, names)).iter_rows():
            given = zip(names, cells, strict=True)
            parts = (f"{name}={plain_cell(name, cell)}" for name, cell in given if cell)
            digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()
            made.append(f"made-{digest[:16]}-")
        ids = pl.lit(pl.Series(made, dtype=pl.String))
        chunk.put(~chunk.has(self._field) & chunk.is_booking, **{self._field: ids})

    def numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        ids = rows[self._field].to_list()
        for index in rows[self._field].str.contains(_UNNUMBERED).fill_null(False).arg_true():
            self._counts[ids[index]] += 1
            ids[index] += str(self._counts[ids[index]])
        return rows.with_columns(pl.Series(self._field, ids, pl.String))


def _plain_cell(kind: type[Fact], field: str, cell: str) -> str:
    """What a spreadsheet may change when it saves the file again must not change an id."""
    if is_number(kind, field) and NUMBER.fullmatch(cell):
        return plain(Decimal(cell))
    if field == "time":
        return re.sub(r"(:[0-9]{2}):00(?![0-9])", r"\1", re.sub(r"\.[0-9]+", "", cell)).replace(
            " ", "T"
        )
    return folded(cell) if field == "instrument" else " ".join(cell.split())

"""Rows that a reader has as Python objects, turned into frames."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice

import polars as pl

from marginbook.domain.facts import Fact
from marginbook.importers import limits
from marginbook.importers.fields import type_of
from marginbook.importers.layout.header import Header
from marginbook.importers.layout.plain_cells import Pages, Speller
from marginbook.importers.source import Origin
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.table import Table

Cells = Mapping[str, str | None]


def batched(names: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[pl.DataFrame]:
    """Each row is its number, and then a text for each name."""
    schema = {"row": pl.Int64} | dict.fromkeys(names, pl.String)
    remaining = iter(rows)
    while batch := list(islice(remaining, limits.BATCH_ROWS)):
        columns = dict(zip(schema, zip(*batch, strict=True), strict=True))
        yield pl.DataFrame(columns, schema)


def packed(pages: Iterable[pl.DataFrame]) -> Pages:
    """The pages of a file that is costly to parse twice, kept at about ten bytes a row."""
    packs = []
    for page in pages:
        page.write_parquet(pack := io.BytesIO())
        packs.append(pack.getvalue())
    return lambda _: map(pl.read_parquet, packs)


def fixed_table(
    origin: Origin, form: str, kind: type[Fact], fields: list[str], rows: Iterable[Sequence[object]]
) -> Table:
    """The table of a format whose reader knows its fields. Each row begins with its number."""
    header = Header(kind, fields, {field: place for place, field in enumerate(fields)})
    speller = Speller(origin, header, packed(batched(fields, rows)))
    return origin.table(kind, form, speller.chunks())


def published_table(
    origin: Origin, form: str, kind: type[Fact], rows: Mapping[int, Cells]
) -> Table:
    """A publisher's rows, by their numbers. There is at least one, and all have the same fields."""
    fields = list(next(iter(rows.values())))
    cells = (
        (row, *(_published(type_of(kind, field), record[field]) for field in fields))
        for row, record in rows.items()
    )
    table = fixed_table(origin, form, kind, fields, cells)
    table.published = True
    return table


def _published(cell: object, text: str | None) -> str | None:
    """No publisher groups thousands, so either mark is a decimal one."""
    return typed_number(text.strip().replace(",", ".")) if text and cell is Decimal else text


def text_at(record: Mapping[str, object], key: str) -> str | None:
    """A publisher's value, or None where it gives none."""
    value = record.get(key)
    return None if value is None else str(value).strip() or None

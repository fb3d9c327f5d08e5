"""Moving a frame's rows into a SQL table, as fast as each database allows."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import polars as pl
import sqlalchemy as sa

from marginbook.infrastructure.threads import read_ahead

# Statements of many rows take a quarter of the time of one statement a row.
_SQLITE_VARIABLES = 999
# While SQLite runs one this long, another thread has time to make the next one's cells.
_LONG_STATEMENT = 10_000 if sqlite3.sqlite_version_info >= (3, 32) else _SQLITE_VARIABLES
_MANY_ROWS = 500
_ROWS_AT_A_TIME = 50_000


def insert_frame(
    connection: sa.Connection, table: sa.Table, seal: int, frame: pl.DataFrame
) -> None:
    """The frame has the table's columns in order, but for the first, which is `seal`."""
    if connection.dialect.name == "sqlite":
        _insert_sqlite(connection, table, seal, frame)
        return
    driver: Any = connection.connection.driver_connection
    statement = f"COPY {table.name} FROM STDIN (FORMAT csv)"
    pages = (
        rows.select(pl.lit(seal).alias("seal"), pl.all()).write_csv(include_header=False)
        for rows in frame.iter_slices(_ROWS_AT_A_TIME)
    )
    if connection.dialect.is_async:
        sa.util.await_only(_copy_async(driver, statement, pages))
        return
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        for page in pages:
            copy.write(page)


async def _copy_async(driver: Any, statement: str, pages: Iterable[str]) -> None:
    async with driver.cursor() as cursor, cursor.copy(statement) as copy:
        for page in pages:
            await copy.write(page)


def _alike(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Postings of one kind share most of their cells. The commonest go first, to fill the pages."""
    if rows.height <= _MANY_ROWS or "kind" not in rows:
        return [rows]
    return sorted(rows.partition_by("kind"), key=len, reverse=True)


def _insert_sqlite(
    connection: sa.Connection, table: sa.Table, seal: int, frame: pl.DataFrame
) -> None:
    is_long = frame.height > 2 * _ROWS_AT_A_TIME  # so that parsing long statements pays
    variables = _LONG_STATEMENT if is_long else _SQLITE_VARIABLES
    statements = (
        statement
        for neighbours in frame.iter_slices(_ROWS_AT_A_TIME)
        for rows in _alike(neighbours)
        for statement in _statements(table.name, seal, rows, variables)
    )
    with closing(connection.connection.cursor()) as cursor:
        for statement, cells in read_ahead(statements) if is_long else statements:
            cursor.execute(statement, cells)


def _statements(
    table: str, seal: int, rows: pl.DataFrame, variables: int
) -> Iterator[tuple[str, list[object]]]:
    """Each with its parameters, of which there are at most `variables`."""
    selected, constants, columns = _without_repeats(rows)
    sent = pl.DataFrame(columns)
    row = f"({seal},{','.join('?' * sent.width)})"
    for some in sent.iter_slices((variables - len(constants)) // sent.width):
        source = f"VALUES {','.join([row] * some.height)}"
        if sent.width < rows.width:
            source = f"SELECT column1, {selected} FROM ({source})"
        # The whole transaction fails with it, so a statement needs no journal of its own.
        yield f"INSERT OR FAIL INTO {table} {source}", _cells(constants, some)


def _cells(constants: list[object], rows: pl.DataFrame) -> list[object]:
    """The parameters of one statement, as one flat list."""
    cells = constants + [None] * (rows.height * rows.width)
    for place, column in enumerate(rows, len(constants)):
        cells[place :: rows.width] = column.to_list()
    return cells


def _without_repeats(rows: pl.DataFrame) -> tuple[str, list[object], list[pl.Series]]:
    """Handing over a cell costs more than storing it, so a constant or a copy is not sent again.

    Gives a SELECT list, the constants that it takes, and the columns that it picks from.
    They follow the seal, which is `column1`.
    """
    selected, constants, columns = [], list[object](), list[pl.Series]()
    for column in (each.cast(pl.String) if each.dtype == pl.Date else each for each in rows):
        if rows.height > _MANY_ROWS and columns:
            if column.eq_missing(column[:1]).all():
                selected.append("?")
                constants.append(column[0])
                continue
            if column.equals(columns[0], check_dtypes=True):
                selected.append("column2")
                continue
        columns.append(column)
        selected.append(f"column{len(columns) + 1}")
    return ", ".join(selected), constants, columns

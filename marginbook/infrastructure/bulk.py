"""Moving a frame's rows into a SQL table, as fast as each database allows."""

from collections.abc import Iterable
from contextlib import closing
from typing import Any

import polars as pl
import sqlalchemy as sa

# Statements of many rows take a quarter of the time of one statement a row.
_SQLITE_VARIABLES = 999
_STATEMENTS_AT_A_TIME = 25
_ROWS_AT_A_TIME = 100_000


def insert_frame(
    connection: sa.Connection, table: sa.Table, seal: int, frame: pl.DataFrame
) -> None:
    """The frame has the table's columns in order, but for the first, which is `seal`."""
    if connection.dialect.name == "sqlite":
        with closing(connection.connection.cursor()) as cursor:
            for rows in frame.iter_slices(_SQLITE_VARIABLES // frame.width * _STATEMENTS_AT_A_TIME):
                _insert_sqlite(cursor, table.name, seal, rows)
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


def _insert_sqlite(cursor: Any, table: str, seal: int, frame: pl.DataFrame) -> None:
    width = frame.width
    cells: list[object] = [None] * (frame.height * width)
    for offset, column in enumerate(frame):
        cells[offset::width] = (
            column.cast(pl.String) if column.dtype == pl.Date else column
        ).to_list()
    row = f"({seal}{',?' * width})"
    step = _SQLITE_VARIABLES // width * width
    whole = len(cells) - len(cells) % step
    for start, stop, size in ((0, whole, step), (whole, len(cells), len(cells) - whole)):
        if start < stop:
            # The whole transaction fails with it, so a statement needs no journal of its own.
            statement = f"INSERT OR FAIL INTO {table} VALUES {','.join([row] * (size // width))}"
            cursor.executemany(
                statement, (cells[at : at + size] for at in range(start, stop, size))
            )

"""The rows in the SQL tables against those that the events give."""

import hashlib
from itertools import zip_longest
from typing import Any

import polars as pl
import sqlalchemy as sa

from marginbook.domain.basics.errors import DamagedLedgerError
from marginbook.domain.basics.results import canonical
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.schema import SNAPSHOTS, TEXT, TRACKING, WHOLE
from marginbook.projections.sql import tables
from marginbook.projections.sql.views import view_statement, views_of

Fingerprint = tuple[int, str]


def fingerprint(rows: pl.DataFrame) -> Fingerprint:
    return rows.height, hashlib.sha256(canonical(rows)[:-1]).hexdigest()


def stored_fingerprints(
    connection: sa.Connection, table: sa.Table, first: int, last: int
) -> dict[int, Fingerprint]:
    """The fingerprint of each seal from `first` to `last` that has rows.

    The database spells the rows out itself, which spares a Python object for each cell. Equal
    fingerprints prove equal rows. Unequal ones only call for `compare_rows`.
    """
    columns = list(table.c)[1:]
    # A row that could pass for another when it is spelled out is left out.
    sound = [f"{c.name} <> ''" for c in columns if c.type is TEXT]
    if connection.dialect.name == "sqlite":
        for c in columns:
            kind = "integer" if c.type is WHOLE else "text"
            sound.append(f"typeof({c.name}) = '{kind}' OR {c.name} IS NULL")
        sound += [f"instr({c.name}, char(0)) = 0" for c in columns if c.type is not WHOLE]
        pattern = "\t".join(["%s"] * len(columns))
        line = f"printf('{pattern}', {', '.join(c.name for c in columns)})"
        # The table is kept in the order of its key, and so is read in that order.
        joined = f"CAST(group_concat({line}, '\n') AS BLOB)"
    else:
        line = " || chr(9) || ".join(f"coalesce({_as_text(connection, c)}, '')" for c in columns)
        order = ", ".join(table.primary_key.columns.keys())
        joined = f"convert_to(string_agg({line}, chr(10) ORDER BY {order}), 'UTF8')"
    where = [f"seal BETWEEN {first} AND {last}", *(f"({test}) IS NOT FALSE" for test in sound)]
    rows = f"FROM {table.name} WHERE {' AND '.join(where)}"
    query = f"SELECT seal, count(*), {joined} {rows} GROUP BY seal"
    found = connection.exec_driver_sql(query)
    return {seal: (count, hashlib.sha256(text or b"").hexdigest()) for seal, count, text in found}


def compare_rows(
    connection: sa.Connection, table: sa.Table, seal: Seal, rows: pl.DataFrame
) -> None:
    """Name the first row that differs."""
    columns: list[Any] = [
        sa.literal_column(_as_text(connection, c)) if c.type is tables.DATE else c for c in table.c
    ]
    query = sa.select(*columns[1:]).select_from(table).where(table.c.seal == seal.event_number)
    stored = connection.execute(query.order_by(*table.primary_key)).all()
    expected = rows.cast({pl.Date: pl.String}).iter_rows()
    for found, due in zip_longest(map(tuple, stored), expected):
        if found != due:
            raise DamagedLedgerError(
                f"table {table.name}, {seal.event.day} (seal {seal.event_number})",
                f"it has {_spelled(rows, found)} where the events give {_spelled(rows, due)}",
            )


def check_tables(connection: sa.Connection, format_version: int) -> None:
    inspector, views = sa.inspect(connection), views_of(format_version, connection.dialect.name)
    present = {*inspector.get_table_names(), *inspector.get_view_names()}
    due = [table.name for table in (*tables.tables_of(format_version), SNAPSHOTS, TRACKING)]
    for name in (*due, *views):
        if name not in present:
            raise DamagedLedgerError(f"table {name}", "it is missing")
    for name, query in views.items():
        if connection.dialect.name == "sqlite":
            intact = inspector.get_view_definition(name) == view_statement(name, query)
        else:
            intact = _postgres_view_is_intact(connection, name, query)
        if not intact:
            raise DamagedLedgerError(f"view {name}", "its definition has been changed")


def _postgres_view_is_intact(connection: sa.Connection, name: str, definition: str) -> bool:
    """PostgreSQL rewrites a view's text, so compare the plans, and if those differ, the rows."""
    ours, stored = f"SELECT * FROM ({definition}) {name}", f"SELECT * FROM {name}"
    run = connection.exec_driver_sql
    plans = [run(f"EXPLAIN (VERBOSE, COSTS OFF) {query}").all() for query in (ours, stored)]
    if plans[0] == plans[1]:
        return True
    ours, stored = (f"SELECT r::text FROM ({query}) r" for query in (ours, stored))
    return not run(f"({ours} EXCEPT ALL {stored}) UNION ALL ({stored} EXCEPT ALL {ours})").first()


def _as_text(connection: sa.Connection, column: sa.Column[Any]) -> str:
    if column.type is tables.DATE and connection.dialect.name == "postgresql":
        return f"to_char({column.name}, 'YYYY-MM-DD')"  # whatever the server's DateStyle
    return column.name if connection.dialect.name == "sqlite" else f"{column.name}::text"


def check_count(connection: sa.Connection, key: sa.Column[Any], after: int, expected: int) -> None:
    """Check how many rows have a `key` above `after`; with 0, how many the table has."""
    table = key.table
    query = sa.select(sa.func.count()).select_from(table)
    found = connection.scalar(query.where(key > after) if after else query)
    if found != expected:
        problem = f"it has {found} rows where the events give {expected}"
        raise DamagedLedgerError(f"table {table.name}", problem)


def _spelled(rows: pl.DataFrame, row: tuple[Any, ...] | None) -> str:
    if row is None:
        return "no row"
    return f"({', '.join(f'{c}={v!r}' for c, v in zip(rows.columns, row, strict=True))})"

"""Creating, migrating and emptying the tables and views of results."""

import sqlalchemy as sa

from marginbook.infrastructure.schema import FORMAT_VERSION
from marginbook.projections.sql.tables import DAYS, LAYERS, METADATA
from marginbook.projections.sql.views import view_statement, views_of


def create_projections(connection: sa.Connection) -> None:
    METADATA.create_all(connection, checkfirst=False)
    _define_views(connection)


def migrate_projections(connection: sa.Connection, version: int) -> None:
    # `rebuild` comes this way too, and the ledger that it mends may lack any table.
    METADATA.create_all(connection)
    if version == 1:  # each seal stored all of its rows
        whole = sa.select(DAYS.c.seal, DAYS.c.seal.label("layer"))
        connection.execute(LAYERS.insert().from_select(["seal", "layer"], whole))
    _define_views(connection)


def reset_projections(connection: sa.Connection) -> None:
    # A server's tables stay: a host's views and grants hang on them, and readers keep their rows.
    if connection.dialect.name == "sqlite":
        METADATA.drop_all(connection)
    METADATA.create_all(connection)
    for table in METADATA.sorted_tables:
        connection.execute(table.delete())
    _define_views(connection)


def _define_views(connection: sa.Connection) -> None:
    for name, query in views_of(FORMAT_VERSION).items():
        statement = view_statement(name, query)
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
        else:
            statement = statement.replace("CREATE", "CREATE OR REPLACE", 1)
        connection.exec_driver_sql(statement)

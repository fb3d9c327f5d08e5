"""Creating and emptying the tables and views of results."""

import sqlalchemy as sa

from marginbook.infrastructure.schema import FORMAT_VERSION
from marginbook.projections.sql.tables import BY_LAYER, METADATA
from marginbook.projections.sql.views import view_statement, views_of


def create_projections(connection: sa.Connection) -> None:
    """Make the tables that are missing, and define the views anew."""
    METADATA.create_all(connection)
    BY_LAYER.create(connection, checkfirst=True)  # format 2 had its table without it
    for name, query in views_of(FORMAT_VERSION, connection.dialect.name).items():
        statement = view_statement(name, query)
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
        else:
            statement = statement.replace("CREATE", "CREATE OR REPLACE", 1)
        connection.exec_driver_sql(statement)


def reset_projections(connection: sa.Connection) -> None:
    # A server's tables stay: a host's views and grants hang on them, and readers keep their rows.
    if connection.dialect.name == "sqlite":
        METADATA.drop_all(connection)
    create_projections(connection)
    for table in METADATA.sorted_tables:
        connection.execute(table.delete())

"""The tables of the event store, the guards on them, and the stored format's version."""

import sqlalchemy as sa

FORMAT_VERSION = 3
PREFIX = "marginbook_"

# Text sorts by code point on both databases, whatever the server's locale.
TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
WHOLE = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

METADATA = sa.MetaData()
FORMAT = sa.Table(f"{PREFIX}format", METADATA, sa.Column("version", WHOLE, nullable=False))
EVENTS = sa.Table(
    f"{PREFIX}events",
    METADATA,
    sa.Column("id", WHOLE, primary_key=True, autoincrement=False),
    sa.Column("originator_id", TEXT, nullable=False),
    sa.Column("originator_version", WHOLE, nullable=False),
    sa.Column("topic", TEXT, nullable=False),
    sa.Column("recorded_at", TEXT, nullable=False),
    sa.Column("hash", TEXT, nullable=False),
    sa.Column("state", sa.LargeBinary, nullable=False),
    sa.Index(f"{PREFIX}events_by_stream", "originator_id", "originator_version", unique=True),
)
# Spelled out, since declaring a partial index would load PostgreSQL's dialect at every start.
_STREAMS_INDEX = (
    f"CREATE INDEX {PREFIX}streams ON {EVENTS.name} (originator_id) WHERE originator_version = 1"
)
SNAPSHOTS = sa.Table(
    f"{PREFIX}snapshots",
    METADATA,
    sa.Column("originator_id", sa.LargeBinary().with_variant(sa.Uuid(), "postgresql")),
    sa.Column("originator_version", WHOLE),
    sa.Column("topic", TEXT, nullable=False),
    sa.Column("state", sa.LargeBinary, nullable=False),
    sa.PrimaryKeyConstraint("originator_id", "originator_version"),
)
TRACKING = sa.Table(
    f"{PREFIX}tracking",
    METADATA,
    sa.Column("application_name", sa.String(32), primary_key=True),
    sa.Column("notification_id", WHOLE),
)

_REFUSAL = "'marginbook events are never changed or deleted'"
_GUARDS = {
    "sqlite": [
        *(
            f"CREATE TRIGGER {PREFIX}no_{verb.lower()} BEFORE {verb} ON {EVENTS.name} "
            f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
            for verb in ("UPDATE", "DELETE")
        ),
        # INSERT OR REPLACE deletes without firing a DELETE trigger.
        f"CREATE TRIGGER {PREFIX}no_replace BEFORE INSERT ON {EVENTS.name} "
        f"WHEN EXISTS (SELECT 1 FROM {EVENTS.name} WHERE id = NEW.id) "
        f"OR EXISTS (SELECT 1 FROM {EVENTS.name} WHERE originator_id = NEW.originator_id "
        f"AND originator_version = NEW.originator_version) "
        f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END",
    ],
    "postgresql": [
        f"CREATE OR REPLACE FUNCTION {PREFIX}refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$",
        f"CREATE TRIGGER {PREFIX}no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {EVENTS.name} "
        f"FOR EACH STATEMENT EXECUTE FUNCTION {PREFIX}refuse()",
        # Batches are compressed already.
        f"ALTER TABLE {EVENTS.name} ALTER COLUMN state SET STORAGE EXTERNAL",
    ],
}


def create_event_store(connection: sa.Connection) -> None:
    METADATA.create_all(connection, checkfirst=False)
    for statement in (_STREAMS_INDEX, *_GUARDS[connection.dialect.name]):
        connection.exec_driver_sql(statement)
    connection.execute(FORMAT.insert().values(version=FORMAT_VERSION))

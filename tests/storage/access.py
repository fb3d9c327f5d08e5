"""The ways to a ledger that go around its API: SQL, and other processes."""

import hashlib
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

ROOT = Path(__file__).parents[2]

NOT_IN_VIEWS = "original_kind", "amendment"  # the last columns of `report postings`


def _without_syncing(connection, _):
    connection.execute("PRAGMA synchronous = OFF")


class Direct:
    def __init__(self, location, **options):
        self.is_sqlite = "://" not in str(location)
        if self.is_sqlite:
            url = f"sqlite:///{location}"
        else:
            url = sa.make_url(location).set(drivername="postgresql+psycopg")
        self.engine = sa.create_engine(url, **options)
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _without_syncing)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.engine.dispose()

    def run(self, *statements, **values):
        """The rows of the last statement."""
        with self.engine.begin() as connection:
            for statement in statements:
                result = connection.execute(sa.text(statement), values)
            return list(map(tuple, result)) if result.returns_rows else None

    def tables(self):
        return sa.inspect(self.engine).get_table_names()

    def drop_guards(self):
        if self.is_sqlite:
            self.run(*(f"DROP TRIGGER marginbook_no_{v}" for v in ("update", "delete", "replace")))
        else:
            self.run("DROP TRIGGER marginbook_no_change ON marginbook_events")

    def state(self, position):
        return bytes(self.run(f"SELECT state FROM marginbook_events WHERE id = {position}")[0][0])

    def position_of(self, stream, version=1):
        query = "SELECT id FROM marginbook_events WHERE originator_id = :s ORDER BY id"
        return self.run(query, s=stream)[version - 1][0]

    def rewrite(self, position, **cells):
        """Change an event, and make every hash agree with the change."""
        columns = "id, originator_id, originator_version, topic, recorded_at, state"
        changes = ", ".join(f"{name} = :{name}" for name in cells)
        self.run(f"UPDATE marginbook_events SET {changes} WHERE id = {position}", **cells)
        previous, hashes = "0" * 64, []
        for *fields, state in self.run(f"SELECT {columns} FROM marginbook_events ORDER BY id"):
            text = "".join(f"{field}\n" for field in (previous, *fields))
            previous = hashlib.sha256(text.encode() + bytes(state)).hexdigest()
            hashes.append(
                f"UPDATE marginbook_events SET hash = '{previous}' WHERE id = {fields[0]}"
            )
        self.run(*hashes)

    @contextmanager
    def changed(self, table, statement):
        """The table is as the statement leaves it, and afterwards as it was."""
        self.run(f"CREATE TABLE kept AS SELECT * FROM {table}", statement)
        yield
        self.run(f"DELETE FROM {table}", f"INSERT INTO {table} SELECT * FROM kept")
        self.run("DROP TABLE kept")


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)


def printed_by(program, *arguments):
    done = python("-c", textwrap.dedent(program), *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()

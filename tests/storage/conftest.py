import os
import shutil
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import pytest
import sqlalchemy as sa

from marginbook import Ledger
from tests.storage import story
from tests.storage.access import Direct


@pytest.fixture(scope="session")
def told_file(tmp_path_factory):
    """The story in a SQLite file. Tests change only copies of it."""
    folder = tmp_path_factory.mktemp("told")
    with Ledger(folder / "told.db", user="demo") as ledger:
        story.tell(ledger, folder)
    return folder / "told.db"


@pytest.fixture(scope="session")
def clone(postgres):
    """Makes a database like another on the tests' server, and gives its URL."""
    url = sa.make_url(postgres.get_uri())
    with Direct(postgres.get_uri(), isolation_level="AUTOCOMMIT") as server:
        # No test cuts the power, and syncing each new database's files takes most of the time.
        server.run("ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")

    def cloned(template):
        name = f"test_{uuid.uuid4().hex}"
        with Direct(postgres.get_uri(), isolation_level="AUTOCOMMIT") as server:
            server.run(f"CREATE DATABASE {name} TEMPLATE {template}")
        return url.set(database=name).render_as_string(hide_password=False)

    return cloned


@pytest.fixture(scope="session")
def told_database(clone, tmp_path_factory):
    url = clone("template0")
    with Ledger(url, user="demo") as ledger:
        story.tell(ledger, tmp_path_factory.mktemp("told"))
    return sa.make_url(url).database


@pytest.fixture
def told_on_sqlite(told_file, tmp_path):
    return str(shutil.copy(told_file, tmp_path / "told.db"))


@pytest.fixture
def told_on_postgres(clone, told_database):
    return clone(told_database)


@pytest.fixture(params=["sqlite", "postgres"])
def told(request):
    """The location of a copy of the story, on each database in turn."""
    return request.getfixturevalue(f"told_on_{request.param}")


@pytest.fixture
def ledger(told):
    with Ledger(told) as ledger:
        yield ledger


@pytest.fixture
def direct(told):
    with Direct(told) as direct:
        yield direct


@pytest.fixture
def pooled(told_on_postgres):
    """The URL of a PgBouncer in transaction mode, with one server connection for all clients."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("PgBouncer is not installed")
    url = sa.make_url(told_on_postgres)
    server = Path(url.query["host"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "users").write_text(f'"{url.username}" ""')
        (folder / "pool.ini").write_text(
            f"[databases]\n{url.database} = host={server}\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nlisten_port = 6432\n"
            f"auth_type = trust\nauth_file = {folder / 'users'}\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
            "ignore_startup_parameters = options\n"
        )
        # It refuses to run as root, so it runs as the server does.
        owner = next(server.glob(".s.PGSQL.*[0-9]")).stat().st_uid
        os.chown(folder, owner, -1)
        command = [program, "-q", folder / "pool.ini"]
        with subprocess.Popen(command, user=owner if os.getuid() == 0 else None) as bouncer:
            try:
                while not (folder / ".s.PGSQL.6432").exists():
                    assert bouncer.poll() is None
                    time.sleep(0.01)
                yield url.set(query={"host": name, "port": "6432"}).render_as_string(False)
            finally:
                bouncer.kill()

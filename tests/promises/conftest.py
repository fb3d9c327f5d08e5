import psycopg
import pytest

from tests.promises.releases import RELEASES


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture
def old_sqlite(release, tmp_path):
    (tmp_path / "old.db").write_bytes(release.unpacked("sqlite.db.xz"))
    return str(tmp_path / "old.db")


@pytest.fixture
def old_postgres(release, postgres_url):
    with psycopg.connect(postgres_url) as connection:
        connection.execute(release.unpacked("postgres.sql.xz"))
    return postgres_url


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.param


@pytest.fixture
def old(request, release, database):
    """The location of a ledger that the release wrote, on each database in turn."""
    return request.getfixturevalue(f"old_{database}")

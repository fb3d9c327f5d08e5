import lzma
from pathlib import Path

import psycopg
import pytest

# Written by `freeze.py` with commit 5443bda, whose stored format is version 1.
RELEASED = Path(__file__).with_name("released")


def unpacked(name):
    return lzma.decompress((RELEASED / name).read_bytes())


@pytest.fixture
def old_sqlite(tmp_path):
    (tmp_path / "old.db").write_bytes(unpacked("sqlite.db.xz"))
    return str(tmp_path / "old.db")


@pytest.fixture
def old_postgres(postgres_url):
    with psycopg.connect(postgres_url) as connection:
        connection.execute(unpacked("postgres.sql.xz"))
    return postgres_url


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.param


@pytest.fixture
def old(request, database):
    """The location of a ledger that the release wrote, on each database in turn."""
    return request.getfixturevalue(f"old_{database}")

"""The ledger's own engines, from a path or a URL."""

import os
import re
import sqlite3
from pathlib import Path

import sqlalchemy as sa

from marginbook.domain.basics.errors import UsageError

# A mistyped URL, or libpq's other notation. Taken for a path, it would be shown in messages.
_HOLDS_A_PASSWORD = re.compile(r"password\s*=|[^:]{2}:.*@")


def path_or_url(location: str) -> Path | sa.URL:
    if "://" in location:
        url = _parsed(location)
        if url.get_backend_name() != "sqlite":
            return url
        location = url.database or ""
    if location in ("", ":memory:"):
        raise UsageError("A ledger needs a file. For one in memory, pass an engine.")
    if _HOLDS_A_PASSWORD.search(location):
        raise UsageError("Give a server as a URL: postgresql://user:password@host/database.")
    if "\0" in location:
        raise UsageError("A path cannot hold a NUL character.", argument="location")
    # SQLite's own files are beside a link's target.
    return Path(os.path.realpath(location))


def sqlite_mode(path: Path) -> str:
    if all(os.access(each, os.W_OK) for each in (path, path.parent)):
        return "rw"
    # SQLite cannot open a write-ahead-logged file in a read-only folder, unless told that
    # nothing will change it.
    return "ro" if Path(f"{path}-wal").exists() else "ro&immutable=1"


def sqlite_connection(path: Path, mode: str, timeout: float) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode={mode}",
        uri=True,
        timeout=timeout,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16384")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def postgres_engine(url: sa.URL) -> sa.Engine:
    if url.drivername not in ("postgres", "postgresql", "postgresql+psycopg"):
        raise UsageError(f"{url.drivername}:// is not supported. Use a path or postgresql://.")
    query = {"connect_timeout": "10", "client_encoding": "utf8", **url.query}
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg", query=query),
            max_overflow=-1,
            pool_pre_ping=True,
        )
    except sa.exc.ArgumentError:
        raise UsageError("The host or port in the ledger's URL cannot be read.") from None
    except ImportError:
        raise UsageError("PostgreSQL needs marginbook's `postgres` extra. Install it.") from None


def _parsed(location: str) -> sa.URL:
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # An unescaped @ would put the rest of a password into the host, and so into messages.
    if url is None or (url.password and "@" in f"{url.host}{url.database}"):
        raise UsageError(
            "The ledger's URL cannot be read. Write postgresql://user:password@host/database, "
            "with %40 for an @ in the password."
        )
    return url

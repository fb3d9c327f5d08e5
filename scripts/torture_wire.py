"""A relay in front of a PostgreSQL server, which cuts the connection at COMMIT."""

import select
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

_COMMIT = b"Q\0\0\0\x0bCOMMIT\0"  # as the protocol sends it
_PORT = 5432


@contextmanager
def cut_at_commit(location: str, is_committed: bool) -> Iterator[str]:
    """Gives a URL for the same database. The first commit of an INSERT through it gets no answer.

    If `is_committed`, the server has made it by then. Otherwise the server never hears of it.
    """
    url = sa.make_url(location)
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/.s.PGSQL.{_PORT}")
        listener.listen()
        threading.Thread(target=_accept, args=(listener, url, is_committed), daemon=True).start()
        relayed = sa.URL.create(url.drivername, url.username, url.password, database=url.database)
        query = {**url.query, "host": folder, "port": str(_PORT)}
        try:
            yield relayed.set(query=query).render_as_string(hide_password=False)
        finally:
            listener.shutdown(socket.SHUT_RDWR)


def _accept(listener: socket.socket, url: sa.URL, is_committed: bool) -> None:
    with suppress(OSError):  # until the listener is shut down
        while True:
            arguments = listener.accept()[0], _connected(url), is_committed
            threading.Thread(target=_relay, args=arguments, daemon=True).start()


def _connected(url: sa.URL) -> socket.socket:
    host, port = str(url.query.get("host") or url.host), str(url.query.get("port") or url.port)
    port = port if port.isdigit() else str(_PORT)
    if not Path(host).is_absolute():
        return socket.create_connection((host, int(port)))
    server = socket.socket(socket.AF_UNIX)
    server.connect(f"{host}/.s.PGSQL.{port}")
    return server


def _relay(client: socket.socket, server: socket.socket, is_committed: bool) -> None:
    has_written = False
    with closing(client), closing(server), suppress(OSError):
        while True:
            sender = select.select([client, server], [], [])[0][0]
            if not (data := sender.recv(2**16)):
                return
            if sender is server:
                client.sendall(data)
                continue
            has_written |= b"INSERT INTO" in data
            if has_written and _COMMIT in data:
                if is_committed:
                    server.sendall(data)
                    server.recv(2**16)
                return
            server.sendall(data)

"""Runs the browser on a port until it is interrupted."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import uvicorn

from marginbook import Ledger, UsageError
from marginbook.web.access import Access
from marginbook.web.app import create_app

_SHUTDOWN_SECONDS = 2


def serve(
    ledger: Ledger,
    *,
    host: str,
    port: int,
    token: str | None,
    announce: Callable[[str], object],
    fonts: Sequence[Path] = (),
) -> None:
    """Port 0 takes any free port. `announce` is told the address once it is listening."""
    config = uvicorn.Config(
        create_app(ledger, Access(host, token), fonts),
        log_level="warning",
        access_log=False,
        server_header=False,
        lifespan="off",
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    with suppress(KeyboardInterrupt), _listen(host, port) as listener:
        name = f"[{host}]" if ":" in host else host
        address = f"http://{name}:{listener.getsockname()[1]}/"
        announce(f"The audit browser is at {address} (Ctrl-C stops it).")
        if token:
            announce("Sign in with any user name, and the token as the password.")
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        message = f"Cannot listen on {host}, port {port}: {error}. Name another --port or --host."
        raise UsageError(message, argument="port") from None
    # Connections inherit this. Without it, small answers wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener

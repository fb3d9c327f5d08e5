"""A Dask cluster that runs this very release, as something to hand calls to."""

import hashlib
import pickle
import secrets
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from marginbook.domain.basics.errors import MarginbookError, UsageError

_PATIENCE_SECONDS = 30
_POLL_SECONDS = 2
_PORTS = range(1, 2**16)


@cache
def release() -> str:
    """The version, and a digest of the code: two builds may share a number."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    version = "(not installed)"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("marginbook")
    return f"{version} ({digest.hexdigest()[:12]})"


@dataclass(frozen=True, slots=True)
class _Parcel:
    """Dask prints a task's arguments, so the call stays packed until a worker may run it."""

    release: str
    call: bytes = field(repr=False)


def _open(parcel: _Parcel) -> Any:
    """A refusal is returned, since Dask would log it as a crash."""
    if parcel.release != release():
        return _another_release("A worker", release(), parcel.release)
    try:
        return pickle.loads(parcel.call)()
    except MarginbookError as error:
        return error


def _release_here() -> str:
    return release()


def _another_release(who: str, theirs: str, ours: str) -> UsageError:
    message = f"{who} has marginbook {theirs}, and this is {ours}. Install the same on all."
    return UsageError(message, argument="scheduler")


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._await_a_worker()
        try:
            found = {"The scheduler": client.run_on_scheduler(_release_here)}
            found |= {f"Worker {at}": theirs for at, theirs in client.run(_release_here).items()}
        except (ImportError, AttributeError, pickle.UnpicklingError) as error:
            who = "The scheduler or a worker"
            raise _another_release(who, "of another release, or none", release()) from error
        for who, theirs in found.items():
            if theirs != release():
                raise _another_release(who, theirs, release())
        self.size: int = max(1, sum(client.nthreads().values()))

    def results(self, calls: Iterable[Callable[[], Any]]) -> Iterator[Any]:
        """The calls' results, in order. The scheduler gives a dead worker's calls to another."""
        run = secrets.token_hex(8)
        futures = [
            self._client.submit(
                _open,
                _Parcel(release(), pickle.dumps(call)),
                key=("marginbook-verify", run, number),
                priority=-number,
            )
            for number, call in enumerate(calls)
        ]
        for future in futures:
            if isinstance(result := self._result(future), MarginbookError):
                raise result
            yield result

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._await_a_worker()

    def _await_a_worker(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                message = f"{self._address} has had no worker for {_PATIENCE_SECONDS} s. Start one."
                raise UsageError(message, argument="scheduler")
            time.sleep(0.2)


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    if not isinstance(address, str) or not address or "@" in address:
        message = "A scheduler's address is written like tcp://host:8786."
        raise UsageError(message, argument="scheduler")
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise UsageError("A cluster needs marginbook's `dask` extra. Install it.") from None
    try:
        host, port = get_address_host_port(address)
        if port not in _PORTS:  # the system would wrap it round, to another port
            raise UsageError(f"{address} has no possible port.", argument="scheduler")
        # Dask would try a closed port again and again, and prints a traceback for a bad address.
        socket.create_connection((host, port), 10).close()
        client: Any = distributed.Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        message = f"Cannot reach a Dask scheduler at {address} ({error}). Is one running there?"
        raise UsageError(message, argument="scheduler") from None
    try:
        yield Cluster(client, address)
    except distributed.KilledWorker:
        message = "Several workers in turn died of one task. Give them more memory."
        raise MarginbookError(message) from None
    except (OSError, CancelledError) as error:
        message = f"The scheduler at {address} was lost, so there is no verdict. Run it again."
        raise MarginbookError(message) from error
    finally:
        client.close()

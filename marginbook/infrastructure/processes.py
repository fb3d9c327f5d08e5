"""Work on other processes of this machine, for jobs that Python's one lock would hold back."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from marginbook.domain.basics.errors import MarginbookError

T = TypeVar("T")

# Each loads the libraries anew, and may hold a day of trades.
_MOST_WORKERS = 8
_ENVIRONMENT = {
    "POLARS_MAX_THREADS": "1",  # the processes already fill the cores
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # or a large day would pass for a leak
}
# Its input ends when the process that started it does. Workers may write for a moment longer.
_SWEEP = """
import shutil, sys, time
sys.stdin.read()
for _ in range(5):
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    time.sleep(0.2)
"""


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


def can_start_processes() -> bool:
    """Not in a daemon, such as a task queue's worker, nor in a program that embeds Python."""
    return cores() > 1 and _is_python() and not multiprocessing.current_process().daemon


def _is_python() -> bool:
    return Path(sys.executable or "").name.lower().startswith("python")


@contextmanager
def processes() -> Iterator[Executor]:
    """They start afresh, since polars hangs in a fork, and never run the host's main module."""
    import loky

    with ExitStack() as stack:
        with _terminal_signals_blocked():
            pool = loky.ProcessPoolExecutor(
                cores(), env=_ENVIRONMENT, initializer=_set_up_worker, initargs=(os.getpid(),)
            )
            stack.callback(pool.shutdown, kill_workers=True)
            pool.submit(int)  # the first task starts the workers
        try:
            yield pool
        except BrokenExecutor as error:
            message = "A worker process died, perhaps for lack of memory. Run it again."
            raise MarginbookError(message) from error


@contextmanager
def _terminal_signals_blocked() -> Iterator[None]:
    """Workers that start meanwhile inherit the mask, so no Ctrl-C breaks into their loading."""
    from multiprocessing import resource_tracker

    with ExitStack() as stack:
        if os.name == "posix":
            block = partial(
                signal.pthread_sigmask, signal.SIG_BLOCK, (signal.SIGINT, signal.SIGHUP)
            )
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, block())
            resource_tracker.ensure_running()  # workers need it, and its start unblocks SIGINT
            block()
        yield


def _set_up_worker(parent: int) -> None:
    """A worker ends with its parent, however that ends, and leaves Ctrl-C for it to handle."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def removed_if_killed(folder: Path) -> Iterator[None]:
    """A small process stands by, for a signal that gives this one no time to clean up."""
    with ExitStack() as stack:
        with suppress(OSError):  # the work matters more than its clean-up
            if _is_python():
                sweeper = subprocess.Popen(
                    [sys.executable, "-I", "-S", "-c", _SWEEP, folder.absolute()],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                stack.callback(stack.enter_context(sweeper).kill)
        yield


def in_order(pool: Executor, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """The tasks' results. Unlike `Executor.map`, it takes only a few tasks ahead."""
    waiting: deque[Future[T]] = deque()
    for task in tasks:
        waiting.append(pool.submit(task))
        if len(waiting) > 2 * cores():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()

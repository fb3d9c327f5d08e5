"""Work on other processes of this machine, for jobs that Python's one lock would hold back."""

import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from marginbook.domain.basics.errors import MarginbookError

T = TypeVar("T")

# Each loads the libraries anew, and may hold a day of trades.
_MOST_WORKERS = 8


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


def can_start_processes() -> bool:
    """Not in a daemon, such as a task queue's worker, nor in a program that embeds Python."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return cores() > 1 and is_python and not multiprocessing.current_process().daemon


@contextmanager
def processes() -> Iterator[Executor]:
    """They start afresh, since polars hangs in a fork, and never run the host's main module."""
    import loky

    # The processes already fill the cores, so more threads in each would only wait.
    pool = loky.ProcessPoolExecutor(cores(), env={"POLARS_MAX_THREADS": "1"})
    try:
        yield pool
    except BrokenExecutor as error:
        message = "A worker process died, perhaps for lack of memory. Run it again."
        raise MarginbookError(message) from error
    finally:
        pool.shutdown(kill_workers=True)


def in_order(pool: Executor, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Their results. Unlike `Executor.map`, it takes only a few tasks ahead."""
    waiting: deque[Future[T]] = deque()
    for task in tasks:
        waiting.append(pool.submit(task))
        if len(waiting) > 2 * cores():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()

"""Work on a second thread, one step at a time and in order, so that memory stays flat."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from itertools import chain
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def run_in_thread(job: Callable[[], T], worth_a_thread: bool) -> Iterator[Callable[[], T]]:
    """Gives a function that gives the job's result."""
    if not worth_a_thread:
        yield job
        return
    with ThreadPoolExecutor(1) as worker:
        yield worker.submit(copy_context().run, job).result


def _reader_of(source: Iterator[T]) -> Callable[[], T | None]:
    context = copy_context()
    return lambda: context.run(lambda: next(source, None))


def read_ahead(items: Iterable[T]) -> Iterator[T]:
    """The next item is made while the caller works on this one. No item may be None."""
    read = _reader_of(iter(items))
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(read)
        while (item := coming.result()) is not None:
            coming = reader.submit(read)
            yield item


@contextmanager
def prefetched(items: Iterable[T], count: int) -> Iterator[Iterator[T]]:
    """The same items. Another thread makes the first `count` at once. No item may be None."""
    source = iter(items)
    with ThreadPoolExecutor(1) as reader:
        read = _reader_of(source)
        coming = deque(reader.submit(read) for _ in range(count))
        first = (coming.popleft().result() for _ in range(count))
        yield chain((item for item in first if item is not None), source)


@contextmanager
def in_background() -> Iterator[Callable[[Callable[[], None]], None]]:
    """Gives a function that starts a job once the last is done. At the end, all are done."""
    running: list[Future[None]] = []

    def wait() -> None:
        if running:
            running.pop().result()

    def start(job: Callable[[], None]) -> None:
        wait()
        running.append(worker.submit(copy_context().run, job))

    with ThreadPoolExecutor(1) as worker:
        yield start
        wait()

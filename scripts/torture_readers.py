"""The readers that run beside torture.py's writers. No read may show half of a transaction."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.context import ForkServerContext

from marginbook import Ledger, LedgerNotFoundError

_PAUSE_SECONDS = 0.2


@contextmanager
def reading(processes: ForkServerContext, location: str, readers: int) -> Iterator[None]:
    pipes = []
    for _ in range(readers):
        pipe, childs_end = processes.Pipe()
        processes.Process(target=_reader, args=(location, childs_end), daemon=True).start()
        childs_end.close()
        pipes.append(pipe)
    yield
    try:
        for pipe in pipes:
            pipe.send("stop")
        reads = sum(pipe.recv() for pipe in pipes)
    except (EOFError, OSError):
        sys.exit("FAILED: a reader died")
    print(f"{readers} readers found the books whole {reads} times.")


def _reader(location: str, pipe: Connection) -> None:
    reads, postings = 0, list[tuple[object, ...]]()
    with Ledger(location) as ledger:
        while not pipe.poll(_PAUSE_SECONDS):
            with suppress(LedgerNotFoundError):  # until the first import has committed
                postings = _checked(ledger, postings)
                reads += 1
    pipe.send(reads)


def _checked(ledger: Ledger, seen: list[tuple[object, ...]]) -> list[tuple[object, ...]]:
    """The postings as they are now, which must add up to the balances of the same moment."""
    postings = ledger.report("postings")
    if postings.rows[: len(seen)] != seen:
        sys.exit("a posting was changed or lost")
    if [row["entry"] for row in postings] != list(range(1, len(postings) + 1)):
        sys.exit("the postings have a gap")
    left = {
        (row["account"], row["register"]): row["balance"]
        for row in ledger.report("balances", known_at=postings.known_at)
    }
    for row in postings:
        for side, amount in (("debit", row["amount"]), ("credit", -row["amount"])):
            register = row[f"{side}_account"], row[f"{side}_register"]
            left[register] = left.get(register, 0) + amount
    if any(left.values()):
        sys.exit("the balances are not the sum of the postings")
    return list(postings.rows)

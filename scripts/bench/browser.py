"""Times the browser's pages in one warm process, with no network between."""

import time
from contextlib import ExitStack

from fastapi.testclient import TestClient

from marginbook import Ledger
from marginbook.web.access import Access
from marginbook.web.app import create_app
from scripts.bench.bench import Bench
from scripts.bench.timing import Run
from scripts.bench.workload import ACCOUNTS, CONTRACTS, FIRST_ID

# These must not grow with the history. The trade is one of the first day.
FLAT = {
    "the overview": "/",
    "margin calls": "/reports/margin-calls",
    "search for a trade": f"/search?q={FIRST_ID}",
}


def pages(ledger: Ledger) -> dict[str, str]:
    day, account, code = ledger.status().cleared_through, ACCOUNTS[99], CONTRACTS[0]
    return FLAT | {
        "all accounts": "/reports/accounts",
        "an account": f"/account?account={account}",
        "a contract": f"/contract?instrument={code}",
        "a day": f"/day?date={day}",
        "a working": f"/explain?date={day}&account={account}&instrument={code}",
        "a page of postings": "/reports/postings",
    }


def time_pages(bench: Bench, ledgers: dict[int, str]) -> None:
    """`ledgers` are by their number of days."""
    with ExitStack() as stack:
        books = {days: stack.enter_context(Ledger(path)) for days, path in ledgers.items()}
        for days, book in books.items():
            visitor = TestClient(create_app(book, Access("127.0.0.1", None)), "http://localhost")
            for name, address in pages(book).items():
                for _ in range(bench.rounds):
                    begun = time.perf_counter()
                    visitor.get(address).raise_for_status()
                    bench.results.add(f"{name} at day {days}", Run(time.perf_counter() - begun))

"""Times the browser's pages, with no network between. Usage: browser.py LEDGER"""

import statistics
import sys
import time

from fastapi.testclient import TestClient

from marginbook import Ledger
from marginbook.web.access import Access
from marginbook.web.app import create_app
from scripts.bench.workload import ACCOUNTS, CONTRACTS, FIRST_ID

_REQUESTS = 3


def pages(ledger: Ledger) -> list[str]:
    day, account, code = ledger.status().cleared_through, ACCOUNTS[99], CONTRACTS[0]
    return [
        "/",
        "/reports/accounts",
        f"/account?account={account}",
        f"/contract?instrument={code}",
        f"/day?date={day}",
        f"/explain?date={day}&account={account}&instrument={code}",
        *(f"/reports/{name}" for name in ("vm", "postings", "trades", "margin-calls", "events")),
        f"/search?q={account}",
        f"/search?q={FIRST_ID}",
    ]


def seconds(client: TestClient, page: str) -> float:
    begun = time.perf_counter()
    client.get(page).raise_for_status()
    return time.perf_counter() - begun


if __name__ == "__main__":
    with Ledger(sys.argv[1]) as book:
        visitor = TestClient(create_app(book, Access("127.0.0.1", None)), "http://localhost")
        print("| Page | Seconds |\n|---|--:|")
        for address in pages(book):
            median = statistics.median(seconds(visitor, address) for _ in range(_REQUESTS))
            print(f"| `{address}` | {median:.2f} |")

import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

from marginbook.projections.sql.tables import VM
from marginbook.web.pages.verify import Verifier
from tests.web.visitor import PRICES, TRADES, Html, client_of


def press_verify(client):
    return client.get("/verify", params={"ticket": Html(client.get("/")).fields["ticket"]})


def test_a_sound_ledger_is_said_to_be_and_is_left_as_it_was(client, demo):
    before = demo.ledger.status()
    page = Html(press_verify(client))
    assert "The ledger is sound" in page.text
    assert f"Events rehashed {before.position} " in page.text
    assert demo.ledger.status() == before


def test_an_altered_figure_is_found(desk):
    desk.load(TRADES + "1,2025-03-03,COCOA-3.25,A,B,2,700", PRICES + "2025-03-03,COCOA-3.25,701")
    desk.clear()
    with closing(sqlite3.connect(desk.folder / "ledger.db")) as database, database:
        database.execute(f"UPDATE {VM.name} SET vm_hundredths = 1 WHERE account = 'A'")
    client = client_of(desk.ledger)
    page = Html(press_verify(client))
    assert "Verification failed" in page.text
    assert "sound" not in page.text
    refusal = Html(client.get("/explain?date=2025-03-03&account=A&instrument=COCOA-3.25"), 500)
    assert "the tables say 0.01, but the events give 20.00" in refusal.text
    assert refusal.link("Verify the ledger") == "/verify"


def test_it_does_not_start_without_a_ticket_from_one_of_its_own_pages(client, demo):
    another_servers = Html(client_of(demo.ledger).get("/")).fields["ticket"]
    for ticket in ("", "пропуск", another_servers):
        assert "It has not been run" in Html(client.get("/verify", params={"ticket": ticket})).text


def test_who_asks_during_a_run_shares_its_verdict_and_who_asks_later_does_not():
    runs, started = [], threading.Event()

    def verify():
        started.set()
        time.sleep(0.3)
        runs.append(object())
        return runs[-1]

    verifier = Verifier(SimpleNamespace(verify=verify))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(verifier.run, verifier.ticket)
        started.wait()
        assert [verifier.run(verifier.ticket)] == [first.result()] == runs
    assert verifier.run(verifier.ticket) is runs[1]

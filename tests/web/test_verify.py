import sqlite3
from contextlib import closing

from marginbook.projections.sql.tables import VM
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


def test_it_does_not_run_twice_at_once(demo, monkeypatch):
    client, verify, meanwhile = client_of(demo.ledger), demo.ledger.verify, []

    def interrupted():
        meanwhile.append(press_verify(client))
        return verify()

    monkeypatch.setattr(demo.ledger, "verify", interrupted)
    assert "The ledger is sound" in Html(press_verify(client)).text
    assert "under way" in Html(meanwhile[0], 409).text

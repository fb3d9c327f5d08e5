"""What an officer asks of a ledger in which everything has happened."""

import io
import json

import pypdf
import pytest

from marginbook import Ledger
from tests.web.visitor import Html, client_of


def test_the_overview_has_open_calls_with_their_age_and_what_waits(visit):
    page = visit("/")
    assert "DELTA 905.00 RUB 2025-03-18 2" in page.tables["Margin calls"]  # with its fee of 5
    assert "To clear: 1 day 2025-03-20" in page.text
    assert "Margin call: 905.00 RUB, open since 2025-03-18" in visit(page.link("DELTA")).text


def test_the_list_of_accounts_has_each_ones_money(visit, story):
    rows = visit("/reports/accounts", known_at=story.signed).tables["Accounts"]
    assert "DELTA RUB -1,355.00 0.00 -1,355.00 -1,200.00 1" in rows  # 3 × (50 + 400) + 5


def test_an_account_shows_all_that_entered_its_book(visit, story):
    page = visit("/account", account="ALFA")
    assert page.tables["Cash"][0] == "2025-03-18 T20 BETA ALFA 1,500.00 RUB a loan"
    assert page.tables["Position transfers"] == ["2025-03-19 X1 COFFEE-4.25 ALFA GAMMA 7"]
    assert page.tables["Margin required"] == ["2025-03-19 90,000.00 RUB"]
    assert page.tables["Trades"][0] == "2025-03-20 2003 USDRUBF GAMMA ALFA 1 86.1"
    movements = visit("/account", account="DELTA", known_at=story.signed).tables["Latest movements"]
    assert any(row.endswith("fee USDRUBF trading -5.00 RUB") for row in movements)


def test_a_days_vm_leads_to_the_whole_day_and_on_to_each_contract(visit):
    day = visit(visit("/account?account=DELTA").link("-100.00"))
    assert "DELTA" in day.text
    assert "Variation margin -100.00 RUB" in visit(day.link("Working of USDRUBF")).text


def test_a_perpetual_has_no_last_day(visit):
    assert "Last trading day None it is a perpetual" in visit("/contract?instrument=USDRUBF").text


def test_a_trade_shows_every_version_and_who_withdrew_it(visit):
    text = visit(visit("/search", q="2001").link("2001")).text
    assert text.index("3 USDRUBF at 85.5") < text.index("2 USDRUBF at 85.5")
    assert "by officer" in text
    assert "the broker's note says 2" in text
    assert "Undone by officer" in visit("/trade?id=2002").text


def test_an_import_leads_to_its_rows_and_to_its_undoing(visit, story):
    page = visit(f"/imports/{story.wrong_import}")
    assert [row.split()[1:3] for row in page.tables["Files"]] == [["trades", "1"]]
    assert "2002" in visit(f"/events/{story.wrong_import}").tables["Rows"][0]
    undoing = visit(next(link for words, link in page.links if words.startswith("import ")))
    assert "another firm's file" in undoing.text
    assert any("2002" in row for row in undoing.tables["What it amended"])
    assert "What it amended" not in page.tables
    assert undoing.link(f"Import {story.wrong_import}") == f"/imports/{story.wrong_import}"


def test_changes_since_a_checkpoint_an_event_or_a_time_are_the_same(visit, story):
    time = story.ledger.status(known_at=story.signed).recorded_at
    for since in (story.checkpoint.read_text(), story.signed, time):
        page = visit("/changes", since=since)
        assert "2 days up to 2025-03-19 have been restated or reopened since" in page.text
        assert page.tables["Restated VM"][0].startswith("2025-03-18 ALFA USDRUBF 150.00 100.00")
        assert "a corrected price" not in page.text
    assert "No day up to 2025-03-19" in visit("/changes", since=story.wrong_import).text


@pytest.mark.parametrize("address", ["/changes", "/reports/events", "/downloads/events.csv"])
def test_a_visitor_cannot_name_a_file(visit, story, address):
    named = visit(address, 400, since=str(story.checkpoint))
    assert "is not an event number or a time" in named.text


def test_another_ledgers_checkpoint_is_refused(visit, story):
    other = json.loads(story.checkpoint.read_text()) | {"head": "0" * 64}
    assert "Amendments" not in visit("/changes", 400, since=json.dumps(other)).tables


def test_a_reopened_day_is_a_change_and_is_no_longer_cleared(story, tmp_path):
    story.ledger.export(tmp_path / "story.jsonl")
    with Ledger(tmp_path / "copy.db") as ledger, client_of(ledger) as client:
        before = ledger.restore(tmp_path / "story.jsonl")
        ledger.reopen(before.cleared_through, reason="a wrong price")
        changes = Html(client.get("/changes", params={"since": before.position}))
        assert "1 day up to 2025-03-19 has been restated or reopened" in changes.text
        assert "a wrong price" in changes.tables["Amendments"][0]
        assert "has not been cleared" in Html(client.get(changes.link("2025-03-19"))).text
        overview = Html(client.get("/"))
        assert "To clear: 2 days 2025-03-19, 2025-03-20" in overview.text
        reversal = Html(client.get("/account?account=DELTA")).tables["Latest movements"][0]
        assert "adjustment" in reversal
        assert "a wrong price" in Html(client.get(f"/explain?entry={reversal.split()[0]}")).text


def test_a_statement_is_downloaded_as_known_at_the_moment_shown(visit, story):
    fields = visit("/account", account="DELTA", known_at=story.signed).fields
    query = {name: fields[name] for name in ("account", "known_at")}
    with client_of(story.ledger) as client:
        response = client.get(
            "/statement", params=query | {"from": "2025-03-01", "to": "2025-03-19"}
        )
    assert response.headers["content-disposition"].endswith("DELTA-2025-03-01-to-2025-03-19.pdf")
    text = pypdf.PdfReader(io.BytesIO(response.content)).pages[0].extract_text()
    assert "1,355.00" in text
    assert "905.00" not in text

"""Bad parameters are refused in words, and users' text stays text."""

import csv
import io
import re

import pytest

from tests.web.visitor import PRICES, TRADES, Html, client_of

HUGE = "9" * 5000


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("reports/nothing", 404, "There is no report 'nothing'"),
        ("reports/vm%00", 404, "There is no report"),
        ("reports/vm?acount=ALFA", 400, "no parameter 'acount'"),
        ("reports/vm?acount=", 400, "no parameter 'acount'"),
        ("reports/vm?start=2025-03-03", 400, "no parameter 'start'"),
        ("reports/vm?account=ALFA&account=BETA", 400, "more than once"),
        ("reports/vm?account=A%00", 400, "NUL"),
        ("reports/vm?from=yesterday", 400, "'yesterday' is not a date"),
        ("reports/vm?to=86400", 400, "'86400' is not a date"),
        ("reports/vm?from=2025-03-05&to=2025-03-04", 400, "ends before it begins"),
        ("reports/vm?known_at=soon", 400, "not an event number or a time"),
        ("reports/vm?known_at=-1", 400, "There is no event -1"),
        (f"reports/vm?known_at={2**64}", 400, "There is no event"),
        (f"reports/vm?known_at={HUGE}", 400, "'known_at'"),
        ("reports/vm?offset=-1", 400, "'offset'"),
        (f"reports/vm?offset={HUGE}", 400, "'offset'"),
        ("reports/vm?sort=size", 400, "has no column 'size'"),
        ("reports/vm?sort=-", 400, "has no column ''"),
        ("reports/events?since=soon", 400, "not an event number or a time"),
        ("reports/events?since={", 400, "is not a checkpoint"),
        ("reports/events?since=9999", 400, "There is no event 9999"),
        ("reports/vm?limit=0", 400, "'limit'"),
        ("explain?account=ALFA", 400, "or else entry"),
        ("explain?entry=99999", 404, "There is no posting 99999"),
        (f"explain?entry={2**63}", 400, "'entry'"),
        ("explain?date=2025-03-12&account=NOBODY&instrument=FO-03.25", 404, "neither held"),
        ("nowhere", 404, "nothing at this address"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_refusal_is_a_page_or_json(client, address, status, words):
    assert words in Html(client.get(f"/{address}"), status).text
    response = client.get(f"/api/{address}")
    assert response.status_code == status
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/account", 400, "'account' is missing"),
        ("/contract?instrument=NOTHING", 404, "no contract or FX instrument 'NOTHING'"),
        ("/day?date=2025-02-30", 400, "is not a date"),
        ("/events/0", 404, "There is no event 0"),
        ("/events/9?known_at=8", 404, "the log ends at 8"),
        (f"/events/{2**64}", 400, "'position'"),
        ("/events/4?row=9999", 404, "did not record a row 9999"),
        ("/downloads/vm.pdf", 400, "'csv' or 'xlsx'"),
        ("/downloads/statement.csv", 400, "for one account"),
        ("/trade?id=101", 404, "No trade has had the id '101'"),
        ("/imports/2", 404, "There is no import 2"),
        ("/imports/9999", 404, "There is no import 9999"),
        ("/statement?account=ALFA&from=2025-03-01", 400, "'to' is missing"),
        ("/statement?account=NOBODY&from=2025-03-01&to=2025-03-31", 404, "NOBODY"),
        ("/reports/vm?totals=some", 400, "'totals'"),
        ("/docs", 404, "nothing at this address"),
        ("/redoc", 404, "nothing at this address"),
        ("/static/%2e%2e/app.py", 404, "nothing at this address"),
        ("/static/%00", 404, "nothing at this address"),
    ],
)
def test_a_page_refuses(client, address, status, words):
    assert words in Html(client.get(address), status).text


@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31"])
@pytest.mark.parametrize(
    "address",
    [
        "/day?date=",
        "/account?account=ALFA&to=",
        "/contract?instrument=FO-03.25&from=",
        "/?known_at=",
    ],
)
def test_the_ends_of_the_calendar_are_ordinary_dates(client, address, day):
    assert "h1" in Html(client.get(address + day)).tags


def test_no_event_has_a_row_that_it_did_not_record(client, demo):
    events = range(1, demo.ledger.status().position + 1)
    assert {client.get(f"/events/{event}?row=9999").status_code for event in events} == {404}


def test_any_name_stays_text_and_leads_to_its_own_page(desk):
    names = ["<script>alert(1)</script>", '"><img src=x>', "../a/b?c=d&e#f%20+", "ООО «Ромашка»"]
    trades = io.StringIO()
    csv.writer(trades, lineterminator="\n").writerows(
        [f"<u>{n}", "2025-03-03", "COCOA-3.25", name, "SELLER", 1, 700]
        for n, name in enumerate(names)
    )
    desk.load(TRADES + trades.getvalue(), PRICES + "2025-03-03,COCOA-3.25,701")
    desk.clear()
    desk.amend(PRICES + "2025-03-03,COCOA-3.25,702", reason="<u>why</u>")
    desk.clear()
    client = client_of(desk.ledger)
    overview = Html(client.get("/"))
    assert "<u>why</u>" in overview.text
    for name in names:
        found = Html(client.get("/search", params={"q": name}))
        account = Html(client.get(found.link(name)))
        vm = Html(client.get(account.link("VM by contract")))
        explanation = Html(client.get(vm.link("20.00")))
        refusal = Html(client.get("/contract", params={"instrument": name}), 404)
        assert account.fields["account"] == vm.fields["account"] == name
        statement = client.get(
            "/statement",
            params={"account": name, "from": "2025-03-01", "to": "2025-03-31", "format": "html"},
        )
        assert re.fullmatch(
            r"attachment; filename\*=UTF-8''[\w%.~-]+",
            statement.headers["content-disposition"],
            re.ASCII,
        )
        trade = Html(client.get(account.link(f"<u>{names.index(name)}")))
        assert account.tables["Positions"] == ["COCOA-3.25 1 0.00 RUB"]
        for page in (found, account, trade, vm, explanation, refusal):
            assert name in page.text
            assert not {"script", "img", "u"} & (page.tags | overview.tags)

        download = client.get(vm.link("Download CSV"))
        assert [row["account"] for row in csv.DictReader(io.StringIO(download.text))] == [name]
        first = client.get("/api/reports/statement", params={"account": name, "limit": 1})
        assert first.headers["link"].isascii()
        assert client.get(first.links["next"]["url"]).json()[0]["account"] == name

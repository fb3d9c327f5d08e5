import datetime as dt
import hashlib
import re
from urllib.parse import parse_qs, urljoin, urlsplit

import pytest

from tests.conftest import DEMO_DATA
from tests.web.visitor import EARLIER_VM, FIGURE, PRICES, RESTATED_VM, TRADES, Html, client_of

FILTERS = {"account", "instrument", "from", "to", "sort", "known_at", "offset"}
PAGES = [
    "/?",
    "/account?account=ALFA",
    "/account?account=CCP",
    "/contract?instrument=IA-3.25",
    "/contract?instrument=USDRUB_TOM",
    "/day?date=2025-03-12",
    "/explain?entry=1",
    "/events/1?",
    "/search?q=a",
    "/reports?",
    "/reports/vm?",
    "/trade?id=1012",
    "/imports/1?",
    "/changes?since=3",
    "/explain?date=2025-03-12&account=ALFA",
]


def test_the_overview_shows_where_the_ledger_stands(client, demo):
    page = Html(client.get("/"))
    assert "Last cleared day 2025-03-17" in page.text
    assert f"whose hash is {demo.ledger.status().head}" in page.text
    assert page.tables["Breaches"][0].startswith("2025-03-13 price-limit COFFEE-4.25 1014")
    assert "a corrected price corrected prices FO-03.25 2025-03-12" in page.tables["Amendments"][0]
    assert f"ALFA FO-03.25 {EARLIER_VM} {RESTATED_VM}" in page.tables["Restated VM"][0]


def test_the_overview_counts_all_margin_calls_and_lists_the_first(desk):
    trades = "".join(f"{n},2025-03-03,COCOA-3.25,WINNER,L{n},1,700\n" for n in range(9))
    desk.load(TRADES + trades, PRICES + "2025-03-03,COCOA-3.25,701")
    desk.clear()
    page = Html(client_of(desk.ledger).get("/"))
    assert "Margin calls 9 " in page.text
    assert page.tables["Margin calls"][0] == "L0 10.00 RUB 2025-03-03 1"
    assert page.totals["Margin calls"] == ["Total 90.00 RUB"]
    assert "The full report has more" in page.text
    assert "Breaches" not in page.tables
    assert page.tables["The day's VM"] == ["RUB 90.00 -90.00 0.00"]
    assert page.tables["Largest VM"][:2] == ["WINNER 90.00 RUB", "L0 -10.00 RUB"]


def test_an_account_has_its_money_positions_opening_book_and_a_chart(client):
    page = Html(client.get("/account?account=ALFA&to=2025-03-03"))
    assert "Margin 320,750.00" in page.text  # 25 × 1150 + 40 × 7300
    assert page.tables["Positions"] == [
        "COCOA-3.25 -25 28,750.00 RUB",
        "FO-03.25 40 292,000.00 RUB",
    ]
    assert {"svg", "rect", "polyline"} <= page.tags
    assert page.totals["Positions"] == ["Total 320,750.00 RUB"]
    assert "2025-02-28 2,500,000.00 RUB" in page.tables["Opening book"]


def test_an_account_shows_its_last_twenty_days_unless_asked_for_more(desk):
    month = [dt.date(2025, 2, 3) + dt.timedelta(n) for n in range(30)]
    days = [day for day in month if day.weekday() < 5]
    prices = "".join(f"{day},COCOA-3.25,{701 + n}\n" for n, day in enumerate(days))
    desk.load(TRADES + f"1,{days[0]},COCOA-3.25,A,B,1,700", PRICES + prices)
    desk.clear()
    client = client_of(desk.ledger)
    recent = Html(client.get("/account?account=A")).tables["Daily VM"]
    assert recent[::-1] == [f"{day} 10.00 {10 * n}.00 RUB" for n, day in enumerate(days[-20:], 1)]
    periods = Html(client.get("/account?account=A"))
    whole = Html(client.get("/account" + periods.link("All days")))
    assert whole.tables["Daily VM"][0] == f"{days[-1]} 10.00 220.00 RUB"
    march = Html(client.get("/account" + periods.link("March 2025")))
    assert march.totals["Daily VM"] == ["Total 20.00 RUB"]


def test_an_unknown_account_is_said_to_have_nothing(client):
    assert "Nothing has been cleared" in Html(client.get("/account?account=NOBODY")).text


def test_a_contract_has_its_dates_prices_and_open_interest(client):
    page = Html(client.get("/contract?instrument=FO-03.25"))
    assert "Last trading day 2025-03-14 Execution day 2025-03-17" in page.text
    first_day = page.tables["Prices, rates and open interest"][-1]
    assert first_day == "2025-03-03 422.1 40 88.6421 8.86421 7,300.00 RUB"
    assert "polyline" in page.tags


def test_a_final_price_leads_to_its_working(client):
    page = Html(client.get("/contract?instrument=FO-03.25"))
    final = "/explain?date=2025-03-17&instrument=FO-03.25"
    assert final in [link for _, link in Html(client.get("/reports/contracts")).links]
    assert final in [link for _, link in page.links]
    working = Html(client.get(final))
    assert "Final price P" in working.text
    assert working.link("references.csv, row 2")


def test_a_day_leads_to_its_neighbours_over_a_weekend(client):
    page = Html(client.get("/day?date=2025-03-08"))
    assert "has not been cleared" in page.text
    assert page.link("← 2025-03-07") == "/day?date=2025-03-07"
    assert page.link("2025-03-10 →") == "/day?date=2025-03-10"


def test_a_posting_leads_to_its_source_row(client):
    postings = Html(client.get("/reports/postings?account=ALFA&from=2025-03-14"))
    explanation = Html(client.get(postings.link("50,000.00")))
    source = Html(client.get(explanation.link("cash.csv, row 4")))
    assert source.tables["Rows"] == ["4 T9 2025-03-14 ALFA RUB -50000 withdrawal"]
    assert hashlib.sha256((DEMO_DATA / "input/cash.csv").read_bytes()).hexdigest() in source.text


def test_an_earlier_figure_leads_to_its_working_as_it_then_was(client):
    page = Html(client.get(Html(client.get("/")).link(EARLIER_VM)))
    assert f"Variation margin {EARLIER_VM} RUB" in page.text
    assert "Settlement price P = 429.85" in page.text


@pytest.mark.parametrize("address", PAGES)
def test_every_page_goes_back_in_time_and_its_links_stay_there(client, demo, address):
    page = Html(client.get(f"{address}&known_at={demo.before_correction}"))
    assert "Looking back" in page.text
    assert "mark" not in page.tags
    leaving = {
        text for text, link in page.links if "known_at" not in parse_qs(urlsplit(link).query)
    }
    assert leaving <= {"Skip to the content", "Return to the present", "the API"}


def test_every_kind_of_link_leads_to_a_page(visit):
    """One link is followed for each page and set of parameters."""
    seen, waiting = set(), ["/", "/day?date=2025-03-19", "/account?account=ALFA"]
    while waiting:
        here = waiting.pop()
        for _, link in visit(here).links:
            target = urlsplit(urljoin(here, link))
            kind = (
                re.sub(r"\d+", "N", target.path),
                *sorted(parse_qs(target.query).keys() - FILTERS),
            )
            if kind not in seen and not target.path.startswith(("/downloads/", "/openapi")):
                seen.add(kind)
                waiting.append(target.geturl())
    assert {("/trade", "id"), ("/imports/N",), ("/changes", "since"), ("/help",)} <= seen


def test_before_the_first_event_there_is_an_overview_and_no_figure(client):
    assert "None yet" in Html(client.get("/?known_at=0")).text
    refusal = Html(client.get("/explain", params=FIGURE | {"known_at": 0}), 404)
    assert RESTATED_VM in Html(client.get("/explain" + refusal.link("Try it in the present"))).text


@pytest.mark.parametrize(
    ("text", "found", "link"),
    [
        ("alf", "ALFA", "/account?account=ALFA"),
        ("fo-", "FO-03.25", "/contract?instrument=FO-03.25"),
        ("usdrub_tom", "USDRUB_TOM", "/contract?instrument=USDRUB_TOM"),
        ("2025-03", "2025-03-12", "/day?date=2025-03-12"),
        ("1012", "1012", "/trade?id=1012"),
        ("7", "7", "/events/7"),
        ("150", "150", "/explain?entry=150"),
    ],
)
def test_search(client, text, found, link):
    assert Html(client.get("/search", params={"q": text})).link(found) == link

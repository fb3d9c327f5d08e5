"""Corrections, looking back, long names and large sums, in a real browser."""

import re
from urllib.parse import urlencode

import httpx
import pypdf
import pytest
from playwright.sync_api import expect

from marginbook import Ledger
from tests.desk import CASH, Desk
from tests.statements.font import font_with
from tests.web.big_firm import CALL, CHINESE, GROUP, IRISH, OWING, RICH, run_firm
from tests.web.proxy import proxy_to
from tests.web.visitor import serving

TOKEN = "correct horse"
SIGNED_IN = {"username": "anyone", "password": TOKEN}
# The client's Arabic name, with each letter in the form that its neighbours call for.
ARABIC_JOINED = "\ufeb7\ufeae\ufedb\ufe94", "\ufe8d\ufedf\ufee8\ufeee\ufead"
# Whatever must be scrolled to, and each sum that is broken over two lines.
CUT_OFF = r"""() => {
    const boxes = [document.documentElement, ...document.querySelectorAll(".grid")];
    const cut = boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.ariaLabel);
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        for (const sum of texts.currentNode.data.matchAll(/-?\d[\d,]*\.\d\d(?= |$)/g)) {
            if (/\S/.test(sum.input[sum.index - 1] ?? "")) continue;
            const range = document.createRange();
            range.setStart(texts.currentNode, sum.index);
            range.setEnd(texts.currentNode, sum.index + sum[0].length);
            if (range.getClientRects().length > 1) cut.push(sum[0]);
        }
    }
    return cut;
}"""


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firm")
    with Ledger(folder / "firm.db", user="officer") as ledger:
        yield run_firm(ledger, folder)


@pytest.fixture(scope="module")
def address(firm):
    font = font_with(CHINESE + "".join(ARABIC_JOINED), firm.path.with_name("font.ttf"))
    with serving(firm.path, "--font", font, MARGINBOOK_TOKEN=TOKEN) as (_, address):
        yield address


@pytest.fixture(scope="module")
def page(browser, address):
    with browser.new_context(base_url=address, http_credentials=SIGNED_IN) as context:
        yield context.new_page()


def go(page, path, **query):
    return page.goto(f"{path}?{urlencode(query)}").status


def click(within, name):
    within.get_by_role("link", name=name, exact=True).first.click()


def table(page, title):
    return page.get_by_label(f"{title}: table", exact=True)


def expect_rows(page, title, rows):
    expect(table(page, title).locator("tbody tr")).to_have_text(rows)


def test_a_trade_has_every_step_with_who_when_and_why(page):
    steps = [
        ("Booked", ""),
        ("Cancelled", ": not ours"),
        ("Restored", ": ours after all"),
        ("Cancelled", ": the wrong undo"),
        ("Restored", ": ours indeed"),
        ("Replaced", ": it was 4"),
        ("Booked", ": it was 4"),
        ("Replaced", ""),
        ("Fee added", ""),
    ]
    go(page, "/trade", id="T")
    when = r"at [\d-]{10} [\d:]{8} UTC\s+\(event \d+\)"
    told = [re.compile(rf"^\s*{what} by officer {when}{why}\s*$") for what, why in steps]
    expect(page.locator(".step")).to_have_text(told)
    go(page, "/reports/trades", trade="T")
    for column, cells in {
        "Step": ["booked", "restored", "restored", "booked", "fee added"],
        "Recorded by": ["officer"] * 5,
        "Recorded reason": ["", "ours after all", "ours indeed", "it was 4", ""],
        "Status": ["cancelled", "cancelled", "replaced", "replaced", "stands"],
        "Reason": ["not ours", "the wrong undo", "it was 4", "", ""],
    }.items():
        expect(page.locator(f"td[data-label='{column}']")).to_have_text(cells)


def test_a_reopened_day_has_its_vm_before_and_after(page, firm):
    go(page, "/changes", since=firm.before_reopening)
    row = table(page, "Restated VM").locator("tbody tr").first
    expect(row).to_contain_text("2025-03-14 A Y-6.25 0.00 7.00 RUB")  # 1 × (107 − 100)
    click(row, "0.00")
    expect(page.get_by_role("heading", name="Settlement price P = 100")).to_be_visible()
    click(page.get_by_label("Main"), "Overview")
    click(page, "Return to the present")
    expect(table(page, "Restated VM")).to_contain_text("2025-03-14 A Y-6.25 0.00 7.00 RUB")


def test_each_value_of_a_vm_that_was_restated_twice_has_its_own_working(page):
    go(page, "/reports/restatements", account="A", instrument="X-3.25")
    # A holds 2 from 101, and the final price was 101, then 102, then 105.
    click(page.locator("td[data-label=VM]"), "2.00")
    expect(page.get_by_role("heading", name="Final price P = 102")).to_be_visible()
    click(page, "Return to the present")
    expect(page.get_by_role("heading", name="Final price P = 105")).to_be_visible()
    click(table(page, "Restated VM"), "0.00")
    expect(page.get_by_role("heading", name="Final price P = 101")).to_be_visible()


def test_only_the_pager_is_pinned(page, firm, tmp_path):
    go(page, "/reports/trades", to="2025-03-14")
    click(page, "Next")
    Desk(firm.ledger, tmp_path).load(f"{CASH}\nLATE,2025-03-18,A,RUB,1")
    page.reload()
    moment = page.get_by_label("The moment shown")
    expect(moment).to_contain_text("These rows are held at event")
    assert page.locator("a[href*=known_at], th a[href*=pinned]").count() == 0
    click(page, "Overview")
    expect(moment).to_contain_text(f"as it stands, at event {firm.ledger.status().position},")


def test_the_view_is_kept_on_every_error_page(page, firm):
    then = firm.first_cleared
    for path, query, title in [
        ("/trade", {"id": "NEW"}, "Not recorded yet"),
        (f"/events/{then + 1}", {}, "Not recorded yet"),
        ("/day", {"date": "soon"}, "Bad request"),
        ("/nowhere", {}, "Not found"),
    ]:
        go(page, path, **query, known_at=then)
        expect(page.get_by_role("heading")).to_have_text(title)
        expect(page.get_by_label("Known at")).to_have_value(str(then))
        leaving = page.locator(f"a:not([href*='known_at={then}'])")
        expect(leaving).to_have_text([re.compile("Skip"), *[re.compile("the present")] * 2])
    page.get_by_role("searchbox").fill("NEWCOMER")
    page.keyboard.press("Enter")
    expect(page.get_by_text("or it was not recorded yet")).to_be_visible()


def test_a_double_click_on_verify_gives_the_verdict_and_keeps_the_view(page, firm):
    go(page, "/", known_at=firm.first_cleared)
    page.get_by_role("button", name="Verify the ledger").evaluate(
        "button => { button.click(); setTimeout(() => button.click(), 100) }"
    )
    expect(page.locator(".verdict, [role=alert]")).to_contain_text("The ledger is sound")
    click(page, "Accounts")
    expect(page.get_by_text(f"as known at event {firm.first_cleared} of")).to_be_visible()


def test_a_clients_page_has_the_trades_of_its_period(page):
    ids = table(page, "Trades").locator("td[data-label='Trade ID']")
    go(page, "/account", account=IRISH, to="2025-03-13", **{"from": "2025-03-01"})
    expect(ids).to_have_text([f"I{n}" for n in reversed(range(9))])
    go(page, "/account", account=GROUP, to="2025-03-13", **{"from": "2025-03-04"})
    expect(ids).to_have_text(["BIGFX", "CALL"])


def test_an_expired_contract_leads_to_all_its_postings(page):
    go(page, "/contract", instrument="X-3.25")
    click(page, "Postings")
    # A and B each had VM on the first day, and two adjustments for the last. Those were booked on
    # the day that was reopened, so each was also reversed and booked again.
    expect(page.locator("td[data-label=Kind]")).to_have_text(["adjustment"] * 12 + ["vm"] * 2)
    go(page, "/reports/postings", instrument="X-3.25", to="2025-03-05")
    click(page, "Show the later postings too")
    expect(page.locator("td[data-label=Kind]")).to_have_count(14)


def test_an_fx_trade_its_client_and_its_value_date_lead_to_each_other(page):
    legs = ["-180,000.00 RUB", "2,000.00 USD"]  # 2 lots of 1,000 at 90, dealt on a Friday
    go(page, "/trade", id="FX")
    for leg in legs:
        expect(table(page, "FX obligations")).to_contain_text(f"2025-03-17 DEALER {leg}")
    click(page, "DEALER")
    expect_rows(page, "FX due", [f"2025-03-17 {leg} FX USDRUB_TOM 2025-03-14" for leg in legs])
    click(page, "2025-03-17")
    expect(table(page, "FX settlements")).to_contain_text("DEALER RUB -180,000.00 due")
    click(page, "-180,000.00")
    click(table(page, "FX obligations"), "FX")
    expect(page.get_by_role("heading", level=1)).to_have_text("Trade FX")
    go(page, "/account", account=RICH, to="2025-03-12")
    expect(table(page, "FX due")).to_contain_text("2025-03-13 -12,390,000,000.00 RUB")


def test_an_expirys_day_has_the_execution(page):
    go(page, "/contract", instrument="X-3.25")
    click(page.locator(".figures > div", has_text="Execution day"), "2025-03-05")
    expect_rows(page, "Executions", ["X-3.25 2025-03-05 105restated, was 102"])
    click(table(page, "Executions"), "105")
    expect(page.get_by_role("heading", name="Final price P = 105")).to_be_visible()


def test_no_figure_is_cut_off_on_a_phone_or_on_a_desk(page):
    for path, query in [
        ("/", {}),
        ("/account", {"account": OWING}),
        ("/account", {"account": GROUP}),
        ("/contract", {"instrument": CALL}),
        ("/day", {"date": "2025-03-04"}),
        ("/trade", {"id": "BIGFX"}),
        ("/explain", {"date": "2025-03-04", "account": OWING, "instrument": "COCOA-3.25"}),
        ("/reports/balances", {}),
    ]:
        assert go(page, path, **query) == 200
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(CUT_OFF) == [], (page.url, width)


def test_what_is_not_cleared_yet_is_found_and_said(page):
    go(page, "/search", q="e")
    for account in ("NEWCOMER", "NEW DEPOSITOR", "DEALER"):  # none of them has a balance
        expect(page.get_by_role("link", name=account, exact=True)).to_be_visible()
    click(page, "Margin calls")
    expect(page.get_by_role("status")).to_contain_text("1 day from 2025-03-18 waits to be cleared")


def test_a_statement_has_a_readable_file_name_and_any_script_of_the_given_font(page):
    go(page, "/account", account=IRISH)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download PDF").click()
    assert download.value.suggested_filename == "O'Brien & Sons, Ltd-2025-03-01-to-2025-03-14.pdf"
    text = pypdf.PdfReader(download.value.path()).pages[0].extract_text()
    # pypdf turns Arabic back into the order in which it is read.
    assert [word for word in (CHINESE, *ARABIC_JOINED) if word not in text] == []
    query = {"account": CHINESE, "from": "2025-03-03", "to": "2025-03-03", "format": "html"}
    with page.expect_download() as download:
        page.evaluate("address => location = address", f"/statement?{urlencode(query)}")
    assert download.value.suggested_filename == "中国银行-2025-03-03-to-2025-03-03.html"


def test_the_token_links_and_redirects_work_through_a_reverse_proxy(browser, address):
    with proxy_to(address) as front, httpx.Client(base_url=front, trust_env=False) as program:
        for wrong in (None, ("anyone", "horse")):
            refusal = program.get("/", params={"known_at": 1}, auth=wrong)
            assert refusal.status_code == 401
            assert "Looking back" not in refusal.text
        program.headers["Authorization"] = f"Bearer {TOKEN}"
        following = program.get("/api/reports/days?limit=1").links["next"]["url"]
        assert following.startswith(f"{front}/")
        assert program.get(following).json()[0]["date"] == "2025-03-04"
        with browser.new_context(http_credentials=SIGNED_IN | {"origin": front}) as context:
            page = context.new_page()
            page.goto(f"{front}/reports/")
            expect(page).to_have_url(f"{front}/reports")
            click(page, "Margin calls")
            expect(page.get_by_role("banner")).to_have_css("color", "rgb(255, 255, 255)")
            with page.expect_download() as download:
                click(page, "Download CSV")
            assert download.value.url.startswith(f"{front}/")
            assert OWING in download.value.path().read_text()
            assert context.cookies() == []

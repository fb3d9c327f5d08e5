"""The main paths, in a real browser against a real `marginbook serve`."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.web.visitor import EARLIER_VM, RESTATED_VM, serving

PAPER_WIDTH = 1016  # landscape A4 less its margins, in CSS pixels


@pytest.fixture(scope="module")
def address(demo):
    with serving(demo.path) as (_, address):
        yield address


@pytest.fixture
def page(browser, address):
    """The overview. No page may break its security policy, or load from elsewhere."""
    with browser.new_context(base_url=address) as context:
        page, complaints, loaded = context.new_page(), [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: loaded.append(request.url))
        page.goto("/")
        yield page
    assert complaints == []
    assert [url for url in loaded if not url.startswith((f"{address}/", "data:"))] == []


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(200):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            expect(target).to_have_css("outline-style", "solid")
            return
    pytest.fail(f"The Tab key does not reach {target}.")


def test_two_clicks_lead_from_the_overview_to_the_source_row_of_a_restated_figure(page):
    page.get_by_role("link", name=RESTATED_VM).click()
    expect(page.get_by_text(f"restated, was {EARLIER_VM}")).to_be_visible()
    page.get_by_role("link", name="corrected-price.csv, row 2").click()
    expect(page.get_by_role("cell")).to_have_text(["2", "2025-03-12", "FO-03.25", "424.85"])


def test_the_keyboard_alone_gets_there_too(page):
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Verify the ledger")).to_be_focused()
    for name in (RESTATED_VM, "corrected-price.csv, row 2"):
        tab_to(page, page.get_by_role("link", name=name))
        page.keyboard.press("Enter")
    expect(page.get_by_role("cell", name="424.85")).to_be_visible()
    tab_to(page, page.get_by_role("searchbox"))
    page.keyboard.type("gam\n")
    expect(page.get_by_role("link", name="GAMMA")).to_be_visible()


def test_the_known_at_control_sets_a_page_back_and_links_stay_there(page, demo):
    page.goto("/day?date=2025-03-12")
    page.get_by_label("Known at").fill(str(demo.before_correction))
    page.keyboard.press("Enter")
    expect(page.get_by_text("Looking back")).to_be_visible()
    expect(page.get_by_text(RESTATED_VM)).to_have_count(0)
    page.get_by_label("Variation margin: table").get_by_role("link", name=EARLIER_VM).click()
    expect(page.get_by_role("heading", name="Settlement price P = 429.85")).to_be_visible()
    page.get_by_role("link", name="Return to the present").click()
    expect(page.get_by_role("heading", name="Settlement price P = 424.85")).to_be_visible()


def test_a_report_is_filtered_and_downloaded(page):
    page.goto("/reports/trades")
    page.get_by_label("Instrument").fill("SOY-5.25")
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_text("Rows 1 to 1 of 1", exact=True)).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    _, trade = download.value.path().read_text().splitlines()
    assert trade.startswith("2025-03-07,1009,SOY-5.25,GAMMA,BETA,18,1024.75,")


def test_the_widest_pages_fit_on_paper_without_their_controls(page, demo):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAPER_WIDTH, "height": 700})
    for address in ("/account?account=ALFA", "/reports/amendments", "/reports/events"):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= PAPER_WIDTH
        expect(page.get_by_role("button")).to_have_count(0)
        expect(page.get_by_role("contentinfo")).to_contain_text(demo.ledger.status().head)


def test_a_heading_sorts_and_decimal_points_stand_in_line(page):
    page.goto("/reports/prices?from=2025-03-12&to=2025-03-12")
    page.get_by_role("link", name="Settlement price").click()
    prices = page.locator("td[data-label='Settlement price'] a")
    expect(page.locator("th[aria-sort=descending]")).to_have_text("Settlement price")
    texts = prices.all_text_contents()
    assert texts == sorted(texts, key=lambda text: Decimal(text.replace(",", "")), reverse=True)
    assert len({len(text.partition(".")[2]) for text in texts}) > 1
    points = prices.evaluate_all(
        """links => links.map(link => {
            const whole = document.createRange(), text = link.firstChild;
            whole.setStart(text, 0);
            whole.setEnd(text, text.data.split(".")[0].length);
            return whole.getBoundingClientRect().right;
        })"""
    )
    assert max(points) - min(points) < 1


def test_a_statement_is_downloaded_from_its_account(page):
    page.goto("/account?account=ALFA")
    expect(page.locator("td.negative").first).to_have_css("color", "rgb(176, 36, 28)")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download XLSX").click()
    assert download.value.suggested_filename == "ALFA-2025-03-01-to-2025-03-17.xlsx"


def test_on_a_phone_the_menu_opens(page):
    page.set_viewport_size({"width": 390, "height": 800})
    accounts = page.get_by_role("link", name="Accounts", exact=True)
    expect(accounts).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    accounts.click()
    expect(page.get_by_role("heading", name="Accounts")).to_be_visible()

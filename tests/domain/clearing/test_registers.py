from tests.domain.tables import balances, cash, closed, listing, one_sided, prices, rates, trades

COCOA = "COCOA-3.25"
POSTING = "kind debit_account debit_register credit_account credit_register amount"


def test_a_day_posts_cash_then_vm_then_fx_then_collateral(desk):
    desk.load(
        cash("1 2025-03-03 A RUB 1000", "2 2025-03-03 B RUB -5"),
        trades(COCOA, "2025-03-03 A B 2 800"),
        prices(COCOA, "2025-03-03 803 100"),
        one_sided("USDRUB_TOD", "9 2025-03-03 C buy 1 90"),
    )
    desk.clear()
    assert desk.rows("postings", POSTING) == [
        "cash BANK external A trading 1000.00",
        "cash B trading BANK external 5.00",
        "vm CCP clearing A trading 60.00",
        "vm B margin CCP clearing 60.00",
        "fx C trading CCP clearing 90000.00",
        "fx CCP clearing C trading 1000.00",
        "collateral A trading A margin 200.00",
        "collateral B trading B margin 260.00",
    ]


def test_collateral_follows_the_position_and_the_latest_margin_until_execution(desk):
    desk.load(
        listing(COCOA, "2025-03-07", initial_margin=100),
        trades(COCOA, "2025-03-03 B A 3 800", "2025-03-05 A B 1 800"),
        prices(
            COCOA, "2025-03-03 800", "2025-03-04 800 150", *(f"2025-03-0{d} 800" for d in "567")
        ),
    )
    desk.clear()
    assert desk.rows("postings", "date credit_register amount", account="A") == [
        "2025-03-03 margin 300.00",
        "2025-03-04 margin 150.00",
        "2025-03-05 trading 150.00",
        "2025-03-07 trading 300.00",
    ]
    assert desk.rows("positions", "position initial_margin", end="2025-03-06") == [
        "-2 300.00",
        "2 300.00",
    ]


def test_contracts_are_not_netted_in_vm_or_in_collateral(desk):
    desk.load(
        trades(COCOA, "2025-03-03 A B 1 800"),
        trades("COCOA-5.25", "2025-03-03 B A 1 800"),
        prices(COCOA, "2025-03-03 801 100"),
        prices("COCOA-5.25", "2025-03-03 801 120"),
    )
    desk.clear()
    assert desk.rows("postings", "kind instrument amount", account="A") == [
        "vm COCOA-3.25 10.00",
        "vm COCOA-5.25 10.00",
        "collateral - 230.00",
    ]
    assert balances(desk, account="A") == ["A margin RUB 220.00", "A trading RUB -220.00"]


def test_with_no_margin_a_loss_still_ends_in_the_trading_register(desk):
    desk.load(one_sided(COCOA, "1 2025-03-03 A buy 1 800"), prices(COCOA, "2025-03-03 799"))
    desk.clear()
    assert balances(desk) == ["A trading RUB -10.00", "CCP clearing RUB 10.00"]


def test_collateral_stays_while_its_own_exchange_is_closed(desk):
    desk.load(
        closed("UX", "2025-03-04"),
        trades("IA-4.25", "2025-03-03 A B 2 210"),
        prices("IA-4.25", "2025-03-03 210 500"),
        rates("NBU", "2025-03-03 40"),
        trades(COCOA, "2025-03-04 C D 1 800"),
        prices(COCOA, "2025-03-04 800"),
    )
    desk.clear()
    assert desk.rows("vm", "date", account="A") == ["2025-03-03"]
    assert balances(desk, account="A") == ["A margin UAH 1000.00", "A trading UAH -1000.00"]


def test_cash_on_a_closed_day_is_posted_on_its_own_date(desk):
    desk.load(cash("1 2025-03-09 A UAH 12.34"))
    desk.clear("2025-03-10")
    assert desk.rows("postings", "date amount currency") == ["2025-03-09 12.34 UAH"]


def test_a_correction_is_booked_as_differences_on_the_last_cleared_day(desk):
    desk.load(
        trades(COCOA, "2025-03-03 A B 1 800"),
        prices(COCOA, "2025-03-03 801", "2025-03-04 810", "2025-03-05 812"),
    )
    desk.clear()
    desk.amend(prices(COCOA, "2025-03-03 804"))
    desk.clear()
    assert desk.rows("postings", f"date effective_date {POSTING}", account="A")[3:] == [
        "2025-03-05 2025-03-03 adjustment CCP clearing A trading 30.00",
        "2025-03-05 2025-03-04 adjustment A trading CCP clearing 30.00",
    ]

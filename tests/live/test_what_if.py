"""The check before a trade. A point of cocoa is worth 10 RUB, and a contract needs 1,000."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from threading import Barrier

import pytest
from sqlalchemy.orm import Session

from marginbook import (
    AccountTerms,
    Cash,
    Fixing,
    Haircut,
    Ledger,
    Listing,
    MarginRequirement,
    Offset,
    Price,
    Tariff,
    Trade,
    UsageError,
)
from tests.storage.access import Direct

MONDAY, TUESDAY, WEDNESDAY = (dt.date(2025, 3, day) for day in (3, 4, 5))
JUNE, SEPTEMBER, DOLLAR = "COCOA-6.25", "COCOA-9.25", "USDRUB_TOM"


def order(quantity, code=JUNE, price=700, day=MONDAY, number="order", **cells):
    side = "buy" if quantity > 0 else "sell"
    usual = {"date": day, "instrument": code, "account": "A", "side": side}
    sizes = {"quantity": abs(quantity), "price": Decimal(price)}
    return Trade(trade_id=str(number), **usual | sizes | cells)


def cash(amount, currency="RUB", day=MONDAY, account="A"):
    name = f"{account} {amount} {currency} {day}"
    return Cash(transfer_id=name, date=day, account=account, currency=currency, amount=amount)


def price(code, day=MONDAY, settled=700, margin=1000):
    return Price(date=day, instrument=code, settlement_price=settled, initial_margin=margin)


def stated(amount, day=MONDAY):
    return MarginRequirement(date=day, account="A", currency="RUB", required_margin=amount)


def client(**terms):
    return AccountTerms(account="A", type="client", **terms)


def answer(ledger, *orders, prices=None):
    verdict = ledger.what_if("A", orders, prices)
    assert bool(verdict) == verdict.ok == (not verdict.reasons)
    return verdict.ok, verdict.excess


@pytest.fixture
def ledger(desk):
    desk.ledger.record([cash(5000), price(JUNE), price(SEPTEMBER)])
    return desk.ledger


def test_the_last_rouble_can_be_spent(ledger):
    assert answer(ledger, order(5)) == (True, {"RUB": 0})
    verdict = ledger.what_if("A", [order(5, fee=Decimal("0.01"))])
    assert verdict.reasons == ("A would be 0.01 RUB short.",)


def test_dollars_that_are_paid_for_tomorrow(ledger):
    before = ledger.status()
    assert answer(ledger, order(10_000, DOLLAR, 90)) == (False, {"RUB": -899_995_000, "USD": 0})
    assert ledger.status() == before
    ledger.record([cash(85_000)])
    assert answer(ledger, order(1, DOLLAR, 90)) == (True, {"RUB": 0, "USD": 0})


def test_a_stated_margin_of_zero_does_not_cover_new_contracts(ledger):
    ledger.record([stated(0)])
    assert answer(ledger, order(100_000)) == (False, {"RUB": 5000 - 100_000_000})


def test_a_contract_with_no_known_margin_or_price(ledger):
    ledger.record([price("COCOA-12.25", margin=None), price("COCOA-3.26", settled=None)])
    for code, words in (
        ("COCOA-12.25", "margin"),
        ("COCOA-3.26", "price"),
        ("COCOA-6.26", "margin"),
    ):
        verdict = ledger.what_if("A", [order(1, code)])
        assert (verdict.ok, verdict.excess) == (False, {})
        assert words in verdict.reasons[0]
    assert answer(ledger, order(1, "COCOA-3.26"), prices={"COCOA-3.26": 700})[0]


def test_a_spread_that_the_clearing_house_margined(ledger):
    ledger.record([order(20, number=1), order(-20, SEPTEMBER, number=2), stated(2000)])
    ledger.clear()
    assert ledger.account_state("A").funds["RUB"].free == 5000 - 40_000
    assert answer(ledger, order(1, day=TUESDAY)) == (True, {"RUB": 2000})
    # Closing one side breaks the offset: the lesser of 2,000 + 20,000 and 20,000.
    assert answer(ledger, order(-20, day=TUESDAY)) == (False, {"RUB": -15_000})


def test_a_figure_above_the_sum_keeps_its_add_on(ledger):
    ledger.record([order(2, number=1), stated(3500)])
    ledger.clear()
    assert answer(ledger, order(-1, day=TUESDAY)) == (True, {"RUB": 5000 - 1000 - 1500})
    ledger.record([client(margin_factor=Decimal("1.5"), from_=TUESDAY)])
    assert answer(ledger, order(1, day=TUESDAY)) == (False, {"RUB": 5000 - 6750})


def test_the_live_date_of_a_ledger_with_only_kyiv_contracts(desk):
    """Moscow is closed on 12 June, and Kyiv is open."""
    eve, code = dt.date(2019, 6, 11), "XX-9.19"
    terms = {"tick": 1, "tick_value": 1, "currency": "UAH", "calendar": "UX"}
    listing = Listing(instrument=code, last_trading_day=dt.date(2019, 9, 16), **terms)
    desk.ledger.record([listing, price(code, eve), order(1, code, day=eve)])
    desk.ledger.clear()
    assert desk.ledger.account_state("A").date == dt.date(2019, 6, 12)


def test_vm_fees_and_commission_of_recorded_trades_and_of_orders(ledger):
    tariff = Tariff(tariff="T", product="*", percent=Decimal("0.1"), minimum=10)
    firm = AccountTerms(account="FIRM", type="internal")
    ledger.record([tariff, firm, client(tariff="T", commission_to="FIRM")])
    ledger.record([order(1, price=701, number=1, fee=3), order(1, number=2, own_commission=4)])
    # At 698: VM of 30 + 20 + 2 × 50, fees of 3 + 5, and commission of 10 + 4 + 14.06.
    left = 5000 - 4000 - 150 - 8 - Decimal("28.06")
    assert answer(ledger, order(2, price=703, fee=5), prices={JUNE: 698}) == (True, {"RUB": left})
    ledger.record([order(1, price=701, number=1, action="cancel")], amend=True, reason="a bust")
    left += 1000 + 30 + 3 + 10
    assert answer(ledger, order(2, price=703, fee=5), prices={JUNE: 698}) == (True, {"RUB": left})


def test_commission_before_the_days_tick_value_is_known(desk):
    """Where it comes with each day's price, yesterday's is used: a point is worth 20 RUB."""
    desk.ledger.record(
        [
            replace(price(JUNE), tick_value=2),
            Tariff(tariff="T", product="*", percent=1),
            AccountTerms(account="FIRM", type="internal"),
            client(tariff="T", commission_to="FIRM"),
            cash(5000),
        ]
    )
    assert answer(desk.ledger, order(1, day=TUESDAY)) == (True, {"RUB": 5000 - 1000 - 140})


def test_an_account_in_deficit_may_only_reduce(ledger):
    ledger.record([order(10, number=1), order(-10, SEPTEMBER, number=2)])
    assert answer(ledger, order(-1)) == (True, {"RUB": -14_000})
    for orders in ([], [order(1)], [order(-11)], [order(-2), order(1)], [order(1, DOLLAR, 90)]):
        assert not answer(ledger, *orders)[0]
    ledger.record([Offset(product="COCOA", spread_margin=600)])
    assert answer(ledger, order(-1)) == (False, {"RUB": 5000 - 9 * 600 - 1000})
    assert answer(ledger, order(-1), order(1, SEPTEMBER)) == (True, {"RUB": 5000 - 9 * 600})


@pytest.mark.parametrize(
    ("status", "passes"), [("open", [1, -1, -2, -3]), ("reduce-only", [-1, -2]), ("closed", [])]
)
def test_an_accounts_status(ledger, status, passes):
    ledger.record([order(2, number=1), client(status=status)])
    assert [n for n in (1, -1, -2, -3) if answer(ledger, order(n))[0]] == passes


def test_money_is_not_spent_before_it_comes_nor_once_it_is_to_leave(ledger):
    ledger.record([cash(9000, day=TUESDAY), cash(1000, "USD"), order(-1, DOLLAR, 90, number=1)])
    assert answer(ledger, order(6)) == (False, {"RUB": -1000, "USD": 0})
    ledger.record([cash(-101_000, day=WEDNESDAY)])
    assert answer(ledger, order(4)) == (False, {"RUB": -1000, "USD": 0})


def test_what_is_dated_later_releases_no_margin_yet(ledger):
    assert answer(ledger, order(6), order(-6, day=TUESDAY)) == (False, {"RUB": -1000})
    ledger.record([order(5, number=1), order(-5, price=900, day=TUESDAY, number=2)])
    assert answer(ledger, order(1)) == (False, {"RUB": -1000})
    assert answer(ledger, order(1, day=TUESDAY)) == (True, {"RUB": 5000 + 10_000 - 1000})


def test_anothers_trade_with_a_wrong_date_expires_no_contract(ledger):
    ledger.record([order(1, SEPTEMBER, day=dt.date(2025, 8, 4), account="B")])
    assert answer(ledger, order(6)) == (False, {"RUB": -1000})


def test_a_packed_batch_counts_as_single_trades_do(ledger):
    firm = AccountTerms(account="FIRM", type="internal")
    tariff = Tariff(tariff="T", product="*", minimum=7)
    ledger.record([tariff, firm, client(tariff="T", commission_to="FIRM")])
    trades = [order(1 if n % 2 else -1, number=n, own_commission=n or None) for n in range(40)]
    ledger.record(trades)
    assert answer(ledger) == (True, {"RUB": 5000 - 7 - 780})
    ledger.record([replace(trades[39], action="cancel")], amend=True, reason="a bust")
    assert answer(ledger) == (True, {"RUB": 5000 - 7 - 741 - 1000})
    ledger.undo("last", "it stood")
    assert answer(ledger) == (True, {"RUB": 5000 - 7 - 780})


def test_collateral_takes_the_last_rate_until_the_days_own_is_known(ledger):
    haircut = Haircut(currency="USD", against="RUB", haircut=10, rate_source="MOEX")
    friday = Fixing(date=MONDAY - dt.timedelta(3), source="MOEX", pair="USD/RUB", rate=90)
    ledger.record([cash(100, "USD"), haircut, friday])
    assert answer(ledger, order(13)) == (True, {"RUB": 100})
    ledger.record([Fixing(date=MONDAY, source="MOEX", pair="USD/RUB", rate=80)])
    assert answer(ledger, order(13)) == (False, {"RUB": -800})


def test_collateral_needs_a_rate(ledger):
    ledger.record([cash(100, "USD"), Haircut(currency="USD", against="RUB", haircut=10)])
    assert "USD/RUB" in ledger.what_if("A", [order(1)]).reasons[0]
    ledger.record([Fixing(date=MONDAY, source="CBR", pair="USD/RUB", rate=90)])
    assert answer(ledger, order(13)) == (True, {"RUB": 100})
    # Tomorrow: 5,000 − 90,000 + 1,100 × 81.
    assert answer(ledger, order(1, DOLLAR, 90)) == (True, {"RUB": 4100})


def test_an_order_that_could_not_be_booked(ledger):
    ledger.clear()
    good = order(1, day=TUESDAY)
    wrong = [{"date": MONDAY}, {"price": 700.0}, {"instrument": "NONE"}, {"action": "cancel"}]
    for cells in wrong:
        assert ledger.what_if("A", [good, replace(good, **cells)]).reasons[0].startswith("Order 2")
    for orders in ([replace(good, account="B")], [cash(1)], good):
        with pytest.raises(UsageError):
            ledger.what_if("A", orders)


def test_each_trade_is_checked_after_those_before_it(ledger):
    ledger.record([cash(1000, account="B")])
    with_b = {"account": None, "side": None, "buyer": "B", "seller": "A"}
    trades = [
        order(6, number=1),
        order(3, number=2),
        order(3, number=3),
        order(3, number=2),
        order(2, number=4),
        order(1, SEPTEMBER, number=5),
        order(1, DOLLAR, 90, number=6),
        order(2, number=7, **with_b),
        order(1, number=8, **with_b),
        order(1, number=9),
    ]
    results = ledger.record_each(trades, check=True)
    assert [n for n, result in enumerate(results) if result.status == "booked"] == [1, 4, 8, 9]
    assert results[3].status == "duplicate"
    assert results[7].reason == "B would be 1,000.00 RUB short."
    assert answer(ledger) == (True, {"RUB": 0})
    # What stands is a duplicate, even by the way of an import and with no funds left.
    ledger.record([client(status="closed")])
    assert ledger.record_each([trades[1]], check=True)[0].status == "duplicate"
    assert ledger.verify()


def test_a_side_that_stands_is_not_checked_again(ledger):
    ledger.record([order(5, number=1), cash(5000, account="B")])
    both = order(5, number=1, account=None, side=None, buyer="A", seller="B")
    assert ledger.record_each([both], check=True)[0].status == "booked"
    assert (ledger.position("A", JUNE), ledger.position("B", JUNE)) == (5, -5)


def test_it_waits_for_no_writer_and_forgets_a_rollback(location):
    with Ledger(location, timeout=1) as ledger, Direct(location) as direct:
        ledger.record([cash(5000), price(JUNE), order(1, number=1)])
        with Session(direct.engine) as session:
            host = Ledger(session)
            assert host.record_each([order(4, number=2)], check=True)[0].status == "booked"
            assert (answer(host), answer(ledger)) == ((True, {"RUB": 0}), (True, {"RUB": 4000}))
            session.rollback()
            assert answer(host) == (True, {"RUB": 4000})


def test_racing_writers_cannot_overspend(location):
    writers, start = 4, Barrier(4)
    with Ledger(location) as ledger:
        ledger.record([cash(25_000), price(JUNE)])

        def buy(writer):
            with Ledger(location) as own:
                start.wait(30)
                calls = ([order(1, number=(writer, n, m)) for m in range(2)] for n in range(8))
                return [r.status for some in calls for r in own.record_each(some, check=True)]

        with ThreadPoolExecutor(writers) as pool:
            statuses = [status for some in pool.map(buy, range(writers)) for status in some]
        assert (statuses.count("booked"), ledger.position("A", JUNE)) == (25, 25)


def test_a_future_that_is_executed_today_offsets_nothing_afterwards(ledger):
    ending = Listing(instrument=JUNE, last_trading_day=MONDAY)
    ledger.record([ending, Offset(product="COCOA", spread_margin=100), order(-5, number=1)])
    assert answer(ledger, order(9, SEPTEMBER)) == (False, {"RUB": -4000})


def test_another_accounts_later_trade_lends_an_order_no_later_margin(ledger):
    ledger.record([price(JUNE, TUESDAY, margin=100), order(1, day=TUESDAY, account="Z")])
    assert answer(ledger, order(6)) == (False, {"RUB": -1000})


@pytest.mark.parametrize(("fee", "status"), [(1000, "duplicate"), (1001, "refused")])
def test_a_fee_that_comes_with_a_resent_trade_is_checked(ledger, fee, status):
    ledger.record_each([order(4)], check=True)
    (result,) = ledger.record_each([order(4, fee=fee)], check=True)
    assert result.status == status
    assert ledger.account_state("A").funds["RUB"].fees == fee * (status != "refused")

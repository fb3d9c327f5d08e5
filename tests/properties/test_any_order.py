"""Whatever passes the check before a trade leaves no margin call, once it is cleared."""

import datetime as dt
import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

from marginbook import (
    AccountTerms,
    Cash,
    Fixing,
    Haircut,
    Ledger,
    Listing,
    Offset,
    Price,
    Tariff,
    Trade,
)

DAYS = [dt.date(2025, 3, day) for day in (3, 4, 5, 6)]
FIRST, WAITING, TODAY, TOMORROW = DAYS
CODES = ["AA-6.25", "AA-9.25", "AA-12.25", "BB-6.25", "BB-9.25", "US-6.25"]
DOLLARS = ["USDRUB_TOD", "USDRUB_TOM"]
ACCOUNTS = [f"C{number}" for number in range(40)]


def hundredths(draw, low, high):
    return Decimal(draw.randint(low * 100, high * 100)) / 100


def terms(draw, seed):
    for code in CODES:
        yield Listing(
            instrument=code,
            last_trading_day=dt.date(2025, 6, 19),
            tick=Decimal("0.01"),
            tick_value=Decimal(draw.randint(1000, 99_999)) / 10**6,
            currency="USD" if code.startswith("US") else "RUB",
            initial_margin=hundredths(draw, 100, 200) * (1 if code.startswith("US") else 30),
            formula=draw.choice(["rounded-values", "rounded-difference"]),
        )
    yield Offset(product="AA", spread_margin=hundredths(draw, 100, 900) if seed % 2 else None)
    if seed // 2 % 2:
        yield Haircut(currency="USD", against="RUB", haircut=hundredths(draw, 0, 20))
    rate = hundredths(draw, 85, 95)
    yield from (Fixing(date=day, source="CBR", pair="USD/RUB", rate=rate) for day in DAYS)
    yield Tariff(tariff="T", product="*", percent=Decimal("0.037"), minimum=Decimal(5))
    yield Tariff(tariff="T", product="BB", per_contract=Decimal("1.255"))
    yield AccountTerms(account="FIRM", type="internal")
    for account in ACCOUNTS:
        yield AccountTerms(
            account=account,
            type="client",
            tariff=draw.choice(["T", None]),
            commission_to="FIRM",
            margin_factor=draw.choice([None, hundredths(draw, 1, 2)]),
        )
        for currency, most in (("RUB", 500_000), ("USD", 6000)):
            amount, day = hundredths(draw, 1, most), draw.choice([FIRST, FIRST, *DAYS])
            name = f"{account} {currency}"
            yield Cash(
                transfer_id=name, date=day, account=account, currency=currency, amount=amount
            )


def any_trade(draw, day, account):
    is_fx = draw.random() < 0.15
    return Trade(
        trade_id=str(draw.getrandbits(60)),
        date=day,
        instrument=draw.choice(DOLLARS if is_fx else CODES),
        account=account,
        side=draw.choice(["buy", "sell"]),
        quantity=1 if is_fx else draw.randint(1, 15),
        price=hundredths(draw, 88, 92),
        fee=draw.choice([None, hundredths(draw, 0, 9)]),
        own_commission=draw.choice([None, None, hundredths(draw, 0, 9)]),
    )


def settled(day, prices):
    return [Price(date=day, instrument=code, settlement_price=p) for code, p in prices.items()]


def try_world(path, seed):
    """The verdicts, by whether they passed."""
    draw = random.Random(seed)
    prices = {day: {code: hundredths(draw, 85, 95) for code in CODES} for day in DAYS}
    with Ledger(path) as ledger:
        ledger.record(terms(draw, seed))
        for day in (FIRST, WAITING):
            trades = [any_trade(draw, day, account) for account in ACCOUNTS * 2]
            ledger.record([*trades, *settled(day, prices[day])])
        ledger.clear(FIRST)
        ledger.record([replace(trades[0], action="cancel")], amend=True, reason="a bust")

        # The verdict on each account's last orders that passed. Each adds risk.
        passed, verdicts = {}, Counter()
        for account in ACCOUNTS * 3:
            orders = [any_trade(draw, TODAY, account) for _ in range(draw.randint(1, 2))]
            if (code := orders[0].instrument) in CODES:
                side = "sell" if ledger.position(account, code) < 0 else "buy"
                orders[0] = replace(orders[0], side=side)
            verdict = ledger.what_if(account, orders, prices[TODAY])
            verdicts[verdict.ok] += 1
            if len(orders) == 1:
                (result,) = ledger.record_each(orders, check=True, prices=prices[TODAY])
                assert (result.status == "booked") == verdict.ok
            elif verdict.ok:
                ledger.record(orders)
            if verdict.ok:
                passed[account] = verdict

        ledger.record([*settled(TODAY, prices[TODAY]), *settled(TOMORROW, prices[TODAY])])
        ledger.clear(TOMORROW)
        rows = ledger.report("margin-excess", start=TODAY, end=TOMORROW)
        excess = {(row["date"], row["account"], row["currency"]): row["excess"] for row in rows}
    for account, verdict in passed.items():
        for currency, foreseen in verdict.excess.items():
            least = min(excess.get((day, account, currency), 0) for day in (TODAY, TOMORROW))
            assert foreseen == least >= 0, (seed, account, currency)
    return verdicts


def test_orders_that_pass_leave_the_excess_that_was_foreseen(tmp_path):
    for seed in range(4):
        verdicts = try_world(tmp_path / f"{seed}.db", seed)
        assert min(verdicts[True], verdicts[False]) > 15

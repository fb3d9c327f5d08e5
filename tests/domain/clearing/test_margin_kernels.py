"""A large day's margin is worked in columns. It must be what the plain rule gives each account."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal
from random import Random

import pytest

from marginbook import AccountTerms, Cash, Fixing, Haircut, Listing, Offset, OpeningPosition, Price
from marginbook import MarginRequirement as Stated
from marginbook.domain.basics.money import exact
from marginbook.domain.margin.collateral import covers_of
from marginbook.domain.margin.requirement import requirements_of

DAY = dt.date(2025, 3, 3)
CODES = [f"{product}-{month}.25" for product in ("OIL", "GAS", "TIN") for month in (6, 7, 8, 9)]


def facts_of(random):
    def money(least, most):
        return Decimal(random.randint(least, most)).scaleb(-2)

    yield from (Offset(product="OIL"), Offset(product="GAS", spread_margin=money(0, 9000)))
    yield Haircut(currency="USD", against="RUB", haircut=money(0, 10_000), rate_source="MOEX")
    yield Fixing(date=DAY, source="MOEX", pair="USD/RUB", rate=Decimal("87.125"))
    terms = {"last_trading_day": dt.date(2025, 6, 19), "tick": 1, "tick_value": 1}
    for code in CODES:
        currency = random.choice(["RUB", "RUB", "RUB", "USD"])
        margin = random.choice([None, 50, money(1, 30_000), money(1, 30_000)])
        yield Listing(instrument=code, currency=currency, tick_currency=currency, **terms)
        yield Price(date=DAY, instrument=code, settlement_price=10, initial_margin=margin)
    for account in (f"A{n}" for n in range(60)):
        whose = {"date": DAY, "account": account}
        for code in random.sample(CODES, 8):
            yield OpeningPosition(instrument=code, position=random.choice([-7, -2, 2, 5]), **whose)
        for currency in random.sample(["RUB", "USD", "EUR"], 2):
            amount = money(-99_999, 999_999)
            yield Cash(transfer_id=account + currency, currency=currency, amount=amount, **whose)
        if not random.randrange(4):
            yield AccountTerms(account=account, type="client", margin_factor=money(1, 300))
        if not random.randrange(6):
            yield Stated(currency="RUB", required_margin=money(0, 99_999), **whose)


@pytest.mark.parametrize("seed", range(4))
def test_the_columns_give_what_the_plain_rule_does(desk, seed):
    ledger, facts = desk.ledger, list(facts_of(Random(seed)))
    ledger.record(facts)
    ledger.clear()
    positions, money = defaultdict(dict), defaultdict(lambda: defaultdict(Decimal))
    for fact in facts:
        if isinstance(fact, OpeningPosition):
            positions[fact.account][fact.instrument] = fact.position
        elif isinstance(fact, Cash):
            money[fact.account][fact.currency] += fact.amount

    expected = {}
    with ledger._store.read() as journal, exact():
        for account, trading in money.items():
            required = requirements_of(journal.market(), DAY, account, positions[account])
            for currency, requirement in required.items():
                trading[currency] -= requirement.amount
            for currency, cover in covers_of(journal.market(), DAY, trading).items():
                margin = required[currency].amount if currency in required else 0
                expected[account, currency] = margin, cover.collateral, cover.excess

    found = {row[1:3]: row[3:] for row in ledger.report("margin-excess").rows if any(row[3:])}
    assert found == {key: figures for key, figures in expected.items() if any(figures)}
    calls = {row[:2]: row[2] for row in ledger.report("margin-calls").rows}
    assert calls == {key: -excess for key, (*_, excess) in expected.items() if excess < 0}

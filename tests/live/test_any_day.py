"""After every step of a random history, live answers are those of a fresh replay.

The replay is a copy of the database under a new name, of which the process remembers nothing. It
is cleared at the same prices, so its figures come from the batch rules and from no running sum.
"""

import datetime as dt
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import count

import pytest
import sqlalchemy as sa

from marginbook import (
    Cash,
    Fixing,
    InputError,
    Ledger,
    Listing,
    MarginRequirement,
    OpeningBalance,
    OpeningPosition,
    Price,
    Trade,
    Transfer,
    UsageError,
)

DAYS = [dt.date(2025, 4, day) for day in (1, 2, 3, 4, 7, 8, 9, 10, 11, 14, 15, 16, 17, 18)]
ACCOUNTS = ["A", "B", "Ж"]
FX = "USDRUB_TOM"
TERMS = {"tick": Decimal(1), "tick_value": Decimal("0.123457"), "initial_margin": Decimal(70)}
LISTINGS = [
    Listing(instrument="VALUES", last_trading_day=DAYS[-1], tick_currency="USD", **TERMS),
    Listing(instrument="DIFF", last_trading_day=DAYS[-1], formula="rounded-difference", **TERMS),
    Listing(instrument="EVER", formula="perpetual", rounding="down", **TERMS),
]
FUTURES = [listing.instrument for listing in LISTINGS]


class History:
    def __init__(self, seed, connection, folder):
        self.draw = random.Random(seed)
        self.host, self.folder = connection, folder
        self.ids = count()
        self.today = 0
        self.sent, self.imports = [], []
        self.accounts = list(ACCOUNTS)
        self.done = Counter()
        self.ledger.record(LISTINGS)
        for n, day in enumerate(DAYS):
            rate = Fixing(date=day, source="MOEX", pair="USD/RUB", rate=Decimal("88.4123") + n)
            funded = Price(date=day, instrument="EVER", funding=Decimal("0.3"), dividend=Decimal(n))
            self.ledger.record([rate, funded])
        self.host.commit()

    @property
    def ledger(self):
        return Ledger(self.host)

    @property
    def day(self):
        return DAYS[self.today]

    def a_trade(self, day=None):
        code = self.draw.choice([*FUTURES, FX])
        buyer, seller = self.draw.sample([*ACCOUNTS, "CCP"], 2)
        fee = self.draw.choice([None, Decimal("1.25")])
        return Trade(
            trade_id=f"T{next(self.ids)}",
            date=day or self.day,
            instrument=code,
            buyer=buyer,
            seller=seller,
            quantity=self.draw.randint(1, 9),
            price=self.draw.randint(95, 105) + Decimal("0.0025") * (code == FX),
            **{"seller_fee" if buyer == "CCP" else "buyer_fee": fee},
        )

    def imported(self, facts, **options):
        self.imports.append(self.ledger.record(facts, **options).number)

    def prices(self):
        return {code: Decimal(self.draw.randint(950, 1050)) / 10 for code in FUTURES}

    def single(self):
        for _ in range(3):
            self.sent.append(self.a_trade())
            assert self.ledger.record_trade(self.sent[-1])
            assert not self.ledger.record_trade(self.sent[-1])

    def batch(self):
        trades = [self.a_trade() for _ in range(self.draw.choice([5, 40, 90]))]
        self.imported(trades)
        assert not self.ledger.record_trade(self.draw.choice(trades))
        self.sent += trades[:4]

    def bust(self):
        self.imported([replace(self.recent(), action="cancel")], amend=True, reason="a bust")

    def correction(self):
        self.imported([replace(self.recent(), quantity=11)], amend=True, reason="mistyped")

    def recent(self):
        return self.draw.choice(self.sent[-8:] or [self.a_trade()])

    def undo(self):
        self.imported([self.a_trade() for _ in range(4)])
        for number in filter(None, self.imports[:-3:-1]):
            self.ledger.undo(number, "a mistake")
            self.imports.append("last")

    def rollback(self):
        self.host.commit()
        for step in ["single", *self.draw.choices(["batch", "bust", "cash", "undo"], k=2)]:
            self.take(step)
        self.check()
        self.host.rollback()
        self.imports.clear()
        if self.draw.random() < 0.5:
            self.rival()

    def rival(self):
        """By its path, another Ledger has a journal of its own."""
        self.host.commit()
        with Ledger(self.folder / "live.db") as other:
            self.sent += [trade := self.a_trade()]
            assert other.record_trade(trade)

    def cash(self):
        account, other = self.draw.sample(ACCOUNTS, 2)
        cash = Cash(
            transfer_id=f"C{next(self.ids)}",
            date=self.draw.choice([self.day, DAYS[self.today + 1]]),
            account=account,
            currency="RUB",
            amount=Decimal(self.draw.randint(-500, 900)),
            counter_account=self.draw.choice([None, other, "CCP"]),
        )
        self.imported([cash])

    def margin(self):
        row = {"date": self.day, "account": self.draw.choice(ACCOUNTS), "currency": "RUB"}
        self.imported([MarginRequirement(required_margin=Decimal(33), **row)])

    def opening(self):
        own = {"date": self.day, "account": f"N{next(self.ids)}"}
        held = OpeningPosition(instrument=self.draw.choice(FUTURES), position=-7, **own)
        self.imported([held, OpeningBalance(currency="RUB", balance=Decimal(800), **own)])
        self.accounts.append(own["account"])

    def transfer(self):
        if self.today:  # it takes the day before's price
            giver, taker = self.draw.sample(ACCOUNTS, 2)
            moved = {"from_account": giver, "to_account": taker, "quantity": -2}
            code, name = self.draw.choice(FUTURES), f"M{next(self.ids)}"
            self.imported([Transfer(transfer_id=name, date=self.day, instrument=code, **moved)])

    def close(self):
        self.ledger.record(settled(self.day, self.prices()))
        self.today += 1
        self.imports.clear()

    def clear(self):
        self.close()
        self.ledger.clear(DAYS[self.today - 1])

    def restate(self):
        if through := self.ledger.status().cleared_through:
            self.ledger.clear(through)

    def reopen(self):
        self.ledger.reopen(DAYS[self.draw.randint(0, self.today)], "sealed too early")

    def take(self, step):
        with suppress(InputError, UsageError):  # a refusal, too, must leave no trace
            getattr(self, step)()
            self.done[step] += 1

    def check(self):
        ledger, prices = self.ledger, self.prices()
        copy = self.folder / f"copy-{next(self.ids)}.db"
        copy.write_bytes(self.host.connection.driver_connection.serialize())
        status = ledger.status()
        with Ledger(copy) as fresh:
            fresh.record(settled(self.day, prices))
            fresh.clear(self.day)
            held = Counter({(r[0], r[1]): r[2] for r in fresh.report("positions").rows})
            money = {(r[0], r[2]): r[3] for r in fresh.report("balances").rows if r[1] == "trading"}
            vm = Counter()
            for row in fresh.report("vm").typed():
                if row.date > (status.cleared_through or dt.date.min):
                    vm[row.account, row.instrument] += row.vm
        pairs = [(account, code) for account in self.accounts for code in FUTURES]
        assert Counter({pair: ledger.position(*pair) for pair in pairs}) == held
        if status.reopened_from:
            return self.restate()
        for account in self.accounts:
            state = ledger.account_state(account, prices, date=self.day)
            for code in FUTURES:
                live = state.positions.get(code)
                figures = (live.position, live.vm) if live else (0, 0)
                assert figures == (held[account, code], vm[account, code])
                alone = live and ledger.indicative_vm(account, code, prices[code])
                if alone and alone.date == self.day:
                    assert (alone.position, alone.vm) == figures
            free = {(account, c): funds.free for c, funds in state.funds.items() if funds.free}
            assert free == {key: v for key, v in money.items() if key[0] == account and v}
        return None


def settled(day, prices):
    return [Price(date=day, instrument=code, settlement_price=p) for code, p in prices.items()]


STEPS = [
    *("single", "batch", "bust", "correction", "undo", "rollback", "rival", "cash", "margin"),
    *("opening", "transfer", "close", "clear", "reopen"),
]


def run(seed, folder, rounds=2):
    engine = sa.create_engine(f"sqlite:///{folder / 'live.db'}")
    with engine.connect() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        history = History(seed, connection, folder)
        for _ in range(rounds):
            for step in history.draw.sample(STEPS, len(STEPS)):
                history.take(step)
                history.check()
    engine.dispose()
    return history.done


@pytest.mark.parametrize("seed", [1])
def test_live_answers_are_those_of_a_replay(seed, tmp_path):
    assert run(seed, tmp_path).keys() == set(STEPS)
